//! The requests that were sent along one path, and what their replies say about it.

use std::net::IpAddr;

use super::exchange::{Reply, Request};
use crate::network::{NextHop, Position, Tally};
use crate::wire::echo::{Interface, InterfaceId, ReturnCode};
use crate::wire::mpls::{Entry, Label};

/// From this TTL on, a label is not meant to expire. Real pings show 255 and 254.
const LARGE_TTL: u8 = 128;

/// How far a request was sent: the first label with a small TTL, and that TTL.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Reach {
    Expires { label: usize, ttl: u8 },
    End,
}

impl Reach {
    pub fn of(entries: &[Entry]) -> Self {
        let expiring = entries.iter().position(|entry| entry.ttl() < LARGE_TTL);
        match expiring.map(|label| (label, entries[label].ttl().max(1))) {
            Some((label, ttl)) => Self::Expires { label, ttl },
            None => Self::End,
        }
    }
}

/// The TTLs of the labels below the one that is meant to expire. They count after a pop that does
/// not copy the TTL: the short-pipe model of RFC 3443.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum LowerTtls {
    NoLabels,
    /// The router that gets one of these labels answers.
    Spent,
    Same,
    Other,
}

impl LowerTtls {
    pub fn of(entries: &[Entry], reach: Reach) -> Self {
        let Reach::Expires { label, ttl } = reach else { return Self::NoLabels };
        match entries[label + 1..].iter().map(|entry| entry.ttl()).max() {
            None => Self::NoLabels,
            Some(lower) if lower == ttl => Self::Same,
            Some(0 | 1) => Self::Spent,
            Some(_) => Self::Other,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct ProbeKey {
    pub labels: Vec<u32>,
    pub next_hop: NextHop,
    pub reach: Reach,
}

/// What one node's reply says about its place on the path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Answer {
    pub address: IpAddr,
    pub interface: Option<InterfaceId>,
    pub is_egress: bool,
    pub owns_fec: bool,
    /// Whether the FEC is another address's, or the node would send labels on.
    pub may_lead_on: bool,
    /// Whether the node has no use for the label.
    pub is_dead_end: bool,
    pub lower_ttls: LowerTtls,
    /// Whether a TTL ran out at the node, if it quotes the stack.
    pub has_expired: Option<bool>,
    /// The link that the request named, and whether the node found that it had come that way.
    pub came_by: Option<Interface>,
    pub is_verified: Option<bool>,
    /// The path's labels on arrival and on leaving.
    pub received: Option<usize>,
    pub remaining: Remaining,
    /// The depth, from the bottom, of the label that the node forwards on.
    pub switched_at: Option<usize>,
    pub downstream: Vec<Interface>,
    pub mtu: Option<u16>,
    pub is_partial: bool,
}

/// What a downstream mapping tells of the labels that a node sends on. Some routers list only the
/// top of the stack, and some send subcode 1 whatever the depth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Remaining {
    Unknown,
    Exactly(usize),
    /// One entry is listed, and it may stand for more. It is a pop, or else a swap.
    Top {
        is_popped: bool,
    },
}

impl Remaining {
    fn of(request: &Request, sent: &[Label], switched_at: Option<usize>) -> Self {
        let (labels, listed) = (&request.probe.labels, depth(request, sent));
        let unlisted = switched_at.unwrap_or(0).saturating_sub(sent.len());
        match sent {
            [only] if labels.len() > 1 && unlisted == 0 => {
                match labels.iter().rposition(|&label| label == only.0) {
                    Some(at) => Self::Exactly(labels.len() - at),
                    None => Self::Top { is_popped: listed == 0 },
                }
            }
            _ => Self::Exactly(listed + unlisted),
        }
    }

