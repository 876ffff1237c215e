//! Walks a stack along a path, and decides which broken limits are certain.

use arrayvec::ArrayVec;

use super::breach::{Breach, Doubt, Scene};
use super::unchecked::Unknown;
use crate::lint::Rule;
use crate::lint::claim::Sink;
use crate::lint::demand::{Ask, Demand, Outcome, Packet};
use crate::lint::shape::{PsmhShape, StackShape};
use crate::network::{Capabilities, Duty, HopKind, Limit, Path, PathOrigin, Value, Visit, Walker};
use crate::wire::mpls::{MAX_PSMHS, Opcode, OpcodeSet};

/// Checks stacks against paths. It keeps its buffers from one to the next.
#[derive(Debug, Default)]
pub struct Checker {
    walker: Walker,
    duties: Vec<Duty>,
    /// What the limits that are being tried do not meet.
    unmet: Vec<(Demand, Outcome)>,
    /// The breaches of the visit in hand, and of all visits so far.
    found: Breaches,
    breaches: Breaches,
    /// The number of visits to each hop.
    visits: Vec<usize>,
}

struct Trial<'a> {
    node: &'a Capabilities,
    unmet: &'a mut Vec<(Demand, Outcome)>,
}

impl Ask for Trial<'_> {
    #[inline(always)]
    fn ask(&mut self, demand: Demand) {
        if let outcome @ (Outcome::Unknown | Outcome::Broken) = demand.outcome(self.node) {
            self.unmet.push((demand, outcome));
        }
    }
}

impl Checker {
    /// Reports each broken limit, and adds what could not be checked to `unknowns`.
    pub fn check(&mut self, scene: &Scene<'_>, sink: &mut Sink<'_>, unknowns: &mut Vec<Unknown>) {
        let Scene { path, packet, .. } = *scene;
        self.breaches.clear();
        self.visits.clear();
        self.visits.resize(path.hops.len(), 0);
        let mut walker = std::mem::take(&mut self.walker);
        let certain =
            walker.walk(path, &packet.outline, |visit| self.visit(scene, visit, unknowns));
        self.walker = walker;
        if path.has_pushes {
            Unknown::Pushes.note_in(unknowns);
        }
        let is_everywhere = |breach: &Breach| breach.sightings == self.visits[breach.visit.hop];
        let is_sure =
            |breach: &&Breach| is_everywhere(breach) && breach.is_fatal && breach.doubt.is_none();
        let located = self
            .breaches
            .list
            .iter()
            .filter(is_sure)
            .fold(0, |rules, breach| rules | breach.rule.bit());
        let mut reported = hashbrown::HashSet::new();
        for breach in &self.breaches.list {
            // The hops of the default path are all alike, so one speaks for the others.
            if path.origin == PathOrigin::Default
                && !reported.insert((breach.rule, breach.is_fatal, breach.demand.nas))
            {
                continue;
            }
            if breach.visit.is_far_fetched && certain & breach.rule.bit() == 0 {
                Unknown::Pops.note_in(unknowns);
                continue;
            }
            // Every pattern may break a rule, though each at another place.
            let is_inevitable = certain & !located & breach.rule.bit() != 0;
            let doubt =
                breach.doubt.or((!is_everywhere(breach)).then_some(Doubt::Pops { is_inevitable }));
            Breach { doubt, ..*breach }.report(scene, sink);
        }
    }

    /// Returns a bit for each rule that this way through the hop breaks fatally and for certain.
    #[inline]
    fn visit(&mut self, scene: &Scene<'_>, visit: &Visit, unknowns: &mut Vec<Unknown>) -> u64 {
        let Scene { path, packet, shape } = *scene;
        let hop = &path.hops[visit.hop];
        self.visits[visit.hop] += 1;
        visit.duties(&packet.outline, &mut self.duties);
        if self.duties.is_empty() {
            return 0;
        }
        if hop.kind != HopKind::Known {
            Unknown::Hop(visit.hop).note_in(unknowns);
        }
        self.found.clear();
        for (member, router) in hop.members.iter().enumerate() {
            let first = self.found.list.len();
            for (variant, limits) in router.limits.iter().enumerate() {
                self.unmet.clear();
                packet.demands(
                    shape,
                    visit,
                    &self.duties,
                    &mut Trial { node: limits.values(), unmet: &mut self.unmet },
                );
                for &(demand, outcome) in &self.unmet {
                    if outcome == Outcome::Unknown {
                        Unknown::Limit { hop: visit.hop, member, limit: demand.limit }
                            .note_in(unknowns);
                        continue;
                    }
                    let (rule, is_fatal, is_assumed) =
                        weigh(demand, limits.values(), packet, shape, &self.duties);
                    let doubt = is_assumed.then_some(Doubt::PsmhOrder);
                    let member = Some((member, variant));
                    self.found.add(Breach {
                        rule,
                        is_fatal,
                        doubt,
                        visit: *visit,
                        member,
                        demand,
                        sightings: 1,
                    });
                }
            }
            for breach in &mut self.found.list[first..] {
                breach.doubt = breach
                    .doubt
                    .or((breach.sightings < router.limits.len()).then_some(Doubt::Link));
                breach.sightings = 1;
            }
        }
        self.find_losses(path, visit);
        let mut marks = 0;
        for &breach in &self.found.list {
            marks |= if breach.is_fatal && breach.doubt.is_none() { breach.rule.bit() } else { 0 };
            self.breaches.add(breach);
        }
        marks
    }

