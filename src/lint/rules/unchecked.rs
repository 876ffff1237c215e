//! Says why a packet could not be checked against every limit.

use super::violation::located;
use super::{Definition, Example, Group, Sample};
use crate::lint::findings::{LazyFinding, Reporter};
use crate::lint::shape::StackShape;
use crate::lint::{Finding, Level, Rule};
use crate::network::{HopKind, Limit, Path, join_labels};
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
}

/// Something on a path that a check needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unknown {
    Hop(usize),
    Limit { hop: usize, member: usize, limit: Limit },
    Pops,
    Pushes,
}

impl Unknown {
    #[inline]
    pub fn note_in(self, unknowns: &mut Vec<Self>) {
        // Enough to word a message from.
        if unknowns.len() < 32 && !unknowns.contains(&self) {
            unknowns.push(self);
        }
    }

    fn router(self) -> Option<(usize, usize)> {
        if let Self::Limit { hop, member, .. } = self { Some((hop, member)) } else { None }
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

/// One finding for the packet, at the first node that has an unknown limit.
pub fn report_unknowns(
    unknowns: &[Unknown],
    shape: &StackShape<'_>,
    path: &Path,
    reporter: &mut Reporter<'_>,
) {
    let first = unknowns.iter().find_map(|unknown| unknown.router());
    let node_at = |(hop, member): (usize, usize)| &*path.hops[hop].members[member].node;
    let words = || {
        let mut reasons: Vec<String> = Vec::new();
        for &unknown in unknowns {
            let reason = match unknown {
                Unknown::Hop(hop) if path.hops[hop].kind == HopKind::Gap => {
                    "not all transit hops are known".to_owned()
                }
                Unknown::Hop(hop) if hop + 1 == path.hops.len() => {
                    "the egress is unknown".to_owned()
                }
                Unknown::Hop(hop) => {
                    path.hop_number(hop).map_or("a hop is unknown".to_owned(), |number| {
                        format!("hop {number} is unknown")
                    })
                }
                Unknown::Pops => "it is unknown how many labels reach the egress".to_owned(),
                Unknown::Pushes => "a hop pushes labels".to_owned(),
                Unknown::Limit { hop, member, .. } => {
                    let node = node_at((hop, member));
                    let limits = unknowns.iter().filter_map(|other| match *other {
                        Unknown::Limit { limit, .. } if other.router() == unknown.router() => {
                            Some(limit.name())
                        }
                        _ => None,
                    });
                    if node.limits.values().is_empty() {
                        format!("the limits of {} are unknown", node.name)
                    } else {
                        format!(
                            "{} has not stated its {}",
                            node.name,
                            limits.collect::<Vec<_>>().join(", ")
                        )
                    }
                }
            };
            if !reasons.contains(&reason) {
                reasons.push(reason);
            }
        }
        let more = if reasons.len() > LISTED { "; ..." } else { "" };
        reasons.truncate(LISTED);
        let finding = Finding::new(
            Rule::Unchecked,
            format!("not fully checked: {}{more}", reasons.join("; ")),
        );
        let finding = Finding { range: Some(shape.range_of(0..shape.stack.depth())), ..finding };
        located(finding, path, first.map(|(hop, _)| hop), first.map(node_at))
    };
    reporter.report(
        LazyFinding::new(Rule::Unchecked, &words)
            .on_path(path.id)
            .at_node(first.map_or(0, |at| node_at(at).id)),
    );
}
