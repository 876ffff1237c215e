//! A packet as each hop receives it, against that hop's limits.

use super::findings::{Reporter, StackDrawer};
use super::packet::{HopWork, Packet};
use super::rules::limit::Outcome;
use super::rules::malformed;
use super::rules::unchecked::MAX_WALKED_DEPTH;
use super::shape::{self, StackShape};
use super::{Analysis, Finding, Judge, Row};
use crate::capture::Frame;
use crate::network::{Limit, Path, Source, Value, Visit, Walker};
use crate::wire::mpls::{Scope, Stack};
use crate::wire::{Basis, Layer};

/// All that there is to say about one frame.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// One for each label stack in the frame and each way that it may take.
    pub journeys: Vec<Journey>,
    /// The frame's findings, heaviest first.
    pub findings: Vec<Finding>,
}

/// A stack on its way.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Journey {
    /// The stack and its post-stack headers, as captured.
    pub captured: Vec<Row>,
    /// The path, if one is known and the stack is sound.
    pub path: Option<Path>,
    /// The hops, under the most plausible pattern of pops.
    pub steps: Vec<Step>,
}

/// A stack at one hop.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// The index of the hop in [`Path::hops`].
    pub hop: usize,
    /// How many labels it pops.
    pub pops: usize,
    /// The stack as it arrives. The first row of a sub-stack notes what the hop does with it.
    pub rows: Vec<Row>,
    /// The limits that the packet puts to the test.
    pub checks: Vec<Check>,
}

/// One limit of one router, and what the packet needs of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Check {
    /// The index of the router in [`crate::network::Hop::members`].
    pub member: usize,
    /// The limit.
    pub limit: Limit,
    /// The scope of the sub-stack that needs it.
    pub scope: Scope,
    /// What the packet needs.
    pub need: Value,
    /// What the router allows, if that is known.
    pub allowed: Option<Value>,
    /// Who says so.
    pub source: Option<Source>,
    /// Whether that is enough, if it is known.
    pub is_met: Option<bool>,
}

impl Judge {
    /// Follows `frame` from hop to hop.
    pub fn explain(&mut self, analysis: &Analysis, frame: &Frame<'_>) -> Explanation {
        let findings = self.findings(analysis, frame);
        let (context, epoch) = (
            analysis.context(analysis.file()),
            analysis.network.epoch_at(analysis.position_of(frame)),
        );
        let drawer = StackDrawer { names: &context.settings.names, shows_values: true };
        let shapes: Vec<_> = shape::stacks(self.shaper.shape().words).collect();
        let mut journeys = Vec::new();
        analysis.decoder().decode(frame, |layer| {
            let Layer::Stack(stack, _, Basis::Signalled | Basis::CheckedGuess | Basis::WeakGuess) =
                layer
            else {
                return;
            };
            let plain = StackShape::plain(stack);
            let shape = shapes
                .iter()
                .find(|shape| shape.range_of(0..0) == stack.range_of(0..0))
                .unwrap_or(&plain);
            let mut captured = drawer.stack(&stack, 0..stack.depth().min(MAX_WALKED_DEPTH), 1);
            captured.extend(shape.psmhs.iter().map(|psmh| drawer.psmh(psmh)));
            let soundness = malformed::check(shape, &mut Reporter::new(context, &mut |_| {}));
            let Ok(paths) = self.checker.route(shape, soundness, &analysis.network, epoch) else {
                return journeys.push(Journey { captured, path: None, steps: Vec::new() });
            };
            let packet = &self.checker.packet;
            for path in paths.iter() {
                let visits = Walker::likely_visits(path, &packet.outline);
                let steps = visits
                    .iter()
                    .map(|visit| step(visit, path, packet, shape, &stack, drawer))
                    .collect();
                journeys.push(Journey {
                    captured: captured.clone(),
                    path: Some(path.clone()),
                    steps,
                });
            }
        });
        Explanation { journeys, findings }
    }
}

fn step(
    visit: &Visit,
    path: &Path,
    packet: &Packet,
    shape: &StackShape<'_>,
    stack: &Stack<'_>,
    drawer: StackDrawer<'_>,
) -> Step {
    let outline = &packet.outline;
    let (mut duties, mut needs) = (Vec::new(), Vec::new());
    let work = HopWork::new(shape, packet, visit.arrival, visit.departure, &mut duties);
    work.list_needs(&mut needs);
    let mut rows = drawer.stack(stack, visit.arrival.entries(outline), 1);
    for duty in work.duties {
        let note = match (duty.processes, duty.removes) {
            (true, true) => "processed and removed",
            (true, false) => "processed",
            _ => "removed",
        };
        let first =
            rows.iter_mut().find(|row| row.entry == Some(outline.sub_stacks[duty.nas].start));
        first.into_iter().for_each(|row| row.note = Some(note.to_owned()));
    }
    for (at, psmh) in shape.psmhs.iter().enumerate() {
        let is_owned_by = |row: &Row| {
            let mut owners = outline
                .sub_stacks
                .iter()
                .zip(&packet.contents)
                .filter(|(_, contents)| contents.psmh == Some(at));
            owners.any(|(place, _)| row.entry == Some(place.start))
        };
        if psmh.owner.is_none() || rows.iter().any(is_owned_by) {
            rows.push(Row {
                note: work.processes_psmh(at).then(|| "processed".to_owned()),
                ..drawer.psmh(psmh)
            });
        }
    }
    let mut checks = Vec::new();
    for (member, router) in path.hops[visit.hop].members.iter().enumerate() {
        for (limits, need) in
            router.limits.iter().flat_map(|limits| needs.iter().map(move |need| (limits, need)))
        {
            let (limit, outcome) = (need.limit, need.outcome(limits.values()));
            let is_support = matches!(need.value, Value::Flag(_));
            // Support that is there goes without saying.
            if outcome != Outcome::Moot && !(is_support && outcome == Outcome::Met) {
                checks.push(Check {
                    member,
                    limit,
                    scope: outline.sub_stacks[need.nas].scope,
                    need: if is_support { Value::Flag(true) } else { need.value },
                    allowed: limits.values().get(limit),
                    source: limits.source(limit),
                    is_met: (outcome != Outcome::Unknown).then_some(outcome == Outcome::Met),
                });
            }
        }
    }
    Step { hop: visit.hop, pops: visit.pops, rows, checks }
}
