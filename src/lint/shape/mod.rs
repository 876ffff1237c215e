//! Reduces a frame to its shape: all that its verdict depends on, and nothing else.
//!
//! A shape is a run of words, in segments. A stack's segment is a header word, the depth, the
//! offset in the frame, the next hop, the masked entries, the length if the packet is long, a word
//! for each post-stack fault and seven for each PSMH. A stop's segment is one word or two. Plain MPLS
//! that was captured whole has the empty shape, unless a rule for plain stacks could apply.

#[cfg(test)]
mod tests;
mod writer;

use std::ops::Range;

use arrayvec::ArrayVec;
pub(super) use writer::{ShapeOptions, ShapeSpan, Shaper};

use crate::capture::LinkType;
use crate::network::{CapturePoint, NextHop};
use crate::wire::Undecoded;
use crate::wire::mpls::notation::{Base, Printer, Values};
use crate::wire::mpls::{
    Encoding, MAX_PSMHS, Opcode, OpcodeSet, PostFault, PostStack, Scope, Stack, StackEnd,
};

pub(super) type Word = [u8; 4];

const STACK: u8 = 0;
const NOT_CAPTURED: u8 = 1;
const UNKNOWN_LINK: u8 = 2;
const TOO_DEEP: u8 = 3;
const UNDECODED: u8 = 4;

const GUESSED: u8 = 1;
const POST_STACK_CUT: u8 = 2;
const OVERFULL: u8 = 4;
const AMBIGUOUS: u8 = 8;
const LONG: u8 = 16;
const INNER: u8 = 32;

const STACK_HEADER_WORDS: usize = 5;
const PSMH_WORDS: usize = 7;
const UNANNOUNCED: u32 = u32::MAX;
/// By the number that the writer gives each.
const POST_FAULTS: [fn(usize) -> PostFault; 5] = [
    PostFault::Missing,
    PostFault::BeyondPacket,
    PostFault::Overrun,
    PostFault::WrongStart,
    PostFault::WrongEnd,
];

/// A shape and its hash.
#[derive(Clone, Copy, Debug)]
pub struct Shape<'a> {
    pub words: &'a [Word],
    pub hash: u32,
}

/// One segment of a shape.
#[expect(clippy::large_enum_variant, reason = "it lives on the stack, and a box would allocate")]
pub(super) enum Segment<'a> {
    Stack(StackShape<'a>),
    NotCaptured,
    UnknownLink(LinkType),
    TooDeep,
    Undecoded(Undecoded),
}

pub struct StackShape<'a> {
    pub stack: Stack<'a>,
    pub faults: ArrayVec<PostFault, 2>,
    pub psmhs: ArrayVec<PsmhShape, MAX_PSMHS>,
    pub point: CapturePoint,
    /// The octets from the top of the stack on, if they could exceed an MTU.
    pub length: Option<usize>,
    offset: usize,
    flags: u8,
}

#[derive(Clone, Copy, Debug)]
pub struct PsmhShape {
    pub first_nibble: u8,
    pub length: u8,
    pub kind: u16,
    /// Its offset in words from the bottom of the stack.
    pub start: usize,
    /// The scope and first entry of the NAS that announces it.
    pub owner: Option<(Scope, usize)>,
    pub opcodes: OpcodeSet,
}

impl PsmhShape {
    /// Its words, the base header included.
    pub fn words(&self) -> usize {
        1 + usize::from(self.length)
    }

    /// The opcodes that a node has to support.
    pub fn needed_opcodes(&self) -> OpcodeSet {
        self.opcodes.difference([Opcode::NO_OPERATION].into_iter().collect())
    }
}

impl<'a> StackShape<'a> {
    /// Whether the stack lies beneath a weak guess, and so may be none.
    pub fn is_guessed(&self) -> bool {
        self.flags & GUESSED != 0
    }

    pub fn is_post_stack_cut(&self) -> bool {
        self.flags & POST_STACK_CUT != 0
    }

    pub fn is_overfull(&self) -> bool {
        self.flags & OVERFULL != 0
    }

    /// Whether it is an assumption which PSMH goes with which NAS.
    pub fn is_ambiguous(&self) -> bool {
        self.flags & AMBIGUOUS != 0
    }

