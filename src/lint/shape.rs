//! Reduces a frame to its shape: all that its verdict depends on, and nothing else.
//!
//! A shape is a run of words, in segments. A stack's segment is a header word, the depth, the
//! offset in the frame, the masked entries, a word for each post-stack fault and six for each PSMH.
//! A stop's segment is one word. Plain MPLS that was captured whole has the empty shape.

use std::hash::BuildHasher;
use std::ops::Range;

use arrayvec::ArrayVec;

use crate::capture::{Frame, LinkType};
use crate::wire::mpls::{
    Digest, Encoding, MAX_PSMHS, Opcode, OpcodeSet, PostFault, PostStack, Scope, Stack, StackEnd,
};
use crate::wire::{Basis, Decoder, Layer, Protocol, Region, Stop, StopReason, Visitor};

pub(super) type Word = [u8; 4];

const STACK: u8 = 0;
const NOT_CAPTURED: u8 = 1;
const UNKNOWN_LINK: u8 = 2;
const TOO_DEEP: u8 = 3;

const GUESSED: u8 = 1;
const POST_STACK_CUT: u8 = 2;
const OVERFULL: u8 = 4;
const AMBIGUOUS: u8 = 8;

const STACK_HEADER_WORDS: usize = 3;
const UNANNOUNCED: u32 = u32::MAX;
const POST_FAULTS: [fn(usize) -> PostFault; 5] = [
    PostFault::Missing,
    PostFault::BeyondPacket,
    PostFault::Overrun,
    PostFault::WrongStart,
    PostFault::WrongEnd,
];

/// A shape and its hash.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shape<'a> {
    pub words: &'a [Word],
    pub hash: u32,
}

/// Where a [`Shaper`] keeps a shape.
#[derive(Clone, Copy, Debug)]
pub(super) struct Kept {
    start: u32,
    end: u32,
    hash: u32,
}

impl Kept {
    /// The empty shape.
    pub const NOTHING: Self = Self { start: 0, end: 0, hash: 0 };
}

/// Writes shapes, into one buffer that it keeps.
#[derive(Clone, Debug)]
pub(super) struct Shaper {
    /// Only grows, so that it is not filled anew for each frame.
    buffer: Vec<Word>,
    /// Where the last frame's shape starts and ends.
    start: usize,
    length: usize,
    /// Of the shape so far, and of that with the stack that was just read.
    digest: Digest,
    stack_digest: Digest,
    link: u16,
    is_below_stack: bool,
    /// Whether the last frame holds a NAS.
    pub holds_nas: bool,
    /// Whether it holds an echo message or an IGP packet.
    pub is_signalling: bool,
}

impl Default for Shaper {
    fn default() -> Self {
        // It is random so that no capture can be made to collide. Results never depend on it.
        let digest = Digest {
            state: 0,
            multiplier: foldhash::quality::RandomState::default().hash_one(0) | 1,
        };
        let (is_below_stack, holds_nas, is_signalling) = Default::default();
        Self {
            buffer: Vec::new(),
            start: 0,
            length: 0,
            digest,
            stack_digest: digest,
            link: 0,
            is_below_stack,
            holds_nas,
            is_signalling,
        }
    }
}

impl Shaper {
    /// Reads a frame, and forgets all others.
    pub fn read(&mut self, decoder: &Decoder, frame: &Frame<'_>) -> Kept {
        self.clear();
        self.read_another(decoder, frame)
    }

    pub fn clear(&mut self) {
        self.length = 0;
    }

    /// Reads a frame, and keeps its shape beside the earlier ones.
    #[inline(always)]
    pub fn read_another(&mut self, decoder: &Decoder, frame: &Frame<'_>) -> Kept {
        (self.start, self.digest.state, self.link) = (self.length, 0, frame.link.0);
        (self.is_below_stack, self.holds_nas, self.is_signalling) = (false, false, false);
        decoder.walk(frame, self);
        self.last()
    }

    #[inline(always)]
    fn last(&self) -> Kept {
        let Digest { state, multiplier } = self.digest;
        Kept {
            start: self.start as u32,
            end: self.length as u32,
            hash: ((state ^ state >> 32).wrapping_mul(multiplier) >> 32) as u32,
        }
    }

