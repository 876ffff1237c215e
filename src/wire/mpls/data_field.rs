//! Named fields in an action's data, as the opcode table and the configuration lay them out.
//!
//! A field's name gets a number for the life of the process, as in Wireshark, so that filters and
//! columns can hold it and decoding never looks a name up.

use std::ops::Range;
use std::sync::{LazyLock, PoisonError, RwLock};

use super::{Action, Encoding, Opcode, PsmhAction, opcode_table};

/// What the name of every data field starts with.
pub(crate) const DATA_FIELD_PREFIX: &str = "mna.op.";
/// How many distinct names one process can have.
pub(crate) const MAX_DATA_FIELDS: usize = 4096;

struct Registry {
    /// By number. Those of the opcode table come first.
    names: RwLock<Vec<&'static str>>,
    /// The layouts of the opcode table, by encoding and opcode.
    built_in: [Vec<Vec<DataField>>; 3],
}

static REGISTRY: LazyLock<Registry> = LazyLock::new(|| {
    let mut names = Vec::new();
    let built_in = Encoding::ALL.map(|encoding| {
        let layouts = opcode_table::definitions(encoding).iter().map(|row| {
            let field = |&(name, bits)| DataField::numbered(&mut names, row.key, name, bits);
            row.fields.iter().filter_map(field).collect()
        });
        layouts.collect()
    });
    Registry { names: RwLock::new(names), built_in }
});

/// One field of a layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct DataField {
    /// The number of its name.
    pub number: u16,
    /// Its width, from 1 to 64.
    pub bits: u8,
}

impl DataField {
    /// The field `mna.op.KEY.NAME`, unless there are too many names.
    pub fn register(key: &str, name: &str, bits: u8) -> Option<Self> {
        let mut names = REGISTRY.names.write().unwrap_or_else(PoisonError::into_inner);
        Self::numbered(&mut names, key, name, bits)
    }

    fn numbered(names: &mut Vec<&'static str>, key: &str, name: &str, bits: u8) -> Option<Self> {
        let name = format!("{DATA_FIELD_PREFIX}{key}.{name}");
        let number = names.iter().position(|&known| known == name).unwrap_or(names.len());
        if number == MAX_DATA_FIELDS {
            return None;
        }
        if number == names.len() {
            names.push(name.leak());
        }
        Some(Self { number: number as u16, bits })
    }

    /// How many names have a number so far.
    pub fn count() -> usize {
        REGISTRY.names.read().unwrap_or_else(PoisonError::into_inner).len()
    }

    /// The name with this number.
    pub fn name_of(number: usize) -> &'static str {
        let names = REGISTRY.names.read().unwrap_or_else(PoisonError::into_inner);
        names.get(number).unwrap_or(&DATA_FIELD_PREFIX)
    }
}

/// Adjacent bits of data. `start` counts bits from the action's first.
#[derive(Clone, Copy)]
struct Run {
    value: u32,
    start: usize,
    width: usize,
}

/// Cuts runs into fields, most significant bit first, and stops at one that the runs do not fill.
/// Each comes with its value and its octets, counted from the action's first.
fn read(
    mut runs: impl Iterator<Item = Run>,
    layout: &[DataField],
) -> impl Iterator<Item = (DataField, u64, Range<usize>)> {
    let mut run = Run { value: 0, start: 0, width: 0 };
    layout.iter().map_while(move |&field| {
        let mut value = 0;
        let mut first_bit = None;
        let mut missing = usize::from(field.bits);
        while missing > 0 {
            if run.width == 0 {
                run = runs.next()?;
            }
            let taken = missing.min(run.width);
            first_bit.get_or_insert(run.start);
            run.start += taken;
            run.width -= taken;
            missing -= taken;
            value = value << taken | u64::from(run.value >> run.width) & ((1 << taken) - 1);
        }
        Some((field, value, first_bit? / 8..run.start.div_ceil(8)))
    })
}

impl Action<'_> {
    /// The layout that the opcode table gives it, which is none if it is in the wrong format.
    #[inline]
    pub(crate) fn built_in_layout(&self, encoding: Encoding) -> &'static [DataField] {
        let definition = self.opcode().definition(encoding);
        if definition.fields.is_empty() || !definition.formats.contains(&self.format()) {
            return &[];
        }
        self.opcode().built_in_layout(encoding)
    }

    pub(crate) fn data_fields(
        &self,
        layout: &[DataField],
    ) -> impl Iterator<Item = (DataField, u64, Range<usize>)> {
        let data = self.data();
        // The S bit parts the data of Formats C and D. Each encoding has the rest in the last octet.
        let high = match self.is_first() {
            true => Run { value: data, start: 7, width: 13 },
            false => Run { value: data >> 4, start: 7, width: 16 },
        };
        let low = (!self.is_first()).then_some(Run { value: data, start: 24, width: 4 });
        let further = self.ancillary().zip((32..).step_by(32)).flat_map(|(word, start)| {
            let high = Run { value: word.data() >> 8, start: start + 1, width: 22 };
            [high, Run { value: word.data(), start: start + 24, width: 8 }]
        });
        read([high].into_iter().chain(low).chain(further), layout)
    }
}

impl PsmhAction<'_> {
    /// The layout that the opcode table gives it, which is none if it is for the stack only.
    #[inline]
    pub(crate) fn built_in_layout(&self) -> &'static [DataField] {
        let opcode = self.opcode();
        if opcode.is_in_stack_only() { &[] } else { opcode.built_in_layout(Encoding::Rfc9994) }
    }

    pub(crate) fn data_fields(
        &self,
        layout: &[DataField],
    ) -> impl Iterator<Item = (DataField, u64, Range<usize>)> {
        let first = Run { value: self.data().into(), start: 16, width: 16 };
        let further = self.ancillary().zip((32..).step_by(32));
        let further = further.map(|(value, start)| Run { value, start, width: 32 });
        read([first].into_iter().chain(further), layout)
    }
}

impl Opcode {
    fn built_in_layout(self, encoding: Encoding) -> &'static [DataField] {
        REGISTRY.built_in[encoding as usize].get(usize::from(self.0)).map_or(&[], Vec::as_slice)
    }
}
