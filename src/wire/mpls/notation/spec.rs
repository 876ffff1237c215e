//! A stack that was read from text, ready to be changed and encoded.

use super::print;
use crate::wire::mpls::entry::BOTTOM_BIT;
use crate::wire::mpls::psmh::STANDARD_TYPE;
use crate::wire::mpls::{
    Encoding, FlowId, Label, NasSpec, PostStack, PsmhSpec, Stack, StackBuilder, StackEnd,
};
use crate::wire::{EncodeError, Region, fit};

/// A label stack with its post-stack headers.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StackSpec {
    /// The bit order of its sub-stacks.
    pub encoding: Encoding,
    /// The parts, from the top.
    pub parts: Vec<PartSpec>,
    /// Whether the last entry has the S bit.
    pub has_bottom: bool,
    /// The post-stack headers.
    pub headers: Vec<HeaderSpec>,
}

/// A part of a stack to encode.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PartSpec {
    /// An ordinary entry, and its TTL if that is not 64.
    Label(Label, Option<u8>),
    /// An entropy label indicator and this entropy label.
    Entropy(u32),
    /// An extension label and this extended special label.
    Extension(Label),
    /// An extension label, the Flow-ID label indicator and this Flow-ID label.
    FlowId(FlowId),
    /// A sub-stack.
    Nas(NasSpec),
    /// Label 4 and then these words, but for their S bits: a sub-stack that may be malformed.
    Raw(Vec<u32>),
}

impl PartSpec {
    /// The number of its entries.
    pub fn depth(&self) -> usize {
        match self {
            Self::Label(..) => 1,
            Self::Entropy(_) | Self::Extension(_) => 2,
            Self::FlowId(_) => 3,
            Self::Nas(nas) => {
                1 + nas.actions.iter().map(|it| 1 + it.ancillary.len()).sum::<usize>().max(1)
            }
            Self::Raw(words) => 1 + words.len(),
        }
    }

    fn add_to(&self, stack: StackBuilder) -> StackBuilder {
        match self {
            Self::Label(label, None) => stack.label(label.0),
            Self::Label(label, Some(ttl)) => stack.entry(label.0, *ttl),
            Self::Entropy(entropy) => stack.entropy(*entropy),
            Self::Extension(label) => stack.labels([Label::EXTENSION.0, label.0]),
            Self::FlowId(flow) => stack.flow_id(*flow),
            Self::Nas(nas) => stack.nas(nas),
            Self::Raw(words) => {
                let words = words.iter().map(|word| word & !BOTTOM_BIT).collect();
                stack.label(Label::MNA.0).extend(Ok(words))
            }
        }
    }
}

/// A post-stack header to encode, with its place and all of its base header.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct HeaderSpec {
    /// The actions.
    pub psmh: PsmhSpec,
    /// Its offset in words from the bottom of the stack, unless it follows the headers before it.
    pub at: Option<u16>,
    /// The first nibble.
    pub first_nibble: u8,
    /// The header type.
    pub kind: u16,
    /// The stated length, unless it is that of the actions. Words beyond it are left out.
    pub length: Option<u8>,
}

impl HeaderSpec {
    /// A standard header that follows those before it.
    pub fn new(psmh: PsmhSpec) -> Self {
        Self { psmh, at: None, first_nibble: 0, kind: STANDARD_TYPE, length: None }
    }

    pub(super) fn encode(&self) -> Result<Vec<u8>, EncodeError> {
        let mut words = self.psmh.body()?;
        let length = fit("PSMH length", self.length.map_or(words.len(), usize::from), 255)?;
        let nibble = fit("first nibble", self.first_nibble.into(), 15)?;
        words.truncate(length as usize);
        words.insert(0, nibble << 28 | length << 16 | u32::from(self.kind));
        Ok(words.into_iter().flat_map(u32::to_be_bytes).collect())
    }
}

impl StackSpec {
    /// A whole stack with no post-stack header.
    pub fn new(encoding: Encoding, parts: impl IntoIterator<Item = PartSpec>) -> Self {
        Self { encoding, parts: parts.into_iter().collect(), has_bottom: true, headers: Vec::new() }
    }

    /// The number of its entries.
    pub fn depth(&self) -> usize {
        self.parts.iter().map(PartSpec::depth).sum()
    }

    /// The entries, then the post-stack headers. Words that no header fills are zeros, which make a
    /// control word.
    pub fn encode(&self) -> Result<Vec<u8>, EncodeError> {
        let builder = StackBuilder::new(self.encoding);
        let mut bytes = self.parts.iter().fold(builder, |stack, it| it.add_to(stack)).encode()?;
        if let (false, [.., third, _]) = (self.has_bottom, &mut bytes[..]) {
            *third &= !(BOTTOM_BIT >> 8) as u8;
        }
        let bottom = bytes.len();
        let mut placed = Vec::new();
        for header in &self.headers {
            let start = header.at.map_or(bytes.len(), |at| bottom + 4 * usize::from(at));
            let words = header.encode()?;
            bytes.resize(bytes.len().max(start + words.len()), 0);
            placed.push((start, words));
        }
        // Offsets can put one header inside another, whose data it then replaces.
        placed.sort_by_key(|&(start, _)| start);
        for (start, words) in placed {
            bytes[start..start + words.len()].copy_from_slice(&words);
        }
        Ok(bytes)
    }

    /// The stack in the notation, as [`print`] gives it for a packet that carries it.
    pub fn to_text(&self) -> Result<String, EncodeError> {
        let bytes = self.encode()?;
        let region = Region::whole(&bytes);
        let stack = Stack::parse(region, self.encoding);
        let mut post_stack = PostStack::default();
        if stack.end() == StackEnd::Bottom {
            post_stack.locate(stack, region.skip(4 * stack.depth()));
        }
        Ok(print(&stack, &post_stack))
    }
}
