//! Rules about sub-stacks that do not reach the routers that they are for.

use super::hop::{Found, HopRule, RoutedStack, Visit};
use super::limit::{Fault, Words};
use super::malformed::Place;
use super::unchecked::Missing;
use super::violation::located;
use super::{Definition, Example, Group, Sample};
use crate::lint::findings::{LazyFinding, Reporter, StackDrawer};
use crate::lint::{Finding, Level, Rule};
use crate::network::{self, PathOrigin, SubStack};
use crate::wire::mpls::{Nas, Scope};

pub(super) const NAS_REMOVED_EARLY: Definition = Definition {
    id: "nas-removed-early",
    group: Group::Capabilities,
    level: Level::Warn,
    summary: "A transit router removes a sub-stack that later routers need.",
    detail: "A router removes every sub-stack that its pops expose. Only the hop before the egress keeps the I2E sub-stack and the last HBH copy.",
    remedy: "put the sub-stack, or a copy of it, below the path's last label",
    reference: "RFC 9994, sections 7 and 9.3",
    example: Example {
        note: "",
        config: "paths = [{ labels = [100, 200, 300], hops = [\"192.0.2.1\", \"192.0.2.2\", \"192.0.2.3\"] }]",
        packets: &[Sample::Stack("100 HBH(115) 200 300")],
    },
};

pub(super) const NAS_UNUSED: Definition = Definition {
    id: "nas-unused",
    group: Group::Capabilities,
    level: Level::Warn,
    summary: "No hop processes a sub-stack, and it is no copy of one that is processed.",
    detail: "A router processes only the topmost HBH sub-stack, so a second one under the same label is never read.",
    remedy: "merge its actions into the HBH sub-stack above it",
    reference: "RFC 9994, section 7",
    example: Example {
        note: "",
        config: "paths = [{ labels = [100], hops = [\"192.0.2.1\"] }]",
        packets: &[Sample::Stack("100 HBH(115) HBH(116)")],
    },
};

pub(super) const REMOVAL: HopRule =
    HopRule { may_apply: is_exposed_in_transit, check: check_removal, words: removal_words };

fn is_exposed_in_transit(RoutedStack { packet, resolved, .. }: &RoutedStack<'_>) -> bool {
    let popped = resolved.routes.iter().filter_map(|route| route.most_popped_in_transit).max();
    let outline = &packet.outline;
    let mut needed_later =
        outline.sub_stacks.iter().filter(|nas| matches!(nas.scope, Scope::Hbh | Scope::I2e));
    popped.is_some_and(|popped| needed_later.any(|nas| !outline.is_covered(nas.start, popped)))
}

fn check_removal(Visit { route, step, stop, work, .. }: &Visit<'_>, report: &mut dyn FnMut(Found)) {
    // Where the hops are not known, neither is which of them comes before the egress.
    let is_last_known =
        step.to.is_some_and(|to| matches!(route.stop(to).place, network::Place::Beyond(_)));
    if is_last_known
        || matches!(stop.place, network::Place::Gap(_))
        || route.origin == PathOrigin::Default
    {
        return;
    }
    for duty in
        work.duties.iter().filter(|duty| duty.is_lost && !work.packet.contents[duty.nas].is_idle)
    {
        report(Found {
            fault: Fault::new(Rule::NasRemovedEarly, false),
            nas: Some(duty.nas),
            limit: None,
        });
    }
}

fn removal_words(visit: &Visit<'_>, found: &Found, who: &str) -> Words {
    let nas = visit.work.packet.outline.sub_stacks[found.nas.unwrap_or(0)];
    let message = if nas.scope == Scope::Hbh {
        format!("{who} removes the last HBH sub-stack, so later hops never see it")
    } else {
        format!("{who} removes the I2E sub-stack, so the egress never sees it")
    };
    Words {
        message,
        help: None,
        place: Place::Entry(nas.start),
        note: "exposed and removed here".to_owned(),
    }
}

pub(super) fn check_use(
    stack: &RoutedStack<'_>,
    _: &mut Vec<Missing>,
    reporter: &mut Reporter<'_>,
) {
    let RoutedStack { shape, packet, resolved, .. } = stack;
    let (sub_stacks, routes) = (&packet.outline.sub_stacks, resolved.main_routes());
    // Each other scope has a hop that processes it, or is reported as removed early.
    let is_hbh = |nas: &&SubStack| nas.scope == Scope::Hbh;
    if sub_stacks.iter().filter(is_hbh).nth(1).is_none()
        || routes.is_empty()
        || routes.iter().any(|route| route.open.is_some())
    {
        return;
    }
    let (mut is_processed, mut duties) = (vec![false; sub_stacks.len()], Vec::new());
    for route in routes {
        for step in route.moves.iter().filter(|step| step.is_possible()) {
            for duty in stack.visit(route, step, &mut duties).work.duties {
                is_processed[duty.nas] |= duty.processes;
            }
        }
    }
    let actions = |nas: &Nas<'_>| {
        nas.actions().map(|action| (action.opcode(), action.nal())).collect::<Vec<_>>()
    };
    let all: Vec<_> = shape
        .stack
        .sub_stacks()
        .map(|nas| (nas.scope(), nas.announces_psmh(), actions(&nas)))
        .collect();
    for (at, nas) in sub_stacks
        .iter()
        .enumerate()
        .filter(|(at, nas)| is_hbh(nas) && !packet.contents[*at].is_idle)
    {
        if (0..sub_stacks.len()).any(|other| is_processed[other] && all.get(other) == all.get(at)) {
            continue;
        }
        let names = &reporter.context.settings.names;
        let words = || {
            let message =
                "no hop processes the lower HBH sub-stack, which differs from the one above"
                    .to_owned();
            let mut drawing = StackDrawer { names, shows_values: false }.stack(
                &shape.stack,
                0..shape.stack.depth(),
                1,
            );
            drawing[nas.start].note = Some("never the topmost HBH sub-stack".to_owned());
            let finding = Finding {
                range: Some(shape.range_of(nas.start..nas.end)),
                drawing,
                ..Finding::new(Rule::NasUnused, message)
            };
            located(finding, resolved, &routes[0], None)
        };
        reporter.report(LazyFinding::new(Rule::NasUnused, &words).on_path(routes[0].id));
    }
}
