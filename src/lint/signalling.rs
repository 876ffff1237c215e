//! Finds and parses the LSP Ping or IGP packet in a frame.

use super::findings::Reporter;
use super::rules;
use crate::capture::Frame;
use crate::network::{LinkLayer, Network, NextHop, Position, Sighting};
use crate::wire::echo::{CapabilityFault, Echo, EchoFault, Message};
use crate::wire::igp::Update;
use crate::wire::mpls::{Encoding, Stack};
use crate::wire::{Basis, Decoder, Header, Layer, Protocol, Visitor};

/// The signalling in a frame. It is always the innermost layer, so each sample has at most one.
#[derive(Default)]
pub(super) struct Scan<'a> {
    /// The stack right above it.
    pub stack: Option<Stack<'a>>,
    next_hop: NextHop,
    link_layer: LinkLayer,
    /// The innermost Ethernet or cooked header, and whether a unicast IP header follows it.
    link: Option<Header<'a>>,
    is_routed: bool,
    pub may_hold_nas: bool,
    echo: Option<(Echo<'a>, Basis)>,
    routing: Option<Header<'a>>,
    pub has_ipfix: bool,
    /// That of the samples before this one.
    earlier: Vec<Self>,
}

impl<'a> Scan<'a> {
    pub fn of(decoder: &Decoder, frame: &Frame<'a>) -> Self {
        let mut scan = Self { link_layer: LinkLayer::of(frame), ..Self::default() };
        decoder.walk(frame, &mut scan);
        scan
    }

    /// One for each packet with signalling in the frame.
    #[inline]
    pub fn into_packets(mut self) -> impl Iterator<Item = Self> {
        let earlier = std::mem::take(&mut self.earlier);
        earlier.into_iter().chain(Some(self).filter(Self::has_signalling))
    }

    fn has_signalling(&self) -> bool {
        self.echo.is_some() || self.routing.is_some()
    }

    #[cold]
    fn begin_sample(&mut self) {
        let sample = Self {
            stack: self.stack.take(),
            next_hop: self.next_hop,
            link: self.link.take(),
            // Only a link header of its own shows that a sample's sender is a neighbour.
            is_routed: std::mem::replace(&mut self.is_routed, true),
            echo: self.echo.take(),
            routing: self.routing.take(),
            ..Self::default()
        };
        self.earlier.extend(Some(sample).filter(Self::has_signalling));
    }

    #[inline(always)]
    fn header(&mut self, header: Header<'a>) {
        self.link_layer.pass(&header);
        match header.protocol {
            Protocol::Ethernet | Protocol::Sll | Protocol::Sll2 => {
                // A stack outside an Ethernet frame carries a pseudowire or a mirror, not this message.
                (self.stack, self.link, self.is_routed) = (None, Some(header), false);
            }
            // A hello to one address, or in a tunnel, may have come a long way.
            Protocol::Ipv4 => self.is_routed |= header.region.bytes().get(16) != Some(&224),
            Protocol::Ipv6 => self.is_routed |= header.region.bytes().get(24) != Some(&0xff),
            Protocol::Sample => self.begin_sample(),
            Protocol::Ipfix => self.has_ipfix = true,
            _ => {}
        }
    }
}

impl<'a> Visitor<'a> for Scan<'a> {
    const WANTS_USER_TRAFFIC: bool = false;

    #[inline(always)]
    fn visit(&mut self, layer: Layer<'a, '_>) {
        match layer {
            Layer::Stack(stack, _, basis) if basis != Basis::Quoted => {
                self.may_hold_nas |= stack.may_hold_nas();
                self.stack = Some(stack);
                self.next_hop = std::mem::take(&mut self.link_layer.next_hop);
            }
            Layer::Header(header) => self.header(header),
            Layer::Echo(echo, basis) => self.echo = Some((echo, basis)),
            Layer::Routing(packet) if packet.basis != Basis::Quoted => self.routing = Some(packet),
            _ => {}
        }
    }
}

/// Parsed signalling.
pub(super) struct Signalling<'a> {
    scan: Scan<'a>,
    message: Option<Message>,
    faults: Vec<EchoFault>,
    pub update: Option<Update>,
}

impl<'a> Signalling<'a> {
    /// The stack is read in `encoding`. A response whose lengths fit both numberings is read in
    /// that of its sender's others.
    pub fn parse(mut scan: Scan<'a>, encoding: Encoding, network: &Network) -> Self {
        scan.stack = scan.stack.map(|stack| stack.in_encoding(encoding));
        if let Some((echo, _)) = &mut scan.echo
            && let Some(numbering) =
                echo.addresses().and_then(|(from, _)| network.numbering_at(from))
        {
            *echo = echo.assuming(numbering);
        }
        let mut faults = Vec::new();
        let message = scan.echo.and_then(|(echo, _)| echo.parse(|fault| faults.push(fault)));
        Self { update: scan.routing.as_ref().map(Update::parse), scan, message, faults }
    }

    pub fn sighting(&self, position: Position, frame: &Frame<'_>) -> Option<Sighting<'_>> {
        Some(Sighting {
            position,
            is_reported: true,
            time: frame.time,
            message: self.message.as_ref()?,
            addresses: self.scan.echo?.0.addresses(),
            stack: self.scan.stack,
            next_hop: if self.scan.stack.is_some() { self.scan.next_hop } else { NextHop::UNKNOWN },
            is_response_broken: self
                .faults
                .contains(&EchoFault::Capability(CapabilityFault::Overrun)),
            is_cut: self.faults.contains(&EchoFault::NotCaptured),
            is_malformed: self
                .faults
                .iter()
                .any(|fault| matches!(fault, EchoFault::Overrun(_) | EchoFault::BadValue(..))),
        })
    }

    /// The next hop of packets to the router that sent the frame, if that is a neighbour.
    pub fn sender(&self, frame: &Frame<'_>) -> Option<NextHop> {
        let is_neighbour = !self.scan.is_routed && self.scan.stack.is_none();
        LinkLayer::back_to_sender(frame, self.scan.link.as_ref()).filter(|_| is_neighbour)
    }

    /// Reports what the frame shows by itself.
    pub fn check(&self, network: &Network, reporter: &mut Reporter<'_>) {
        if let Some((echo, basis)) = &self.scan.echo {
            reporter.is_guessing = *basis == Basis::WeakGuess;
            rules::echo::check(echo, self.message.as_ref(), &self.faults, network, reporter);
        }
        if let Some((packet, update)) = self.scan.routing.as_ref().zip(self.update.as_ref()) {
            reporter.is_guessing = packet.basis == Basis::WeakGuess;
            rules::igp::check(packet, update, reporter);
        }
        reporter.is_guessing = false;
    }
}
