//! Turns the limits on a packet's routes into bounds on how deep things may lie in its stack.
//!
//! The routes depend only on the labels, so one walk of any placement gives the bounds for all.

use super::wish::{Kind, Wish};
use crate::lint::rules::hop::{RoutedStack, Visit};
use crate::lint::rules::limit::{Bound, Need};
use crate::lint::rules::{for_limit, mtu, segment_routing};
use crate::lint::{Levels, Rule};
use crate::network::{Limit, PathOrigin, Route, Stop, Value};
use crate::wire::mpls::Scope;

/// Stands for any depth at all: the thing only has to be there.
pub const ANY_DEPTH: usize = u16::MAX as usize - 1;

/// What a router has to reach in the stack that it receives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Target {
    Bottom,
    /// The end of the topmost HBH copy.
    Copy,
    /// The topmost entropy label.
    Entropy,
    /// The end of the piece with this index.
    Piece(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Demand {
    /// The first slot that the router receives.
    pub slot: usize,
    pub target: Target,
    /// The deepest that the target may lie.
    pub depth: usize,
    /// Whether the last HBH copy is kept on top, if it lay in a slot above.
    pub gets_kept_copy: bool,
    /// The rule that is broken otherwise. With none, the router only finds no entropy label.
    pub rule: Option<Rule>,
    /// It makes the same demand of two routers count twice.
    router: Option<usize>,
}

#[derive(Clone, Debug, Default)]
pub struct Demands {
    /// By slot.
    pub all: Vec<Demand>,
    /// By piece, the largest size that the routers which process it accept.
    pub sizes: Vec<usize>,
    /// The last slot whose label is known to lead somewhere.
    pub last_routed: usize,
}

impl Demand {
    fn at(stop: &Stop, target: Target, depth: usize, rule: Option<Rule>) -> Self {
        Self {
            slot: stop.popped.map_or(0, |popped| usize::from(popped) + 1),
            target,
            depth,
            gets_kept_copy: stop.popped_before.is_some(),
            rule,
            router: stop.router(),
        }
    }

    fn of_slot(slot: usize, target: Target, depth: usize, rule: Rule) -> Self {
        Self { slot, target, depth, gets_kept_copy: false, rule: Some(rule), router: None }
    }
}

impl Demands {
    /// `stack` is a placement of `wish` in which every hop meets a copy, with its pieces in `order`.
    pub fn of(stack: &RoutedStack<'_>, wish: &Wish, order: &[usize], levels: &Levels) -> Self {
        let is_nas = |piece: &usize| matches!(wish.pieces[*piece].kind, Kind::Nas(_));
        let sub_stacks: Vec<_> = order.iter().copied().filter(is_nas).collect();
        let routes = stack.resolved.main_routes();
        let mut demands = Self {
            all: Vec::new(),
            sizes: vec![usize::MAX; wish.pieces.len()],
            last_routed: routes.iter().map(|route| route.labels.len()).max().unwrap_or(0),
        };
        let mut needs = Vec::new();
        stack.for_each_visit(|visit| {
            visit.work.list_needs(&mut needs);
            needs.iter().for_each(|&need| demands.add_need(visit, need, sub_stacks[need.nas]));
            demands.add_hop(visit, wish);
        });
        demands.add_ends(stack, wish);
        demands.keep(|rule| levels.is_on(rule));
        demands.all.sort_unstable();
        demands.all.dedup();
        demands
    }

    /// Drops the depths that other rules set. Copies and pairs must still reach their routers.
    pub fn keep(&mut self, is_kept: impl Fn(Rule) -> bool) {
        self.all.retain(|demand| demand.depth == ANY_DEPTH || demand.rule.is_none_or(&is_kept));
    }

    fn add_need(&mut self, visit: &Visit<'_>, need: Need, piece: usize) {
        let Some((needed, allowed)) = need.value.as_size().zip(safe_size(visit, need.limit)) else {
            return;
        };
        let outline = &visit.work.packet.outline;
        let mut add = |target, depth, rule| {
            self.all.push(Demand::at(visit.stop, target, depth, Some(rule)));
        };
        match for_limit(need.limit).map_or(Bound::Nothing, |rule| rule.bound) {
            Bound::NasDepth(rule) if outline.sub_stacks[need.nas].scope == Scope::Hbh => {
                add(Target::Copy, allowed, rule)
            }
            Bound::NasDepth(rule) => add(Target::Piece(piece), allowed, rule),
            Bound::StackDepth(rule) => {
                let headers = needed - visit.work.arrival.depth(outline);
                add(Target::Bottom, allowed.saturating_sub(headers), rule);
            }
            Bound::NasSize => self.sizes[piece] = self.sizes[piece].min(allowed),
            Bound::Nothing => {}
        }
    }

    /// What a hop asks whatever it processes.
    fn add_hop(&mut self, visit: &Visit<'_>, wish: &Wish) {
        let Visit { route, step, stop, work, .. } = visit;
        if wish.last_copy_size() > 0 {
            let demand = Demand::at(stop, Target::Copy, ANY_DEPTH, Some(Rule::NasRemovedEarly));
            self.all.push(Demand { router: None, ..demand });
        }
        let Some((next, departure)) = step.to.zip(work.departure) else { return };
        if let Some((size, mtu)) = mtu::sizes(visit) {
            let depth = (4 * departure.depth(&work.packet.outline) + mtu).saturating_sub(size) / 4;
            let demand =
                Demand::at(route.stop(next), Target::Bottom, depth, Some(Rule::MtuExceeded));
            self.all.push(Demand { router: stop.router(), ..demand });
        }
        let is_placing = wish.pair.is_some();
        if !is_placing && work.packet.outline.entropy.is_empty() {
            return;
        }
        let erld = erld(visit, is_placing).and_then(Value::as_size);
        if step.is_shared {
            let depth = erld.unwrap_or(ANY_DEPTH);
            self.all.push(Demand::at(stop, Target::Entropy, depth, Some(Rule::EntropyUnreadable)));
        } else if let Some(erld) = erld.filter(|_| is_placing) {
            self.all.push(Demand::at(stop, Target::Entropy, erld, None));
        }
    }

    /// What the ingress asks, and the routers past the known ones.
    fn add_ends(&mut self, stack: &RoutedStack<'_>, wish: &Wish) {
        let msds = segment_routing::msds(&stack.resolved);
        if let Some(msd) = msds.iter().flatten().filter_map(|msd| msd.value.as_size()).min() {
            self.all.push(Demand::of_slot(0, Target::Bottom, msd, Rule::MsdExceeded));
        }
        if wish.pair.is_some() {
            self.all.push(Demand::of_slot(0, Target::Entropy, ANY_DEPTH, Rule::EntropyUnreadable));
        }
        let Some(lowest) = wish.slots.iter().rposition(|slot| !slot.copy_places.is_empty()) else {
            return;
        };
        let routes = stack.resolved.main_routes();
        // Where the hops are not known, neither is which of them would keep the last copy.
        let is_unsure = |route: &Route| route.open.is_some() || route.origin == PathOrigin::Default;
        let may_lead_on = routes.is_empty() || routes.iter().any(is_unsure);
        let slot = if may_lead_on { lowest } else { 0 };
        self.all.push(Demand::of_slot(slot, Target::Copy, ANY_DEPTH, Rule::NasRemovedEarly));
    }
}

/// The most that gives no finding here. An unknown router may be the weakest known one.
fn safe_size(visit: &Visit<'_>, limit: Limit) -> Option<usize> {
    let weakest = || visit.stack.resolved.unknown_floor.get(limit);
    visit.node.is_none().then(weakest).flatten().or_else(|| visit.tightest(limit))?.as_size()
}

/// The ERLD that the rule holds a router to. To place pairs, the default counts too.
pub fn erld(visit: &Visit<'_>, is_placing: bool) -> Option<Value> {
    match is_placing {
        true => visit.tightest(Limit::Erld),
        false => visit.roomiest(Limit::Erld).map(|stated| stated.value),
    }
}
