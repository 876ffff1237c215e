//! Sends echo requests and waits for their replies (signalling draft, section 4.1).

use std::cmp;
use std::hash::{BuildHasher, RandomState};
use std::net::{IpAddr, Ipv4Addr, SocketAddr, UdpSocket};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::Context;

use super::outcome::{HopResult, Reply};
use super::{MAX_DATAGRAM, Outlet, Record, link, ntp_now};
use crate::capture::LinkType;
use crate::wire::CodePoints;
use crate::wire::echo::{
    self, DownstreamMapping, Echo, EchoHeader, Fec, Message, MessageType, Query, ReturnCode, Tlv,
};
use crate::wire::mpls::{Encoding, Label, StackBuilder};
use crate::wire::packet::Datagram;

/// What to ask, and how patiently.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    /// Outermost first. There is at least one.
    pub labels: Vec<Label>,
    /// One for each label.
    pub fecs: Vec<Fec>,
    /// Whether a trace follows every equal-cost branch.
    pub is_multipath: bool,
    pub query: Query,
    pub code_points: CodePoints,
    pub timeout: Duration,
    pub retries: u8,
    pub max_ttl: u8,
    /// How many silent hops in a row end a trace.
    pub max_silent: u8,
}

impl Plan {
    pub const DEFAULT_RETRIES: u8 = 2;
    pub const DEFAULT_MAX_TTL: u8 = 30;
    pub const DEFAULT_MAX_SILENT: u8 = 3;

    pub(super) fn egress(&self) -> Option<IpAddr> {
        Fec::innermost_owner(self.fecs.iter())
    }

    /// How many labels have a TTL of their own. An explicit null takes that of a forwarding label.
    pub(super) fn segments(&self) -> usize {
        self.labels.iter().filter(|label| label.is_forwarding()).count().max(1)
    }

    /// The labels above the one that expires have the highest TTL, and those below it 0, so that
    /// no request outlives its label (RFC 8287, section 7.5).
    fn stack(&self, expiry: Option<Expiry>) -> StackBuilder {
        let (mut stack, mut above) = (StackBuilder::new(Encoding::default()), 0);
        for label in &self.labels {
            let segment = above.min(self.segments() - 1);
            let ttl = expiry.map_or(u8::MAX, |expiry| match segment.cmp(&expiry.segment) {
                cmp::Ordering::Less => u8::MAX,
                cmp::Ordering::Equal => expiry.ttl,
                cmp::Ordering::Greater => 0,
            });
            stack = stack.ttl(ttl).label(label.0);
            above += usize::from(label.is_forwarding());
        }
        stack
    }
}

/// How far a request goes: the forwarding label whose TTL counts, from 0, and that TTL.
#[derive(Clone, Copy, Debug)]
pub(super) struct Expiry {
    pub segment: usize,
    pub ttl: u8,
}

/// What differs from one request to the next.
#[derive(Clone, Debug)]
pub(super) struct Request {
    /// `None` for a ping.
    pub expiry: Option<Expiry>,
    /// An address of 127/8. Routers choose among equal-cost branches by it.
    pub destination: Ipv4Addr,
    pub fecs: Vec<Fec>,
    pub mapping: Option<DownstreamMapping>,
    pub has_query: bool,
}

/// Why a probe ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Egress,
    Silence,
    /// The requests end at a node that is not the egress.
    DeadEnd,
    MaxTtl,
    /// The egress was reached, but this many next hops that routers named were not.
    Branches(usize),
    Interrupted,
}

pub(crate) struct Querier {
    plan: Plan,
    outlet: Outlet,
    /// Where replies arrive.
    socket: UdpSocket,
    address: SocketAddr,
    handle: u32,
    sequence: u32,
    record: Record,
    stop: Arc<AtomicBool>,
    /// Routers that are played on this host, and known by their ports.
    played: Vec<SocketAddr>,
}

impl Querier {
    /// Without a `source`, replies go to an address of the outlet, of the FEC's family if it has one.
    pub fn new(
        plan: Plan,
        outlet: Outlet,
        source: Option<IpAddr>,
        record: Record,
        stop: Arc<AtomicBool>,
    ) -> anyhow::Result<Self> {
        let is_ipv6 = plan.egress().is_some_and(|owner| owner.is_ipv6());
        let own = || outlet.addresses().into_iter().min_by_key(|ip| ip.is_ipv6() != is_ipv6);
        let source = source
            .or_else(own)
            .context("the interface has no address for the replies; name one with --source")?;
        let socket = link::bind((source, 0).into())
            .with_context(|| format!("cannot receive replies on {source}"))?;
        let (address, handle) = (socket.local_addr()?, RandomState::new().hash_one(()) as u32);
        Ok(Self {
            plan,
            outlet,
            socket,
            address,
            handle,
            sequence: 0,
            record,
            stop,
            played: Vec::new(),
        })
    }

