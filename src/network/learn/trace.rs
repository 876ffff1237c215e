//! The requests that were sent along one path, and what their replies say about it.

use std::net::IpAddr;

use super::exchange::{Reply, Request};
use crate::network::{NextHop, Position, Tally};
use crate::wire::echo::{InterfaceId, ReturnCode};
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
    /// Whether the FEC is another address's, or the node would send labels on.
    pub may_lead_on: bool,
    /// The path's labels on arrival and on leaving.
    pub received: Option<usize>,
    pub remaining: Option<usize>,
    pub pops: Option<usize>,
    /// The depth, from the bottom, of the label that the node forwards on.
    pub switched_at: Option<usize>,
    pub downstream: Vec<IpAddr>,
    pub mtu: Option<u16>,
    pub is_partial: bool,
}

impl Answer {
    pub fn new(address: IpAddr, request: &Request, reply: &Reply) -> Self {
        let sent_on = reply.sent_on.as_ref();
        let (remaining, pops) = sent_on.map_or((None, None), |sent| forwarding(request, sent));
        let sends_labels = remaining > Some(0);
        let went_all_the_way = request.probe.reach == Reach::End
            && (reply.is_refusal || reply.code == ReturnCode::TLV_NOT_UNDERSTOOD);
        let owns_fec = request.fec_owner == Some(address) && !sends_labels;
        let is_switched = reply.code == ReturnCode::LABEL_SWITCHED && request.is_plain;
        Self {
            address,
            interface: reply.interface,
            is_egress: reply.code == ReturnCode::EGRESS || owns_fec || went_all_the_way,
            may_lead_on: sends_labels || request.fec_owner.is_some_and(|owner| owner != address),
            received: reply.received.as_ref().map(|labels| depth(request, labels)),
            remaining,
            pops,
            switched_at: Some(usize::from(reply.subcode)).filter(|&depth| is_switched && depth > 0),
            downstream: reply.downstream.clone(),
            mtu: reply.mtu,
            is_partial: reply.is_partial,
        }
    }
}

/// How many of `labels` stand for the request's forwarding labels. One may have become a null.
fn depth(request: &Request, labels: &[Label]) -> usize {
    let nulls = labels.iter().filter(|label| label.is_explicit_null()).count();
    labels.iter().filter(|label| label.is_forwarding()).count()
        + nulls.saturating_sub(request.nulls)
}

/// How many labels remain after a hop whose downstream mapping lists `sent`, or else how many it
/// pops. Some routers list only the top of the stack, so the count alone does not tell.
fn forwarding(request: &Request, sent: &[Label]) -> (Option<usize>, Option<usize>) {
    let labels = &request.probe.labels;
    match (depth(request, sent), sent) {
        (0, _) => (None, Some(sent.len().min(labels.len()))),
        (1, [only]) if labels.len() > 1 => {
            (labels.iter().rposition(|&label| label == only.0).map(|at| labels.len() - at), None)
        }
        (depth, _) => (Some(depth), None),
    }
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
        let is_same_place = |other: &&mut Answer| {
            other.address == answer.address
                && (other.interface == answer.interface
                    || other.interface.and(answer.interface).is_none())
        };
        let Some(known) = self.answers.iter_mut().find(is_same_place) else {
            self.answers.push(answer);
            return true;
        };
        let merged = Answer {
            interface: answer.interface.or(known.interface),
            is_egress: answer.is_egress || known.is_egress,
            received: answer.received.or(known.received),
            remaining: answer.remaining.or(known.remaining),
            pops: answer.pops.or(known.pops),
            switched_at: answer.switched_at.or(known.switched_at),
            downstream: if answer.downstream.is_empty() {
                known.downstream.clone()
            } else {
                answer.downstream
            },
            mtu: answer.mtu.or(known.mtu),
            is_partial: answer.is_partial && known.is_partial,
            ..answer
        };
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
