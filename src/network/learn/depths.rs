//! Works out what the replies of a trace say about the labels that each hop receives and pops.

use std::ops::RangeInclusive;

use super::answer::{Answer, Remaining};

type Count = RangeInclusive<usize>;

/// The answers for each hop of a path. A gap is `None`.
pub(super) type Hops<'a> = [Option<&'a [&'a Answer]>];

pub(super) struct Depths<'a> {
    hops: &'a Hops<'a>,
    labels: usize,
    /// Some routers send subcode 1 whatever the depth, so only a greater one shows that they count.
    pub are_subcodes_exact: bool,
}

impl<'a> Depths<'a> {
    pub fn new(hops: &'a Hops<'a>, labels: usize) -> Self {
        let mut depths = Self { hops, labels, are_subcodes_exact: false };
        let mut subcodes = (0..hops.len()).filter_map(|at| depths.switched_at(at));
        depths.are_subcodes_exact = subcodes.any(|depth| *depth.end() > 1);
        depths
    }

    /// From the least to the most that the routers of a hop say, if all say something.
    fn span(&self, at: usize, value: impl Fn(&Answer) -> Option<usize>) -> Option<Count> {
        let answers = (*self.hops.get(at)?)?;
        let values = || answers.iter().map(|answer| value(answer));
        Some(values().min()??..=values().max()??)
    }

    fn answers(&self, at: usize) -> &[&Answer] {
        self.hops.get(at).copied().flatten().unwrap_or_default()
    }

    pub fn switched_at(&self, at: usize) -> Option<Count> {
        self.span(at, |answer| answer.switched_at).filter(|depth| *depth.end() <= self.labels)
    }

    /// Whether the router that answered next found the mapping of this hop untrue.
    fn is_refuted(&self, at: usize) -> bool {
        let next = self.hops.iter().skip(at + 1).flatten().next().copied().unwrap_or_default();
        next.iter().any(|answer| answer.is_verified == Some(false))
    }

    /// The labels that a hop sends on, by its mapping.
    pub fn remaining(&self, at: usize) -> Option<Count> {
        let is_verified = self.answers(at + 1).iter().any(|it| it.is_verified == Some(true));
        let remaining = |answer: &Answer| match answer.remaining_towards(self.answers(at + 1)) {
            Remaining::Exactly(count) => Some(count),
            Remaining::Top { is_popped } => is_verified.then_some(usize::from(!is_popped)),
            Remaining::Unknown => None,
        };
        self.span(at, remaining).filter(|_| !self.is_refuted(at))
    }

    /// The labels that arrive at a hop, where a reply lists them.
    fn listed(&self, at: usize) -> Option<Count> {
        let sent = at.checked_sub(1).and_then(|before| self.remaining(before));
        match self.span(at, |answer| answer.received) {
            // In a tunnel, explicit null stands in for a stack that would be empty (RFC 8663).
            Some(received) if received == (1..=1) && sent == Some(0..=0) => sent,
            received => received.or(sent),
        }
    }

    /// The labels that may arrive at a hop.
    pub fn arriving(&self, at: usize) -> Count {
        self.listed(at).unwrap_or_else(|| {
            // A transit router receives the label that it forwards on, and may pop that one.
            let is_transit = at + 1 < self.hops.len() && self.hops[at].is_some();
            let own = self.switched_at(at).map_or(usize::from(is_transit), |depth| *depth.start());
            let sent = at.checked_sub(1).and_then(|before| self.switched_at(before));
            let sent = sent.filter(|depth| self.are_subcodes_exact && own <= *depth.end());
            sent.map_or(own..=self.labels, |depth| own.max(depth.start() - 1)..=*depth.end())
        })
    }

    pub fn has_pushes(&self) -> bool {
        let deepest = (0..self.hops.len()).filter_map(|at| self.listed(at)).map(|it| *it.end());
        ![self.labels].into_iter().chain(deepest).is_sorted_by(|a, b| a >= b)
    }

    /// For each hop, how many labels it may pop, and how many may be gone when a packet arrives.
    pub fn pops(&self) -> (Vec<Count>, Vec<Count>) {
        let hop = |at: usize| {
            let pops_top = |answer: &Answer| {
                let remaining = answer.remaining_towards(self.answers(at + 1));
                Some(usize::from(remaining == Remaining::Top { is_popped: true }))
            };
            let fewest = self.span(at, pops_top).filter(|_| !self.is_refuted(at));
            let pops = fewest.map_or(0, |pops| *pops.start())..=self.labels;
            let (least, most) = self.arriving(at).into_inner();
            (pops, self.labels.saturating_sub(most)..=self.labels.saturating_sub(least))
        };
        (0..self.hops.len()).map(hop).unzip()
    }
}
