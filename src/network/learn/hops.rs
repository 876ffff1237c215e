//! Turns a trace into paths: finds the egress of each of its ways, and the gaps before it.

use super::answer::Answer;
use super::depths::{Depths, Hops};
use super::reach::{LowerTtls, Reach};
use super::steps::{self, Step};
use super::trace::Trace;
use super::{branches, skips};
use crate::network::{HopDeclaration, MAX_HOPS, MemberDeclaration, PathDeclaration, PathOrigin};

impl Trace {
    /// The ways through the network. `index` is that of the trace.
    pub fn paths(&self, index: usize) -> Vec<PathDeclaration> {
        let (pinged, probes) = self.pings_and_probes();
        let mut answers = probes.iter().flat_map(|(_, _, answers)| answers);
        let has_fork = answers.any(|answer| answer.downstream.len() > 1);
        let branches = has_fork.then(|| branches::follow(&probes)).flatten();
        let has_more_branches = branches.as_ref().map_or(has_fork, |branches| branches.has_more);
        let ways = steps::by_flow(&probes, &self.flows)
            .or(branches.map(|branches| branches.ways))
            .unwrap_or_else(|| vec![steps::in_a_row(&probes)]);
        let mut paths = Vec::new();
        for path in ways.iter().flat_map(|steps| self.paths_along(steps, &pinged)) {
            let path = PathDeclaration {
                via: self.next_hop,
                trace: Some(index),
                has_more_branches,
                ..path
            };
            if !paths.contains(&path) {
                paths.push(path);
            }
        }
        paths
    }

    /// There are several if shared load makes them unequally long.
    fn paths_along<'a>(&self, steps: &[Step<'a>], pinged: &Step<'a>) -> Vec<PathDeclaration> {
        if steps.is_empty() && pinged.answers.is_empty() {
            return Vec::new();
        }
        let (mut paths, mut transit) = (Vec::new(), Vec::new());
        for (at, step) in steps.iter().enumerate() {
            let (arrived, onward): (Vec<_>, Vec<_>) =
                step.answers.iter().partition(|answer| self.is_final(steps, at, answer, pinged));
            if !arrived.is_empty() {
                let way = [&transit[..], &[Step { answers: arrived, ..*step }]].concat();
                paths.push(self.declare(&way, None));
                if onward.is_empty() {
                    return paths;
                }
            }
            transit.push(Step { answers: onward, ..*step });
        }
        paths.push(self.declare(&transit, Some(pinged)));
        paths
    }

    /// Whether the path ends with an answer of the step `at`.
    fn is_final(&self, steps: &[Step<'_>], at: usize, answer: &Answer, pinged: &Step<'_>) -> bool {
        let farthest = self.probes.iter().rfind(|probe| probe.reach != Reach::End);
        let went_further = farthest.is_some_and(|probe| probe.answers.is_empty());
        // The end of one segment also answers code 3, so the path's egress is the last to answer.
        let is_contradicted = answer.may_lead_on && (went_further || !pinged.answers.is_empty());
        let before = at.checked_sub(1).and_then(|before| steps[before].answers.first());
        let received = answer
            .received
            .or_else(|| before?.remaining_towards(&[answer]).exactly().or(before?.switched_at));
        let may_end_segment = answer.lower_ttls == LowerTtls::Spent
            && !answer.owns_fec
            && received.is_none_or(|labels| labels > 1);
        let mut from_last = steps.iter().rev();
        let is_last = from_last.next().is_some_and(|step| step.has(answer));
        // Only the egress answers however far a request is sent, whatever its return code. A router
        // that says it forwards may also be one hop nearer on another flow's way.
        let is_same = |other: &&Answer| other.address == answer.address;
        let all_answers = steps.iter().flat_map(|step| &step.answers).copied();
        let of_this_flow = all_answers.filter(is_same).filter(|other| other.shares_flow(answer));
        let answers_again = from_last.next().is_some_and(|step| step.has(answer))
            && (answer.switched_at.is_none() || of_this_flow.count() > 1);
        let claims_it = answer.is_egress && !is_contradicted && !may_end_segment;
        let is_egress = pinged.has(answer) || is_last && (answers_again || claims_it);
        // A path may cross its egress on the way, and then other routers answer next.
        let next = steps[at + 1..].iter().find(|step| !step.answers.is_empty());
        let may_have_left = steps.get(at + 1).is_some_and(|step| step.answers.is_empty());
        let stays = next.is_none_or(|step| step.has(answer))
            && (answer.is_egress && answer.switched_at.is_none() || !may_have_left);
        let keeps_it = answer.is_egress && !answer.may_lead_on && answer.switched_at.is_none();
        let sends_it_on = !answer.downstream.is_empty() && !answer.is_egress && !answers_again;
        let ends_here = stays || keeps_it && !steps[at].starts_segment;
        is_egress && ends_here && !sends_it_on && !answer.is_dead_end
    }

    /// The last of `steps` is the egress, unless the way goes on to one `beyond` them.
    fn declare(&self, steps: &[Step<'_>], beyond: Option<&Step<'_>>) -> PathDeclaration {
        let skipped = skips::find(steps, self.labels.len(), beyond.is_none());
        let mut hops = Vec::new();
        for (step, is_skipped) in steps.iter().zip(skipped) {
            hops.extend(is_skipped.then_some(None));
            hops.push(Some(&step.answers[..]));
        }
        hops.extend(beyond.into_iter().flat_map(|egress| [None, Some(&egress.answers[..])]));
        if hops.len() > MAX_HOPS {
            hops.splice(MAX_HOPS - 2..hops.len() - 1, [None]);
        }
        declaration(&self.labels, &hops)
    }
}

fn declaration(labels: &[u32], hops: &Hops<'_>) -> PathDeclaration {
    let member = |answer: &&Answer| MemberDeclaration {
        node: answer.address.to_string(),
        interface: answer.interface.map(|id| id.to_string()),
        mtu: answer.mtu,
    };
    let hop = |answers: &Option<&[&Answer]>| match answers {
        None => HopDeclaration::Gap,
        Some([]) => HopDeclaration::Unknown,
        Some(answers) => HopDeclaration::Nodes(answers.iter().map(member).collect()),
    };
    let origin = if hops[0].is_none() { PathOrigin::Ping } else { PathOrigin::Traceroute };
    let mut path = PathDeclaration::new(labels, hops.iter().map(hop).collect(), origin);
    let depths = Depths::new(hops, labels.len());
    path.has_pushes = depths.has_pushes();
    // A reply that was cut short may have lost a mapping that says otherwise.
    let is_partial = hops.iter().flatten().copied().flatten().any(|answer| answer.is_partial);
    if !path.has_pushes && !is_partial {
        let (pops, popped) = depths.pops();
        (path.pops, path.popped) = (Some(pops), Some(popped));
    }
    path
}
