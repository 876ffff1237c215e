//! Writes the shape of a frame. This runs for every packet.

use std::hash::BuildHasher;

use super::{
    AMBIGUOUS, GUESSED, INNER, LONG, NOT_CAPTURED, OVERFULL, POST_STACK_CUT, STACK,
    STACK_HEADER_WORDS, Shape, TOO_DEEP, UNANNOUNCED, UNDECODED, UNKNOWN_LINK, Word,
};
use crate::capture::Frame;
use crate::network::{LinkLayer, MTU_FLOOR, NextHop};
use crate::wire::mpls::{
    Digest, Encoding, Label, OpcodeSet, PostFault, PostStack, Stack, StackEnd,
};
use crate::wire::{
    Basis, Decoder, Header, Layer, Protocol, Region, Stop, StopReason, Visitor, labelled_length,
};

/// Where a [`Shaper`] keeps a shape.
#[derive(Clone, Copy, Debug)]
pub struct ShapeSpan {
    start: u32,
    end: u32,
    hash: u32,
}

impl ShapeSpan {
    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.start == self.end
    }
}

/// What shapes hold beyond what every verdict needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ShapeOptions {
    /// A packet that is longer than this has its length in its shape.
    pub mtu_floor: u16,
    /// Whether every stack has a shape, with or without a NAS.
    pub keeps_plain_stacks: bool,
    /// Whether packets with a NAS have to be read in order, as signalling is.
    pub follows_flows: bool,
}

/// Writes shapes, into one buffer that it keeps.
#[derive(Clone, Debug)]
pub struct Shaper {
    /// Only grows, so that it is not filled anew for each frame.
    buffer: Vec<Word>,
    /// Where the last frame's shape starts and ends.
    start: usize,
    length: usize,
    /// Of the shape so far, and of that with the stack that was just read.
    digest: Digest,
    stack_digest: Digest,
    link: u16,
    link_layer: LinkLayer,
    /// The octets from the top of the stack that was just read.
    stack_octets: usize,
    pub options: ShapeOptions,
    is_below_stack: bool,
    /// Whether the last frame holds a NAS.
    pub holds_nas: bool,
    /// Whether it holds an echo message, an IGP packet or IPFIX, or is part of a flow that is followed.
    pub is_signalling: bool,
    /// Whether it holds IPFIX, so that its shape depends on the templates before it.
    pub needs_templates: bool,
}

impl Default for Shaper {
    fn default() -> Self {
        // It is random so that no capture can be made to collide. Results never depend on it.
        let digest = Digest {
            state: 0,
            multiplier: foldhash::quality::RandomState::default().hash_one(0) | 1,
        };
        Self {
            buffer: Vec::new(),
            start: 0,
            length: 0,
            digest,
            stack_digest: digest,
            link: 0,
            link_layer: LinkLayer::default(),
            stack_octets: 0,
            options: ShapeOptions {
                mtu_floor: MTU_FLOOR,
                keeps_plain_stacks: false,
                follows_flows: false,
            },
            is_below_stack: false,
            holds_nas: false,
            is_signalling: false,
            needs_templates: false,
        }
    }
}

impl Shaper {
    pub fn with(options: ShapeOptions) -> Self {
        Self { options, ..Self::default() }
    }

    /// Reads a frame, and forgets all others.
    pub fn read(&mut self, decoder: &Decoder, frame: &Frame<'_>) -> ShapeSpan {
        self.clear();
        self.read_another(decoder, frame)
    }

    pub fn clear(&mut self) {
        self.length = 0;
    }

    /// Makes the room of the last frame's shape free again.
    #[inline(always)]
    pub fn forget_last(&mut self) {
        self.length = self.start;
    }

    /// Reads a frame, and keeps its shape beside the earlier ones.
    #[inline(always)]
    pub fn read_another(&mut self, decoder: &Decoder, frame: &Frame<'_>) -> ShapeSpan {
        (self.start, self.digest.state, self.link) = (self.length, 0, frame.link.0);
        (self.is_below_stack, self.holds_nas, self.is_signalling) = (false, false, false);
        self.link_layer = LinkLayer::of(frame);
        self.needs_templates = false;
        decoder.walk(frame, self);
        self.is_signalling |= self.holds_nas && self.options.follows_flows;
        self.last()
    }

    #[inline(always)]
    fn last(&self) -> ShapeSpan {
        let Digest { state, multiplier } = self.digest;
        ShapeSpan {
            start: self.start as u32,
            end: self.length as u32,
            hash: ((state ^ state >> 32).wrapping_mul(multiplier) >> 32) as u32,
        }
    }

    #[inline(always)]
    pub fn get(&self, span: ShapeSpan) -> Shape<'_> {
        Shape { words: &self.buffer[span.start as usize..span.end as usize], hash: span.hash }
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

    #[inline(always)]
    fn header(&mut self, header: &Header<'_>) {
        self.link_layer.pass(header);
        match header.protocol {
            Protocol::Ipfix => (self.needs_templates, self.is_signalling) = (true, true),
            // The stack that brings a copy to its collector is no part of the copied packet.
            protocol if protocol.starts_copy() => self.is_below_stack = false,
            _ => {}
        }
    }

