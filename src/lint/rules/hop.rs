//! What a rule about one hop is made of.

use super::limit::{Fault, Words};
use crate::lint::packet::{HopWork, Packet};
use crate::lint::shape::StackShape;
use crate::network::{
    Duty, Limit, Limits, Move, Node, Place, Resolved, Route, Source, Stop, Value,
};

/// A stack, with every way that it may take.
#[derive(Clone, Copy)]
pub struct RoutedStack<'a> {
    pub shape: &'a StackShape<'a>,
    pub packet: &'a Packet,
    pub resolved: Resolved<'a>,
    /// Its length in octets from the top of the stack, if that could exceed an MTU.
    pub length: Option<usize>,
}

impl<'a> RoutedStack<'a> {
    /// `duties` is a buffer to fill.
    #[inline]
    pub fn visit<'b>(
        &self,
        route: &'b Route,
        step: &'b Move,
        duties: &'b mut Vec<Duty>,
    ) -> Visit<'b>
    where
        'a: 'b,
    {
        let (stop, outline) = (route.stop(step.from), &self.packet.outline);
        let departure = step.to.map(|to| route.stop(to).arrival(outline));
        let work = HopWork::new(self.shape, self.packet, stop.arrival(outline), departure, duties);
        Visit {
            stack: *self,
            route,
            step,
            stop,
            node: self.resolved.node(stop).map(|node| &**node),
            work,
        }
    }

    /// Calls `receive` for each visit at which a fault would be reported.
    pub fn for_each_visit(&self, mut receive: impl FnMut(&Visit<'_>)) {
        let (resolved, mut duties) = (&self.resolved, Vec::new());
        for route in resolved.routes {
            for step in route.moves.iter().filter(|step| step.is_possible()) {
                let stop = route.stop(step.from);
                let is_elsewhere = || {
                    !route.labels.is_empty()
                        && stop.router().is_some_and(|router| !resolved.is_on_main_route(router))
                };
                if stop.place != Place::Start
                    && (!route.is_supplementary || step.doubt.is_none() || is_elsewhere())
                {
                    receive(&self.visit(route, step, &mut duties));
                }
            }
        }
    }
}

/// One way in which a packet may pass a hop.
pub struct Visit<'a> {
    pub stack: RoutedStack<'a>,
    pub route: &'a Route,
    pub step: &'a Move,
    pub stop: &'a Stop,
    /// The router, if it is known.
    pub node: Option<&'a Node>,
    pub work: HopWork<'a>,
}

impl<'a> Visit<'a> {
    /// The limits that may give `limit` its value here. With several, the link is not known.
    pub fn limits(&self, limit: Limit) -> Vec<&'a Limits> {
        let resolved = &self.stack.resolved;
        match resolved.described(self.stop) {
            None => Vec::new(),
            Some(described) if described.is_uniform => vec![&described.node.limits],
            Some(described) => described
                .node
                .limits_for(limit, resolved.crossing(self.route, self.step, &described.node)),
        }
    }

    /// What every link that may count allows, as far as the router or the default has said.
    pub fn tightest(&self, limit: Limit) -> Option<Value> {
        let default = self.stack.resolved.default.and_then(|default| default.get(limit));
        let candidates = self.limits(limit);
        let stated = candidates.iter().map(|limits| limits.effective());
        let values = stated.filter(|own| own.get(limit).is_some() || !own.is_moot(limit));
        let least = values.filter_map(|own| own.get(limit).or(default)).reduce(Value::meet);
        least.or(default.filter(|_| candidates.is_empty()))
    }

    /// The greatest value that a size may have here, if it is known on every link that may count.
    pub fn roomiest(&self, limit: Limit) -> Option<Stated> {
        let stated: Option<Vec<_>> =
            self.limits(limit).into_iter().map(|limits| Stated::of(limits, limit)).collect();
        stated?.into_iter().max_by_key(|stated| stated.value.as_size())
    }
}

/// The value of a limit, and who says so.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stated {
    pub limit: Limit,
    pub value: Value,
    /// The default has none.
    pub source: Option<Source>,
}

impl Stated {
    pub fn of(limits: &Limits, limit: Limit) -> Option<Self> {
        Some(Self {
            limit,
            value: limits.effective().get(limit)?,
            source: limits.effective_source(limit),
        })
    }
}

/// What a rule finds on a visit.
#[derive(Clone, Copy, Debug)]
pub struct Found {
    pub fault: Fault,
    /// The index of the sub-stack at fault, if one is.
    pub nas: Option<usize>,
    pub limit: Option<Stated>,
}

/// A rule that looks at each visit. It never decides how certain its findings are.
pub struct HopRule {
    /// Whether the rule could find anything. This runs for every shape, and spares the walk.
    pub may_apply: fn(&RoutedStack<'_>) -> bool,
    pub check: fn(&Visit<'_>, &mut dyn FnMut(Found)),
    /// Puts a finding into words about the router with this name.
    pub words: fn(&Visit<'_>, &Found, &str) -> Words,
}
