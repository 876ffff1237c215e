//! The hop-by-hop walk (RFC 9994, sections 7 and 9): what each hop receives, processes and removes.

use std::ops::Range;

use super::{HopKind, Path};
use crate::wire::mpls::{Nas, Part, Scope, Stack};

/// Where a NAS lies in the captured stack.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SubStack {
    pub start: usize,
    pub end: usize,
    pub scope: Scope,
}

/// What the walk needs of a stack. It is reused, so that reading one allocates nothing.
#[derive(Clone, Debug, Default)]
pub(crate) struct Outline {
    pub depth: usize,
    /// The forwarding labels.
    pub labels: Vec<u32>,
    pub sub_stacks: Vec<SubStack>,
    /// For 0, 1, 2... labels popped, the index of the next ordinary entry: all above is exposed.
    exposed: Vec<usize>,
}

impl Outline {
    /// Whether popping fewer than `labels` forwarding labels leaves the entry with this index covered.
    #[inline]
    pub fn lies_below(&self, entry: usize, labels: usize) -> bool {
        labels.checked_sub(1).is_some_and(|before| entry > self.exposed[before])
    }

    /// Calls `on_nas` for each sub-stack that it records.
    #[inline]
    pub fn read(&mut self, stack: &Stack<'_>, mut on_nas: impl FnMut(&Nas<'_>, Scope)) {
        self.depth = stack.depth();
        self.labels.clear();
        self.sub_stacks.clear();
        self.exposed.clear();
        for part in stack.parts() {
            let Range { start, end } = part.entries();
            match part {
                Part::Nas(nas) => {
                    if let Some(scope) = nas.scope() {
                        self.sub_stacks.push(SubStack { start, end, scope });
                        on_nas(&nas, scope);
                    }
                }
                Part::Entropy(..) => {}
                _ => {
                    self.exposed.resize(self.labels.len() + 1, start);
                    if let Part::Label(_, entry) = part
                        && entry.label().is_forwarding()
                    {
                        self.labels.push(entry.label().0);
                    }
                }
            }
        }
        self.exposed.resize(self.labels.len() + 1, self.depth);
    }
}

/// The stack as a hop receives it: the captured one from some entry on, under the sub-stacks that
/// the hop before the egress exposed and kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Arrival {
    pub popped: usize,
    from: usize,
    /// The I2E sub-stacks between this entry and `from` were kept.
    kept_from: usize,
    /// The index of the HBH copy that was kept.
    kept_hbh: Option<usize>,
    /// Whether the egress is next, so that a gap before it is empty.
    is_bound_for_egress: bool,
}

impl Arrival {
    #[inline]
    fn holds(&self, index: usize, nas: &SubStack) -> bool {
        nas.start >= self.from
            || nas.start >= self.kept_from && nas.scope == Scope::I2e
            || self.kept_hbh == Some(index)
    }

    fn kept<'a>(&'a self, outline: &'a Outline) -> impl Iterator<Item = Range<usize>> + 'a {
        let above =
            outline.sub_stacks.iter().enumerate().take_while(|(_, nas)| nas.start < self.from);
        above.filter(|(index, nas)| self.holds(*index, nas)).map(|(_, nas)| nas.start..nas.end)
    }

    /// The indices that its entries have in the captured stack, from the top.
    pub fn entries<'a>(&'a self, outline: &'a Outline) -> impl Iterator<Item = usize> + 'a {
        self.kept(outline).flatten().chain(self.from..outline.depth)
    }

    pub fn depth(&self, outline: &Outline) -> usize {
        self.kept(outline).map(|entries| entries.len()).sum::<usize>() + outline.depth - self.from
    }
}

/// What a hop does with one NAS.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Duty {
    /// The index in [`Outline::sub_stacks`].
    pub nas: usize,
    /// The depth of its last entry on arrival. The top entry counts as 1.
    pub depth: usize,
    pub processes: bool,
    pub removes: bool,
    /// Whether the hop removes it before the egress, which needs it and has no other copy.
    pub is_lost: bool,
}

/// One way in which a packet may pass a hop.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Visit {
    pub hop: usize,
    pub arrival: Arrival,
    pub pops: usize,
    /// The stack as it leaves. The egress leaves nothing.
    departure: Option<Arrival>,
    /// Whether this reading is possible but far-fetched: an egress that no trace led up to, taking
    /// several labels.
    pub is_far_fetched: bool,
}

impl Visit {
    /// The sub-stacks that the hop processes or removes, from the top.
    #[inline]
    pub fn duties(&self, outline: &Outline, duties: &mut Vec<Duty>) {
        duties.clear();
        let arrival = &self.arrival;
        let (mut kept_entries, mut has_read_hbh) = (0, false);
        for (index, nas) in
            outline.sub_stacks.iter().enumerate().filter(|(index, nas)| arrival.holds(*index, nas))
        {
            if nas.start < arrival.from {
                kept_entries += nas.end - nas.start;
            }
            let depth = kept_entries + nas.end.saturating_sub(arrival.from);
            let removes = self.departure.is_none_or(|departure| !departure.holds(index, nas));
            let processes = match nas.scope {
                Scope::Hbh => !std::mem::replace(&mut has_read_hbh, true),
                Scope::Select => removes,
                Scope::I2e => self.departure.is_none(),
                Scope::Reserved => false,
            };
            if processes || removes {
                let is_lost = removes
                    && self.departure.is_some()
                    && match nas.scope {
                        Scope::Hbh => outline.sub_stacks[index + 1..]
                            .iter()
                            .all(|below| below.scope != Scope::Hbh),
                        scope => scope == Scope::I2e,
                    };
                duties.push(Duty { nas: index, depth, processes, removes, is_lost });
            }
        }
    }

    /// Whether the sub-stack with this index is still there when the packet leaves.
    pub fn passes_on(&self, outline: &Outline, nas: usize) -> bool {
        self.departure.is_some_and(|departure| departure.holds(nas, &outline.sub_stacks[nas]))
    }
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
        let from = outline.exposed[popped];
        let plain =
            Arrival { popped, from, kept_from: from, kept_hbh: None, is_bound_for_egress: false };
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
            let first_popped = if hop.kind == HopKind::Gap {
                popped.saturating_sub(1).max(arrival.popped)
            } else {
                arrival.popped
            };
            let kept_from = outline.exposed[first_popped];
            let last_hbh = outline.sub_stacks.iter().rposition(|nas| nas.scope == Scope::Hbh);
            let kept_hbh = last_hbh
                .filter(|&index| (kept_from..from).contains(&outline.sub_stacks[index].start));
            pass(Arrival { kept_from, kept_hbh, is_bound_for_egress: true, ..plain });
        }
        if hop.kind == HopKind::Gap && pops == 0 && arrival.from != from {
            report(None, Some(arrival));
        }
    }
}
