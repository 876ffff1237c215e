//! Turns a rule that is broken at a hop into a finding, with its place and its drawing.

use super::doubt::Assumption;
use super::hop::{Found, HopRule, RoutedStack, Stated, Visit};
use super::limit::{Need, Unmet, Words};
use super::malformed::Place;
use super::{depth, for_limit};
use crate::lint::findings::{Context, LazyFinding, Reporter, StackDrawer};
use crate::lint::{Finding, Row};
use crate::network::{
    Limit, Move, Node, PathOrigin, Resolved, Route, Source, Stop, Value, stable_id,
};
use crate::wire::mpls::Scope;

/// The name under which findings about unknown routers are listed.
const DEFAULT_NODE: &str = "[default]";

/// Which rule puts a violation into words.
#[derive(Clone, Copy)]
pub enum Finder {
    Limit(Need),
    Hop(&'static HopRule),
}

/// A rule broken at one hop.
#[derive(Clone, Copy)]
pub struct Violation {
    pub found: Found,
    pub finder: Finder,
    /// The index of the route, and the move on it that is shown.
    pub route: usize,
    pub step: Move,
    pub router: Option<usize>,
    /// What it rests on, if it does not hold in every network that fits the evidence.
    pub assumption: Option<Assumption>,
}

/// A finding about `route`, at a stop of it if one is given.
pub fn located(
    finding: Finding,
    resolved: &Resolved<'_>,
    route: &Route,
    stop: Option<&Stop>,
) -> Finding {
    let stop = stop.filter(|_| route.origin != PathOrigin::Default);
    let listed = resolved.listed_under(route);
    let finding = Finding {
        path: Some(listed.title()),
        path_name: resolved.declaration(listed).and_then(|path| path.name.clone()),
        hop_index: stop.and_then(|stop| stop.hop).map(usize::from),
        hop: stop.and_then(|stop| route.hop_number(stop)),
        ..finding
    };
    at_node(finding, stop.and_then(|stop| resolved.node(stop)).map(|node| &**node))
}

pub fn at_node(finding: Finding, node: Option<&Node>) -> Finding {
    Finding {
        node: node.map(|node| node.name.clone()),
        address: node.and_then(|node| node.addresses.first().copied()),
        ..finding
    }
}

/// A finding about a limit, and the note that says where the limit comes from.
pub fn with_limit(finding: Finding, stated: Stated, context: &Context<'_>) -> (Finding, String) {
    let advertised_in = stated.source.and_then(Source::position);
    let origin = match (advertised_in, stated.source) {
        (Some(position), _) => format!("advertised in {}", context.place(position)),
        (None, Some(_)) => "set in the configuration".to_owned(),
        (None, None) => "the default of the configuration".to_owned(),
    };
    (Finding { limit: Some((stated.limit, stated.value)), advertised_in, ..finding }, origin)
}

impl Violation {
    /// Only a fault that loses the packet in every network is an error.
    pub fn is_error(&self) -> bool {
        self.found.fault.is_fatal && self.assumption.is_none_or(Assumption::is_inevitable)
    }

    pub fn report(&self, stack: &RoutedStack<'_>, reporter: &mut Reporter<'_>) {
        let (context, route) = (reporter.context, &stack.resolved.routes[self.route]);
        let Found { fault, nas, limit } = self.found;
        let scope = nas.map_or(0, |nas| stack.packet.outline.sub_stacks[nas].scope as u64);
        let advertised =
            limit.and_then(|stated| stated.source?.position()).map_or(0, |position| position.frame);
        let node = stack
            .resolved
            .node(route.stop(self.step.from))
            .filter(|_| self.router.is_some())
            .map_or(0, |node| node.id);
        let words = || self.finding(stack, route, &context);
        let finding = LazyFinding::new(fault.rule, &words)
            .on_path(stack.resolved.listed_under(route).id)
            .at_node(node)
            .summed_by(stable_id((node, limit.map(|stated| stated.limit))))
            .variant(advertised << 16 | u64::from(fault.variant) << 8 | scope);
        reporter.report(finding.error_only_if(self.is_error()));
    }

