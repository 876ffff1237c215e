//! A label stack and the parts that it is made of.

use std::ops::Range;

use super::entry::{BOTTOM_BIT, LABEL_BITS};
use super::nas::POST_STACK_BIT;
use super::{Encoding, Entry, Label, Nas};
use crate::wire::Region;

/// A label stack of any depth.
#[derive(Clone, Copy, Debug)]
pub struct Stack<'a> {
    words: &'a [[u8; 4]],
    offset: usize,
    encoding: Encoding,
    end: StackEnd,
    /// A bit for each special label value that some word has. Entropy can set one by chance,
    /// so a set bit only says that a closer look is needed.
    special_labels: u32,
    may_announce_psmh: bool,
}

/// How a stack ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StackEnd {
    /// At an entry with the S bit.
    Bottom,
    /// Where the capture does.
    NotCaptured,
    /// At the end of the packet, with no S bit.
    Unterminated,
}

/// A part of a stack, with the index of its first entry. The top entry has index 0.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Part<'a> {
    /// One ordinary entry, special or not.
    Label(usize, Entry),
    /// An entropy label indicator and the entropy label.
    Entropy(usize, [Entry; 2]),
    /// An extension label and the extended special label.
    Extension(usize, [Entry; 2]),
    /// A network action sub-stack.
    Nas(Nas<'a>),
}

impl Part<'_> {
    /// The indices of the part's entries.
    #[inline]
    pub fn entries(&self) -> Range<usize> {
        match *self {
            Self::Label(index, _) => index..index + 1,
            Self::Entropy(index, _) | Self::Extension(index, _) => index..index + 2,
            Self::Nas(nas) => nas.entries(),
        }
    }
}

impl<'a> Stack<'a> {
    /// Reads the stack at the start of `region`.
    #[inline(always)]
    pub fn parse(region: Region<'a>, encoding: Encoding) -> Self {
        let words = region.words();
        let (mut depth, mut special_labels, mut announcements) = (0, 0, 0);
        let mut after_indicator = 0;
        let end = loop {
            let Some(entry) = words.get(depth).map(Entry::read) else {
                break if region.is_cut() { StackEnd::NotCaptured } else { StackEnd::Unterminated };
            };
            depth += 1;
            special_labels |= 1 << entry.label().min(Label::FIRST_FORWARDING).0;
            announcements |= entry.0 & after_indicator;
            after_indicator = if entry.label() == Label::MNA { POST_STACK_BIT } else { 0 };
            if entry.is_bottom() {
                break StackEnd::Bottom;
            }
        };
        let (offset, may_announce_psmh) = (region.offset(), announcements != 0);
        Self { words: &words[..depth], offset, encoding, end, special_labels, may_announce_psmh }
    }

    /// The stack that [`Self::write_shape`] wrote.
    #[inline]
    pub(crate) fn from_shape(words: &'a [[u8; 4]], encoding: Encoding, end: StackEnd) -> Self {
        Self { words, offset: 0, encoding, end, special_labels: u32::MAX, may_announce_psmh: true }
    }

    /// The same entries, read in another encoding.
    pub(crate) fn in_encoding(self, encoding: Encoding) -> Self {
        Self { encoding, ..self }
    }

    /// The number of entries that were captured.
    #[inline]
    pub fn depth(&self) -> usize {
        self.words.len()
    }

    /// How the stack ends.
    #[inline]
    pub fn end(&self) -> StackEnd {
        self.end
    }

    /// The encoding in which its sub-stacks are read.
    #[inline]
    pub fn encoding(&self) -> Encoding {
        self.encoding
    }

    /// Where the entries with these indices lie in the frame.
    #[inline]
    pub fn range_of(&self, entries: Range<usize>) -> Range<usize> {
        self.offset + 4 * entries.start..self.offset + 4 * entries.end
    }

    /// The parts, from the top.
    #[inline(always)]
    pub fn parts(&self) -> impl Iterator<Item = Part<'a>> + use<'a> {
        Parts { rest: self.words, index: 0, encoding: self.encoding }
    }

    /// The sub-stacks, from the top.
    #[inline]
    pub fn sub_stacks(&self) -> impl Iterator<Item = Nas<'a>> + use<'a> {
        self.parts().filter_map(|part| if let Part::Nas(nas) = part { Some(nas) } else { None })
    }

    /// The labels outside any sub-stack, entropy pair or extension pair.
    #[inline]
    pub fn labels(&self) -> impl Iterator<Item = Label> + use<'a> {
        self.parts().filter_map(|part| match part {
            Part::Label(_, entry) => Some(entry.label()),
            _ => None,
        })
    }

    /// Whether the stack holds a NAS.
    #[inline]
    pub fn holds_nas(&self) -> bool {
        self.may_hold_nas() && self.sub_stacks().next().is_some()
    }

    #[inline(always)]
    pub(crate) fn may_hold_nas(&self) -> bool {
        self.special_labels & 1 << Label::MNA.0 != 0
    }

    #[inline(always)]
    pub(super) fn may_announce_psmh(&self) -> bool {
        self.may_announce_psmh
    }

    #[inline(always)]
    pub(crate) fn may_name_payload(&self) -> bool {
        let naming = [Label::IPV4_EXPLICIT_NULL, Label::IPV6_EXPLICIT_NULL, Label::GAL];
        naming.iter().any(|label| self.special_labels & 1 << label.0 != 0)
    }

    /// Copies the stack into `shape`, which is as deep, without what differs among packets that
    /// share a verdict: TTLs, traffic classes, entropy and data. Returns whether it holds a NAS.
    #[inline(always)]
    pub(crate) fn write_shape(&self, shape: &mut [[u8; 4]]) -> bool {
        let keep = |entry: Entry, bits: u32| (entry.0 & (bits | BOTTOM_BIT)).to_be_bytes();
        let mut holds_nas = false;
        for part in self.parts() {
            match part {
                Part::Label(index, entry) => shape[index] = keep(entry, LABEL_BITS),
                Part::Entropy(index, [indicator, value]) => {
                    shape[index] = keep(indicator, LABEL_BITS);
                    shape[index + 1] = keep(value, 0);
                }
                Part::Extension(index, [indicator, value]) => {
                    shape[index] = keep(indicator, LABEL_BITS);
                    shape[index + 1] = keep(value, LABEL_BITS);
                }
                Part::Nas(nas) => {
                    nas.write_shape(&mut shape[nas.entries()]);
                    holds_nas = true;
                }
            }
        }
        holds_nas
    }
}

struct Parts<'a> {
    rest: &'a [[u8; 4]],
    index: usize,
    encoding: Encoding,
}

impl<'a> Iterator for Parts<'a> {
    type Item = Part<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Part<'a>> {
        let entry = Entry::read(self.rest.first()?);
        let pair = || self.rest.get(1).map(|second| [entry, Entry::read(second)]);
        let part = match entry.label() {
            label if label.is_forwarding() => Part::Label(self.index, entry),
            Label::MNA => Part::Nas(Nas::parse(self.rest, self.index, self.encoding)),
            Label::ENTROPY_INDICATOR if let Some(pair) = pair() => Part::Entropy(self.index, pair),
            Label::EXTENSION if let Some(pair) = pair() => Part::Extension(self.index, pair),
            _ => Part::Label(self.index, entry),
        };
        let end = part.entries().end;
        self.rest = &self.rest[end - self.index..];
        self.index = end;
        Some(part)
    }
}
