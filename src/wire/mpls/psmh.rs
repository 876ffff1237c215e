//! The post-stack MPLS header (draft-ietf-mpls-mna-ps-hdr), as public implementations lay it out.

use std::ops::Range;

use super::parse::{self, BaseHeader, PostStackAction};
use super::{ActionSpec, Opcode};
use crate::wire::{EncodeError, Region, fit};

pub(super) const STANDARD_TYPE: u16 = 1;
pub(super) const MAX_PS_NAL: u8 = 127;

/// A post-stack MPLS header.
#[derive(Clone, Copy, Debug)]
pub struct Psmh<'a> {
    base: BaseHeader,
    offset: usize,
    /// The words after the base header, as far as the packet holds them.
    body: &'a [[u8; 4]],
}

impl<'a> Psmh<'a> {
    /// Reads a PSMH if `region` starts with a base header that some implementation sends.
    #[inline(always)]
    pub(super) fn parse(region: Region<'a>) -> Option<Self> {
        let (rest, base) = parse::base_header(region.bytes()).ok()?;
        let (rest, _) = rest.as_chunks();
        let body = &rest[..rest.len().min(base.length.into())];
        matches!((base.first_nibble, base.kind), (0 | 3 | 5, STANDARD_TYPE) | (0xa, 42))
            .then_some(Self { base, offset: region.offset(), body })
    }

    /// The first nibble, which is 0 in the draft.
    #[inline]
    pub fn first_nibble(&self) -> u8 {
        self.base.first_nibble
    }

    /// The stated number of words after the base header.
    #[inline]
    pub fn length(&self) -> u8 {
        self.base.length
    }

    /// The header type, which is 1 in the draft.
    #[inline]
    pub fn kind(&self) -> u16 {
        self.base.kind
    }

    /// Where its captured words lie in the frame.
    pub fn range(&self) -> Range<usize> {
        self.offset..self.offset + 4 + 4 * self.body.len()
    }

    /// The actions, in order.
    #[inline]
    pub fn actions(&self) -> impl Iterator<Item = PsmhAction<'a>> + use<'a> {
        let mut rest = self.body;
        let mut offset = self.offset + 4;
        std::iter::from_fn(move || {
            let (word, after) = rest.split_first()?;
            let (_, first) = parse::post_stack_action(word).ok()?;
            let ancillary = &after[..after.len().min(first.nal.into())];
            let action = PsmhAction { first, offset, ancillary };
            rest = &after[ancillary.len()..];
            offset = action.range().end;
            Some(action)
        })
    }

    #[inline]
    pub(super) fn is_whole(&self) -> bool {
        self.body.len() == usize::from(self.length())
    }

    /// Whether an action claims more words than the header's length leaves it.
    #[inline]
    pub(super) fn is_overrun(&self) -> bool {
        self.actions().map(|action| 1 + usize::from(action.nal())).sum::<usize>()
            > self.length().into()
    }

    /// Whether it has actions and they fill it exactly, so that it could hardly be anything else.
    pub(super) fn is_filled_exactly(&self) -> bool {
        self.length() > 0 && self.is_whole() && !self.is_overrun()
    }
}

/// A post-stack action with its data words.
#[derive(Clone, Copy, Debug)]
pub struct PsmhAction<'a> {
    first: PostStackAction,
    offset: usize,
    ancillary: &'a [[u8; 4]],
}

impl<'a> PsmhAction<'a> {
    /// The opcode.
    #[inline]
    pub fn opcode(&self) -> Opcode {
        self.first.opcode
    }

    /// The stated number of data words that follow.
    #[inline]
    pub fn nal(&self) -> u8 {
        self.first.nal
    }

    /// The 16 bits of data beside the opcode.
    pub fn data(&self) -> u16 {
        self.first.data
    }

    /// The data words that the header holds.
    pub fn ancillary(&self) -> impl Iterator<Item = u32> + use<'a> {
        self.ancillary.iter().map(|word| u32::from_be_bytes(*word))
    }

    /// Where its words lie in the frame.
    #[inline]
    pub fn range(&self) -> Range<usize> {
        self.offset..self.offset + 4 + 4 * self.ancillary.len()
    }
}

/// A PSMH to encode.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PsmhSpec {
    /// The actions.
    pub actions: Vec<ActionSpec>,
}

impl PsmhSpec {
    /// A header with these actions.
    pub fn new(actions: impl IntoIterator<Item = ActionSpec>) -> Self {
        Self { actions: actions.into_iter().collect() }
    }

    /// Encodes the base header and the actions.
    pub fn encode(&self) -> Result<Vec<u8>, EncodeError> {
        let mut words = self.body()?;
        words.insert(0, fit("PSMH length", words.len(), 255)? << 16 | u32::from(STANDARD_TYPE));
        Ok(words.into_iter().flat_map(u32::to_be_bytes).collect())
    }

    /// The words after the base header.
    pub(super) fn body(&self) -> Result<Vec<u32>, EncodeError> {
        let mut words = Vec::new();
        for action in &self.actions {
            let nal = fit("PS-NAL", action.ancillary.len(), MAX_PS_NAL.into())?;
            let data = fit("post-stack data", action.data as usize, 0xffff)?;
            words.push(action.opcode_bits()? | nal << 16 | data);
            words.extend(&action.ancillary);
        }
        Ok(words)
    }
}
