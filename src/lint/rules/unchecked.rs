//! Says why a packet could not be checked against every limit, or only on an assumption.

use super::hop::RoutedStack;
use super::violation::{at_node, located};
use super::{Definition, Example, Group, Sample, doubt};
use crate::lint::findings::{LazyFinding, Reporter};
use crate::lint::shape::StackShape;
use crate::lint::{Finding, Level, Rule};
use crate::network::{Doubt, Limit, MAX_MOVES, Node, Resolved, Stop, join_labels, stable_id};
use crate::text::thousands;
use crate::wire::mpls::MAX_PSMHS;

pub(super) const UNCHECKED: Definition = Definition {
    id: "unchecked",
    group: Group::Capabilities,
    level: Level::Warn,
    summary: "A packet could not be checked against every limit that applies to it.",
    detail: "Its path, a hop or a limit is unknown. What is known was checked. Deny this rule to fail a run that leaves packets unchecked.",
    remedy: "capture an LSP traceroute with the MNA query, or describe the path in mnascope.toml",
    reference: "",
    example: Example {
        note: "Nothing says where label 100 leads.",
        config: "",
        packets: &[Sample::Stack("100 HBH(115)")],
    },
};

pub(super) const SERVICE_LABEL_ASSUMED: Definition = Definition {
    id: "service-label-assumed",
    group: Group::Capabilities,
    level: Level::Note,
    summary: "A path's one last label is unknown, and is taken for a service label.",
    detail: "It is in no label block and starts no known path, but could still be a binding SID. The packet counts as checked, and what rests on that egress is a warning.",
    remedy: "list the ranges of service labels in `service_labels`",
    reference: "",
    example: Example {
        note: "",
        config: "nodes.R1 = { srgb = [[16000, 23999]], sids = [{ index = 1 }] }",
        packets: &[Sample::Stack("16001 900000 I2E(115)")],
    },
};

/// The deepest stack that is walked. No router can advertise more than 255 entries.
pub const MAX_WALKED_DEPTH: usize = 1024;
/// How many reasons one message lists.
const LISTED: usize = 3;

/// Why a stack was not walked at all, or not all of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    NoPath,
    NotCaptured,
    Unreadable,
    TooDeep,
    TooManyPsmhs,
    TooManyWays,
}

impl Obstacle {
    /// What keeps a stack that could be routed from being checked in full.
    #[inline]
    pub fn of(RoutedStack { shape, resolved, .. }: &RoutedStack<'_>) -> Option<Self> {
        if resolved.is_too_complex() {
            Some(Self::TooManyWays)
        } else if resolved.main_routes().is_empty() {
            Some(Self::NoPath)
        } else if shape.is_post_stack_cut() {
            Some(Self::NotCaptured)
        } else {
            shape.is_overfull().then_some(Self::TooManyPsmhs)
        }
    }
}

/// Evidence that a check needs. For a report, the earlier kinds matter more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Missing {
    /// Part of the way. For a silent hop, this has its index.
    Way(Doubt, Option<u16>),
    /// A limit of the router at a stop of the route with this index.
    Limit {
        router: usize,
        limit: Limit,
        route: usize,
        stop: u32,
    },
    IngressMsd,
}

impl Missing {
    /// What is missing if `limit` is unknown at `stop`, which has the index `at` in its route.
    pub fn at(route: usize, at: u32, stop: &Stop, limit: Limit) -> Self {
        match stop.router() {
            Some(router) => Self::Limit { router, limit, route, stop: at },
            None => {
                let doubt = stop.missing().unwrap_or(Doubt::SilentHop);
                Self::Way(doubt, stop.hop.filter(|_| doubt == Doubt::SilentHop))
            }
        }
    }

    #[inline]
    pub fn note_in(self, missing: &mut Vec<Self>) {
        let is_same = |other: &Self| {
            *other == self || self.limit().is_some() && other.limit() == self.limit()
        };
        // That many limits are enough to word a message from.
        if (missing.len() < 32 || self.limit().is_none()) && !missing.iter().any(is_same) {
            missing.push(self);
        }
    }

    fn limit(self) -> Option<(usize, Limit)> {
        if let Self::Limit { router, limit, .. } = self { Some((router, limit)) } else { None }
    }

    fn node<'a>(self, resolved: &Resolved<'a>) -> Option<&'a Node> {
        match self {
            Self::Way(..) => None,
            Self::Limit { route, stop, .. } => {
                resolved.node(resolved.routes[route].stop(stop)).map(|node| &**node)
            }
            Self::IngressMsd => Some(resolved.ingress()?.0),
        }
    }

    /// `all` is everything that is missing for the packet.
    fn reason(self, all: &[Self], resolved: &Resolved<'_>) -> String {
        let name = self.node(resolved).map_or("", |node| &node.name);
        match self {
            Self::Way(_, Some(hop)) => {
                let route = &resolved.routes[0];
                let stop = route
                    .stops
                    .iter()
                    .find(|stop| stop.hop == Some(hop) && stop.missing().is_some());
                match stop.map(|stop| (stop.is_egress, route.hop_number(stop))) {
                    Some((true, _)) => "the egress is unknown".to_owned(),
                    Some((false, Some(number))) => format!("hop {number} is unknown"),
                    Some((false, None)) | None => "a hop is unknown".to_owned(),
                }
            }
            Self::Way(doubt, None) => doubt::missing(doubt, resolved),
            Self::Limit { .. }
                if self.node(resolved).is_some_and(|node| node.limits.values().mna.is_none()) =>
            {
                format!("the MNA limits of {name} are unknown")
            }
            Self::Limit { router, .. } => {
                let limits = all
                    .iter()
                    .filter_map(|other| other.limit())
                    .filter(|(other, _)| *other == router);
                format!(
                    "{name} has not stated its {}",
                    limits.map(|(_, limit)| limit.name()).collect::<Vec<_>>().join(", ")
                )
            }
            Self::IngressMsd => format!("{name}, the ingress, has not stated its MSD"),
        }
    }

    fn remedy(self) -> &'static str {
        match self {
            Self::Way(doubt, _) => doubt::remedy(doubt),
            Self::Limit { .. } => {
                "probe the routers, or give their limits in mnascope.toml, each or as a [default]"
            }
            Self::IngressMsd => "capture its IGP advertisement, or set its `msd` in mnascope.toml",
        }
    }
}

