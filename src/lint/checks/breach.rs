//! Puts a broken limit into words and a drawing.

use crate::lint::claim::{Claim, Context, Sink};
use crate::lint::demand::{Demand, Packet};
use crate::lint::drawing::Artist;
use crate::lint::shape::StackShape;
use crate::lint::{Finding, Row, Rule};
use crate::network::{Limit, Limits, Node, Path, PathOrigin, Source, Value, Visit};
use crate::text::counted;
use crate::wire::mpls::{Opcode, OpcodeSet, Scope};

/// A stack on a path.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub shape: &'a StackShape<'a>,
    pub packet: &'a Packet,
    pub path: &'a Path,
}

/// What a breach rests on.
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
pub struct Breach {
    pub rule: Rule,
    /// Whether the packet is dropped or mishandled, rather than an action skipped.
    pub is_fatal: bool,
    pub doubt: Option<Doubt>,
    pub visit: Visit,
    /// The index of the router in its hop, and of the limits that apply to it.
    pub member: Option<(usize, usize)>,
    pub demand: Demand,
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

impl Breach {
    fn router<'a>(&self, path: &'a Path) -> Option<(&'a Node, &'a Limits)> {
        let (member, variant) = self.member?;
        let member = &path.hops[self.visit.hop].members[member];
        Some((&member.node, &member.limits[variant]))
    }

    fn allowed(&self, path: &Path) -> Option<Value> {
        self.router(path)
            .filter(|_| self.rule != Rule::NasRemovedEarly)?
            .1
            .values()
            .get(self.demand.limit)
    }

    fn source(&self, path: &Path) -> Option<Source> {
        self.router(path)
            .filter(|_| self.rule != Rule::NasRemovedEarly)?
            .1
            .source(self.demand.limit)
    }

    /// The opcodes that the router lacks. If some of them drop the packet, only those.
    fn lacking(&self, scene: &Scene<'_>) -> OpcodeSet {
        let (Value::Opcodes(need), Some(Value::Opcodes(allowed))) =
            (self.demand.need, self.allowed(scene.path))
        else {
            return OpcodeSet::default();
        };
        let is_in_stack_drop = self.is_fatal && self.demand.limit == Limit::Opcodes;
        if is_in_stack_drop { scene.packet.contents[self.demand.nas].fatal_opcodes } else { need }
            .difference(allowed)
    }

    pub fn report(&self, scene: &Scene<'_>, sink: &mut Sink<'_>) {
        let context = sink.context;
        let scope = scene.packet.outline.sub_stacks[self.demand.nas].scope;
        let opcode = self.lacking(scene).iter().next().map_or(0, |opcode| opcode.0);
        let advertised =
            self.source(scene.path).and_then(Source::position).map_or(0, |position| position.frame);
        let (words, drawing) = (|| self.finding(scene, &context), || self.drawing(scene, &context));
        let is_certain = matches!(self.doubt, None | Some(Doubt::Pops { is_inevitable: true }));
        let claim = Claim::new(self.rule, &words)
            .drawn(&drawing)
            .at(scene.path.id, self.router(scene.path).map_or(0, |(node, _)| node.id))
            .cause(advertised << 16 | u64::from(opcode) << 8 | scope as u64);
        sink.report(claim.error_only_if(self.is_fatal && is_certain));
    }

    fn finding(&self, scene: &Scene<'_>, context: &Context<'_>) -> Finding {
        let (path, place) = (scene.path, scene.packet.outline.sub_stacks[self.demand.nas]);
        let node = self.router(path).map(|(node, _)| node);
        let who = match node {
            _ if path.origin == PathOrigin::Default => "the default node".to_owned(),
            Some(node) => node.name.clone(),
            None => format!("hop {}", self.visit.hop + 1),
        };
        let (message, help) = self.wording(scene, context, &who, place.scope);
        let finding = Finding {
            help: help.unwrap_or_else(|| self.rule.remedy().to_owned()),
            assumption: self.doubt.map(|doubt| self.assumption(doubt, &who)),
            limit: self.allowed(path).map(|value| (self.demand.limit, value)),
            advertised_in: self.source(path).and_then(Source::position),
            range: Some(scene.shape.range_of(place.start..place.end)),
            ..Finding::new(self.rule, message)
        };
        located(finding, path, Some(self.visit.hop), node)
    }

