//! Finds and parses the LSP Ping or IGP packet in a frame.

use super::findings::Reporter;
use super::rules;
use crate::capture::Frame;
use crate::network::{Network, Position, Sighting};
use crate::wire::echo::{CapabilityFault, Echo, EchoFault, Message};
use crate::wire::igp::Update;
use crate::wire::mpls::Stack;
use crate::wire::{Basis, Header, Layer, Protocol, Visitor};

/// The signalling in a frame. It is always the innermost layer, so there is at most one.
#[derive(Default)]
pub(super) struct Scan<'a> {
    /// The stack right above it.
    pub stack: Option<Stack<'a>>,
    pub may_hold_nas: bool,
    echo: Option<(Echo<'a>, Basis)>,
    routing: Option<Header<'a>>,
}

impl<'a> Visitor<'a> for Scan<'a> {
    const WANTS_USER_TRAFFIC: bool = false;

    #[inline(always)]
    fn visit(&mut self, layer: Layer<'a, '_>) {
        match layer {
            Layer::Stack(stack, _, basis) if basis != Basis::Quoted => {
                self.may_hold_nas |= stack.may_hold_nas();
                self.stack = Some(stack);
            }
            // A stack outside an Ethernet frame carries a pseudowire or a mirror, not this message.
            Layer::Header(header) if header.protocol == Protocol::Ethernet => self.stack = None,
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
    pub fn parse(scan: Scan<'a>) -> Option<Self> {
        if scan.echo.is_none() && scan.routing.is_none() {
            return None;
        }
        let mut faults = Vec::new();
        let message = scan.echo.and_then(|(echo, _)| echo.parse(|fault| faults.push(fault)));
        Some(Self { update: scan.routing.as_ref().map(Update::parse), scan, message, faults })
    }

    pub fn sighting(&self, position: Position, frame: &Frame<'_>) -> Option<Sighting<'_>> {
        Some(Sighting {
            position,
            is_reported: true,
            time: frame.time,
            message: self.message.as_ref()?,
            addresses: self.scan.echo?.0.addresses(),
            stack: self.scan.stack,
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
