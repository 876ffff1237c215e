//! Walks a stack over every move of its routes, and holds it against each router's limits.

use super::certainty::{self, Sighting};
use crate::lint::packet::HopWork;
use crate::lint::rules::doubt::Assumption;
use crate::lint::rules::hop::{Found, HopRule, RoutedStack, Stated, Visit};
use crate::lint::rules::limit::{Need, Outcome, Unmet};
use crate::lint::rules::unchecked::Missing;
use crate::lint::rules::violation::{Finder, Violation};
use crate::lint::rules::{HOP_RULES, for_limit};
use crate::network::{Capabilities, Duty, Place};

/// Finds what is wrong at each hop. It keeps its buffers from one stack to the next.
#[derive(Default)]
pub struct HopChecker {
    duties: Vec<Duty>,
    needs: Vec<Need>,
    /// More than any hop needs.
    utmost: Vec<Need>,
    rules: Vec<&'static HopRule>,
    sightings: Vec<Sighting>,
    violations: Vec<Violation>,
}

impl HopChecker {
    /// Returns each violation once, and adds what could not be checked to `missing`.
    pub fn check(&mut self, stack: &RoutedStack<'_>, missing: &mut Vec<Missing>) -> &[Violation] {
        self.violations.clear();
        self.rules.clear();
        self.rules.extend(HOP_RULES.iter().filter(|rule| (rule.may_apply)(stack)));
        self.utmost.clear();
        HopWork::utmost(stack.shape, stack.packet, &mut self.duties)
            .needs(|need| self.utmost.push(need));
        // Most packets are within the limits of even the weakest router, and need no walk.
        if !self.rules.is_empty() || !self.is_plainly_within(stack.resolved.floor) {
            for route in 0..stack.resolved.routes.len() {
                self.walk(stack, route, missing);
                certainty::weigh(&stack.resolved, route, &self.sightings, &mut self.violations);
            }
        }
        &self.violations
    }

    #[inline]
    fn is_plainly_within(&self, floor: &Capabilities) -> bool {
        self.utmost.iter().all(|need| need.outcome(floor) == Outcome::Met)
    }

    fn walk(&mut self, stack: &RoutedStack<'_>, route_index: usize, missing: &mut Vec<Missing>) {
        let route = &stack.resolved.routes[route_index];
        self.sightings.clear();
        let (mut last_stop, mut is_within) = (None, false);
        for (index, step) in route.moves.iter().enumerate() {
            let stop = route.stop(step.from);
            if last_stop.replace(step.from) != Some(step.from) {
                let described = stack.resolved.described(stop);
                is_within = described.is_some_and(|it| self.is_plainly_within(&it.floor));
            }
            if stop.place == Place::Start || is_within && self.rules.is_empty() {
                continue;
            }
            let visit = stack.visit(route, step, &mut self.duties);
            let mut sight = |found, finder, assumption| {
                let violation = Violation {
                    found,
                    finder,
                    route: route_index,
                    step: *step,
                    router: stop.router(),
                    assumption,
                };
                self.sightings.push(Sighting { violation, index });
            };
            // Another route says more about what this one only finds possible.
            let counts = step.is_possible() && (!route.is_supplementary || step.doubt.is_none());
            if !is_within {
                visit.work.list_needs(&mut self.needs);
                for &need in &self.needs {
                    let assessment = assess(&visit, need);
                    if let Some((found, assumption)) = assessment.broken {
                        sight(found, Finder::Limit(need), assumption);
                    }
                    if assessment.is_unknown && counts {
                        Missing::at(route_index, step.from, stop, need.limit).note_in(missing);
                    }
                }
            }
            for &rule in &self.rules {
                (rule.check)(&visit, &mut |found| sight(found, Finder::Hop(rule), None));
            }
        }
    }
}

/// How one need fares at a hop. On some links it may be broken, and on others unknown.
struct Assessment {
    broken: Option<(Found, Option<Assumption>)>,
    is_unknown: bool,
}

fn assess(visit: &Visit<'_>, need: Need) -> Assessment {
    let (limit, resolved) = (need.limit, &visit.stack.resolved);
    let default = resolved.default.copied().unwrap_or_default();
    let candidates = visit.limits(limit);
    let (mut broken, mut needs_default) = (Vec::new(), candidates.is_empty());
    for limits in &candidates {
        match need.outcome(&limits.effective()) {
            Outcome::Broken => broken.extend(Stated::of(limits, limit)),
            Outcome::Unknown => needs_default = true,
            Outcome::Met | Outcome::Moot => {}
        }
    }
    let mut assumption = (broken.len() < candidates.len()).then_some(Assumption::Link);
    let mut is_unknown = false;
    match needs_default.then(|| need.outcome(&default)) {
        Some(Outcome::Broken) if broken.is_empty() => {
            broken.extend(default.get(limit).map(|value| Stated { limit, value, source: None }));
            assumption = Some(Assumption::Default);
        }
        Some(Outcome::Unknown) => is_unknown = true,
        // An unknown hop may be a known router that allows less than the default.
        Some(Outcome::Met) => {
            is_unknown =
                candidates.is_empty() && need.outcome(resolved.unknown_floor) != Outcome::Met
        }
        Some(Outcome::Broken | Outcome::Moot) | None => {}
    }
    let found = |stated: Stated| {
        let fault = (for_limit(limit)?.fault)(&Unmet {
            work: &visit.work,
            need,
            allowed: stated.value,
            on_path: stated.value,
        });
        Some(Found { fault, nas: Some(need.nas), limit: Some(stated) })
    };
    // Only the mildest of several faults is certain.
    let mildest = broken.into_iter().filter_map(found).max_by_key(|found| {
        (!found.fault.is_fatal, found.limit.map(|stated| stated.value.as_size()))
    });
    let broken = mildest.map(|found| {
        (found, assumption.or(found.fault.assumes_psmh_order.then_some(Assumption::PsmhOrder)))
    });
    Assessment { broken, is_unknown }
}
