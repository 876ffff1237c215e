//! What LSP Ping shows of one path, and the hops that follow from it.

use std::net::IpAddr;

use super::exchange::{Reply, Request};
use super::pops::{self, Stated};
use super::{Hop, MAX_HOPS, Member, Path, PathOrigin, Position, Tally};
use crate::wire::echo::{InterfaceId, ReturnCode};
use crate::wire::mpls::{Entry, Label};

/// From this TTL on, a label is not meant to expire. Real pings show 255 and 254.
const LARGE_TTL: u8 = 128;
/// An egress that answers above this TTL, with nothing sent just below, was pinged, not traced.
const LONGEST_USUAL_TRACE: u8 = 32;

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
    pub reach: Reach,
}

/// What one node's reply says about its place on the path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Answer {
    pub address: IpAddr,
    pub interface: Option<InterfaceId>,
    is_egress: bool,
    /// Whether the FEC is another address's, or the node would send labels on.
    may_lead_on: bool,
    /// The forwarding labels on arrival and on leaving.
    received: Option<usize>,
    remaining: Option<usize>,
    pops: Option<usize>,
    is_partial: bool,
}

impl Answer {
    pub fn new(address: IpAddr, request: &Request, reply: &Reply) -> Self {
        let went_all_the_way = request.probe.reach == Reach::End
            && (reply.is_refusal || reply.code == ReturnCode::TLV_NOT_UNDERSTOOD);
        let is_egress = reply.code == ReturnCode::EGRESS
            || request.fec_owner == Some(address)
            || went_all_the_way;
        let (remaining, pops) = reply
            .sent_on
            .as_ref()
            .map_or((None, None), |sent| forwarding(&request.probe.labels, sent));
        let (interface, received, is_partial) = (reply.interface, reply.received, reply.is_partial);
        let may_lead_on = request.fec_owner.map_or(remaining > Some(0), |owner| owner != address);
        Self { address, interface, is_egress, may_lead_on, received, remaining, pops, is_partial }
    }
}

/// How many labels remain after a hop whose downstream mapping lists `sent`, or else how many it
/// pops. Some routers list only the top of the stack, so the count alone does not tell.
fn forwarding(labels: &[u32], sent: &[Label]) -> (Option<usize>, Option<usize>) {
    let kept: Vec<u32> =
        sent.iter().filter(|label| label.is_forwarding()).map(|label| label.0).collect();
    match kept[..] {
        [] => (None, Some(sent.len().min(labels.len()))),
        [only] if sent.len() == 1 && labels.len() > 1 => {
            (labels.iter().rposition(|&label| label == only).map(|at| labels.len() - at), None)
        }
        _ => (Some(kept.len()), None),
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
            is_partial: answer.is_partial && known.is_partial,
            ..answer
        };
        std::mem::replace(known, merged.clone()) != merged
    }
}

/// The probes of one path, nearest first.
#[derive(Clone, Debug, Default)]
pub(super) struct Trace {
    pub probes: Vec<Probe>,
}

type Step<'a> = Vec<&'a Answer>;

impl Trace {
    pub fn find(&self, reach: Reach) -> Result<usize, usize> {
        self.probes.binary_search_by_key(&reach, |probe| probe.reach)
    }

    /// The ways through the network. There are several if shared load makes them unequally long.
    pub fn paths(&self, labels: &[u32], mut member: impl FnMut(&Answer) -> Member) -> Vec<Path> {
        let (steps, pinged) = self.steps();
        let mut build = |transit: &[Step<'_>], is_counted: bool, egress: &Step<'_>| {
            let hops =
                transit.iter().map(Some).chain((!is_counted).then_some(None)).chain([Some(egress)]);
            assemble(labels, &hops.collect::<Vec<_>>(), &mut member)
        };
        let Some(last) = steps.last() else {
            return if pinged.is_empty() { Vec::new() } else { vec![build(&[], false, &pinged)] };
        };
        let is_among = |step: &Step<'_>, answer: &Answer| {
            step.iter().any(|other| other.address == answer.address)
        };
        let before_last = steps.len().checked_sub(2).map(|at| &steps[at]);
        let went_further = self
            .probes
            .iter()
            .rfind(|probe| probe.reach != Reach::End)
            .is_some_and(|probe| probe.answers.is_empty());
        let is_final = |answer: &Answer| {
            // The end of one segment also answers code 3, so the path's egress is the last to answer.
            let is_contradicted = answer.may_lead_on && (went_further || !pinged.is_empty());
            // Only the egress answers however far a request is sent, whatever its return code.
            let answers_again = before_last.is_some_and(|step| is_among(step, answer));
            is_among(&pinged, answer)
                || is_among(last, answer) && (answers_again || answer.is_egress && !is_contradicted)
        };
        let (mut paths, mut transit) = (Vec::new(), Vec::new());
        for step in &steps {
            let (arrived, onward): (Step<'_>, Step<'_>) =
                step.iter().partition(|answer| is_final(answer));
            if !arrived.is_empty() {
                paths.push(build(&transit, true, &arrived));
                if onward.is_empty() {
                    return paths;
                }
            }
            transit.push(onward);
        }
        paths.push(build(&transit, false, &pinged));
        paths
    }