    /// Takes replies to come from these endpoints of [`Inlet::on_localhost`](super::Inlet::on_localhost).
    pub fn among(self, played: Vec<SocketAddr>) -> Self {
        Self { played, ..self }
    }

    pub fn into_record(self) -> Record {
        self.record
    }

    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    pub(super) fn is_ipv6(&self) -> bool {
        self.address.is_ipv6()
    }

    /// Asks the egress.
    pub fn ping(&mut self, mut report: impl FnMut(&HopResult)) -> anyhow::Result<Ending> {
        let request = self.ping_request(Ipv4Addr::LOCALHOST);
        let Some(hop) = self.ask(&request)? else { return Ok(Ending::Interrupted) };
        report(&hop);
        Ok(self.ending_of_ping(hop.reply.as_ref()))
    }

    pub(super) fn ping_request(&self, destination: Ipv4Addr) -> Request {
        let fecs = self.plan.fecs.clone();
        Request { expiry: None, destination, fecs, mapping: None, has_query: true }
    }

    /// A refusal takes the place of code 3, and only the egress gets to refuse a ping.
    pub(super) fn ending_of_ping(&self, reply: Option<&Reply>) -> Ending {
        let Some(reply) = reply else { return Ending::Silence };
        let is_egress = matches!(reply.code, ReturnCode::EGRESS | ReturnCode::TLV_NOT_UNDERSTOOD)
            || reply.statement.is_refusal()
            || self.plan.egress() == Some(reply.from);
        if is_egress { Ending::Egress } else { Ending::DeadEnd }
    }

    fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// Sends a request until it is answered or the retries are spent. `None` if interrupted.
    pub(super) fn ask(&mut self, request: &Request) -> anyhow::Result<Option<HopResult>> {
        let mut hop = HopResult { number: None, requests: 0, reply: None, fork: None, doubt: None };
        while hop.reply.is_none() && hop.requests <= self.plan.retries.into() && !self.is_stopped()
        {
            self.sequence += 1;
            hop.requests += 1;
            let (packet, sent) = (self.encode(request)?, Instant::now());
            self.outlet.send(&packet)?;
            let (link, frame) = self.outlet.framed(&packet)?;
            self.record.add(link, &frame)?;
            hop.reply = self.await_reply(sent)?;
        }
        Ok(Some(hop).filter(|hop| hop.reply.is_some() || !self.is_stopped()))
    }

    /// A labelled request. Its destination, IP TTL and Router Alert keep a router from passing it
    /// on as an IP packet (RFC 8029, section 4.3).
    fn encode(&self, request: &Request) -> anyhow::Result<Vec<u8>> {
        let mut header = EchoHeader::request(self.handle, self.sequence);
        header.sent = ntp_now();
        let mut tlvs = vec![Tlv::TargetFec(request.fecs.clone())];
        tlvs.extend(request.mapping.clone().map(Tlv::Downstream));
        tlvs.extend(request.has_query.then_some(Tlv::Query(self.plan.query)));
        let message = Message { header, tlvs }.encode(&self.plan.code_points)?;
        let mut datagram = Datagram::new(self.address, (request.destination, echo::PORT).into());
        (datagram.ttl, datagram.router_alert) = (1, true);
        Ok([self.plan.stack(request.expiry).encode()?, datagram.encode(&message)?].concat())
    }

    /// Waits for the reply to the newest request. Any other datagram is stray, late or a duplicate.
    fn await_reply(&mut self, sent: Instant) -> anyhow::Result<Option<Reply>> {
        let mut buffer = vec![0; MAX_DATAGRAM];
        let awaited = Some((MessageType::REPLY, self.handle, self.sequence));
        while sent.elapsed() < self.plan.timeout && !self.is_stopped() {
            let Some((payload, sender)) = link::receive(&self.socket, &mut buffer)? else {
                continue;
            };
            let echo = Echo::from_payload(payload, self.plan.code_points);
            let is_awaited =
                |it: &EchoHeader| Some((it.message_type, it.handle, it.sequence)) == awaited;
            if !echo.header().as_ref().is_some_and(is_awaited) {
                continue;
            }
            let played = self.played.iter().find(|router| router.port() == sender.port());
            let (from, delay) = (played.unwrap_or(&sender).ip(), sent.elapsed());
            // Decoders know a reply only by its usual port.
            let datagram = Datagram::new((from, echo::PORT).into(), self.address);
            let Ok(packet) = datagram.encode(payload) else { continue };
            self.record.add(LinkType::RAW, &packet)?;
            return Ok(Reply::read(&echo, self.plan.query, from, delay));
        }
        Ok(None)
    }
}
