//! The requests that were sent along one path, and their answers.

use std::net::IpAddr;

use super::answer::{Answer, MAX_FLOWS};
use super::exchange::{Flow, Request};
use super::reach::Reach;
use crate::network::{NextHop, Position, Tally};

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
        // A request that is repeated without its mapping follows the one with it.
        let Some(known) = self.answers.iter_mut().rfind(|it| it.is_same_place(&answer)) else {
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
    /// The flows that were traced from the first hop.
    pub flows: Vec<Flow>,
}

impl Trace {
    pub fn find(&self, reach: Reach) -> Result<usize, usize> {
        self.probes.binary_search_by_key(&reach, |probe| probe.reach)
    }

    /// Returns whether the request starts a flow that is new.
    pub fn note_flow(&mut self, Request { probe, flow, .. }: &Request) -> bool {
        let is_first = probe.reach == Reach::Expires { label: 0, ttl: 1 };
        let is_new = is_first && self.flows.len() < MAX_FLOWS && !self.flows.contains(flow);
        self.flows.extend(is_new.then_some(flow));
        is_new
    }

    /// The reply addresses, each with its router id, that an answer for the probe `at` shows.
    pub fn aliases(&self, at: usize, answer: &Answer) -> Vec<(IpAddr, IpAddr)> {
        let answers = |at: Option<usize>| {
            at.and_then(|at| self.probes.get(at)).into_iter().flat_map(|probe| &probe.answers)
        };
        let earlier = answers(at.checked_sub(1)).map(|before| (before, answer));
        let later = answers(Some(at + 1)).map(|next| (answer, next));
        let alias = |(from, to): (&Answer, &Answer)| Some((to.address, from.router_id_of(to)?));
        earlier.chain(later).filter_map(alias).collect()
    }
}