/// Notes the parts of the way that are unknown whatever the packet asks of them.
pub(super) fn check_ends(
    stack: &RoutedStack<'_>,
    missing: &mut Vec<Missing>,
    reporter: &mut Reporter<'_>,
) {
    let RoutedStack { shape, packet, resolved, .. } = stack;
    for route in resolved.main_routes().iter().filter(|_| !packet.outline.sub_stacks.is_empty()) {
        if let Some(doubt) = route.open {
            Missing::Way(doubt, None).note_in(missing);
        }
        if route.assumes_service_label {
            let words = || {
                let label = packet.outline.labels.last().copied().unwrap_or(0);
                let finding = Finding::new(
                    Rule::ServiceLabelAssumed,
                    format!("label {label} is taken for a service label"),
                );
                located(
                    Finding { range: Some(shape.range_of(0..shape.stack.depth())), ..finding },
                    resolved,
                    route,
                    None,
                )
            };
            reporter.report(LazyFinding::new(Rule::ServiceLabelAssumed, &words).on_path(route.id));
        }
    }
}

pub fn report_obstacle(obstacle: Obstacle, shape: &StackShape<'_>, reporter: &mut Reporter<'_>) {
    let labels = || shape.stack.labels().filter(|label| label.is_forwarding()).map(|label| label.0);
    let words = || {
        let (message, help) = match obstacle {
            Obstacle::NoPath => {
                let shown: Vec<_> = labels().take(12).collect();
                let more = if labels().count() > shown.len() { "/..." } else { "" };
                (
                    format!("no known path starts with labels {}{more}", join_labels(&shown)),
                    Rule::Unchecked.remedy(),
                )
            }
            Obstacle::NotCaptured => (
                "the capture holds only part of the stack or its post-stack headers".to_owned(),
                Rule::Truncated.remedy(),
            ),
            Obstacle::Unreadable => (
                "the stack is too malformed to be checked against limits".to_owned(),
                "correct its encoding",
            ),
            Obstacle::TooDeep => (
                format!("the stack has more than {MAX_WALKED_DEPTH} entries"),
                "check the sender's S bit",
            ),
            Obstacle::TooManyWays => (
                format!(
                    "its routes loop, or have more than {} states",
                    thousands(MAX_MOVES as u64)
                ),
                "describe the path in mnascope.toml, with its `pops`",
            ),
            Obstacle::TooManyPsmhs => (
                format!("the stack announces more than {MAX_PSMHS} post-stack headers"),
                "send one for each scope",
            ),
        };
        Finding {
            help: help.to_owned(),
            range: Some(shape.range_of(0..shape.stack.depth())),
            ..Finding::new(Rule::Unchecked, message)
        }
    };
    let top = labels().next().filter(|_| obstacle == Obstacle::NoPath).unwrap_or(0);
    reporter.report(
        LazyFinding::new(Rule::Unchecked, &words).cause(obstacle as u64).variant(top.into()),
    );
}

/// One finding for the packet, summed up under the first kind of evidence that it lacks.
pub fn report_missing(
    missing: &mut [Missing],
    stack: &RoutedStack<'_>,
    reporter: &mut Reporter<'_>,
) {
    let RoutedStack { shape, resolved, .. } = stack;
    let kind = |missing: &Missing| match *missing {
        Missing::Way(doubt, _) => (0, Some(doubt)),
        Missing::Limit { .. } => (1, None),
        Missing::IngressMsd => (2, None),
    };
    missing.sort_by_key(kind);
    let at_router = missing.iter().find(|missing| missing.node(resolved).is_some());
    let node = at_router.and_then(|missing| missing.node(resolved));
    let (route, stop) = match at_router {
        Some(&Missing::Limit { route, stop, .. }) => {
            (Some(&resolved.routes[route]), Some(resolved.routes[route].stop(stop)))
        }
        _ => (resolved.main_routes().first(), None),
    };
    let words = || {
        let mut reasons: Vec<String> = Vec::new();
        for reason in missing.iter().map(|one| one.reason(missing, resolved)) {
            if !reasons.contains(&reason) {
                reasons.push(reason);
            }
        }
        let more = if reasons.len() > LISTED { "; ..." } else { "" };
        reasons.truncate(LISTED);
        let finding = Finding {
            help: missing[0].remedy().to_owned(),
            range: Some(shape.range_of(0..shape.stack.depth())),
            ..Finding::new(
                Rule::Unchecked,
                format!("not fully checked: {}{more}", reasons.join("; ")),
            )
        };
        match route {
            Some(route) => at_node(located(finding, resolved, route, stop), node),
            None => at_node(finding, node),
        }
    };
    let node = node.map_or(0, |node| node.id);
    let finding = LazyFinding::new(Rule::Unchecked, &words)
        .on_path(route.map_or(0, |route| resolved.listed_under(route).id));
    reporter.report(finding.at_node(node).summed_by(stable_id(kind(&missing[0]))).variant(node));
}