    #[inline(always)]
    pub fn get(&self, kept: Kept) -> Shape<'_> {
        Shape { words: &self.buffer[kept.start as usize..kept.end as usize], hash: kept.hash }
    }

    /// The shape of the last frame.
    pub fn shape(&self) -> Shape<'_> {
        self.get(self.last())
    }

    #[inline(always)]
    fn reserve(&mut self, end: usize) {
        if self.buffer.len() < end {
            self.buffer.resize(end, [0; 4]);
        }
    }

    fn push(&mut self, word: Word) {
        self.reserve(self.length + 1);
        self.buffer[self.length] = word;
        self.length += 1;
        self.digest.add(u32::from_ne_bytes(word));
    }

    /// Makes a segment of the entries that `read_stack` has masked, if they matter.
    #[inline(always)]
    fn stack(&mut self, stack: &Stack<'_>, post_stack: &PostStack<'_>, basis: Basis) {
        self.is_below_stack = true;
        let holds_nas = stack.holds_nas();
        self.holds_nas |= holds_nas;
        match stack.end() {
            StackEnd::Bottom if !holds_nas => return,
            StackEnd::NotCaptured if !holds_nas => return self.push([NOT_CAPTURED, 0, 0, 0]),
            _ => {}
        }
        let (start, offset) = (self.length, stack.range_of(0..0).start as u32);
        let flags = if basis == Basis::WeakGuess { GUESSED } else { 0 };
        let first = [STACK, stack.encoding() as u8 | (stack.end() as u8) << 4, flags, 0];
        let header = [first, (stack.depth() as u32).to_le_bytes(), offset.to_le_bytes()];
        self.buffer[start..start + STACK_HEADER_WORDS].copy_from_slice(&header);
        self.length += STACK_HEADER_WORDS + stack.depth();
        self.digest.state = self.stack_digest.state.wrapping_add(offset.into());
        if !post_stack.is_absent() {
            self.post_stack(start, post_stack);
        }
    }

    #[inline(never)]
    fn post_stack(&mut self, header_at: usize, post_stack: &PostStack<'_>) {
        let mut faults = 0;
        for fault in post_stack.faults() {
            let kind = POST_FAULTS.iter().position(|make| make(fault.nas()) == fault).unwrap_or(0);
            self.push(((fault.nas() << 4 | kind) as u32).to_le_bytes());
            faults += 1;
        }
        for (psmh, place) in post_stack.placed() {
            let opcodes: OpcodeSet = psmh.actions().map(|action| action.opcode()).collect();
            let [kind_low, kind_high] = psmh.kind().to_le_bytes();
            self.push([psmh.first_nibble(), psmh.length(), kind_low, kind_high]);
            self.push(
                place
                    .owner
                    .map_or(UNANNOUNCED, |(scope, nas)| (nas as u32) << 2 | scope as u32)
                    .to_le_bytes(),
            );
            opcodes.to_bits().to_le_bytes().as_chunks().0.iter().for_each(|&word| self.push(word));
        }
        let flag = |is_set: bool, flag: u8| if is_set { flag } else { 0 };
        let header = &mut self.buffer[header_at];
        header[2] |= flag(post_stack.is_cut(), POST_STACK_CUT)
            | flag(post_stack.is_overfull(), OVERFULL)
            | flag(post_stack.is_ambiguous(), AMBIGUOUS);
        header[3] = faults << 4 | post_stack.placed().len() as u8;
    }

    #[inline(never)]
    fn stop(&mut self, stop: Stop) {
        let is_leaf = matches!(
            stop.protocol,
            Some(Protocol::Tcp | Protocol::Icmp | Protocol::Icmpv6 | Protocol::Arp)
        );
        let [low, high] = self.link.to_le_bytes();
        match stop.reason {
            // Below a stack, a cut is what a capture of headers is for.
            StopReason::NotCaptured if !is_leaf && !self.is_below_stack => {
                self.push([NOT_CAPTURED, 0, 0, 0])
            }
            StopReason::UnknownLinkType => self.push([UNKNOWN_LINK, 0, low, high]),
            StopReason::TooDeep => self.push([TOO_DEEP, 0, 0, 0]),
            _ => {}
        }
    }
}

impl<'a> Visitor<'a> for Shaper {
    const WANTS_USER_TRAFFIC: bool = false;

