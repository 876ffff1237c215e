//! Works out how many labels each hop of a listed path may pop.

use std::ops::RangeInclusive;

use crate::network::{HopDeclaration, PathDeclaration};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pops {
    /// How many labels it may pop. 0 is a swap.
    pub own: RangeInclusive<usize>,
    /// How many may be gone when a packet arrives.
    pub before: RangeInclusive<usize>,
}

/// Every pattern that fits what `path` states. If none does, it is as if nothing were stated.
pub fn plan(path: &PathDeclaration) -> Vec<Pops> {
    let labels = path.labels.len();
    let mut stated = unstated(path);
    if let Some(ranges) = &path.pops {
        // Labels that no hop is said to pop are the egress's.
        let left_over = labels.saturating_sub(ranges.iter().map(RangeInclusive::end).sum());
        for (at, (hop, own)) in stated.iter_mut().zip(ranges).enumerate() {
            let extra = if at + 1 == ranges.len() { left_over } else { 0 };
            *hop = Pops { own: *own.start()..=own.end() + extra, before: 0..=labels };
        }
    }
    for (hop, before) in stated.iter_mut().zip(path.popped.iter().flatten()) {
        hop.before = before.clone();
    }
    narrowed(stated, labels)
        .or_else(|| narrowed(unstated(path), labels))
        .unwrap_or_else(|| unstated(path))
}

/// Any hop may pop any number of labels, but a transit router needs one to forward on.
fn unstated(path: &PathDeclaration) -> Vec<Pops> {
    let labels = path.labels.len();
    let pops = |(at, hop): (usize, &HopDeclaration)| {
        let needs_label = at + 1 < path.hops.len() && *hop != HopDeclaration::Gap;
        Pops { own: 0..=labels, before: 0..=labels.saturating_sub(needs_label.into()) }
    };
    path.hops.iter().enumerate().map(pops).collect()
}

/// Narrows the ranges until each value in them is part of some pattern that pops all the labels,
/// if there is such a pattern.
pub fn narrowed(mut hops: Vec<Pops>, labels: usize) -> Option<Vec<Pops>> {
    let mut reach = 0..=0;
    for hop in &mut hops {
        hop.before = overlap(&hop.before, &reach);
        reach = hop.before.start() + hop.own.start()..=hop.before.end() + hop.own.end();
    }
    let mut next = labels..=labels;
    for hop in hops.iter_mut().rev() {
        let leading_on = next.start().saturating_sub(*hop.own.end())
            ..=next.end().checked_sub(*hop.own.start())?;
        hop.before = Some(overlap(&hop.before, &leading_on)).filter(|before| !before.is_empty())?;
        hop.own = overlap(
            &hop.own,
            &(next.start().saturating_sub(*hop.before.end())..=next.end() - hop.before.start()),
        );
        next = hop.before.clone();
    }
    Some(hops)
}

pub fn overlap(a: &RangeInclusive<usize>, b: &RangeInclusive<usize>) -> RangeInclusive<usize> {
    *a.start().max(b.start())..=*a.end().min(b.end())
}