    #[inline]
    fn find_losses(&mut self, path: &Path, visit: &Visit) {
        let hop = &path.hops[visit.hop];
        // Where the hops are not known, neither is which of them comes before the egress.
        if hop.kind == HopKind::Gap || path.origin == PathOrigin::Default {
            return;
        }
        for duty in self.duties.iter().filter(|duty| duty.is_lost) {
            let demand = Demand { limit: Limit::Mna, nas: duty.nas, need: Value::Flag(true) };
            let members = (0..hop.members.len().max(1))
                .map(|member| (member < hop.members.len()).then_some((member, 0)));
            let (rule, visit) = (Rule::NasRemovedEarly, *visit);
            self.found.list.extend(members.map(|member| Breach {
                rule,
                is_fatal: false,
                doubt: None,
                visit,
                member,
                demand,
                sightings: 1,
            }));
        }
    }
}

/// Breaches, each once.
#[derive(Debug, Default)]
struct Breaches {
    list: Vec<Breach>,
    /// By rule, hop, router and sub-stack.
    indices: hashbrown::HashMap<(Rule, usize, Option<usize>, usize), usize>,
}

impl Breaches {
    #[inline]
    fn clear(&mut self) {
        self.list.clear();
        self.indices.clear();
    }

    /// Counts another sighting of a breach, or adds it.
    fn add(&mut self, new: Breach) {
        let place = (new.rule, new.visit.hop, new.member.map(|(member, _)| member), new.demand.nas);
        let at = *self.indices.entry(place).or_insert(self.list.len());
        let Some(known) = self.list.get_mut(at) else { return self.list.push(new) };
        // Show the mildest sighting, since only that much is certain, but not a far-fetched one.
        let mildness = |breach: &Breach| {
            (!breach.visit.is_far_fetched, !breach.is_fatal, breach.doubt.is_some())
        };
        let shown = if mildness(&new) > mildness(known) { new } else { *known };
        *known = Breach { sightings: known.sightings + 1, ..shown };
    }
}

/// The rule that an unmet demand breaks, whether the packet is lost to it, and whether that rests
/// on the assumed order of post-stack headers.
#[cold]
fn weigh(
    demand: Demand,
    node: &Capabilities,
    packet: &Packet,
    shape: &StackShape<'_>,
    duties: &[Duty],
) -> (Rule, bool, bool) {
    let contents = &packet.contents[demand.nas];
    let removes = demand.need == Value::Flag(true);
    let lacking = |need: OpcodeSet, supported: Option<OpcodeSet>| {
        need.difference(supported.unwrap_or_default())
    };
    let mut other_psmhs = shape.psmhs.iter().filter(|_| shape.is_ambiguous());
    match demand.limit {
        Limit::Mna => (Rule::MnaUnsupported, removes, false),
        Limit::Rld => (Rule::RldExceeded, true, false),
        Limit::Opcodes => (
            Rule::OpcodeUnsupported,
            !lacking(contents.fatal_opcodes, node.opcodes).is_empty(),
            false,
        ),
        Limit::PostStack => (Rule::PsmhUnsupported, removes, false),
        Limit::MldPsmh => {
            (Rule::PsmhTooLarge, true, other_psmhs.any(|psmh| Some(psmh.length) <= node.mld_psmh))
        }
        Limit::PsOpcodes => {
            let is_fatal = |opcodes: OpcodeSet| {
                let missing = lacking(opcodes, node.ps_opcodes);
                !missing.is_empty()
                    && (contents.drops_if_unknown || missing.contains(Opcode::EXTENSION))
            };
            let is_dropped = matches!(demand.need, Value::Opcodes(need) if is_fatal(need));
            (
                Rule::PsOpcodeUnsupported,
                is_dropped,
                is_dropped && other_psmhs.any(|psmh| !is_fatal(psmh.demanded_opcodes())),
            )
        }
        Limit::RldPsmh => {
            let processed = packet.processed_psmhs(duties);
            let length_of = |(at, psmh): (usize, &PsmhShape)| {
                usize::from(psmh.length) * (processed as usize >> at & 1)
            };
            let assumed: usize = shape.psmhs.iter().enumerate().map(length_of).sum();
            let mut lengths: ArrayVec<usize, MAX_PSMHS> =
                shape.psmhs.iter().map(|psmh| psmh.length.into()).collect();
            lengths.sort_unstable();
            let slack =
                assumed - lengths.iter().take(processed.count_ones() as usize).sum::<usize>();
            let could_fit = matches!((demand.need, node.rld_psmh), (Value::Size(need), Some(limit)) if need - slack <= limit.into());
            (Rule::RldPsmhExceeded, true, shape.is_ambiguous() && could_fit)
        }
        _ if node.get(demand.limit) == Some(Value::Size(0)) => {
            (Rule::ScopeUnsupported, true, false)
        }
        _ => (Rule::NasTooLarge, true, false),
    }
}