    /// The message, and a remedy if there is a more exact one than the rule's own.
    fn wording(
        &self,
        scene: &Scene<'_>,
        context: &Context<'_>,
        who: &str,
        scope: Scope,
    ) -> (String, Option<String>) {
        let (need, allowed) =
            (self.demand.need, self.allowed(scene.path).unwrap_or(Value::Size(0)));
        let fate = if self.is_fatal { "drops the packet" } else { "skips the action" };
        let duty = if self.is_fatal { "must remove" } else { "will not process" };
        let opcodes = || {
            let titled = self
                .lacking(scene)
                .iter()
                .map(|opcode| context.settings.names.titled(opcode, scene.shape.stack.encoding()));
            titled.collect::<Vec<_>>().join(", ")
        };
        match self.rule {
            Rule::RldExceeded => (
                format!("{scope} sub-stack ends at entry {need}, {who} reads {allowed}"),
                Some(match scope {
                    Scope::Hbh => format!(
                        "put a copy of the HBH sub-stack within the first {allowed} entries that {who} receives"
                    ),
                    _ => format!(
                        "shorten the stack so that the sub-stack ends within the first {allowed} entries that {who} receives"
                    ),
                }),
            ),
            Rule::NasTooLarge => (
                format!("{scope} sub-stack has {need} entries, {who} accepts {allowed}"),
                Some(match scope {
                    Scope::Select => {
                        format!("keep Select sub-stacks for {who} to {allowed} entries")
                    }
                    _ => format!("keep {scope} sub-stacks on this path to {allowed} entries"),
                }),
            ),
            Rule::ScopeUnsupported => (
                format!(
                    "{who} must process a sub-stack of scope {scope}, which it does not support"
                ),
                None,
            ),
            Rule::OpcodeUnsupported => (
                format!(
                    "{who} does not support {} in the {scope} sub-stack, and {fate}",
                    opcodes()
                ),
                Some(format!("use only opcodes that {who} supports: {allowed}")),
            ),
            Rule::PsOpcodeUnsupported => (
                format!(
                    "{who} does not support {} in the {scope} post-stack header, and {fate}",
                    opcodes()
                ),
                Some(format!("use only post-stack opcodes that {who} supports: {allowed}")),
            ),
            Rule::MnaUnsupported => {
                (format!("{who} does not support MNA, and {duty} the {scope} sub-stack"), None)
            }
            Rule::PsmhUnsupported => (
                format!(
                    "{who} has no post-stack support, and {duty} the {scope} post-stack header"
                ),
                None,
            ),
            Rule::PsmhTooLarge => (
                format!("{scope} post-stack header has {need} words, {who} accepts {allowed}"),
                Some(format!(
                    "keep post-stack headers that {who} processes to {allowed} words after the base header"
                )),
            ),
            Rule::RldPsmhExceeded => (
                format!("stack and post-stack headers have {need} words, {who} reads {allowed}"),
                Some(format!(
                    "keep the stack that {who} receives and the headers that it processes to {allowed} words"
                )),
            ),
            _ if scope == Scope::Hbh => {
                (format!("{who} removes the last HBH sub-stack, so later hops never see it"), None)
            }
            _ => (format!("{who} removes the I2E sub-stack, so the egress never sees it"), None),
        }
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

    fn drawing(&self, scene: &Scene<'_>, context: &Context<'_>) -> Vec<Row> {
        let (Scene { shape, packet, path }, limit) = (*scene, self.demand.limit);
        let place = packet.outline.sub_stacks[self.demand.nas];
        let artist = Artist { names: &context.settings.names, shows_values: false };
        let mut rows = artist.stack(&shape.stack, self.visit.arrival.entries(&packet.outline), 1);
        let row_of = |entry: usize| rows.iter().position(|row| row.entry == Some(entry));
        let is_lacking = |opcode: Opcode| self.lacking(scene).contains(opcode);
        let (name, origin) = (limit.name(), context.origin(self.source(path)));
        let psmh_row = packet.contents[self.demand.nas].psmh.map(|at| rows.len() + at);
        let (marked, note) = match (limit, self.allowed(path)) {
            (_, None) => (row_of(place.start), "exposed and removed here".to_owned()),
            (Limit::Rld, Some(Value::Size(size))) => {
                (Some(size), format!("beyond {name} = {size}, {origin}"))
            }
            (Limit::MldPsmh | Limit::RldPsmh, Some(size)) => {
                (psmh_row, format!("beyond {name} = {size}, {origin}"))
            }
            (_, Some(Value::Size(0))) => (row_of(place.start), format!("{name} = 0, {origin}")),
            (_, Some(Value::Size(size))) => {
                (row_of(place.start + size), format!("beyond {name} = {size}, {origin}"))
            }
            (Limit::Opcodes, Some(allowed)) => {
                let mut actions = shape
                    .stack
                    .sub_stacks()
                    .filter(|nas| nas.entries().start == place.start)
                    .flat_map(|nas| nas.actions());
                let action = actions.find(|action| is_lacking(action.opcode()));
                (
                    action.and_then(|action| row_of(action.entries().start)),
                    format!("not among {name} {allowed}, {origin}"),
                )
            }
            (Limit::PsOpcodes, Some(allowed)) => {
                (psmh_row, format!("not all among {name} {allowed}, {origin}"))
            }
            (Limit::PostStack, _) => (psmh_row, format!("no {name}, {origin}")),
            _ => (row_of(place.start), format!("no {name}, {origin}")),
        };
        rows.extend(shape.psmhs.iter().map(|psmh| artist.psmh(psmh)));
        marked
            .and_then(|at| rows.get_mut(at))
            .into_iter()
            .for_each(|row| row.note = Some(note.clone()));
        rows
    }
}
