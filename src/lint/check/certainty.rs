//! The one place that decides how certain a fault at a hop is.
//!
//! A fault is certain if it holds in every network that fits the evidence. Otherwise it gets the
//! assumption that it rests on, and is at most a warning.

use hashbrown::HashMap;

use crate::lint::Rule;
use crate::lint::rules::doubt::Assumption;
use crate::lint::rules::violation::Violation;
use crate::network::{Resolved, Route};

/// How many doubtful faults of one route are tried for certainty. The rest stay warnings.
const MAX_TRIED: usize = 256;

/// A violation on one move. Its assumption is only that of the hop, not yet that of the way there.
#[derive(Clone, Copy)]
pub struct Sighting {
    pub violation: Violation,
    /// The index of the move.
    pub index: usize,
}

/// What makes two violations the same: the rule, the router and the sub-stack.
fn key(violation: &Violation) -> (Rule, Option<usize>, Option<usize>) {
    (violation.found.fault.rule, violation.router, violation.found.nas)
}

/// Adds to `all` the violations that the sightings on one route amount to.
pub fn weigh(
    resolved: &Resolved<'_>,
    route: usize,
    sightings: &[Sighting],
    all: &mut Vec<Violation>,
) {
    let route = &resolved.routes[route];
    let mut violations = distinct(sightings);
    let mut tries = 0..MAX_TRIED;
    for violation in &mut violations {
        let (Some(doubt), None) = (violation.step.doubt, violation.assumption) else { continue };
        let is_same = |other: &Violation| {
            key(other) == key(violation)
                && other.found.fault.is_fatal >= violation.found.fault.is_fatal
        };
        if !(tries.next().is_some() && always(route, sightings, is_same)) {
            violation.assumption = Some(Assumption::Route(doubt));
        }
    }
    add_inevitable(route, sightings, &mut violations);
    let is_news = |violation: &Violation| {
        let is_elsewhere =
            || violation.router.is_some_and(|router| !resolved.is_on_main_route(router));
        !route.is_supplementary
            || violation.assumption.is_none_or(Assumption::is_inevitable)
            || is_elsewhere() && !route.labels.is_empty()
    };
    let earlier = all.len();
    for violation in violations.into_iter().filter(is_news) {
        let strength =
            |violation: &Violation| (violation.is_error(), violation.assumption.is_none());
        let is_settled = |other: &Violation| {
            other.found.fault.rule == violation.found.fault.rule
                && other.is_error()
                && (violation.router.is_none() || other.router == violation.router)
        };
        match all[..earlier].iter().position(|other| key(other) == key(&violation)) {
            Some(at) if strength(&violation) > strength(&all[at]) => all[at] = violation,
            Some(_) => {}
            None if violation.assumption.is_some_and(Assumption::is_inevitable)
                && all[..earlier].iter().any(is_settled) => {}
            None => all.push(violation),
        }
    }
}

/// The most telling sighting of each violation that is taken seriously.
fn distinct(sightings: &[Sighting]) -> Vec<Violation> {
    let weight = |it: &Violation| {
        (
            it.found.fault.is_fatal,
            it.assumption.is_none(),
            it.step.doubt.is_none(),
            it.step.is_likely(),
        )
    };
    let (mut violations, mut indices) = (Vec::new(), HashMap::new());
    for Sighting { violation, .. } in
        sightings.iter().filter(|sighting| sighting.violation.step.is_possible())
    {
        let at = *indices.entry(key(violation)).or_insert(violations.len());
        match violations.get_mut(at) {
            Some(known) if weight(violation) > weight(known) => *known = *violation,
            Some(_) => {}
            None => violations.push(*violation),
        }
    }
    violations
}

/// Whether every network has one of the violations that `is_meant` picks.
fn always(route: &Route, sightings: &[Sighting], is_meant: impl Fn(&Violation) -> bool) -> bool {
    let mut is_marked = vec![false; route.moves.len()];
    for Sighting { violation, index } in sightings {
        is_marked[*index] |= violation.assumption.is_none() && is_meant(violation);
    }
    route.always(&is_marked)
}

/// Every network may break a rule, though each at another place. That is an error too, but it
/// blames a router only if it is always the same one.
fn add_inevitable(route: &Route, sightings: &[Sighting], violations: &mut Vec<Violation>) {
    let cause = |violation: &Violation| (violation.found.fault.rule, violation.router);
    let mut settled: Vec<_> = violations.iter().filter(|it| it.is_error()).map(cause).collect();
    let mut tries = 0..MAX_TRIED;
    let mut unplaced: Vec<Violation> = Vec::new();
    for violation in violations.iter_mut() {
        let Some(Assumption::Route(doubt)) = violation.assumption else { continue };
        let is_open = violation.found.fault.is_fatal && !settled.contains(&cause(violation));
        if !is_open || tries.next().is_none() {
            continue;
        }
        settled.push(cause(violation));
        let inevitable =
            Violation { assumption: Some(Assumption::Inevitable(doubt)), ..*violation };
        let is_same =
            |other: &Violation| other.found.fault.is_fatal && cause(other) == cause(&inevitable);
        if always(route, sightings, is_same) {
            *violation = inevitable;
        } else {
            unplaced.push(Violation { router: None, ..inevitable });
        }
    }
    let mut rules: Vec<Rule> =
        violations.iter().filter(|it| it.is_error()).map(|it| it.found.fault.rule).collect();
    for violation in unplaced {
        let rule = violation.found.fault.rule;
        if rules.contains(&rule) {
            continue;
        }
        rules.push(rule);
        let breaks_it =
            |other: &Violation| other.found.fault.rule == rule && other.found.fault.is_fatal;
        if always(route, sightings, breaks_it) {
            violations.push(violation);
        }
    }
}
