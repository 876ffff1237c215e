//! The hop-by-hop walk (RFC 9994, sections 7 and 9): what each hop receives, processes and removes.

use super::{Arrival, HopKind, Outline, Path};

/// One way in which a packet may pass a hop.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Visit {
    pub hop: usize,
    pub arrival: Arrival,
    pub pops: usize,
    /// The stack as it leaves. The egress leaves nothing.
    pub departure: Option<Arrival>,
    /// Whether this reading is possible but far-fetched: an egress that no trace led up to, taking
    /// several labels.
    pub is_far_fetched: bool,
}

/// Walks stacks along paths. It keeps its buffers from one to the next.
#[derive(Debug, Default)]
pub(crate) struct Walker {
    /// Each way in which the packet may arrive, and the marks of every pattern that leads to it.
    arrivals: Vec<(Arrival, u64)>,
    departures: Vec<(Arrival, u64)>,
}

impl Walker {
    /// Calls `mark` for each way in which the packet may pass each hop, and returns the marks that
    /// every pattern of pops collects. Patterns are exponentially many, so they are never listed.
    #[inline]
    pub fn walk(
        &mut self,
        path: &Path,
        outline: &Outline,
        mut mark: impl FnMut(&Visit) -> u64,
    ) -> u64 {
        let mut certain = u64::MAX;
        self.arrivals.clear();
        self.arrivals.push((Arrival::default(), 0));
        for hop in 0..path.hops.len() {
            self.departures.clear();
            for &(arrival, marks) in &self.arrivals {
                visits(path, outline, hop, arrival, |visit, departure| {
                    let marks = marks | visit.map_or(0, |visit| mark(&visit));
                    let Some(departure) = departure else { return certain &= marks };
                    match self.departures.iter_mut().find(|(other, _)| *other == departure) {
                        Some((_, shared)) => *shared &= marks,
                        None => self.departures.push((departure, marks)),
                    }
                });
            }
            std::mem::swap(&mut self.arrivals, &mut self.departures);
        }
        certain
    }

    /// One pattern, to show to a person: each label is popped as late as is plausible.
    pub fn likely_visits(path: &Path, outline: &Outline) -> Vec<Visit> {
        let (mut found, mut next) = (Vec::new(), Some(Arrival::default()));
        for hop in 0..path.hops.len() {
            let mut options = Vec::new();
            visits(path, outline, hop, next.unwrap_or_default(), |visit, departure| {
                options.push((visit, departure))
            });
            let is_last_gap = path.hops[hop].kind == HopKind::Gap && hop + 2 == path.hops.len();
            let is_plausible = |(_, departure): &&(Option<Visit>, Option<Arrival>)| {
                !is_last_gap
                    || departure.is_none_or(|departure| departure.popped + 1 >= path.labels.len())
            };
            let Some(&(visit, departure)) = options.iter().find(is_plausible).or(options.first())
            else {
                break;
            };
            found.extend(visit);
            next = departure;
        }
        found
    }
}

/// Reports each way through one hop, with the stack that leaves. An empty gap is no visit.
#[inline]
fn visits(
    path: &Path,
    outline: &Outline,
    at: usize,
    arrival: Arrival,
    mut report: impl FnMut(Option<Visit>, Option<Arrival>),
) {
    let (hop, hops_left) = (&path.hops[at], path.hops.len() - 1 - at);
    let Some(next) = path.hops.get(at + 1) else {
        let pops = path.labels.len() - arrival.popped;
        let is_far_fetched = pops > 1
            && at > 0
            && path.hops[at - 1].kind == HopKind::Gap
            && hop.pops.start() < hop.pops.end();
        return report(
            Some(Visit { hop: at, arrival, pops, departure: None, is_far_fetched }),
            None,
        );
    };
    if arrival.is_bound_for_egress {
        return report(None, Some(arrival));
    }
    for pops in hop.pops.clone().filter(|pops| next.popped.contains(&(arrival.popped + pops))) {
        let popped = arrival.popped + pops;
        let plain = arrival.after(outline, pops, false);
        let mut pass = |departure: Arrival| {
            let visit =
                Visit { hop: at, arrival, pops, departure: Some(departure), is_far_fetched: false };
            report(Some(visit), Some(departure));
        };
        let may_skip_gap = hops_left == 2
            && next.kind == HopKind::Gap
            && next.pops.contains(&0)
            && path.hops[at + 2].popped.contains(&popped);
        if hops_left > 1 {
            pass(plain);
        }
        if hops_left == 1 || may_skip_gap {
            // Of a gap's routers only the last is before the egress, and it pops one label.
            let earlier = if hop.kind == HopKind::Gap { pops.saturating_sub(1) } else { 0 };
            pass(arrival.after(outline, earlier, false).after(outline, pops - earlier, true));
        }
        if hop.kind == HopKind::Gap && pops == 0 && arrival != plain {
            report(None, Some(arrival));
        }
    }
}
