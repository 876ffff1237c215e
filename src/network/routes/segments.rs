//! What a router makes of the labels that it receives.

use crate::network::MAX_PATH_LABELS;
use crate::network::graph::{Graph, Segment};
use crate::network::learn::Network;
use crate::network::node::index_of;
use crate::wire::mpls::Label;

/// Stands for any label that means nothing to any known router.
pub const UNKNOWN_LABEL: u32 = Label::MAX.0 + 1;
/// Stands for a label that the configuration says ends the path, and all beneath it.
pub const SERVICE_LABEL: u32 = Label::MAX.0 + 2;

/// What a router does with the first label that is not its own.
#[derive(Clone, Copy, Debug)]
pub enum Instruction<'a> {
    /// It sends the packet towards the owners of this SID index.
    Prefix(u32, &'a Segment),
    /// It pops this label, and sends the packet over the links that have it.
    Adjacency(u32),
    End(Ending),
}

/// What the labels that are left mean for the last router that is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Egress,
    /// It is the egress if its one unknown label is a service label.
    ServiceLabel,
    MayLeadOn,
    LeadsOn,
}

#[derive(Clone, Copy)]
pub struct LabelReader<'a> {
    pub network: &'a Network,
    pub graph: &'a Graph,
    pub labels: &'a [u32],
}

impl<'a> LabelReader<'a> {
    /// How many labels are gone once `router` has popped its own, and what it does then. `index`
    /// is the SID index of the top label, if an earlier router has read that one.
    pub fn follow(
        &self,
        router: Option<usize>,
        mut popped: usize,
        mut index: Option<u32>,
    ) -> (usize, Instruction<'a>) {
        loop {
            let known = index.take().and_then(|index| self.prefix(index));
            match known.unwrap_or_else(|| self.read(router, popped)) {
                Instruction::Prefix(_, segment)
                    if router.and_then(|router| segment.sid_of(router)).is_some() =>
                {
                    popped += 1
                }
                instruction => return (popped, instruction),
            }
        }
    }

    fn prefix(&self, index: u32) -> Option<Instruction<'a>> {
        Some(Instruction::Prefix(index, self.graph.segments.get(&index)?))
    }

    /// What the label with the index `at` means to `router`.
    fn read(&self, router: Option<usize>, at: usize) -> Instruction<'a> {
        let Some(&label) = self.labels.get(at).filter(|&&label| label != SERVICE_LABEL) else {
            return Instruction::End(Ending::Egress);
        };
        let router = router.map(|router| &self.graph.routers[router]);
        if let Some(router) = router.filter(|_| at < MAX_PATH_LABELS) {
            // Where all routers have one SRGB, so has one whose own is not known.
            let srgb = match &self.graph.srgbs[..] {
                [only] if router.srgb.is_empty() => only,
                _ => &router.srgb,
            };
            if let Some(prefix) = index_of(srgb, label).and_then(|index| self.prefix(index)) {
                return prefix;
            }
            if router.links.iter().any(|link| link.adjacency_sids.contains(&label)) {
                return Instruction::Adjacency(label);
            }
        }
        let is_local_sid =
            router.is_some_and(|router| router.srlb.iter().any(|range| range.contains(&label)));
        let is_undescribed = router.is_some_and(|router| router.may_have_unseen_srgb());
        Instruction::End(if at == 0 || is_local_sid || self.graph.is_in_some_srgb(label) {
            Ending::LeadsOn
        } else if at + 1 < self.labels.len()
            || is_undescribed
            || self.network.path_starts.contains(&label)
        {
            Ending::MayLeadOn
        } else {
            Ending::ServiceLabel
        })
    }
}
