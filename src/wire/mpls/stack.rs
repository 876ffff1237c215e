//! A label stack and the parts that it is made of.

use std::ops::Range;

use super::masking::{Digest, Scan};
use super::{Encoding, Entry, Label, Nas, parse};
use crate::wire::Region;

/// A label stack of any depth.
#[derive(Clone, Copy, Debug)]
pub struct Stack<'a> {
    words: &'a [[u8; 4]],
    offset: usize,
    encoding: Encoding,
    end: StackEnd,
    may_hold_nas: bool,
    surely_holds_nas: bool,
    may_announce_psmh: bool,
    has_explicit_null: bool,
    is_masked: bool,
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
    /// An extension label, the Flow-ID label indicator and a Flow-ID label (RFC 9714).
    FlowId(usize, [Entry; 3]),
}

impl Part<'_> {
    /// The indices of the part's entries.
    #[inline]
    pub fn entries(&self) -> Range<usize> {
        match *self {
            Self::Label(index, _) => index..index + 1,
            Self::Entropy(index, _) | Self::Extension(index, _) => index..index + 2,
            Self::FlowId(index, _) => index..index + 3,
            Self::Nas(nas) => nas.entries(),
        }
    }
}

impl<'a> Stack<'a> {
    /// Reads the stack at the start of `region`.
    #[inline(always)]
    pub fn parse(region: Region<'a>, encoding: Encoding) -> Self {
        Self::from_scan(region, encoding, Scan::plain(region.words()))
    }

    /// The same, and copies the entries into `masked` without their TTLs, traffic classes, entropy,
    /// Flow-IDs and data. `masked` has room for all of `region`, and `digest` gets each masked entry too.
    #[inline(always)]
    pub(crate) fn parse_masking(
        region: Region<'a>,
        encoding: Encoding,
        masked: &mut [[u8; 4]],
        digest: &mut Digest,
    ) -> Self {
        Self::from_scan(region, encoding, Scan::masking(region, encoding, masked, digest))
    }

    #[inline(always)]
    fn from_scan(region: Region<'a>, encoding: Encoding, scan: Scan) -> Self {
        let Scan {
            depth,
            has_bottom,
            may_hold_nas,
            surely_holds_nas,
            may_announce_psmh,
            has_explicit_null,
        } = scan;
        let end = match has_bottom {
            true => StackEnd::Bottom,
            false if region.is_cut() => StackEnd::NotCaptured,
            false => StackEnd::Unterminated,
        };
        let (words, offset) = (&region.words()[..depth], region.offset());
        Self {
            words,
            offset,
            encoding,
            end,
            may_hold_nas,
            surely_holds_nas,
            may_announce_psmh,
            has_explicit_null,
            is_masked: false,
        }
    }

    /// A stack of exactly these entries, as [`Self::parse_masking`] wrote them.
    #[inline]
    pub(crate) fn from_shape(words: &'a [[u8; 4]], encoding: Encoding, end: StackEnd) -> Self {
        Self {
            words,
            offset: 0,
            encoding,
            end,
            may_hold_nas: true,
            surely_holds_nas: false,
            may_announce_psmh: true,
            has_explicit_null: true,
            is_masked: true,
        }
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

    /// The labels outside any sub-stack, entropy pair, extension pair or Flow-ID.
    #[inline]
    pub fn labels(&self) -> impl Iterator<Item = Label> + use<'a> {
        self.parts().filter_map(|part| match part {
            Part::Label(_, entry) => Some(entry.label()),
            _ => None,
        })
    }

    /// Whether the stack holds a NAS.
    #[inline(always)]
    pub fn holds_nas(&self) -> bool {
        self.surely_holds_nas || self.may_hold_nas && self.sub_stacks().next().is_some()
    }

    #[inline(always)]
    pub(crate) fn words(&self) -> &'a [[u8; 4]] {
        self.words
    }

    #[inline(always)]
    pub(super) fn is_masked(&self) -> bool {
        self.is_masked
    }

    #[inline(always)]
    pub(crate) fn may_hold_nas(&self) -> bool {
        self.may_hold_nas
    }

    #[inline(always)]
    pub(crate) fn may_announce_psmh(&self) -> bool {
        self.may_announce_psmh
    }

    #[inline(always)]
    pub(crate) fn has_explicit_null(&self) -> bool {
        self.has_explicit_null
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
        let (below, entry) = parse::entry(self.rest.as_flattened()).ok()?;
        let pair = || parse::entry(below).ok().map(|(_, second)| [entry, second]);
        let part = match entry.label() {
            label if label.is_forwarding() => Part::Label(self.index, entry),
            Label::MNA => Part::Nas(Nas::parse(self.rest, self.index, self.encoding)),
            Label::ENTROPY_INDICATOR if let Some(pair) = pair() => Part::Entropy(self.index, pair),
            Label::EXTENSION if let Some(pair @ [_, second]) = pair() => match self.rest.get(2) {
                Some(third) if second.label() == Label::FLOW_ID_INDICATOR => {
                    Part::FlowId(self.index, [entry, second, Entry::read(third)])
                }
                _ => Part::Extension(self.index, pair),
            },
            _ => Part::Label(self.index, entry),
        };
        let end = part.entries().end;
        self.rest = &self.rest[end - self.index..];
        self.index = end;
        Some(part)
    }
}
