//! The network action sub-stack: Formats A to D of RFC 9994, section 4.

use std::fmt;
use std::ops::Range;

use nom::combinator::iterator;

use super::parse::{self, ActionEntry, FormatB, FormatD};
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

/// The two formats of an entry with an opcode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    /// That of a sub-stack's first action.
    B,
    C,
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
        let nasl = Self { words: rest, index, encoding }.nasl().unwrap_or(0);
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
    fn format_b(&self) -> Option<FormatB> {
        let (_, entry) = parse::format_b(self.words.get(1)?, self.encoding).ok()?;
        Some(entry)
    }

    /// The scope, unless the stack ends before the Format B entry.
    #[inline]
    pub fn scope(&self) -> Option<Scope> {
        self.format_b().map(|entry| entry.scope)
    }

    /// The stated number of Format C and D entries.
    #[inline]
    pub fn nasl(&self) -> Option<u8> {
        self.format_b().map(|entry| entry.nasl)
    }

    /// The P bit: whether a post-stack header goes with this NAS.
    #[inline]
    pub fn announces_psmh(&self) -> bool {
        self.format_b().is_some_and(|entry| entry.p)
    }

    /// The U bit of the Format B entry.
    #[inline]
    pub fn drops_if_unknown(&self) -> bool {
        self.format_b().is_some_and(|entry| entry.action.u == Some(true))
    }

    /// Whether its only action is a no-operation, so that its scope is ignored (RFC 9994,
    /// section 6.3).
    #[inline]
    pub fn is_lone_no_operation(&self) -> bool {
        let first = self.actions().next();
        first.is_some_and(|first| first.is_no_operation() && self.nasl() == Some(first.nal()))
    }

    /// The actions, in order.
    #[inline]
    pub fn actions(&self) -> impl Iterator<Item = Action<'a>> + use<'a> {
        Actions { nas: *self, at: 1 }
    }
}

struct Actions<'a> {
    nas: Nas<'a>,
    /// The index of the next action's entry in the sub-stack.
    at: usize,
}

impl<'a> Iterator for Actions<'a> {
    type Item = Action<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Action<'a>> {
        let Self { nas, at } = *self;
        let (word, rest) = nas.words.get(at..)?.split_first()?;
        let is_first = at == 1;
        let entry = if is_first {
            nas.format_b()?.action
        } else {
            parse::format_c(word, nas.encoding).ok()?.1
        };
        let action = Action {
            entry,
            ancillary: &rest[..rest.len().min(entry.nal.into())],
            index: nas.index + at,
            encoding: nas.encoding,
            is_first,
            drops_if_unknown: entry.u.unwrap_or_else(|| nas.drops_if_unknown()),
        };
        self.at += action.entries().len();
        Some(action)
    }
}

/// An in-stack action: a Format B or C entry with its Format D entries.
#[derive(Clone, Copy, Debug)]
pub struct Action<'a> {
    entry: ActionEntry,
    ancillary: &'a [[u8; 4]],
    index: usize,
    encoding: Encoding,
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

    pub(crate) fn format(&self) -> Format {
        if self.is_first { Format::B } else { Format::C }
    }

    /// The opcode.
    #[inline]
    pub fn opcode(&self) -> Opcode {
        self.entry.opcode
    }

    /// The data: 13 bits in Format B, 20 in Format C.
    #[inline]
    pub fn data(&self) -> u32 {
        self.entry.data
    }

    /// The U bit that applies: whether a node that lacks the opcode drops the packet.
    #[inline]
    pub fn drops_if_unknown(&self) -> bool {
        self.drops_if_unknown
    }

    /// The stated number of Format D entries.
    #[inline]
    pub fn nal(&self) -> u8 {
        self.entry.nal
    }

    /// The Format D entries that the NAS holds.
    #[inline]
    pub fn ancillary(&self) -> impl Iterator<Item = Ancillary> + use<'a> {
        iterator(self.ancillary.as_flattened(), parse::format_d).map(Ancillary)
    }

    /// Whether nodes skip this action without needing to support it. In `draft-01` that is the
    /// flags opcode with no flag set (its section 6.2).
    #[inline]
    pub fn is_no_operation(&self) -> bool {
        self.opcode() == Opcode::NO_OPERATION
            && (self.encoding != Encoding::Draft01
                || self.data() == 0 && self.ancillary().all(|word| word.data() == 0))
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
pub struct Ancillary(FormatD);

impl Ancillary {
    /// The 30 bits of data.
    pub fn data(self) -> u32 {
        self.0.data
    }

    /// Whether the first bit is 1, as it must be.
    #[inline]
    pub fn has_marker(self) -> bool {
        self.0.has_marker
    }
}
