//! The network action sub-stack: Formats A to D of RFC 9994, section 4.

use std::fmt;
use std::ops::Range;

use super::{Encoding, Entry, Opcode};

/// Formats A and B, which every NAS has.
pub(crate) const MIN_NAS_ENTRIES: u8 = 2;
/// Those two and the 15 that NASL can count.
pub(crate) const MAX_NAS_ENTRIES: u8 = 17;

pub(super) const POST_STACK_BIT: u32 = 0x800;
pub(super) const SCOPE_SHIFT: u32 = 9;
pub(super) const DATA_MARKER: u32 = 0x8000_0000;

/// Which nodes a NAS is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Scope {
    /// Ingress to egress: the egress alone.
    I2e = 0,
    /// Hop by hop: every node.
    Hbh = 1,
    /// The node that brings it to the top of the stack.
    Select = 2,
    /// Reserved for future use.
    Reserved = 3,
}

impl Scope {
    #[inline]
    pub(crate) fn from_bits(bits: u32) -> Self {
        [Self::I2e, Self::Hbh, Self::Select, Self::Reserved][bits as usize & 3]
    }

    /// The scope's usual abbreviation.
    pub fn name(self) -> &'static str {
        ["I2E", "HBH", "Select", "reserved"][self as usize]
    }
}

impl fmt::Display for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A network action sub-stack, or as much of one as the stack holds.
#[derive(Clone, Copy, Debug)]
pub struct Nas<'a> {
    /// Never empty: Format A comes first.
    words: &'a [[u8; 4]],
    index: usize,
    encoding: Encoding,
}

impl<'a> Nas<'a> {
    /// `rest` starts with a Format A entry.
    #[inline(always)]
    pub(super) fn parse(rest: &'a [[u8; 4]], index: usize, encoding: Encoding) -> Self {
        let nasl = rest.get(1).map_or(0, |word| encoding.layout().nasl.read(Entry::read(word).0));
        let length = usize::from(MIN_NAS_ENTRIES + nasl).min(rest.len());
        Self { words: &rest[..length], index, encoding }
    }

    /// The indices of its entries in the stack.
    #[inline(always)]
    pub fn entries(&self) -> Range<usize> {
        self.index..self.index + self.words.len()
    }

    /// The Format A entry.
    pub fn indicator(&self) -> Entry {
        Entry::read(&self.words[0])
    }

    #[inline(always)]
    fn format_b(&self) -> Option<u32> {
        self.words.get(1).map(|word| Entry::read(word).0)
    }

    /// The scope, unless the stack ends before the Format B entry.
    #[inline]
    pub fn scope(&self) -> Option<Scope> {
        self.format_b().map(|word| Scope::from_bits(word >> SCOPE_SHIFT))
    }

    /// The stated number of Format C and D entries.
    #[inline]
    pub fn nasl(&self) -> Option<u8> {
        self.format_b().map(|word| self.encoding.layout().nasl.read(word))
    }

    /// The P bit: whether a post-stack header goes with this NAS.
    #[inline]
    pub fn announces_psmh(&self) -> bool {
        self.format_b().is_some_and(|word| word & POST_STACK_BIT != 0)
    }

    /// The U bit of the Format B entry.
    #[inline]
    pub fn drops_if_unknown(&self) -> bool {
        self.format_b().is_some_and(|word| self.encoding.layout().first_u.read(word) == 1)
    }

    /// The actions, in order.
    #[inline]
    pub fn actions(&self) -> impl Iterator<Item = Action<'a>> + use<'a> {
        let (nas, layout) = (*self, self.encoding.layout());
        let mut at = 1;
        std::iter::from_fn(move || {
            let (word, rest) = nas.words.get(at..)?.split_first()?;
            let (word, is_first) = (Entry::read(word).0, at == 1);
            let nal = if is_first { layout.first_nal } else { layout.nal }.read(word);
            let drops_if_unknown = if is_first || layout.u.max == 0 {
                nas.drops_if_unknown()
            } else {
                layout.u.read(word) == 1
            };
            let (index, encoding) = (nas.index + at, nas.encoding);
            let ancillary = &rest[..rest.len().min(nal.into())];
            at += 1 + ancillary.len();
            Some(Action { word, ancillary, index, encoding, nal, is_first, drops_if_unknown })
        })
    }
}

/// An in-stack action: a Format B or C entry with its Format D entries.
#[derive(Clone, Copy, Debug)]
pub struct Action<'a> {
    word: u32,
    ancillary: &'a [[u8; 4]],
    index: usize,
    encoding: Encoding,
    nal: u8,
    is_first: bool,
    drops_if_unknown: bool,
}

impl<'a> Action<'a> {
    /// The indices of its entries in the stack.
    #[inline]
    pub fn entries(&self) -> Range<usize> {
        self.index..self.index + 1 + self.ancillary.len()
    }

    /// Whether it is in Format B rather than C.
    pub fn is_first(&self) -> bool {
        self.is_first
    }

    /// The opcode.
    #[inline]
    pub fn opcode(&self) -> Opcode {
        Opcode::read(self.word)
    }

    /// The data: 13 bits in Format B, 20 in Format C.
    #[inline]
    pub fn data(&self) -> u32 {
        if self.is_first {
            return self.word >> 12 & 0x1fff;
        }
        (self.word >> 9 & 0xffff) << 4 | u32::from(self.encoding.layout().data.read(self.word))
    }

    /// The U bit that applies: whether a node that lacks the opcode drops the packet.
    #[inline]
    pub fn drops_if_unknown(&self) -> bool {
        self.drops_if_unknown
    }

    /// The stated number of Format D entries.
    #[inline]
    pub fn nal(&self) -> u8 {
        self.nal
    }

    /// The Format D entries that the NAS holds.
    #[inline]
    pub fn ancillary(&self) -> impl Iterator<Item = Ancillary> + use<'a> {
        self.ancillary.iter().map(|word| Ancillary(Entry::read(word).0))
    }

    /// Whether nodes skip this action without needing to support it.
    #[inline]
    pub fn is_no_operation(&self) -> bool {
        self.opcode() == Opcode::NO_OPERATION && self.encoding != Encoding::Draft01
    }

    /// For a flags action, each set flag's position and the index of the entry that holds it.
    pub fn flags(&self) -> impl Iterator<Item = (u32, usize)> + use<'a> {
        const FIRST_IN_FORMAT_D: u32 = 20;
        let entries = match (self.opcode().0, self.encoding) {
            (1, Encoding::Draft01) => 0,
            (1, _) | (2, Encoding::Draft01) => usize::MAX,
            (3, Encoding::Draft01) => 1,
            _ => 0,
        };
        let own = (self.data(), if self.is_first { 13 } else { 20 }, 0);
        let positions = (FIRST_IN_FORMAT_D..).step_by(30);
        let further = self.ancillary().zip(positions).map(|(word, first)| (word.data(), 30, first));
        std::iter::once(own).chain(further).take(entries).zip(self.index..).flat_map(
            |((bits, width, first), index)| {
                let set = (0..width).filter(move |bit| bits >> (width - 1 - bit) & 1 == 1);
                set.map(move |bit| (first + bit, index))
            },
        )
    }
}

/// A Format D entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ancillary(u32);

impl Ancillary {
    /// The 30 bits of data.
    pub fn data(self) -> u32 {
        (self.0 & !DATA_MARKER) >> 9 << 8 | self.0 & 0xff
    }

    /// Whether the first bit is 1, as it must be.
    #[inline]
    pub fn has_marker(self) -> bool {
        self.0 & DATA_MARKER != 0
    }
}