    /// Makes a segment of the entries that `read_stack` has masked, if they matter.
    #[inline(always)]
    fn stack(&mut self, stack: &Stack<'_>, post_stack: &PostStack<'_>, basis: Basis) {
        let is_inner = std::mem::replace(&mut self.is_below_stack, true);
        let next_hop = std::mem::replace(&mut self.link_layer.next_hop, NextHop::UNKNOWN);
        let (start, holds_nas) = (self.length, stack.holds_nas());
        self.holds_nas |= holds_nas;
        match stack.end() {
            StackEnd::Bottom if !holds_nas && !self.is_plain_stack_checked(stack) => return,
            StackEnd::NotCaptured if !holds_nas => return self.push([NOT_CAPTURED, 0, 0, 0]),
            StackEnd::Bottom | StackEnd::NotCaptured | StackEnd::Unterminated => {}
        }
        let is_long = self.stack_octets > self.options.mtu_floor.into() && holds_nas;
        let flags =
            flag(basis == Basis::WeakGuess, GUESSED) | flag(is_long, LONG) | flag(is_inner, INNER);
        let offset = stack.range_of(0..0).start as u32;
        let header = [
            [STACK, stack.encoding() as u8 | (stack.end() as u8) << 4, flags, 0],
            (stack.depth() as u32).to_le_bytes(),
            offset.to_le_bytes(),
            (next_hop.0 as u32).to_le_bytes(),
            ((next_hop.0 >> 32) as u32).to_le_bytes(),
        ];
        self.buffer[start..start + STACK_HEADER_WORDS].copy_from_slice(&header);
        self.length += STACK_HEADER_WORDS + stack.depth();
        self.digest.state = self.stack_digest.state.wrapping_add(offset.into()) ^ next_hop.0;
        if is_long {
            self.push((self.stack_octets as u32).to_le_bytes());
        }
        if !post_stack.is_absent() {
            self.post_stack(start, post_stack);
        }
    }

    /// Whether a rule could apply to the stack without a NAS that was just masked.
    #[inline]
    fn is_plain_stack_checked(&self, stack: &Stack<'_>) -> bool {
        let entries = &self.buffer[self.length + STACK_HEADER_WORDS..][..stack.depth()];
        let is_indicator =
            |word: &Word| u32::from_be_bytes(*word) >> 12 == Label::ENTROPY_INDICATOR.0;
        self.options.keeps_plain_stacks || entries.iter().any(is_indicator)
    }

    #[inline(never)]
    fn post_stack(&mut self, header_at: usize, post_stack: &PostStack<'_>) {
        let mut faults = 0;
        for fault in post_stack.faults() {
            let kind = match fault {
                PostFault::Missing(_) => 0,
                PostFault::BeyondPacket(_) => 1,
                PostFault::Overrun(_) => 2,
                PostFault::WrongStart(_) => 3,
                PostFault::WrongEnd(_) => 4,
            };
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
            self.push((place.start as u32).to_le_bytes());
            opcodes.to_bits().to_le_bytes().as_chunks().0.iter().for_each(|&word| self.push(word));
        }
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
            // More samples may have followed.
            StopReason::NotCaptured
                if matches!(stop.protocol, Some(Protocol::Sflow | Protocol::Ipfix)) =>
            {
                self.push([NOT_CAPTURED, 0, 0, 0])
            }
            // Below a stack, a cut is what a capture of headers is for.
            StopReason::NotCaptured if !is_leaf && !self.is_below_stack => {
                self.push([NOT_CAPTURED, 0, 0, 0])
            }
            StopReason::UnknownLinkType => self.push([UNKNOWN_LINK, 0, low, high]),
            StopReason::Undecoded(undecoded) => {
                let [first, rest @ ..] = undecoded.to_bytes();
                self.push([UNDECODED, 0, 0, first]);
                self.push(rest);
            }
            StopReason::TooDeep => self.push([TOO_DEEP, 0, 0, 0]),
            StopReason::NotCaptured | StopReason::Malformed => {}
        }
    }
}

#[inline(always)]
fn flag(is_set: bool, flag: u8) -> u8 {
    if is_set { flag } else { 0 }
}

impl<'a> Visitor<'a> for Shaper {
    const WANTS_USER_TRAFFIC: bool = false;

    #[inline(always)]
    fn read_stack(&mut self, region: Region<'a>, encoding: Encoding) -> Stack<'a> {
        let end = self.length + STACK_HEADER_WORDS + region.bytes().len() / 4;
        self.reserve(end);
        self.stack_digest = self.digest;
        let stack = Stack::parse_masking(
            region,
            encoding,
            &mut self.buffer[self.length + STACK_HEADER_WORDS..end],
            &mut self.stack_digest,
        );
        self.stack_octets = region.wire_length();
        if self.stack_octets > self.options.mtu_floor.into() && stack.holds_nas() {
            self.stack_octets = labelled_length(region, stack.depth());
        }
        stack
    }

    #[inline(always)]
    fn visit(&mut self, layer: Layer<'a, '_>) {
        match layer {
            Layer::Stack(_, _, Basis::Quoted) => {}
            Layer::Stack(stack, post_stack, basis) => self.stack(&stack, post_stack, basis),
            Layer::Echo(..) | Layer::Routing(_) => self.is_signalling = true,
            Layer::Header(header) => self.header(&header),
            Layer::Stop(stop) => self.stop(stop),
            _ => {}
        }
    }
}
