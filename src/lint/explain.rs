//! A packet as each hop receives it, against that hop's limits.

use super::findings::{Reporter, StackDrawer};
use super::rules::hop::{RoutedStack, Visit};
use super::rules::limit::Outcome;
use super::rules::malformed;
use super::rules::unchecked::MAX_WALKED_DEPTH;
use super::shape::{self, ShapeOptions};
use super::{Analysis, Finding, Judge, Row};
use crate::capture::Frame;
use crate::network::{Limit, Limits, Path, Route, Source, Value};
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
    /// The hops, under the most plausible pattern of pops. A hop has several steps if its routers
    /// get or pass on different stacks.
    pub steps: Vec<Step>,
    /// Whether other patterns of pops fit too.
    pub has_other_pops: bool,
}

impl Journey {
    /// Each router with each next router, over all equal-cost ways.
    pub fn branches(&self) -> Vec<(String, String)> {
        let mut branches: Vec<_> = self.steps.iter().flat_map(|step| step.sends.clone()).collect();
        branches.sort();
        branches.dedup();
        branches
    }
}

/// A stack at one hop.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// The index of the hop in [`Path::hops`].
    pub hop: usize,
    /// The indices of its routers in [`crate::network::Hop::members`].
    pub members: Vec<usize>,
    /// The name of each of those, with that of each known router that it sends the packet to.
    pub sends: Vec<(String, String)>,
    /// Whether the packet leaves the path here.
    pub is_egress: bool,
    /// How many labels it pops.
    pub pops: usize,
    /// The stack as it arrives. The first row of a sub-stack notes what the hop does with it.
    pub rows: Vec<Row>,
    /// The limits that the packet puts to the test.
    pub checks: Vec<Check>,
}

/// One limit of one router, and what the packet needs of it.
#[derive(Clone, Debug, PartialEq, Eq)]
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
        self.shaper.options = ShapeOptions { keeps_plain_stacks: true, ..analysis.shape_options() };
        self.shaper.read(analysis.decoder(), frame);
        let shapes: Vec<_> = shape::stacks(self.shaper.shape().words).collect();
        let mut journeys = Vec::new();
        analysis.decoder().decode(frame, |layer| {
            let Layer::Stack(stack, _, Basis::Signalled | Basis::CheckedGuess | Basis::WeakGuess) =
                layer
            else {
                return;
            };
            let shape = shapes.iter().find(|shape| shape.range_of(0..0) == stack.range_of(0..0));
            let mut captured = drawer.stack(&stack, 0..stack.depth().min(MAX_WALKED_DEPTH), 1);
            captured
                .extend(shape.iter().flat_map(|shape| &shape.psmhs).map(|psmh| drawer.psmh(psmh)));
            let first = journeys.len();
            let routed = shape.and_then(|shape| {
                let soundness = malformed::check(shape, &mut Reporter::new(context, &mut |_| {}));
                self.checker.routes.route(shape, soundness, &analysis.network, epoch).ok()
            });
            if let Some(routed) = routed {
                for route in routed.resolved.shown_routes() {
                    let path = routed.resolved.path(route);
                    let has_other_pops = route.has_other_pops();
                    let steps = steps(&routed, route, &path, &stack, drawer);
                    journeys.push(Journey {
                        captured: captured.clone(),
                        path: Some(path),
                        steps,
                        has_other_pops,
                    });
                }
            }
            if journeys.len() == first {
                journeys.push(Journey {
                    captured,
                    path: None,
                    steps: Vec::new(),
                    has_other_pops: false,
                });
            }
        });
        Explanation { journeys, findings }
    }
}