    pub fn exactly(self) -> Option<usize> {
        match self {
            Self::Exactly(count) => Some(count),
            Self::Unknown | Self::Top { .. } => None,
        }
    }
}

impl Answer {
    pub fn new(address: IpAddr, request: &Request, reply: &Reply) -> Self {
        let is_switched = reply.code == ReturnCode::LABEL_SWITCHED && request.is_plain;
        let switched_at = Some(usize::from(reply.subcode)).filter(|&at| is_switched && at > 0);
        let sent_on = reply.sent_on.as_ref();
        let remaining =
            sent_on.map_or(Remaining::Unknown, |sent| Remaining::of(request, sent, switched_at));
        let sends_labels = remaining.exactly() > Some(0);
        let went_all_the_way = request.probe.reach == Reach::End
            && (reply.is_refusal || reply.code == ReturnCode::TLV_NOT_UNDERSTOOD);
        let owns_fec = request.fec_owner == Some(address) && !sends_labels;
        let is_verified = request.expected.and(match reply.code {
            ReturnCode::MAPPING_MISMATCH => Some(false),
            ReturnCode::EGRESS | ReturnCode::LABEL_SWITCHED => Some(true),
            _ => None,
        });
        Self {
            address,
            interface: reply.interface,
            is_egress: reply.code == ReturnCode::EGRESS || owns_fec || went_all_the_way,
            owns_fec,
            may_lead_on: sends_labels || request.fec_owner.is_some_and(|owner| owner != address),
            is_dead_end: reply.code.is_dead_end(),
            lower_ttls: request.lower_ttls,
            has_expired: reply.received_ttl.map(|ttl| ttl <= 1),
            came_by: request.expected,
            is_verified,
            received: reply.received.as_ref().map(|labels| depth(request, labels)),
            remaining,
            switched_at,
            downstream: reply.downstream.clone(),
            mtu: reply.mtu,
            is_partial: reply.is_partial,
        }
    }

    /// Whether one of the next hops that this node names is `next`.
    pub fn names(&self, next: &Self) -> bool {
        self.downstream.iter().any(|link| {
            link.router == next.address
                || link.id == InterfaceId::Address(next.address)
                || matches!(link.id, InterfaceId::Address(_)) && Some(link.id) == next.interface
                || next.came_by == Some(*link) && next.is_verified == Some(true)
        })
    }

    /// What this and a `newer` answer from the same place say together.
    fn merged(&self, newer: Self) -> Self {
        Self {
            interface: newer.interface.or(self.interface),
            is_egress: newer.is_egress || self.is_egress,
            lower_ttls: newer.lower_ttls.min(self.lower_ttls),
            has_expired: newer.has_expired.max(self.has_expired),
            came_by: newer.came_by.or(self.came_by),
            is_verified: newer.is_verified.max(self.is_verified),
            received: newer.received.or(self.received),
            remaining: match newer.remaining {
                Remaining::Unknown => self.remaining,
                told @ (Remaining::Exactly(_) | Remaining::Top { .. }) => told,
            },
            switched_at: newer.switched_at.or(self.switched_at),
            mtu: newer.mtu.or(self.mtu),
            is_partial: newer.is_partial && self.is_partial,
            downstream: if newer.downstream.is_empty() {
                self.downstream.clone()
            } else {
                newer.downstream
            },
            ..newer
        }
    }
}

/// How many of `labels` stand for the request's forwarding labels. One may have become a null.
fn depth(request: &Request, labels: &[Label]) -> usize {
    let nulls = labels.iter().filter(|label| label.is_explicit_null()).count();
    labels.iter().filter(|label| label.is_forwarding()).count()
        + nulls.saturating_sub(request.nulls)
}

/// The requests that were sent equally far, and their answers.
#[derive(Clone, Debug)]
pub(super) struct Probe {
    pub reach: Reach,
    pub answers: Vec<Answer>,
    /// The queries among them in each file, until one is answered.
    pub unanswered: Option<Vec<(usize, Tally)>>,
}

impl Probe {
    pub fn count_query(&mut self, position: Position) {
        let Some(tallies) = &mut self.unanswered else { return };
        match tallies.last_mut() {
            Some((file, tally)) if *file == position.file => {
                tally.merge(&Tally::of(position.frame))
            }
            _ => tallies.push((position.file, Tally::of(position.frame))),
        }
    }

    /// Keeps an answer unless it adds nothing. Returns whether it did.
    pub fn add(&mut self, answer: Answer) -> bool {
        fn fits<T: PartialEq>(a: Option<T>, b: Option<T>) -> bool {
            a.is_none() || b.is_none() || a == b
        }
        let is_same_place = |other: &&mut Answer| {
            other.address == answer.address
                && fits(other.interface, answer.interface)
                && fits(other.came_by, answer.came_by)
        };
        // A request that is repeated without its mapping follows the one with it.
        let Some(known) = self.answers.iter_mut().rfind(is_same_place) else {
            self.answers.push(answer);
            return true;
        };
        let merged = known.merged(answer);
        std::mem::replace(known, merged.clone()) != merged
    }
}

/// The probes with the same labels and next hop, nearest first.
#[derive(Clone, Debug)]
pub(super) struct Trace {
    pub labels: Vec<u32>,
    pub next_hop: NextHop,
    pub probes: Vec<Probe>,
}

impl Trace {
    pub fn find(&self, reach: Reach) -> Result<usize, usize> {
        self.probes.binary_search_by_key(&reach, |probe| probe.reach)
    }
}