    /// Where these entries lie in the frame.
    pub fn range_of(&self, entries: Range<usize>) -> Range<usize> {
        self.offset + 4 * entries.start..self.offset + 4 * entries.end
    }

    /// The stack in one line, as in `16001 HBH(115,116+2) PSMH(120+7)`. Parts after the first
    /// `most_parts` are only counted.
    pub fn text(&self, most_parts: usize) -> String {
        let mut text = String::new();
        let mut printer = Printer::new(&mut text, Values::Needed, most_parts);
        printer.stack(&self.stack, self.psmhs.iter().filter(|psmh| psmh.owner.is_some()).count());
        printer.end(&self.stack, &PostStack::default());
        for &PsmhShape { first_nibble, kind, length, owner, opcodes, .. } in &self.psmhs {
            let base = Base { first_nibble, kind, length, is_announced: owner.is_some() };
            printer.header_of_shape(base, opcodes);
        }
        text.trim_start().to_owned()
    }

    /// The index of the PSMH that a NAS with the P bit announces.
    pub fn psmh_of(&self, scope: Scope, start: usize) -> Option<usize> {
        let own = self.psmhs.iter().position(|psmh| psmh.owner == Some((scope, start)));
        own.or_else(|| {
            self.psmhs.iter().position(|psmh| psmh.owner.is_some_and(|(other, _)| other == scope))
        })
    }
}

/// The stacks of a shape.
pub(super) fn stacks(shape: &[Word]) -> impl Iterator<Item = StackShape<'_>> {
    segments(shape)
        .filter_map(|segment| if let Segment::Stack(stack) = segment { Some(stack) } else { None })
}

/// Reads back what a [`Shaper`] wrote.
#[inline]
pub(super) fn segments(mut shape: &[Word]) -> impl Iterator<Item = Segment<'_>> {
    std::iter::from_fn(move || {
        let mut take = |words: usize| shape.split_off(..words);
        let number = |word: &Word| u32::from_le_bytes(*word) as usize;
        let [tag, reading, flags, counts] = take(1)?[0];
        match tag {
            NOT_CAPTURED => return Some(Segment::NotCaptured),
            UNKNOWN_LINK => {
                return Some(Segment::UnknownLink(LinkType(u16::from_le_bytes([flags, counts]))));
            }
            UNDECODED => {
                let [a, b, c, d] = take(1)?[0];
                return Undecoded::from_bytes([counts, a, b, c, d]).map(Segment::Undecoded);
            }
            TOO_DEEP => return Some(Segment::TooDeep),
            _ => {}
        }
        let (depth, offset) = (number(&take(1)?[0]), number(&take(1)?[0]));
        let next_hop = NextHop(u64::from_le_bytes(take(2)?.as_flattened().try_into().ok()?));
        let point = CapturePoint { next_hop, is_outermost: flags & INNER == 0 };
        let encoding = *Encoding::ALL.get(usize::from(reading & 0xf))?;
        let end = *[StackEnd::Bottom, StackEnd::NotCaptured, StackEnd::Unterminated]
            .get(usize::from(reading >> 4))?;
        let stack = Stack::from_shape(take(depth)?, encoding, end);
        let length = if flags & LONG == 0 { None } else { Some(number(&take(1)?[0])) };
        let mut found = StackShape {
            stack,
            faults: ArrayVec::new(),
            psmhs: ArrayVec::new(),
            point,
            length,
            offset,
            flags,
        };
        for fault in take(usize::from(counts >> 4))?.iter().map(number) {
            found.faults.push(POST_FAULTS.get(fault & 0xf)?(fault >> 4));
        }
        for words in take(PSMH_WORDS * usize::from(counts & 0xf))?.chunks(PSMH_WORDS) {
            let [first_nibble, length, kind_low, kind_high] = words[0];
            let owner = Some(u32::from_le_bytes(words[1])).filter(|&owner| owner != UNANNOUNCED);
            found.psmhs.push(PsmhShape {
                first_nibble,
                length,
                kind: u16::from_le_bytes([kind_low, kind_high]),
                start: number(&words[2]),
                owner: owner.map(|owner| (Scope::from_bits(owner), owner as usize >> 2)),
                opcodes: OpcodeSet::from_bits(u128::from_le_bytes(
                    words[3..].as_flattened().try_into().ok()?,
                )),
            });
        }
        Some(Segment::Stack(found))
    })
}