    #[inline(always)]
    fn read_stack(&mut self, region: Region<'a>, encoding: Encoding) -> Stack<'a> {
        let end = self.length + STACK_HEADER_WORDS + region.bytes().len() / 4;
        self.reserve(end);
        self.stack_digest = self.digest;
        Stack::parse_masking(
            region,
            encoding,
            &mut self.buffer[self.length + STACK_HEADER_WORDS..end],
            &mut self.stack_digest,
        )
    }

    #[inline(always)]
    fn visit(&mut self, layer: Layer<'a, '_>) {
        match layer {
            Layer::Stack(_, _, Basis::Quoted) => {}
            Layer::Stack(stack, post_stack, basis) => self.stack(&stack, post_stack, basis),
            Layer::Echo(..) | Layer::Routing(_) => self.is_signalling = true,
            Layer::Stop(stop) => self.stop(stop),
            _ => {}
        }
    }
}

/// One segment of a shape.
#[expect(clippy::large_enum_variant, reason = "it lives on the stack, and a box would allocate")]
pub(super) enum Segment<'a> {
    Stack(StackShape<'a>),
    NotCaptured,
    UnknownLink(LinkType),
    TooDeep,
}

pub(super) struct StackShape<'a> {
    pub stack: Stack<'a>,
    pub faults: ArrayVec<PostFault, 2>,
    pub psmhs: ArrayVec<PsmhShape, MAX_PSMHS>,
    offset: usize,
    flags: u8,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct PsmhShape {
    pub first_nibble: u8,
    pub length: u8,
    pub kind: u16,
    /// The scope and first entry of the NAS that announces it.
    pub owner: Option<(Scope, usize)>,
    pub opcodes: OpcodeSet,
}

impl PsmhShape {
    /// The opcodes that a node has to support.
    pub fn demanded_opcodes(&self) -> OpcodeSet {
        self.opcodes.difference([Opcode::NO_OPERATION].into_iter().collect())
    }
}

impl<'a> StackShape<'a> {
    /// A stack with no NAS, which has no segment of its own.
    pub fn plain(stack: Stack<'a>) -> Self {
        Self {
            stack,
            faults: ArrayVec::new(),
            psmhs: ArrayVec::new(),
            offset: stack.range_of(0..0).start,
            flags: 0,
        }
    }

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

    /// The index of the PSMH that a NAS with the P bit announces.
    pub fn psmh_of(&self, scope: Scope, start: usize) -> Option<usize> {
        let own = self.psmhs.iter().position(|psmh| psmh.owner == Some((scope, start)));
        own.or_else(|| {
            self.psmhs.iter().position(|psmh| psmh.owner.is_some_and(|(other, _)| other == scope))
        })
    }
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
            TOO_DEEP => return Some(Segment::TooDeep),
            _ => {}
        }
        let (depth, offset) = (number(&take(1)?[0]), number(&take(1)?[0]));
        let encoding = *Encoding::ALL.get(usize::from(reading & 0xf))?;
        let end = *[StackEnd::Bottom, StackEnd::NotCaptured, StackEnd::Unterminated]
            .get(usize::from(reading >> 4))?;
        let stack = Stack::from_shape(take(depth)?, encoding, end);
        let mut found =
            StackShape { stack, faults: ArrayVec::new(), psmhs: ArrayVec::new(), offset, flags };
        for fault in take(usize::from(counts >> 4))?.iter().map(number) {
            found.faults.push(POST_FAULTS.get(fault & 0xf)?(fault >> 4));
        }
        for words in take(6 * usize::from(counts & 0xf))?.chunks(6) {
            let [first_nibble, length, kind_low, kind_high] = words[0];
            let owner = Some(u32::from_le_bytes(words[1])).filter(|&owner| owner != UNANNOUNCED);
            found.psmhs.push(PsmhShape {
                first_nibble,
                length,
                kind: u16::from_le_bytes([kind_low, kind_high]),
                owner: owner.map(|owner| (Scope::from_bits(owner), owner as usize >> 2)),
                opcodes: OpcodeSet::from_bits(u128::from_le_bytes(
                    words[2..].as_flattened().try_into().ok()?,
                )),
            });
        }
        Some(Segment::Stack(found))
    })
}
