//! Pairs echo requests with their replies.

use std::collections::{HashMap, VecDeque};
use std::net::IpAddr;

use super::reach::{LowerTtls, ProbeKey, Reach};
use crate::capture::Timestamp;
use crate::network::{NextHop, Position};
use crate::wire::CodePoints;
use crate::wire::echo::{
    EchoHeader, Interface, InterfaceId, Message, MessageType, Query, Response, ReturnCode, Tlv,
};
use crate::wire::mpls::{Encoding, Entry, Label, Part, Stack, StackEnd};

/// How many requests, and how many replies without one, are remembered. Then the oldest go.
pub(super) const MAX_PENDING: usize = 65_536;

/// An echo message as it was captured.
pub(crate) struct Sighting<'a> {
    pub position: Position,
    pub time: Option<Timestamp>,
    pub message: &'a Message,
    /// Source and destination. A message under an ACH has none.
    pub addresses: Option<(IpAddr, IpAddr)>,
    /// The stack that it travels under.
    pub stack: Option<Stack<'a>>,
    /// The router that receives that stack.
    pub next_hop: NextHop,
    /// Whether it counts if it goes unanswered. A filter may leave it out.
    pub is_reported: bool,
    pub is_cut: bool,
    pub is_malformed: bool,
    /// Whether a sub-TLV's length hides the rest of its response.
    pub is_response_broken: bool,
}

/// The querier's address, its handle and the sequence number.
type Key = (Option<IpAddr>, u32, u32);

/// A request's destination and handle. Requests that share them take one of the equal-cost ways.
pub(super) type Flow = (Option<IpAddr>, u32);

#[derive(Clone, Debug)]
pub(super) struct Request {
    pub probe: ProbeKey,
    pub flow: Flow,
    pub query: Option<Query>,
    pub fec_owner: Option<IpAddr>,
    pub lower_ttls: LowerTtls,
    /// The link that its downstream mapping asks the router to verify.
    pub expected: Option<Interface>,
    /// The explicit nulls in its stack.
    pub nulls: usize,
    /// Whether its stack holds nothing but forwarding labels, so that a depth counts those.
    pub is_plain: bool,
    sent: u64,
    is_answered: bool,
    position: Position,
    time: Option<Timestamp>,
}

#[derive(Clone, Debug)]
pub(super) struct Reply {
    pub position: Position,
    pub source: Option<IpAddr>,
    pub code: ReturnCode,
    pub subcode: u8,
    pub response: Option<Response>,
    /// Whether it says that the node does not support MNA, or does not know the query.
    pub is_refusal: bool,
    /// Whether it is the second of these.
    pub is_unaware: bool,
    /// Whether something in it could not be read.
    pub is_partial: bool,
    /// Whether its response may hold more than could be read.
    pub is_response_partial: bool,
    pub interface: Option<InterfaceId>,
    /// The labels that the request arrived with.
    pub received: Option<Vec<Label>>,
    /// The least of their TTLs.
    pub received_ttl: Option<u8>,
    /// The labels that the node would send over each link, implicit nulls included.
    pub sent_on: Vec<(Interface, Vec<Label>)>,
    /// The links that it would send over, and their least MTU.
    pub downstream: Vec<Interface>,
    pub mtu: Option<u16>,
    sent: u64,
    time: Option<Timestamp>,
}

impl Sighting<'_> {
    fn key(&self) -> Key {
        let EchoHeader { message_type, handle, sequence, .. } = self.message.header;
        let querier = self
            .addresses
            .map(|(from, to)| if message_type == MessageType::REQUEST { from } else { to });
        (querier, handle, sequence)
    }

    pub(super) fn request(&self) -> Request {
        let entries = self.stack.iter().flat_map(label_entries);
        let entries: Vec<_> = entries.filter(|entry| entry.label().is_forwarding()).collect();
        let probe = ProbeKey {
            labels: entries.iter().map(|entry| entry.label().0).collect(),
            next_hop: self.next_hop,
            reach: Reach::of(&entries),
        };
        Request {
            flow: (self.addresses.map(|(_, to)| to), self.message.header.handle),
            lower_ttls: LowerTtls::of(&entries, probe.reach),
            expected: self.message.mappings().map(|it| it.downstream).find(Interface::names_router),
            nulls: self
                .stack
                .iter()
                .flat_map(Stack::labels)
                .filter(|label| label.is_explicit_null())
                .count(),
            is_plain: self.stack.is_some_and(|stack| stack.depth() == probe.labels.len()),
            probe,
            query: self
                .message
                .query()
                .filter(|_| self.message.header.wants_reply() && !self.is_malformed),
            fec_owner: self.message.fec_owner(),
            sent: self.message.header.sent,
            is_answered: false,
            position: self.position,
            time: self.time,
        }
    }

    pub(super) fn reply(&self, code_points: &CodePoints, encoding: Encoding) -> Reply {
        let header = self.message.header;
        let mut reply = Reply {
            position: self.position,
            source: self.addresses.map(|(from, _)| from),
            code: header.return_code,
            subcode: header.return_subcode,
            is_unaware: false,
            response: None,
            is_refusal: header.return_code.0 == code_points.not_supported_code,
            is_partial: self.is_cut || self.is_malformed,
            is_response_partial: self.is_cut || self.is_malformed || self.is_response_broken,
            interface: None,
            received: None,
            received_ttl: None,
            sent_on: Vec::new(),
            downstream: Vec::new(),
            mtu: None,
            sent: header.sent,
            time: self.time,
        };
        for tlv in self.message.tlvs.iter().filter(|_| !self.is_malformed) {
            match tlv {
                Tlv::Response(response) => reply.response = Some(response.clone()),
                Tlv::Errored(tlvs) if !reply.is_refusal => {
                    reply.is_unaware = tlvs.iter().any(|tlv| tlv.kind == code_points.query_tlv);
                    reply.is_refusal = reply.is_unaware;
                }
                Tlv::Received(received) => {
                    let entries = listed_entries(&received.entries, encoding);
                    reply.received = Some(entries.iter().map(|entry| entry.label()).collect());
                    reply.received_ttl = entries.iter().map(|entry| entry.ttl()).min();
                    reply.interface = Some(received.interface.id);
                }
                Tlv::Downstream(mapping) => {
                    if !mapping.labels.is_empty() {
                        reply.sent_on.push((mapping.downstream, labels(&mapping.labels, encoding)));
                    }
                    reply.downstream.push(mapping.downstream);
                    let mtu = Some(mapping.mtu).filter(|&mtu| mtu > 0);
                    reply.mtu = reply.mtu.into_iter().chain(mtu).min();
                }
                _ => {}
            }
        }
        reply.downstream.sort_unstable_by_key(|link| (link.router, link.id));
        reply.downstream.dedup();
        reply
    }
}

