//! Asks the routers of a path for their capabilities (signalling draft, section 4.1).

use std::hash::{BuildHasher, RandomState};
use std::net::{IpAddr, Ipv4Addr, SocketAddr, UdpSocket};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::Context;

use super::outcome::{HopResult, Reply, Statement};
use super::{MAX_DATAGRAM, Outlet, Record, link, ntp_now};
use crate::capture::LinkType;
use crate::wire::CodePoints;
use crate::wire::echo::{
    self, Echo, EchoHeader, Fec, Message, MessageType, Query, ReturnCode, Tlv,
};
use crate::wire::mpls::{Encoding, StackBuilder};
use crate::wire::packet::Datagram;

/// What to ask, and how patiently.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    /// Outermost first. There is at least one.
    pub labels: Vec<u32>,
    pub fec: Fec,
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
}

/// Why a probe ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Egress,
    Silence,
    /// The requests end at a node that is not the egress.
    DeadEnd,
    MaxTtl,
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
        let is_ipv6 = plan.fec.owner().is_some_and(|owner| owner.is_ipv6());
        let own = || outlet.addresses().into_iter().min_by_key(|ip| ip.is_ipv6() != is_ipv6);
        let source = source
            .or_else(own)
            .context("the interface has no address for the replies; name one with --source")?;
        let socket = link::bind((source, 0).into())
            .with_context(|| format!("cannot receive replies on {source}"))?;
        let (address, handle) = (socket.local_addr()?, RandomState::new().hash_one(()) as u32);
        Ok(Self { plan, outlet, socket, address, handle, sequence: 0, record, stop })
    }

    pub fn into_record(self) -> Record {
        self.record
    }

    /// Asks the egress.
    pub fn ping(&mut self, mut report: impl FnMut(&HopResult)) -> anyhow::Result<Ending> {
        let Some(hop) = self.ask(None)? else { return Ok(Ending::Interrupted) };
        report(&hop);
        Ok(self.ending_of_ping(&hop))
    }

    /// Asks each hop in turn.
    pub fn trace(&mut self, mut report: impl FnMut(&HopResult)) -> anyhow::Result<Ending> {
        let (mut silent, mut previous) = (0, None);
        for ttl in 1..=self.plan.max_ttl {
            let Some(hop) = self.ask(Some(ttl))? else { return Ok(Ending::Interrupted) };
            let from = hop.reply.as_ref().map(|reply| reply.from);
            if from.is_some() && from == previous && !self.is_from_egress(&hop) {
                // A refusal takes the place of code 3, so only a ping shows that the path ends here.
                let Some(last) = self.ask(None)? else { return Ok(Ending::Interrupted) };
                if last.reply.as_ref().is_none_or(|reply| Some(reply.from) == from) {
                    return Ok(self.ending_of_ping(&last));
                }
            }
            report(&hop);
            (silent, previous) = (if from.is_some() { 0 } else { silent + 1 }, from);
            if self.is_from_egress(&hop) {
                return Ok(Ending::Egress);
            } else if silent == self.plan.max_silent {
                return Ok(Ending::Silence);
            }
        }
        Ok(Ending::MaxTtl)
    }

    fn is_from_egress(&self, hop: &HopResult) -> bool {
        hop.reply.as_ref().is_some_and(|reply| {
            let went_all_the_way = hop.ttl.is_none()
                && (reply.statement.is_refusal() || reply.code == ReturnCode::TLV_NOT_UNDERSTOOD);
            reply.code == ReturnCode::EGRESS
                || self.plan.fec.owner() == Some(reply.from)
                || went_all_the_way
        })
    }

    fn ending_of_ping(&self, hop: &HopResult) -> Ending {
        match hop.reply {
            None => Ending::Silence,
            Some(_) if self.is_from_egress(hop) => Ending::Egress,
            Some(_) => Ending::DeadEnd,
        }
    }

    fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// Sends requests until one is answered or the retries are spent. `None` if interrupted.
    fn ask(&mut self, ttl: Option<u8>) -> anyhow::Result<Option<HopResult>> {
        let mut hop = HopResult { ttl, requests: 0, reply: None };
        while hop.reply.is_none() && hop.requests <= self.plan.retries.into() && !self.is_stopped()
        {
            self.sequence += 1;
            hop.requests += 1;
            let (request, sent) = (self.request(ttl.unwrap_or(u8::MAX))?, Instant::now());
            self.outlet.send(&request)?;
            let (link, frame) = self.outlet.framed(&request)?;
            self.record.add(link, &frame)?;
            hop.reply = self.await_reply(sent)?;
        }
        Ok(Some(hop).filter(|hop| hop.reply.is_some() || !self.is_stopped()))
    }

    /// A labelled request. Its destination, IP TTL and Router Alert keep a router from passing it
    /// on as an IP packet (RFC 8029, section 4.3).
    fn request(&self, ttl: u8) -> anyhow::Result<Vec<u8>> {
        let mut header = EchoHeader::request(self.handle, self.sequence);
        header.sent = ntp_now();
        let tlvs = vec![Tlv::TargetFec(vec![self.plan.fec.clone()]), Tlv::Query(self.plan.query)];
        let message = Message { header, tlvs }.encode(&self.plan.code_points)?;
        let mut datagram = Datagram::new(self.address, (Ipv4Addr::LOCALHOST, echo::PORT).into());
        (datagram.ttl, datagram.router_alert) = (1, true);
        let mut labels = self.plan.labels.iter().copied();
        let top = StackBuilder::new(Encoding::default()).ttl(ttl).labels(labels.next());
        Ok([top.ttl(u8::MAX).labels(labels).encode()?, datagram.encode(&message)?].concat())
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
            let Some(header) = echo.header().filter(is_awaited) else { continue };
            let (from, delay) = (sender.ip(), sent.elapsed());
            // Decoders know a reply only by its usual port.
            let datagram = Datagram::new((from, echo::PORT).into(), self.address);
            let Ok(packet) = datagram.encode(payload) else { continue };
            self.record.add(LinkType::RAW, &packet)?;
            let statement = Statement::read(&echo, self.plan.query);
            return Ok(Some(Reply { from, delay, code: header.return_code, statement }));
        }
        Ok(None)
    }
}