/// The likely moves of a route, hop by hop. Routers that do the same with the same stack share a step.
fn steps(
    routed: &RoutedStack<'_>,
    route: &Route,
    path: &Path,
    stack: &Stack<'_>,
    drawer: StackDrawer<'_>,
) -> Vec<Step> {
    let (mut steps, mut duties) = (Vec::<Step>::new(), Vec::new());
    for step in route.moves.iter().filter(|step| step.is_likely()) {
        let visit = routed.visit(route, step, &mut duties);
        let Some(hop) = visit.stop.hop.map(usize::from) else { continue };
        let (pops, rows) = (step.pops.into(), rows(&visit, stack, drawer));
        let is_egress = visit.stop.is_egress;
        let same = steps.iter().position(|other| {
            (other.hop, other.pops, other.is_egress, &other.rows) == (hop, pops, is_egress, &rows)
        });
        let at = same.unwrap_or_else(|| {
            steps.push(Step {
                hop,
                members: Vec::new(),
                sends: Vec::new(),
                is_egress,
                pops,
                rows,
                checks: Vec::new(),
            });
            steps.len() - 1
        });
        let Some(node) = visit.node else { continue };
        let member =
            path.hops[hop].members.iter().position(|member| member.node.id == node.id).unwrap_or(0);
        let next = step.to.and_then(|to| routed.resolved.node(route.stop(to)));
        let shared = &mut steps[at];
        add_new(&mut shared.members, [member]);
        add_new(&mut shared.sends, next.map(|next| (node.name.clone(), next.name.clone())));
        let known = shared.checks.clone();
        shared
            .checks
            .extend(checks(&visit, member).into_iter().filter(|check| !known.contains(check)));
    }
    for step in &mut steps {
        step.members.sort_unstable();
        step.sends.sort();
        step.checks.sort_by_key(|check| check.member);
    }
    steps.sort_by_key(|step| (step.hop, step.members.first().copied()));
    steps
}

fn add_new<T: PartialEq>(items: &mut Vec<T>, more: impl IntoIterator<Item = T>) {
    for item in more {
        if !items.contains(&item) {
            items.push(item);
        }
    }
}

/// The stack as it arrives, with what the hop does to each sub-stack and post-stack header.
fn rows(Visit { work, .. }: &Visit<'_>, stack: &Stack<'_>, drawer: StackDrawer<'_>) -> Vec<Row> {
    let outline = &work.packet.outline;
    let mut rows = drawer.stack(stack, work.arrival.entries(outline), 1);
    for duty in work.duties {
        let note = match (duty.processes, duty.removes) {
            (true, true) => "processed and removed",
            (true, false) => "processed",
            (false, true) => "removed",
            (false, false) => continue,
        };
        if let Some(row) =
            rows.iter_mut().find(|row| row.entry == Some(outline.sub_stacks[duty.nas].start))
        {
            row.note = Some(note.to_owned());
        }
    }
    for (at, psmh) in work.shape.psmhs.iter().enumerate() {
        if psmh.owner.is_none() || work.packet.holds_psmh(work.arrival, at) {
            rows.push(Row {
                note: work.processes_psmh(at).then(|| "processed".to_owned()),
                ..drawer.psmh(psmh)
            });
        }
    }
    rows
}

fn checks(visit: &Visit<'_>, member: usize) -> Vec<Check> {
    let (mut needs, mut checks) = (Vec::new(), Vec::new());
    visit.work.list_needs(&mut needs);
    let default = visit.stack.resolved.default.copied().unwrap_or_default();
    for need in needs {
        let (limit, is_support) = (need.limit, matches!(need.value, Value::Flag(_)));
        let check = |limits: &Limits| {
            let own = limits.effective();
            let (allowed, source) = match need.outcome(&own) {
                Outcome::Unknown => (default, default.get(limit).map(|_| Source::Configuration)),
                Outcome::Met | Outcome::Moot | Outcome::Broken => {
                    (own, limits.effective_source(limit))
                }
            };
            let is_met = match need.outcome(&allowed) {
                // Support that is there goes without saying.
                Outcome::Met if is_support => return None,
                Outcome::Moot => return None,
                Outcome::Met => Some(true),
                Outcome::Broken => Some(false),
                Outcome::Unknown => None,
            };
            let scope = visit.work.packet.outline.sub_stacks[need.nas].scope;
            let need = if is_support { Value::Flag(true) } else { need.value };
            Some(Check { member, limit, scope, need, allowed: allowed.get(limit), source, is_met })
        };
        let mut on_links = Vec::new();
        add_new(&mut on_links, visit.limits(limit).into_iter().filter_map(check));
        checks.extend(on_links);
    }
    checks
}
