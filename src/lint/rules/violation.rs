//! Turns a rule that is broken at a hop into a finding, with its place and its drawing.

use super::limit::{Fault, Need, Unmet, Words};
use super::malformed::Place;
use super::{for_limit, placement};
use crate::lint::findings::{Context, LazyFinding, Reporter, StackDrawer};
use crate::lint::packet::{HopWork, Packet};
use crate::lint::shape::StackShape;
use crate::lint::{Finding, Row, Rule};
use crate::network::{Limits, Node, Path, PathOrigin, Source, Value, Visit};
use crate::text::counted;

/// A stack on a path.
#[derive(Clone, Copy)]
pub struct StackOnPath<'a> {
    pub shape: &'a StackShape<'a>,
    pub packet: &'a Packet,
    pub path: &'a Path,
}

/// What a violation rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// One of several patterns of pops. It is inevitable if each of the others breaks the rule too.
    Pops {
        is_inevitable: bool,
    },
    /// One of several links with different limits.
    Link,
    PsmhOrder,
}

/// A rule broken at one hop.
#[derive(Clone, Copy, Debug)]
pub struct Violation {
    pub fault: Fault,
    pub doubt: Option<Doubt>,
    pub visit: Visit,
    /// The index of the router in its hop, and of the limits that apply to it.
    pub member: Option<(usize, usize)>,
    pub need: Need,
    pub sightings: usize,
}

/// A finding about `path`, at a hop and node of it if they are given.
pub fn located(finding: Finding, path: &Path, hop: Option<usize>, node: Option<&Node>) -> Finding {
    let hop = hop.filter(|_| path.origin != PathOrigin::Default);
    Finding {
        path: Some(path.title()),
        path_name: path.name.clone(),
        hop_index: hop,
        hop: hop.and_then(|hop| path.hop_number(hop)),
        node: node.map(|node| node.name.clone()),
        address: node.and_then(|node| node.addresses.first().copied()),
        ..finding
    }
}

impl Violation {
    fn router<'a>(&self, path: &'a Path) -> Option<(&'a Node, &'a Limits)> {
        let (member, variant) = self.member?;
        let member = &path.hops[self.visit.hop].members[member];
        Some((&member.node, &member.limits[variant]))
    }

    fn allowed(&self, path: &Path) -> Option<Value> {
        self.router(path)
            .filter(|_| self.fault.rule != Rule::NasRemovedEarly)?
            .1
            .values()
            .get(self.need.limit)
    }

    fn source(&self, path: &Path) -> Option<Source> {
        self.router(path)
            .filter(|_| self.fault.rule != Rule::NasRemovedEarly)?
            .1
            .source(self.need.limit)
    }

    pub fn report(&self, stack: &StackOnPath<'_>, reporter: &mut Reporter<'_>) {
        let context = reporter.context;
        let scope = stack.packet.outline.sub_stacks[self.need.nas].scope;
        let advertised =
            self.source(stack.path).and_then(Source::position).map_or(0, |position| position.frame);
        let words = || self.finding(stack, &context);
        let is_certain = matches!(self.doubt, None | Some(Doubt::Pops { is_inevitable: true }));
        let finding = LazyFinding::new(self.fault.rule, &words)
            .on_path(stack.path.id)
            .at_node(self.router(stack.path).map_or(0, |(node, _)| node.id))
            .variant(advertised << 16 | u64::from(self.fault.variant) << 8 | scope as u64);
        reporter.report(finding.error_only_if(self.fault.is_fatal && is_certain));
    }

    fn finding(&self, stack: &StackOnPath<'_>, context: &Context<'_>) -> Finding {
        let StackOnPath { shape, packet, path } = *stack;
        let nas = packet.outline.sub_stacks[self.need.nas];
        let node = self.router(path).map(|(node, _)| node);
        let who = match node {
            _ if path.origin == PathOrigin::Default => "the default node".to_owned(),
            Some(node) => node.name.clone(),
            None => format!("hop {}", self.visit.hop + 1),
        };
        let mut duties = Vec::new();
        let work =
            HopWork::new(shape, packet, self.visit.arrival, self.visit.departure, &mut duties);
        let words = match self.allowed(path).zip(for_limit(self.need.limit)) {
            Some((allowed, rule)) => {
                let words = (rule.words)(
                    &Unmet { work: &work, need: self.need, allowed },
                    &who,
                    &context.settings.names,
                );
                Words {
                    note: format!("{}, {}", words.note, context.origin(self.source(path))),
                    ..words
                }
            }
            None => placement::removed_early(nas, &who),
        };
        let rule = self.fault.rule;
        let finding = Finding {
            help: words.help.unwrap_or_else(|| rule.remedy().to_owned()),
            assumption: self.doubt.map(|doubt| self.assumption(doubt, &who)),
            limit: self.allowed(path).map(|value| (self.need.limit, value)),
            advertised_in: self.source(path).and_then(Source::position),
            range: Some(shape.range_of(nas.start..nas.end)),
            drawing: drawing(&work, words.place, words.note, context),
            ..Finding::new(rule, words.message)
        };
        located(finding, path, Some(self.visit.hop), node)
    }

    fn assumption(&self, doubt: Doubt, who: &str) -> String {
        match doubt {
            Doubt::Pops { is_inevitable } => format!(
                "{who} receives the packet with {} popped and pops {}; {}",
                counted(self.visit.arrival.popped, "label", "labels"),
                self.visit.pops,
                if is_inevitable {
                    "every other pattern of pops breaks this rule too"
                } else {
                    "set `pops` on the path to be sure"
                },
            ),
            Doubt::Link => format!(
                "the packet uses a link of {who} with this limit; its other links allow more"
            ),
            Doubt::PsmhOrder => {
                "post-stack headers follow one another in the order of their sub-stacks".to_owned()
            }
        }
    }
}

/// The stack as the hop receives it, with `note` at `place`.
fn drawing(work: &HopWork<'_>, place: Place, note: String, context: &Context<'_>) -> Vec<Row> {
    let drawer = StackDrawer { names: &context.settings.names, shows_values: false };
    let mut rows = drawer.stack(&work.shape.stack, work.arrival.entries(&work.packet.outline), 1);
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
