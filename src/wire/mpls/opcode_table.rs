//! What each opcode means: its name, where it may go, and the fields of its data.
//!
//! A new opcode is one row here. Its fields then show in every output, as `mna.op.KEY.FIELD`.

use std::ops::RangeInclusive;

use super::{Encoding, Format, Opcode};

/// Where an opcode may be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Placement {
    Nowhere,
    InStack,
    Anywhere,
}

/// One opcode, or a range of them.
#[derive(Clone, Debug)]
pub(crate) struct Definition {
    pub opcodes: RangeInclusive<u8>,
    pub name: &'static str,
    /// Its name in the stack notation and in the names of its fields, if it has one.
    pub key: &'static str,
    pub placement: Placement,
    /// The formats that it may have in a sub-stack.
    pub formats: &'static [Format],
    /// The name and width of each field of its data, most significant first.
    pub fields: &'static [(&'static str, u8)],
}

impl Definition {
    const fn key(self, key: &'static str) -> Self {
        Self { key, ..self }
    }

    const fn fields(self, fields: &'static [(&'static str, u8)]) -> Self {
        Self { fields, ..self }
    }

    const fn only_in(self, formats: &'static [Format]) -> Self {
        Self { formats, ..self }
    }
}

const fn opcode(opcode: u8, name: &'static str, placement: Placement) -> Definition {
    Definition { placement, ..range(opcode..=opcode, name) }
}

const fn range(opcodes: RangeInclusive<u8>, name: &'static str) -> Definition {
    Definition {
        opcodes,
        name,
        key: "",
        placement: Placement::Anywhere,
        formats: &[Format::B, Format::C],
        fields: &[],
    }
}

/// IANA's registry of Network Action Opcodes.
static REGISTRY: &[Definition] = &[
    opcode(0, "reserved", Placement::Nowhere),
    opcode(1, "flags", Placement::InStack).key("flags"),
    opcode(2, "no operation", Placement::Anywhere).key("nop"),
    opcode(3, "NRP selector, 13 bits", Placement::InStack)
        .key("nrp")
        .only_in(&[Format::B])
        .fields(&[("selector", 13)]),
    opcode(4, "NRP selector, 20 bits", Placement::InStack)
        .key("nrp")
        .only_in(&[Format::C])
        .fields(&[("selector", 20)]),
    opcode(5, "entropy and NRP selector", Placement::InStack)
        .key("entropy-nrp")
        .only_in(&[Format::C])
        .fields(&[("value", 20)]),
    opcode(6, "PSMH start offset", Placement::InStack).key("psmh-start"),
    opcode(7, "PSMH end offset", Placement::InStack).key("psmh-end"),
    range(111..=114, "experimental"),
    range(115..=126, "private use"),
    opcode(127, "extension", Placement::Anywhere),
];

/// draft-ietf-mpls-mna-hdr-01, section 13.5.
static DRAFT_01: &[Definition] = &[
    opcode(0, "reserved", Placement::Nowhere),
    opcode(1, "reserved", Placement::Nowhere),
    opcode(2, "flags", Placement::InStack).key("flags"),
    opcode(3, "flags with data", Placement::InStack),
    range(111..=114, "experimental"),
    range(115..=126, "private use"),
    opcode(127, "extension", Placement::Anywhere),
];

static UNASSIGNED: Definition = range(0..=127, "unassigned");

static REGISTRY_BY_OPCODE: [&Definition; 128] = by_opcode(REGISTRY);
static DRAFT_01_BY_OPCODE: [&Definition; 128] = by_opcode(DRAFT_01);

const fn by_opcode(mut rows: &'static [Definition]) -> [&'static Definition; 128] {
    let mut table = [&UNASSIGNED; 128];
    while let [row, rest @ ..] = rows {
        let mut opcode = *row.opcodes.start();
        while opcode <= *row.opcodes.end() {
            table[opcode as usize] = row;
            opcode += 1;
        }
        rows = rest;
    }
    table
}

pub(super) fn definitions(encoding: Encoding) -> &'static [&'static Definition; 128] {
    match encoding {
        Encoding::Rfc9994 | Encoding::Draft07 => &REGISTRY_BY_OPCODE,
        Encoding::Draft01 => &DRAFT_01_BY_OPCODE,
    }
}

pub(super) fn keys<'a>(encoding: Encoding) -> impl Iterator<Item = &'a str> {
    definitions(encoding).iter().map(|row| row.key).filter(|key| !key.is_empty())
}

/// The opcode with this key. Of several, one that may have `format` comes first.
pub(super) fn find(key: &str, encoding: Encoding, format: Option<Format>) -> Option<Opcode> {
    let named =
        (0..).zip(definitions(encoding)).filter(|(_, row)| row.key.eq_ignore_ascii_case(key));
    let is_misplaced = |row: &Definition| format.is_some_and(|it| !row.formats.contains(&it));
    named.min_by_key(|(_, row)| is_misplaced(row)).map(|(opcode, _)| Opcode(opcode))
}

impl Opcode {
    #[inline]
    pub(crate) fn definition(self, encoding: Encoding) -> &'static Definition {
        definitions(encoding)[usize::from(self.0.min(127))]
    }

    /// The registered name, or else the name of the opcode's range.
    pub fn name(self, encoding: Encoding) -> &'static str {
        self.definition(encoding).name
    }

    #[inline]
    pub(crate) fn is_reserved(self, encoding: Encoding) -> bool {
        self.definition(encoding).placement == Placement::Nowhere
    }

    /// Whether the registry keeps this opcode out of post-stack headers.
    pub(crate) fn is_in_stack_only(self) -> bool {
        self.definition(Encoding::Rfc9994).placement == Placement::InStack
    }
}
