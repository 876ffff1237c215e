//! Rules that also hold for plain SR-MPLS: what the ingress can impose, and where entropy lies.

use super::hop::{Found, HopRule, RoutedStack, Stated, Visit};
use super::limit::{Fault, Words};
use super::malformed::Place;
use super::unchecked::Missing;
use super::violation::{at_node, located, with_limit};
use super::{Definition, Example, Group, Sample};
use crate::lint::findings::{LazyFinding, Reporter, StackDrawer};
use crate::lint::{Finding, Level, Rule};
use crate::network::{Limit, Resolved, Value};

pub(super) const MSD_EXCEEDED: Definition = Definition {
    id: "msd-exceeded",
    group: Group::Capabilities,
    level: Level::Deny,
    summary: "The stack is deeper than its ingress can impose.",
    detail: "Every entry counts, sub-stacks included. It is checked, on plain stacks too, once --ingress or a path's `ingress` names the router. The MSD of its outgoing link wins over its own.",
    remedy: "shorten the stack, for example with a binding SID",
    reference: "RFC 9994, section 8; RFC 8491, section 5",
    example: Example {
        note: "",
        config: "nodes.R0 = { msd = 3 }\npaths = [{ labels = [100], hops = [\"192.0.2.1\"], ingress = \"R0\" }]",
        packets: &[Sample::Stack("100 HBH(115+1)")],
    },
};

pub(super) const ENTROPY_UNREADABLE: Definition = Definition {
    id: "entropy-unreadable",
    group: Group::Capabilities,
    level: Level::Warn,
    summary: "A router with several next hops finds no entropy label within its ERLD.",
    detail: "The stack holds one, but too deep for that router to share the load by it. Plain stacks are checked too.",
    remedy: "put an entropy pair nearer the top of the stack, as `mnascope plan --entropy` does, or route around the router",
    reference: "RFC 8662, section 4",
    example: Example {
        note: "",
        config: "nodes.R1 = { erld = 3 }\npaths = [{ labels = [100, 200], hops = [\"R1\", [\"192.0.2.2\", \"192.0.2.3\"], \"192.0.2.4\"] }]",
        packets: &[Sample::Stack("100 200 EL")],
    },
};

pub(super) const ENTROPY: HopRule =
    HopRule { may_apply: has_deep_entropy, check: check_entropy, words: entropy_words };

fn has_deep_entropy(RoutedStack { packet, resolved, .. }: &RoutedStack<'_>) -> bool {
    packet.outline.entropy.last().is_some_and(|&deepest| {
        let stops = resolved.routes.iter().flat_map(|route| &route.stops);
        stops
            .filter_map(|stop| resolved.described(stop)?.floor.erld)
            .any(|erld| deepest >= erld.into())
    })
}

/// The depth on arrival of the topmost entropy label, and its index in the captured stack.
pub fn first_entropy(Visit { work, .. }: &Visit<'_>) -> Option<(usize, usize)> {
    let outline = &work.packet.outline;
    (1..).zip(work.arrival.entries(outline)).find(|(_, entry)| outline.entropy.contains(entry))
}

fn check_entropy(visit: &Visit<'_>, report: &mut dyn FnMut(Found)) {
    if let Some(((depth, _), erld)) = first_entropy(visit).zip(visit.roomiest(Limit::Erld))
        && !erld.value.allows(Value::Size(depth))
        && visit.step.is_shared
    {
        report(Found {
            fault: Fault::new(Rule::EntropyUnreadable, false),
            nas: None,
            limit: Some(erld),
        });
    }
}

fn entropy_words(visit: &Visit<'_>, found: &Found, who: &str) -> Words {
    let (depth, entry) = first_entropy(visit).unwrap_or_default();
    let erld = found.limit.map_or(Value::Size(0), |stated| stated.value);
    Words {
        message: format!(
            "{who} has several next hops and reads {erld} entries for entropy, but the entropy label is entry {depth}"
        ),
        help: None,
        place: Place::Entry(entry),
        note: format!("beyond ERLD = {erld}"),
    }
}

/// The ingress's MSD on each link over which it may have sent the packet, if that is known.
pub fn msds(resolved: &Resolved<'_>) -> Vec<Option<Stated>> {
    let Some((node, crossings)) = resolved.ingress() else { return Vec::new() };
    let default = resolved.default.and_then(|default| default.get(Limit::Msd));
    let default = default.map(|value| Stated { limit: Limit::Msd, value, source: None });
    let on_links = crossings.into_iter().flat_map(|crossing| node.limits_for(Limit::Msd, crossing));
    on_links.map(|limits| Stated::of(limits, Limit::Msd).or(default)).collect()
}

pub(super) fn check_msd(
    stack: &RoutedStack<'_>,
    missing: &mut Vec<Missing>,
    reporter: &mut Reporter<'_>,
) {
    let RoutedStack { shape, resolved, .. } = stack;
    let Some((node, _)) = resolved.ingress() else { return };
    let stated = msds(resolved);
    if stated.contains(&None) {
        missing.push(Missing::IngressMsd);
    }
    let depth = shape.stack.depth();
    let broken: Vec<_> =
        stated.iter().flatten().filter(|msd| !msd.value.allows(Value::Size(depth))).collect();
    let Some(&&msd) = broken.iter().max_by_key(|msd| msd.value.as_size()) else { return };
    let assumption = match msd.source {
        _ if broken.len() < stated.len() => Some(format!(
            "the packet leaves {} over a link with this MSD; to be sure, name the receiving router with --at",
            node.name
        )),
        None => Some(format!(
            "{} imposes no more than [default]; to be sure, configure its `msd`",
            node.name
        )),
        Some(_) => None,
    };
    let (context, route) = (reporter.context, resolved.main_routes().first());
    let words = || {
        let message =
            format!("the stack has {depth} entries, {} can impose {}", node.name, msd.value);
        let finding = Finding::new(Rule::MsdExceeded, message);
        let finding =
            route.map_or(finding.clone(), |route| located(finding, resolved, route, None));
        let (finding, origin) = with_limit(at_node(finding, Some(node)), msd, &context);
        let mut drawing = StackDrawer { names: &context.settings.names, shows_values: false }
            .stack(&shape.stack, 0..depth, 1);
        if let Some(row) = drawing.get_mut(msd.value.as_size().unwrap_or(0)) {
            row.note = Some(format!("beyond MSD = {}, {origin}", msd.value));
        }
        let least = broken.iter().map(|msd| msd.value).fold(msd.value, Value::meet);
        let help = format!("keep the stack to {least} entries, for example with a binding SID");
        Finding {
            help,
            assumption: assumption.clone(),
            range: Some(shape.range_of(0..depth)),
            drawing,
            ..finding
        }
    };
    let finding =
        LazyFinding::new(Rule::MsdExceeded, &words).on_path(route.map_or(0, |route| route.id));
    reporter.report(finding.at_node(node.id).error_only_if(assumption.is_none()));
}
