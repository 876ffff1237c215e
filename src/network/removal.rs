//! What one hop processes and removes of a stack (RFC 9994, sections 7 and 9). The walk and
//! `respond` both follow these rules.

use std::ops::Range;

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
    /// The index of each entropy label.
    pub entropy: Vec<usize>,
    /// For 0, 1, 2... labels popped, the index of the next ordinary entry: all above is exposed.
    exposed: Vec<usize>,
    /// The same past explicit nulls, which the hop that receives them pops (RFC 4182).
    past_nulls: Vec<usize>,
}

impl Outline {
    /// Whether the entry with this index is still covered once `popped` labels are gone.
    #[inline]
    pub fn is_covered(&self, entry: usize, popped: usize) -> bool {
        entry >= self.past_nulls[popped]
    }

    /// Calls `on_nas` for each sub-stack that it records.
    #[inline]
    pub fn read(&mut self, stack: &Stack<'_>, mut on_nas: impl FnMut(&Nas<'_>, Scope)) {
        self.depth = stack.depth();
        self.labels.clear();
        self.sub_stacks.clear();
        self.entropy.clear();
        self.exposed.clear();
        self.past_nulls.clear();
        for part in stack.parts() {
            let Range { start, end } = part.entries();
            match part {
                Part::Nas(nas) => {
                    if let Some(scope) = nas.scope() {
                        self.sub_stacks.push(SubStack { start, end, scope });
                        on_nas(&nas, scope);
                    }
                }
                Part::Entropy(..) => self.entropy.push(end - 1),
                Part::FlowId(..) => {}
                Part::Label(_, entry) if entry.label().is_explicit_null() => {
                    self.exposed.resize(self.labels.len() + 1, start);
                }
                _ => {
                    self.exposed.resize(self.labels.len() + 1, start);
                    self.past_nulls.resize(self.labels.len() + 1, start);
                    if let Part::Label(_, entry) = part
                        && entry.label().is_forwarding()
                    {
                        self.labels.push(entry.label().0);
                    }
                }
            }
        }
        self.exposed.resize(self.labels.len() + 1, self.depth);
        self.past_nulls.resize(self.labels.len() + 1, self.depth);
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
}

impl Arrival {
    #[inline]
    pub fn holds(&self, index: usize, nas: &SubStack) -> bool {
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

    /// The stack that leaves a hop which receives this one and pops `pops` forwarding labels. What
    /// they expose goes too, but for the I2E sub-stacks and the last HBH copy if the egress is next.
    #[inline]
    pub fn after(&self, outline: &Outline, pops: usize, is_egress_next: bool) -> Self {
        let popped = self.popped + pops;
        let from = if pops == 0 { outline.past_nulls[popped] } else { outline.exposed[popped] };
        if !is_egress_next {
            return Self { popped, from, kept_from: from, ..Self::default() };
        }
        let kept_from = outline.exposed[self.popped].max(self.from);
        let last_hbh = outline.sub_stacks.iter().rposition(|nas| nas.scope == Scope::Hbh);
        let kept_hbh =
            last_hbh.filter(|&index| (kept_from..from).contains(&outline.sub_stacks[index].start));
        Self { popped, from, kept_from, kept_hbh }
    }

    /// The sub-stacks that a hop processes, exposes or removes, from the top, if it receives this stack and
    /// sends on `departure`. The egress sends on nothing.
    #[inline]
    pub fn duties(&self, departure: Option<Self>, outline: &Outline, duties: &mut Vec<Duty>) {
        duties.clear();
        let (mut kept_entries, mut has_read_hbh) = (0, false);
        for (index, nas) in
            outline.sub_stacks.iter().enumerate().filter(|(index, nas)| self.holds(*index, nas))
        {
            if nas.start < self.from {
                kept_entries += nas.end - nas.start;
            }
            let depth = kept_entries + nas.end.saturating_sub(self.from);
            let removes = departure.is_none_or(|departure| !departure.holds(index, nas));
            let processes = match nas.scope {
                Scope::Hbh => !std::mem::replace(&mut has_read_hbh, true),
                Scope::Select => removes,
                Scope::I2e => departure.is_none(),
                Scope::Reserved => false,
            };
            let exposes = departure.is_some_and(|departure| nas.start < departure.from);
            if processes || removes || exposes {
                let is_lost = removes
                    && departure.is_some()
                    && match nas.scope {
                        Scope::Hbh => outline.sub_stacks[index + 1..]
                            .iter()
                            .all(|below| below.scope != Scope::Hbh),
                        scope => scope == Scope::I2e,
                    };
                duties.push(Duty { nas: index, depth, processes, removes, exposes, is_lost });
            }
        }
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
    /// Whether the hop pops what covers it, even if it then keeps it for the egress.
    pub exposes: bool,
    /// Whether the hop removes it before the egress, which needs it and has no other copy.
    pub is_lost: bool,
}
