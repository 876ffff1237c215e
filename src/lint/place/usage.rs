//! What a stack needs of each router on its routes, beside what that router allows.

use std::collections::BTreeMap;

use super::demands::erld;
use crate::lint::rules::hop::{RoutedStack, Visit};
use crate::lint::rules::limit::{Need, Outcome};
use crate::lint::rules::segment_routing;
use crate::network::{Limit, Value};

/// The most that a stack needs of one limit of one router, on any way.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Usage {
    /// The number of the hop, if the hops before it can be counted. The ingress has 0.
    pub hop: Option<usize>,
    /// The name of the router, if it is known.
    pub node: Option<String>,
    /// The limit.
    pub limit: Limit,
    /// What the stack needs.
    pub need: Value,
    /// What the router allows on every link that the packet may use, if that is known.
    pub allowed: Option<Value>,
    /// Whether the packet needs this, rather than gains by it: a router with one next hop does not
    /// need an entropy label.
    pub is_required: bool,
}

impl Usage {
    /// Whether the router is known to allow too little.
    pub fn is_broken(&self) -> bool {
        self.is_required && self.allowed.is_some_and(|allowed| !allowed.allows(self.need))
    }

    /// How many entries or words are to spare. It is negative if the limit is exceeded.
    pub fn headroom(&self) -> Option<isize> {
        Some(self.allowed?.as_size()? as isize - self.need.as_size()? as isize)
    }

    /// Takes the greater need and the lesser limit.
    pub(crate) fn add(&mut self, other: &Self) {
        self.allowed = self.allowed.zip(other.allowed).map(|(own, other)| own.meet(other));
        self.need = match (self.need, other.need) {
            (Value::Size(own), Value::Size(other)) => Value::Size(own.max(other)),
            (Value::Opcodes(own), Value::Opcodes(other)) => {
                Value::Opcodes(own.iter().chain(other.iter()).collect())
            }
            (own, _) => own,
        };
        self.is_required |= other.is_required;
    }
}

/// In the order of the hops. A router whose links differ may have several for one limit.
pub fn of(stack: &RoutedStack<'_>, places_entropy: bool) -> Vec<Usage> {
    let (mut by_hop, mut needs) = (BTreeMap::<_, Vec<Usage>>::new(), Vec::new());
    stack.for_each_visit(|visit| {
        let node = visit.node.map(|node| node.name.clone());
        let known = by_hop.entry((visit.stop.hop.unwrap_or(u16::MAX), node.clone())).or_default();
        let hop = known.first().map_or_else(|| visit.route.hop_number(visit.stop), |it| it.hop);
        let mut add = |limit, need, allowed, is_required| {
            let usage = Usage { hop, node: node.clone(), limit, need, allowed, is_required };
            match known.iter_mut().find(|it| (it.limit, it.allowed) == (limit, allowed)) {
                Some(same) => same.add(&usage),
                None => known.push(usage),
            }
        };
        visit.work.list_needs(&mut needs);
        for &need in &needs {
            let value =
                if let Value::Flag(_) = need.value { Value::Flag(true) } else { need.value };
            if let Some(allowed) = visit.tightest(need.limit) {
                add(need.limit, value, Some(allowed), true);
            }
            if is_unknown(visit, need) {
                add(need.limit, value, None, true);
            }
        }
        if let Some((depth, _)) = segment_routing::first_entropy(visit) {
            let (erld, is_shared) = (erld(visit, places_entropy), visit.step.is_shared);
            if visit.step.to.is_some() && (erld.is_some() || is_shared && places_entropy) {
                add(Limit::Erld, Value::Size(depth), erld, is_shared);
            }
        }
    });
    ingress(stack).into_iter().chain(by_hop.into_values().flatten()).collect()
}

fn is_unknown(visit: &Visit<'_>, need: Need) -> bool {
    let is_unstated = |limits| need.outcome(&limits) == Outcome::Unknown;
    let candidates = visit.limits(need.limit);
    (candidates.is_empty() || candidates.iter().any(|limits| is_unstated(limits.effective())))
        && is_unstated(visit.stack.resolved.default.copied().unwrap_or_default())
}

fn ingress(stack: &RoutedStack<'_>) -> Option<Usage> {
    let (node, _) = stack.resolved.ingress()?;
    let msds: Option<Vec<_>> = segment_routing::msds(&stack.resolved).into_iter().collect();
    Some(Usage {
        hop: Some(0),
        node: Some(node.name.clone()),
        limit: Limit::Msd,
        need: Value::Size(stack.shape.stack.depth()),
        allowed: msds.and_then(|msds| msds.iter().map(|msd| msd.value).reduce(Value::meet)),
        is_required: true,
    })
}