    fn finding(&self, stack: &RoutedStack<'_>, route: &Route, context: &Context<'_>) -> Finding {
        let mut duties = Vec::new();
        let visit = stack.visit(route, &self.step, &mut duties);
        let Found { fault, nas, limit } = self.found;
        let who = match (visit.node, route.hop_number(visit.stop)) {
            (Some(node), _) => node.name.clone(),
            (None, Some(hop)) if limit.is_none() => format!("hop {hop}"),
            (None, _) => "the default node".to_owned(),
        };
        let Some(words) = self.words(&visit, &who, context) else {
            return Finding::new(fault.rule, who);
        };
        let entries = nas
            .map(|nas| stack.packet.outline.sub_stacks[nas])
            .map_or(0..stack.shape.stack.depth(), |nas| nas.start..nas.end);
        let mut finding = Finding {
            help: words.help.unwrap_or_else(|| fault.rule.remedy().to_owned()),
            assumption: self.assumption.map(|assumption| assumption.words(&visit, &who)),
            range: Some(stack.shape.range_of(entries)),
            ..located(
                Finding::new(fault.rule, words.message),
                &stack.resolved,
                route,
                Some(visit.stop),
            )
        };
        let mut note = words.note;
        if let Some(stated) = limit {
            let origin;
            (finding, origin) = with_limit(finding, stated, context);
            note = format!("{note}, {origin}");
        }
        finding.drawing = drawing(&visit, words.place, note, context);
        match (visit.node, self.router) {
            (None, _) if limit.is_some() => {
                Finding { node: Some(DEFAULT_NODE.to_owned()), ..finding }
            }
            // The fault is certain, but not who has it.
            (Some(_), None) => Finding { hop: None, ..at_node(finding, None) },
            _ => finding,
        }
    }

    fn words(&self, visit: &Visit<'_>, who: &str, context: &Context<'_>) -> Option<Words> {
        match self.finder {
            Finder::Hop(rule) => Some((rule.words)(visit, &self.found, who)),
            Finder::Limit(need) => {
                let allowed = self.found.limit?.value;
                let unmet = Unmet {
                    work: &visit.work,
                    need,
                    allowed,
                    on_path: path_limit(visit, need, allowed),
                };
                Some((for_limit(need.limit)?.words)(&unmet, who, &context.settings.names))
            }
        }
    }
}

/// What all the routers allow that a remedy has to satisfy, as far as they have said: every hop for
/// HBH, and otherwise those that process the same sub-stack or its post-stack header.
pub fn path_limit(visit: &Visit<'_>, need: Need, allowed: Value) -> Value {
    match need.limit {
        Limit::RldPsmh => return Value::Size(depth::psmh_room(visit)),
        // Their remedies name no value, so the walk is spared.
        Limit::Rld | Limit::Mna | Limit::PostStack => return allowed,
        _ => {}
    }
    let packet = visit.work.packet;
    let is_hbh = packet.outline.sub_stacks[need.nas].scope == Scope::Hbh;
    let is_of_header = matches!(need.limit, Limit::MldPsmh | Limit::PsOpcodes);
    let psmh = packet.contents[need.nas].psmh.filter(|_| is_of_header);
    let mut least = allowed;
    visit.stack.for_each_visit(|other| {
        let processes = other.work.duties.iter().any(|duty| duty.processes && duty.nas == need.nas)
            || psmh.is_some_and(|psmh| other.work.processes_psmh(psmh));
        if is_hbh || processes {
            least = other.tightest(need.limit).map_or(least, |value| least.meet(value));
        }
    });
    least
}

/// The stack as the hop receives it, with `note` at `place`. If that is gone by then, the stack is
/// drawn as it was captured.
fn drawing(
    Visit { work, .. }: &Visit<'_>,
    place: Place,
    note: String,
    context: &Context<'_>,
) -> Vec<Row> {
    let drawer = StackDrawer { names: &context.settings.names, shows_values: false };
    let arriving = || work.arrival.entries(&work.packet.outline);
    let mut rows = match place {
        Place::Entry(entry) if arriving().all(|other| other != entry) => {
            drawer.stack(&work.shape.stack, 0..work.shape.stack.depth(), 1)
        }
        Place::Entry(_) | Place::Psmh(_) => drawer.stack(&work.shape.stack, arriving(), 1),
    };
    let marked = match place {
        Place::Entry(entry) => rows.iter().position(|row| row.entry == Some(entry)),
        Place::Psmh(at) => Some(rows.len() + at),
    };
    rows.extend(work.shape.psmhs.iter().map(|psmh| drawer.psmh(psmh)));
    if let Some(row) = marked.and_then(|at| rows.get_mut(at)) {
        row.note = Some(note);
    }
    rows
}
