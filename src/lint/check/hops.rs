//! Walks a stack along a path, and decides which broken limits are certain.

use crate::lint::Rule;
use crate::lint::findings::Reporter;
use crate::lint::packet::HopWork;
use crate::lint::rules::for_limit;
use crate::lint::rules::limit::{Fault, Need, Outcome, Unmet};
use crate::lint::rules::unchecked::Unknown;
use crate::lint::rules::violation::{Doubt, StackOnPath, Violation};
use crate::network::{Duty, HopKind, Limit, Path, PathOrigin, Value, Visit, Walker};

/// The rules about hops are among the first 64.
fn bit(rule: Rule) -> u64 {
    1 << rule as u32
}

/// Checks stacks against paths. It keeps its buffers from one to the next.
#[derive(Debug, Default)]
pub struct HopChecker {
    walker: Walker,
    duties: Vec<Duty>,
    needs: Vec<Need>,
    /// The violations of the visit in hand, and of all visits so far.
    found: Violations,
    violations: Violations,
    /// The number of visits to each hop.
    visits: Vec<usize>,
}

impl HopChecker {
    /// Reports each broken limit, and adds what could not be checked to `unknowns`.
    pub fn check(
        &mut self,
        stack: &StackOnPath<'_>,
        reporter: &mut Reporter<'_>,
        unknowns: &mut Vec<Unknown>,
    ) {
        let StackOnPath { path, packet, .. } = *stack;
        self.violations.clear();
        self.visits.clear();
        self.visits.resize(path.hops.len(), 0);
        let mut walker = std::mem::take(&mut self.walker);
        let certain =
            walker.walk(path, &packet.outline, |visit| self.visit(stack, visit, unknowns));
        self.walker = walker;
        if path.has_pushes {
            Unknown::Pushes.note_in(unknowns);
        }
        let is_everywhere =
            |violation: &Violation| violation.sightings == self.visits[violation.visit.hop];
        let is_sure = |violation: &&Violation| {
            is_everywhere(violation) && violation.fault.is_fatal && violation.doubt.is_none()
        };
        let located = self
            .violations
            .list
            .iter()
            .filter(is_sure)
            .fold(0, |rules, violation| rules | bit(violation.fault.rule));
        let mut reported = hashbrown::HashSet::new();
        for violation in &self.violations.list {
            // The hops of the default path are all alike, so one speaks for the others.
            if path.origin == PathOrigin::Default
                && !reported.insert((
                    violation.fault.rule,
                    violation.fault.is_fatal,
                    violation.need.nas,
                ))
            {
                continue;
            }
            if violation.visit.is_far_fetched && certain & bit(violation.fault.rule) == 0 {
                Unknown::Pops.note_in(unknowns);
                continue;
            }
            // Every pattern may break a rule, though each at another place.
            let is_inevitable = certain & !located & bit(violation.fault.rule) != 0;
            let doubt = violation
                .doubt
                .or((!is_everywhere(violation)).then_some(Doubt::Pops { is_inevitable }));
            Violation { doubt, ..*violation }.report(stack, reporter);
        }
    }

    /// Returns a bit for each rule that this way through the hop breaks fatally and for certain.
    #[inline]
    fn visit(
        &mut self,
        stack: &StackOnPath<'_>,
        visit: &Visit,
        unknowns: &mut Vec<Unknown>,
    ) -> u64 {
        let StackOnPath { path, packet, shape } = *stack;
        let hop = &path.hops[visit.hop];
        self.visits[visit.hop] += 1;
        let work = HopWork::new(shape, packet, visit.arrival, visit.departure, &mut self.duties);
        if work.duties.is_empty() {
            return 0;
        }
        work.list_needs(&mut self.needs);
        if hop.kind != HopKind::Known {
            Unknown::Hop(visit.hop).note_in(unknowns);
        }
        self.found.clear();
        for (member, router) in hop.members.iter().enumerate() {
            let first = self.found.list.len();
            for (variant, limits) in router.limits.iter().enumerate() {
                for &need in &self.needs {
                    match (
                        need.outcome(limits.values()),
                        limits.values().get(need.limit),
                        for_limit(need.limit),
                    ) {
                        (Outcome::Unknown, ..) => {
                            Unknown::Limit { hop: visit.hop, member, limit: need.limit }
                                .note_in(unknowns)
                        }
                        (Outcome::Broken, Some(allowed), Some(rule)) => {
                            let fault = (rule.fault)(&Unmet { work: &work, need, allowed });
                            let doubt = fault.assumes_psmh_order.then_some(Doubt::PsmhOrder);
                            let member = Some((member, variant));
                            self.found.add(Violation {
                                fault,
                                doubt,
                                visit: *visit,
                                member,
                                need,
                                sightings: 1,
                            });
                        }
                        _ => {}
                    }
                }
            }
            for violation in &mut self.found.list[first..] {
                violation.doubt = violation
                    .doubt
                    .or((violation.sightings < router.limits.len()).then_some(Doubt::Link));
                violation.sightings = 1;
            }
        }
        self.find_losses(path, visit);
        let mut marks = 0;
        for &violation in &self.found.list {
            marks |= if violation.fault.is_fatal && violation.doubt.is_none() {
                bit(violation.fault.rule)
            } else {
                0
            };
            self.violations.add(violation);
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
            let need = Need { limit: Limit::Mna, nas: duty.nas, value: Value::Flag(true) };
            let members = (0..hop.members.len().max(1))
                .map(|member| (member < hop.members.len()).then_some((member, 0)));

            self.found.list.extend(members.map(|member| Violation {
                fault: Fault::new(Rule::NasRemovedEarly, false),
                doubt: None,
                visit: *visit,
                member,
                need,
                sightings: 1,
            }));
        }
    }
}

/// Violations, each once.
#[derive(Debug, Default)]
struct Violations {
    list: Vec<Violation>,
    /// By rule, hop, router and sub-stack.
    indices: hashbrown::HashMap<(Rule, usize, Option<usize>, usize), usize>,
}

impl Violations {
    #[inline]
    fn clear(&mut self) {
        self.list.clear();
        self.indices.clear();
    }

    /// Counts another sighting of a violation, or adds it.
    fn add(&mut self, new: Violation) {
        let place =
            (new.fault.rule, new.visit.hop, new.member.map(|(member, _)| member), new.need.nas);
        let at = *self.indices.entry(place).or_insert(self.list.len());
        let Some(known) = self.list.get_mut(at) else { return self.list.push(new) };
        // Show the mildest sighting, since only that much is certain, but not a far-fetched one.
        let mildness = |violation: &Violation| {
            (!violation.visit.is_far_fetched, !violation.fault.is_fatal, violation.doubt.is_some())
        };
        let shown = if mildness(&new) > mildness(known) { new } else { *known };
        *known = Violation { sightings: known.sightings + 1, ..shown };
    }
}
