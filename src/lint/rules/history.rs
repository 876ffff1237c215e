//! Rules about signalling that only earlier frames or the configuration show to be wrong.

use super::echo::report;
use super::{Definition, Example, Group, Sample};
use crate::lint::findings::{LazyFinding, Reporter};
use crate::lint::{Finding, Level, Rule};
use crate::network::{Difference, Event, join_labels, stable_id};

pub(super) const CAPABILITY_MISSING: Definition = Definition {
    id: "capability-missing",
    group: Group::Signalling,
    level: Level::Deny,
    summary: "A response lacks a sub-TLV that its query asked for.",
    detail: "Post-stack opcodes are owed only by a router with post-stack support.",
    remedy: "answer with a sub-TLV for each query flag",
    reference: "draft-ihlesong-mpls-mna-signaling-02, section 4.2",
    example: Example {
        note: "The query asks for the RLD and the sizes, and gets the sizes.",
        config: "",
        packets: &[
            Sample::Request("7bfc0004 c0000000"),
            Sample::Reply("7bfd0008 00020004 09090900"),
        ],
    },
};

pub(super) const CAPABILITY_CONFLICT: Definition = Definition {
    id: "capability-conflict",
    group: Group::Signalling,
    level: Level::Warn,
    summary: "The configuration and a router disagree.",
    detail: "The router advertises another limit, or answers at a hop where the configuration has another router. The configuration wins.",
    remedy: "correct the configuration, or export it again with `mnascope caps --format toml`",
    reference: "",
    example: Example {
        note: "The reply gives an RLD of 20.",
        config: "nodes.R1 = { address = \"192.0.2.1\", rld = 10 }",
        packets: &[Sample::Reply("7bfd0008 00010004 14000000")],
    },
};

pub(super) const QUERY_UNANSWERED: Definition = Definition {
    id: "query-unanswered",
    group: Group::Signalling,
    level: Level::Warn,
    summary: "A capability query got no answer.",
    detail: "Neither it nor a retry has a reply in the capture, or the reply has neither a response nor a refusal.",
    remedy: "capture both directions, and check that the router has capability discovery switched on",
    reference: "draft-ihlesong-mpls-mna-signaling-02, sections 4.2 and 4.3",
    example: Example { note: "", config: "", packets: &[Sample::Request("7bfc0004 80000000")] },
};

pub(super) const CAPABILITY_CHANGED: Definition = Definition {
    id: "capability-changed",
    group: Group::Signalling,
    level: Level::Note,
    summary: "A router's advertisement differs from its earlier one.",
    detail: "Each packet is judged by the newest advertisement before it, or else by the first after it.",
    remedy: "check that the ingress has learned the new limits",
    reference: "",
    example: Example {
        note: "The RLD goes from 20 to 10.",
        config: "",
        packets: &[
            Sample::Reply("7bfd0008 00010004 14000000"),
            Sample::Reply("7bfd0008 00010004 0a000000"),
        ],
    },
};

/// Reports what a frame shows beside earlier ones or the configuration.
pub fn event(event: &Event, reporter: &mut Reporter<'_>) {
    let listed = |differences: &[Difference], held: &str| {
        let each = differences
            .iter()
            .map(|it| format!("{} = {} ({held} {})", it.limit.name(), it.advertised, it.held));
        each.collect::<Vec<_>>().join(", ")
    };
    let (rule, node, message) = match event {
        Event::Missing { node, kinds } => {
            let names: Vec<_> = kinds.iter().map(|kind| kind.name()).collect();
            (
                Rule::CapabilityMissing,
                node,
                format!("{node} was asked for, but did not send: {}", names.join(", ")),
            )
        }
        Event::Evaded { node, code } => (
            Rule::QueryUnanswered,
            node,
            format!(
                "{node} replied with code {}, but with neither capabilities nor a refusal",
                code.0
            ),
        ),
        Event::Changed { node, differences } => (
            Rule::CapabilityChanged,
            node,
            format!("{node} now advertises {}", listed(differences, "was")),
        ),
        Event::Conflict { node, differences } => (
            Rule::CapabilityConflict,
            node,
            format!("{node} advertises {}", listed(differences, "configured:")),
        ),
        Event::OtherHop { node, labels, hop } => (
            Rule::CapabilityConflict,
            node,
            format!(
                "{node} answers as hop {hop} of {}, where another router is configured",
                join_labels(labels)
            ),
        ),
    };
    report(reporter, rule, Some(node), None, message);
}

pub fn unanswered(labels: &[u32], reporter: &mut Reporter<'_>) {
    let path = join_labels(labels);
    let message = || "an MNA query has no reply in the capture".to_owned();
    let words =
        || Finding { path: Some(path.clone()), ..Finding::new(Rule::QueryUnanswered, message()) };
    reporter.report(LazyFinding::new(Rule::QueryUnanswered, &words).on_path(stable_id(&path)));
}
