//! Works out how many labels each hop may pop, from what is stated and what is usual.

use std::ops::RangeInclusive;

use super::{Hop, HopKind, Path};

/// What is stated about one hop.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Stated {
    /// How many labels have been popped when a packet arrives.
    pub popped: Option<usize>,
    pub pops: Option<usize>,
}

/// Sets every hop's range of pops. `stated` has one item for each hop.
pub(super) fn plan(path: &mut Path, mut stated: Vec<Stated>) {
    let (labels, last) = (path.labels.len(), path.hops.len() - 1);
    stated[0].popped = Some(0);
    for at in 0..last {
        let next = stated[at].popped.zip(stated[at].pops).map(|(popped, pops)| popped + pops);
        stated[at + 1].popped = stated[at + 1].popped.or(next);
    }
    let anchors: Vec<_> =
        stated.iter().enumerate().filter_map(|(at, hop)| Some((at, hop.popped?))).collect();
    for (position, &(start, before)) in anchors.iter().enumerate() {
        let (end, after) = anchors.get(position + 1).copied().unwrap_or((last + 1, labels));
        share(
            &mut path.hops[start..end],
            &stated[start..end],
            after.saturating_sub(before),
            end > last,
        );
    }
    let (last_anchor, popped_by_then) = anchors[anchors.len() - 1];
    let is_guessing_the_end = last_anchor < last
        && popped_by_then < labels
        && path.hops[last_anchor..].iter().all(|hop| hop.kind != HopKind::Gap)
        && stated[last_anchor..].iter().all(|hop| hop.pops.is_none());
    for (at, hop) in path.hops.iter_mut().enumerate() {
        // The last label goes at the egress or the hop before.
        let most = if is_guessing_the_end && at < last { labels - 1 } else { labels };
        hop.popped = stated[at].popped.map_or(0..=most, |popped| popped..=popped);
    }
    if !narrow(&mut path.hops, labels) {
        plan_loosely(path);
    }
}

/// Plans with nothing stated.
pub(super) fn plan_usually(path: &mut Path) {
    plan(path, vec![Stated::default(); path.hops.len()]);
}

/// Plans with a range for each hop. Labels that no hop is said to pop are the egress's.
pub(super) fn plan_within(path: &mut Path, ranges: &[RangeInclusive<usize>]) {
    let labels = path.labels.len();
    let left_over = labels.saturating_sub(ranges.iter().map(RangeInclusive::end).sum());
    for (at, (hop, pops)) in path.hops.iter_mut().zip(ranges).enumerate() {
        let extra = if at + 1 == ranges.len() { left_over } else { 0 };
        (hop.pops, hop.popped) = (*pops.start()..=pops.end() + extra, 0..=labels);
    }
    if !narrow(&mut path.hops, labels) {
        plan_loosely(path);
    }
}

impl Path {
    /// Whether the hops pop as they would be taken to if nothing were stated.
    pub(crate) fn has_usual_pops(&self) -> bool {
        let mut usual = self.clone();
        plan_usually(&mut usual);
        usual.hops.iter().zip(&self.hops).all(|(a, b)| a.pops == b.pops && a.popped == b.popped)
    }
}

/// Lets any hop pop any number of labels.
pub(super) fn plan_loosely(path: &mut Path) {
    let labels = path.labels.len();
    for hop in &mut path.hops {
        (hop.pops, hop.popped) = (0..=labels, 0..=labels);
    }
    narrow(&mut path.hops, labels);
}

/// Shares `total` pops among a run of hops.
fn share(hops: &mut [Hop], stated: &[Stated], total: usize, ends_at_egress: bool) {
    let rest = total.saturating_sub(stated.iter().filter_map(|hop| hop.pops).sum());
    let free = stated.iter().filter(|hop| hop.pops.is_none()).count();
    let has_gap = hops.iter().any(|hop| hop.kind == HopKind::Gap);
    let last = hops.len() - 1;
    for (at, (hop, stated)) in hops.iter_mut().zip(stated).enumerate() {
        let is_egress = ends_at_egress && at == last;
        hop.pops = match stated.pops {
            // Labels that no hop is said to pop are the egress's.
            Some(pops) if is_egress && free == 0 => pops..=pops + rest,
            Some(pops) => pops..=pops,
            None if has_gap && (is_egress || hop.kind == HopKind::Gap) => 0..=rest,
            None if has_gap || free >= rest => 0..=1,
            None if ends_at_egress && !is_egress => 1..=1,
            None => 1..=rest,
        };
    }
}

/// Narrows the ranges until each value in them is part of some pattern that pops all the labels.
/// Returns whether there is such a pattern.
pub(super) fn narrow(hops: &mut [Hop], labels: usize) -> bool {
    let mut reach = (0, 0);
    for hop in hops.iter_mut() {
        hop.popped = reach.0.max(*hop.popped.start())..=reach.1.min(*hop.popped.end());
        reach = (hop.popped.start() + hop.pops.start(), hop.popped.end() + hop.pops.end());
    }
    let mut next = (labels, labels);
    for hop in hops.iter_mut().rev() {
        let Some(latest) = next.1.checked_sub(*hop.pops.start()) else { return false };
        let earliest = next.0.saturating_sub(*hop.pops.end());
        hop.popped = earliest.max(*hop.popped.start())..=latest.min(*hop.popped.end());
        if hop.popped.is_empty() {
            return false;
        }
        let (fewest, most) =
            (next.0.saturating_sub(*hop.popped.end()), next.1 - hop.popped.start());
        hop.pops = fewest.max(*hop.pops.start())..=most.min(*hop.pops.end());
        next = (*hop.popped.start(), *hop.popped.end());
    }
    true
}
