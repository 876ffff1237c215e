//! What an echo reply says about its sender's place on a path.

use std::net::IpAddr;

use super::exchange::{Flow, Reply, Request};
use super::reach::{LowerTtls, Reach};
use crate::wire::echo::{Interface, InterfaceId, ReturnCode};
use crate::wire::mpls::Label;

/// How many flows are remembered for a trace or an answer. Repeated traces would add them without end.
pub(super) const MAX_FLOWS: usize = 32;

/// What one node's reply says about its place on the path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Answer {
    pub address: IpAddr,
    /// The flows of the requests that got this answer.
    pub flows: Vec<Flow>,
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
    /// The path's labels on arrival, and on leaving over each link. One link may pop, and another swap.
    pub received: Option<usize>,
    remaining: Vec<(Interface, Remaining)>,
    /// The depth, from the bottom, of the label that the node forwards on.
    pub switched_at: Option<usize>,
    pub downstream: Vec<Interface>,
    pub mtu: Option<u16>,
    pub is_partial: bool,
}

/// What a downstream mapping tells of the labels that a node sends on. Some routers list only the
/// top of the stack, which the subcode shows.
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
            [only] if labels.len() > 1 && switched_at.is_none() => {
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
        let left = |(link, sent): &(_, Vec<_>)| (*link, Remaining::of(request, sent, switched_at));
        let remaining: Vec<_> = reply.sent_on.iter().map(left).collect();
        let sends_labels = remaining.iter().any(|(_, left)| left.exactly() > Some(0));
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
            flows: vec![request.flow],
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
        self.downstream.iter().any(|link| next.is_behind(link))
    }

    fn is_behind(&self, link: &Interface) -> bool {
        link.router == self.address
            || link.id == InterfaceId::Address(self.address)
            || matches!(link.id, InterfaceId::Address(_)) && Some(link.id) == self.interface
            || self.came_by == Some(*link) && self.is_verified == Some(true)
    }

    /// The labels that it sends to the routers of the `next` hop, if its mappings agree on them.
    /// All its links count unless it names each of those routers.
    pub fn remaining_towards(&self, next: &[&Self]) -> Remaining {
        let names_all = !next.is_empty() && next.iter().all(|next| self.names(next));
        let is_used = |link: &Interface| !names_all || next.iter().any(|next| next.is_behind(link));
        let mut told = self.remaining.iter().filter(|(link, _)| is_used(link)).map(|it| it.1);
        let first = told.next().unwrap_or(Remaining::Unknown);
        if told.all(|other| other == first) { first } else { Remaining::Unknown }
    }

    /// The router id under which this node's mappings name the address that `next` replied from.
    pub fn router_id_of(&self, next: &Self) -> Option<IpAddr> {
        let link = self.downstream.iter().find(|it| it.id == InterfaceId::Address(next.address))?;
        (link.names_router() && ![link.router, self.address].contains(&next.address))
            .then_some(link.router)
    }

    pub fn shares_flow(&self, other: &Self) -> bool {
        other.flows.iter().any(|flow| self.flows.contains(flow))
    }

    /// Whether two answers for one TTL come from the same router at the same point of the path.
    pub fn is_same_place(&self, other: &Self) -> bool {
        fn fits<T: PartialEq>(a: Option<T>, b: Option<T>) -> bool {
            a.is_none() || b.is_none() || a == b
        }
        // Branches of unequal length may bring a router different stacks at the same TTL.
        let depth = |answer: &Self| answer.switched_at.or(answer.is_egress.then_some(0));
        let sent = |answer: &Self| answer.remaining_towards(&[]).exactly();
        self.address == other.address
            && fits(self.interface, other.interface)
            && fits(self.came_by, other.came_by)
            && (self.shares_flow(other)
                || fits(depth(self), depth(other)) && fits(sent(self), sent(other)))
    }

    /// What this and a `newer` answer from the same place say together.
    pub fn merged(&self, newer: Self) -> Self {
        let added = newer.flows.iter().filter(|flow| !self.flows.contains(flow));
        Self {
            flows: self.flows.iter().chain(added).copied().take(MAX_FLOWS).collect(),
            interface: newer.interface.or(self.interface),
            is_egress: newer.is_egress || self.is_egress,
            lower_ttls: newer.lower_ttls.min(self.lower_ttls),
            has_expired: newer.has_expired.max(self.has_expired),
            came_by: newer.came_by.or(self.came_by),
            is_verified: newer.is_verified.max(self.is_verified),
            received: newer.received.or(self.received),
            remaining: if newer.remaining.is_empty() {
                self.remaining.clone()
            } else {
                newer.remaining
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