/// The entries of a stack, without its sub-stacks and entropy.
fn label_entries<'a>(stack: &Stack<'a>) -> impl Iterator<Item = Entry> + use<'a> {
    let parts = stack.parts();
    parts.filter_map(|part| if let Part::Label(_, entry) = part { Some(entry) } else { None })
}

/// The same for a stack that a TLV lists.
fn listed_entries(entries: &[Entry], encoding: Encoding) -> Vec<Entry> {
    let words: Vec<_> = entries.iter().map(|entry| entry.0.to_be_bytes()).collect();
    label_entries(&Stack::from_shape(&words, encoding, StackEnd::Bottom)).collect()
}

fn labels(entries: &[Entry], encoding: Encoding) -> Vec<Label> {
    listed_entries(entries, encoding).into_iter().map(Entry::label).collect()
}

/// A map that forgets its oldest keys.
#[derive(Clone, Debug)]
struct Recent<T> {
    items: HashMap<Key, T>,
    order: VecDeque<Key>,
}

impl<T> Default for Recent<T> {
    fn default() -> Self {
        Self { items: HashMap::new(), order: VecDeque::new() }
    }
}

impl<T: Default> Recent<T> {
    fn entry(&mut self, key: Key) -> &mut T {
        if !self.items.contains_key(&key) {
            if self.order.len() == MAX_PENDING {
                self.order.pop_front().and_then(|oldest| self.items.remove(&oldest));
            }
            self.order.push_back(key);
        }
        self.items.entry(key).or_default()
    }
}

/// The messages that may yet be paired.
#[derive(Clone, Debug, Default)]
pub(super) struct Exchanges {
    /// Several items are one request seen at several points of its way, or a reuse of its numbers.
    requests: Recent<Vec<Request>>,
    early_replies: Recent<Option<Reply>>,
}

impl Exchanges {
    /// Remembers a request, and returns its reply if that was read first.
    pub fn add_request(&mut self, sighting: &Sighting<'_>, request: &Request) -> Option<Reply> {
        const MAX_SIGHTINGS: usize = 16;
        let seen = self.requests.entry(sighting.key());
        // Only the time of sending or another next hop tells a second sighting from a reuse of the
        // numbers.
        seen.retain(|other| {
            let is_elsewhere = other.probe.next_hop != request.probe.next_hop && !other.is_answered;
            let is_timed = other.sent != 0 && request.sent != 0;
            is_elsewhere || is_timed && (other.sent, &other.probe) != (request.sent, &request.probe)
        });
        seen.drain(..seen.len().saturating_sub(MAX_SIGHTINGS - 1));
        seen.push(request.clone());
        self.early_replies.items.get_mut(&sighting.key())?.take().filter(|reply| {
            let is_out_of_order =
                reply.position.file != request.position.file || reply.time >= request.time;
            reply.sent == request.sent && (request.sent != 0 || is_out_of_order)
        })
    }

    /// Returns the requests that a reply answers, or remembers it if there is none.
    pub fn add_reply(&mut self, sighting: &Sighting<'_>, reply: &Reply) -> Vec<Request> {
        let (querier, handle, sequence) = sighting.key();
        // A request under an ACH has no address, though its reply may.
        let querier = querier.filter(|_| self.requests.items.contains_key(&sighting.key()));
        let seen = self
            .requests
            .items
            .get_mut(&(querier, handle, sequence))
            .map_or(&mut [][..], Vec::as_mut_slice);
        // A responder that fails to repeat the time of sending answers the newest open request.
        let newest = seen
            .last()
            .filter(|newest| !newest.is_answered || newest.sent == 0 || reply.sent == 0)
            .map(|newest| newest.sent);
        let sent =
            seen.iter().any(|request| request.sent == reply.sent).then_some(reply.sent).or(newest);
        let mut answered = Vec::new();
        for request in seen.iter_mut().filter(|request| Some(request.sent) == sent) {
            request.is_answered = true;
            answered.push(request.clone());
        }
        if answered.is_empty() {
            *self.early_replies.entry(sighting.key()) = Some(reply.clone());
        }
        answered
    }
}
