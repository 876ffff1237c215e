//! Tells the branches of a trace apart, by the next hops that its routers name.
//!
//! Branches differ in length and in where they pop, so routers that answer for one TTL need not
//! be at the same point of the path.

use std::collections::HashSet;

use super::answer::Answer;
use super::steps::{Distance, Step};
use crate::network::MAX_HOPS;

/// Linking takes time in the square of this.
const MAX_LINKED_ANSWERS: usize = 4096;

pub(super) struct Branches<'a> {
    /// Each link is on at least one of them.
    pub ways: Vec<Vec<Step<'a>>>,
    /// Whether some router names more next hops than answered.
    pub has_more: bool,
}

struct Visit<'a> {
    label: usize,
    ttl: u8,
    answer: &'a Answer,
    /// The indices of the visits that lead here, and of those that this leads to.
    before: Vec<usize>,
    after: Vec<usize>,
    /// Whether it is a further answer of a router that has a visit already.
    is_repeat: bool,
    starts_segment: bool,
}

/// `None` if there are too many answers.
pub(super) fn follow<'a>(probes: &[Distance<'a>]) -> Option<Branches<'a>> {
    let mut visits = Vec::new();
    for &(label, ttl, ref answers) in probes {
        for answer in answers {
            if visits.len() == MAX_LINKED_ANSWERS {
                return None;
            }
            link(&mut visits, label, ttl, answer);
        }
    }
    Some(Branches { ways: cover(&visits), has_more: has_more(&visits) })
}

fn link<'a>(visits: &mut Vec<Visit<'a>>, label: usize, ttl: u8, answer: &'a Answer) {
    let is_one_less = |visit: &Visit<'_>| (visit.label, visit.ttl + 1) == (label, ttl);
    let nearer: Vec<_> = (0..visits.len())
        .filter(|&at| is_one_less(&visits[at]) || ttl <= 2 && visits[at].label < label)
        .collect();
    let (same, others): (Vec<usize>, Vec<usize>) =
        nearer.iter().partition(|&&at| visits[at].answer.address == answer.address);
    let others = others.into_iter().filter(|&at| !visits[at].is_repeat);
    let mut before: Vec<_> =
        others.clone().filter(|&at| leads_to(visits[at].answer, answer)).collect();
    let is_repeat = before.is_empty() && !same.is_empty();
    if before.is_empty() && !is_repeat {
        // No mapping tells. It follows a router that gave none, or the only one of its flow.
        let may_lead_here = |from: &Answer| from.downstream.is_empty() || from.shares_flow(answer);
        before = others
            .filter(|&at| is_one_less(&visits[at]) && may_lead_here(visits[at].answer))
            .collect();
        let address = |at: &usize| visits[*at].answer.address;
        if before.iter().any(|at| address(at) != address(&before[0])) {
            before.retain(|&at| visits[at].answer.downstream.is_empty());
        }
    }
    for &at in same.iter().filter(|_| is_repeat) {
        visits[at].starts_segment = true;
    }
    let index = visits.len();
    for &at in &before {
        visits[at].after.push(index);
    }
    let after = Vec::new();
    visits.push(Visit { label, ttl, answer, before, after, is_repeat, starts_segment: false });
}

fn leads_to(from: &Answer, to: &Answer) -> bool {
    let was_sent_there = to.came_by.is_some_and(|link| from.downstream.contains(&link));
    // A path that crosses a link twice has fewer labels the second time.
    let labels = from.remaining_towards(&[to]).exactly().zip(to.received);
    (was_sent_there || from.names(to) && to.is_verified != Some(false))
        && labels.is_none_or(|(sent, received)| sent == received)
}

/// Ways that together hold every link. All the ways there are would be too many.
fn cover<'a>(visits: &[Visit<'a>]) -> Vec<Vec<Step<'a>>> {
    let (mut ways, mut covered) = (Vec::new(), HashSet::new());
    for (start, visit) in visits.iter().enumerate().filter(|(_, visit)| !visit.is_repeat) {
        let is_alone = visit.before.is_empty() && visit.after.is_empty();
        for next in visit.after.iter().map(Some).chain(is_alone.then_some(None)) {
            if next.is_some_and(|&next| !covered.insert((start, next))) {
                continue;
            }
            let earlier = |&at: &usize| visits[at].before.first().copied();
            let mut way: Vec<_> = std::iter::successors(Some(start), earlier).collect();
            way.reverse();
            way.extend(std::iter::successors(next.copied(), |&at| {
                let after = &visits[at].after;
                after.iter().find(|&&next| covered.insert((at, next))).or(after.first()).copied()
            }));
            ways.push(way.iter().take(MAX_HOPS - 2).map(|&at| visits[at].step()).collect());
            if ways.len() == MAX_LINKED_ANSWERS {
                ways.push(vec![Step::default()]);
                return ways;
            }
        }
    }
    ways
}

impl<'a> Visit<'a> {
    fn step(&self) -> Step<'a> {
        Step {
            answers: vec![self.answer],
            label: self.label,
            starts_segment: self.starts_segment,
            is_uncounted: self.before.is_empty() && (self.label, self.ttl) != (0, 1),
        }
    }
}

/// A router that several branches cross need be left by each next hop only once.
fn has_more(visits: &[Visit<'_>]) -> bool {
    let mut forks = visits.iter().filter(|it| !it.is_repeat && it.answer.downstream.len() > 1);
    forks.any(|Visit { answer: fork, .. }| {
        let is_same = |visit: &&Visit<'_>| {
            visit.answer.address == fork.address && visit.answer.downstream == fork.downstream
        };
        let next = visits.iter().filter(is_same).flat_map(|visit| &visit.after);
        let next: Vec<_> = next.map(|&at| visits[at].answer).collect();
        let named =
            fork.downstream.iter().filter(|&&link| next.iter().any(|it| it.came_by == Some(link)));
        let places: HashSet<_> = next.iter().map(|it| (it.address, it.interface)).collect();
        named.count().max(places.len()) < fork.downstream.len()
    })
}
