//! Works out the hops of a trace, and what its replies say about their pops.

use std::ops::RangeInclusive;

use super::trace::{Answer, Reach, Trace};
use crate::network::{HopDeclaration, MAX_HOPS, MemberDeclaration, PathDeclaration, PathOrigin};

/// An egress that answers above this TTL, with nothing sent just below, was pinged, not traced.
const LONGEST_USUAL_TRACE: u8 = 32;

/// The answers for one hop.
type Step<'a> = Vec<&'a Answer>;

impl Trace {
    /// The ways through the network. There are several if shared load makes them unequally long.
    /// `index` is that of the trace.
    pub fn paths(&self, index: usize) -> Vec<PathDeclaration> {
        let (steps, pinged) = self.steps();
        let build = |transit: &[Step<'_>], is_counted: bool, egress: &Step<'_>| {
            let gap = (!is_counted).then_some(None);
            let hops: Vec<_> = transit.iter().map(Some).chain(gap).chain([Some(egress)]).collect();
            let has_more_branches = has_more_branches(&steps);
            PathDeclaration {
                via: self.next_hop,
                trace: Some(index),
                has_more_branches,
                ..declare(&self.labels, &hops)
            }
        };
        let Some(last) = steps.last() else {
            return if pinged.is_empty() { Vec::new() } else { vec![build(&[], false, &pinged)] };
        };
        let before_last = steps.len().checked_sub(2).map(|at| &steps[at]);
        let farthest = self.probes.iter().rfind(|probe| probe.reach != Reach::End);
        let went_further = farthest.is_some_and(|probe| probe.answers.is_empty());
        let is_final = |at: usize, answer: &Answer| {
            // The end of one segment also answers code 3, so the path's egress is the last to answer.
            let is_contradicted = answer.may_lead_on && (went_further || !pinged.is_empty());
            // Only the egress answers however far a request is sent, whatever its return code.
            let answers_again = before_last.is_some_and(|step| is_among(step, answer));
            let is_egress = is_among(&pinged, answer)
                || is_among(last, answer)
                    && (answers_again || answer.is_egress && !is_contradicted);
            // A path may cross its egress on the way, and then other routers answer next.
            let next = steps[at + 1..].iter().find(|step| !step.is_empty());
            let stays = next.is_none_or(|step| is_among(step, answer));
            is_egress
                && (stays
                    || answer.is_egress && !answer.may_lead_on && answer.switched_at.is_none())
        };
        let (mut paths, mut transit) = (Vec::new(), Vec::new());
        for (at, step) in steps.iter().enumerate() {
            let (arrived, onward): (Step<'_>, Step<'_>) =
                step.iter().partition(|answer| is_final(at, answer));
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

fn is_among(step: &Step<'_>, answer: &Answer) -> bool {
    step.iter().any(|other| other.address == answer.address)
}

/// Whether some router lists more next routers than answered for the next hop.
fn has_more_branches(steps: &[Step<'_>]) -> bool {
    steps
        .windows(2)
        .any(|pair| pair[0].iter().any(|answer| answer.downstream.len() > pair[1].len().max(1)))
}

/// A step of `None` is a gap.
fn declare(labels: &[u32], steps: &[Option<&Step<'_>>]) -> PathDeclaration {
    let member = |answer: &&Answer| MemberDeclaration {
        node: answer.address.to_string(),
        interface: answer.interface.map(|id| id.to_string()),
        mtu: answer.mtu,
    };
    let hop = |step: &Option<&Step<'_>>| match step {
        None => HopDeclaration::Gap,
        Some(answers) if answers.is_empty() => HopDeclaration::Unknown,
        Some(answers) => HopDeclaration::Nodes(answers.iter().map(member).collect()),
    };
    let origin = if steps[0].is_none() { PathOrigin::Ping } else { PathOrigin::Traceroute };
    let mut path = PathDeclaration::new(labels, steps.iter().map(hop).collect(), origin);
    let answers: Vec<&[&Answer]> =
        steps.iter().map(|step| step.map_or(&[][..], Vec::as_slice)).collect();
    let depths: Vec<_> = (0..answers.len())
        .map(|at| {
            span(answers[at], |answer| answer.received)
                .or_else(|| span(answers[at.checked_sub(1)?], |answer| answer.remaining))
        })
        .collect();
    let deepest = depths.iter().flatten().map(|depth| *depth.end());
    path.has_pushes = ![labels.len()].into_iter().chain(deepest).is_sorted_by(|a, b| a >= b);
    // A reply that was cut short may have lost a mapping that says otherwise.
    if !path.has_pushes && !answers.iter().copied().flatten().any(|answer| answer.is_partial) {
        state_pops(&mut path, &answers, &depths);
    }
    path
}

/// From the least to the most that the routers of a hop say, if all say something.
fn span(
    answers: &[&Answer],
    value: impl Fn(&Answer) -> Option<usize>,
) -> Option<RangeInclusive<usize>> {
    let values = || answers.iter().map(|answer| value(answer));
    Some(values().min()??..=values().max()??)
}

/// `depths` are the labels that arrive at each hop, where replies show them.
fn state_pops(
    path: &mut PathDeclaration,
    answers: &[&[&Answer]],
    depths: &[Option<RangeInclusive<usize>>],
) {
    let labels = path.labels.len();
    let switched_at = |at: usize| {
        span(answers[at], |answer| answer.switched_at).filter(|depth| *depth.end() <= labels)
    };
    // Some routers send subcode 1 whatever the depth, so only a greater one shows that they count.
    let are_subcodes_exact =
        (0..answers.len()).filter_map(switched_at).any(|depth| *depth.end() > 1);
    let (mut pops, mut popped) = (Vec::new(), Vec::new());
    for (at, depth) in depths.iter().enumerate() {
        let is_next_unknown = depths.get(at + 1) == Some(&None);
        pops.push(
            span(answers[at], |answer| answer.pops)
                .filter(|_| is_next_unknown)
                .unwrap_or(0..=labels),
        );
        let depth = depth.clone().unwrap_or_else(|| {
            // A transit router receives the label that it forwards on, and may pop that one.
            let is_transit = at + 1 < answers.len() && path.hops[at] != HopDeclaration::Gap;
            let own = switched_at(at).map_or(usize::from(is_transit), |depth| *depth.start());
            let sent = at.checked_sub(1).and_then(switched_at).filter(|_| are_subcodes_exact);
            let sent = sent.filter(|depth| own <= *depth.end());
            sent.map_or(own..=labels, |depth| own.max(depth.start() - 1)..=*depth.end())
        });
        popped.push(labels.saturating_sub(*depth.end())..=labels.saturating_sub(*depth.start()));
    }
    (path.pops, path.popped) = (Some(pops), Some(popped));
}