    /// The answers at each hop up to the last that answered, and the egresses that answered a ping.
    fn steps(&self) -> (Vec<Step<'_>>, Step<'_>) {
        let (mut steps, mut pinged) = (Vec::<Step<'_>>::new(), Vec::new());
        // The label whose TTL is being raised, the number of hops before it, and the last hop probed.
        let (mut counting, mut base, mut probed) = (0, 0, 0);
        for (at, probe) in self.probes.iter().enumerate() {
            let egresses = probe.answers.iter().filter(|answer| answer.is_egress);
            let Reach::Expires { label, ttl } = probe.reach else {
                pinged.extend(egresses);
                continue;
            };
            let follows_on =
                at > 0 && self.probes[at - 1].reach == Reach::Expires { label, ttl: ttl - 1 };
            let stands_alone =
                at == 0 && (label > 0 || ttl > 1) || ttl > LONGEST_USUAL_TRACE && !follows_on;
            if stands_alone && probe.answers.iter().all(|answer| answer.is_egress) {
                pinged.extend(egresses);
                continue;
            }
            if label != counting {
                // Each label leads to a hop, whether or not that was probed or answered.
                let before = probed.max(base + 1) + label - counting - 1;
                // The node that ends one segment may also be the first to answer for the next.
                let previous = steps.get(before - 1).and_then(|step| step.first());
                let repeats = ttl == 1
                    && previous
                        .zip(probe.answers.first())
                        .is_some_and(|(a, b)| a.address == b.address);
                (counting, base) = (label, before - usize::from(repeats));
            }
            probed = base + usize::from(ttl);
            if !probe.answers.is_empty() && probed < MAX_HOPS - 1 {
                steps.resize(probed, Vec::new());
                steps[probed - 1].extend(&probe.answers);
            }
        }
        (steps, pinged)
    }
}

/// A step of `None` is a gap.
fn assemble(
    labels: &[u32],
    steps: &[Option<&Step<'_>>],
    member: &mut impl FnMut(&Answer) -> Member,
) -> Path {
    let hop = |step: &Option<&Step<'_>>| {
        let Some(answers) = step else { return Hop::gap() };
        let mut members: Vec<Member> = answers.iter().map(|answer| member(answer)).collect();
        members.sort_by(|a, b| (&a.node.name, &a.link).cmp(&(&b.node.name, &b.link)));
        members.dedup_by(|a, b| a.node.id == b.node.id && a.link == b.link);
        Hop::of(members)
    };
    let origin = if steps[0].is_none() { PathOrigin::Ping } else { PathOrigin::Traceroute };
    let mut path = Path::new(labels, steps.iter().map(hop).collect(), origin);
    let answers = |at: usize| steps[at].into_iter().flatten();
    let agreed = |at: usize, value: fn(&Answer) -> Option<usize>| {
        let mut values = answers(at).filter_map(|answer| value(answer));
        values.next().filter(|&first| values.all(|other| other == first))
    };
    let depths: Vec<_> = (0..steps.len())
        .map(|at| {
            agreed(at, |answer| answer.received)
                .or_else(|| agreed(at.checked_sub(1)?, |answer| answer.remaining))
        })
        .collect();
    path.has_pushes =
        !std::iter::once(&labels.len()).chain(depths.iter().flatten()).is_sorted_by(|a, b| a >= b);

    // A reply that was cut short may have told of pops other than the usual ones.
    if path.has_pushes || (0..steps.len()).flat_map(answers).any(|answer| answer.is_partial) {
        pops::plan_loosely(&mut path);
    } else {
        let stated = |(at, depth): (usize, &Option<usize>)| Stated {
            popped: depth.map(|depth| labels.len() - depth),
            pops: agreed(at, |answer| answer.pops).filter(|_| depths.get(at + 1) == Some(&None)),
        };
        pops::plan(&mut path, depths.iter().enumerate().map(stated).collect());
    }
    path
}
