//! What a transit node does to a label stack. What it removes is the walk's rule; the TTLs follow
//! RFC 3443.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::net::IpAddr;

use super::packet::Packet;
use super::post_stack;
use crate::lint::Settings;
use crate::network::{Arrival, HopDeclaration, Outline};
use crate::wire::mpls::{Entry, Label, Part};

const TRAFFIC_CLASS_BITS: u32 = 0xe00;
const BOTTOM_BIT: u32 = 0x100;

/// What a transit node does to the top of every stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation {
    /// Removes this many labels. With 0, the top label goes on as it is.
    Pop(usize),
    Swap(Label),
}

/// What a pop does to the TTL of the entry that it exposes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum TtlModel {
    /// Overwrites it with the popped label's.
    #[default]
    Uniform,
    /// Leaves it.
    ShortPipe,
}

/// The forwarding of one node.
#[derive(Clone, Debug)]
pub(crate) struct Switch {
    node: String,
    operation: Operation,
    ttl_model: TtlModel,
    /// The last labels of the configured paths on which the node is the hop before the egress.
    egress_labels: Vec<Label>,
}

fn rewritten(entry: Entry, label: Label, ttl: u8) -> Entry {
    Entry(Entry::new(label, ttl).0 | entry.0 & TRAFFIC_CLASS_BITS)
}

impl Switch {
    pub fn new(operation: Operation, ttl_model: TtlModel, node: &str, settings: &Settings) -> Self {
        let before_egress = settings.topology.paths.iter().filter(|path| {
            matches!(&path.hops[..], [.., HopDeclaration::Nodes(members), _]
                if members.iter().any(|member| member.node == node))
        });
        let last_labels = before_egress.filter_map(|path| path.labels.last().copied());
        let egress_labels = last_labels.map(Label).collect();
        Self { node: node.to_owned(), operation, ttl_model, egress_labels }
    }

    fn pops(&self) -> usize {
        match self.operation {
            Operation::Pop(count) => count,
            Operation::Swap(_) => 0,
        }
    }

    /// The labels that the node looks up, with their indices. It forwards by the last.
    fn looked_up<'a>(&self, packet: &'a Packet<'_>) -> &'a [(usize, Entry)] {
        &packet.labels[..self.pops().max(1).min(packet.labels.len())]
    }

    /// Whether the node has the packet's last label on top, or would pop it.
    pub(super) fn reaches_last_label(&self, packet: &Packet<'_>) -> bool {
        self.looked_up(packet).len() == packet.labels.len()
    }

    /// The depth of the label that it forwards by, with the bottom entry as 1.
    pub(super) fn switched_depth(&self, packet: &Packet<'_>) -> usize {
        packet.stack.depth() - self.looked_up(packet).last().map_or(0, |(index, _)| *index)
    }

    /// The TTL that decides whether the packet may go on.
    pub(super) fn incoming_ttl(&self, packet: &Packet<'_>) -> u8 {
        let lowest = self.looked_up(packet).iter().map(|(_, entry)| entry.ttl()).min();
        match self.ttl_model {
            TtlModel::Uniform => packet.ttl(),
            TtlModel::ShortPipe => lowest.unwrap_or(packet.ttl()),
        }
    }

    /// Which of `count` next hops the packet takes if it is for `destination`. The node's name is
    /// in the hash, so that forks in a row do not all choose alike.
    pub(super) fn branch(
        &self,
        packet: &Packet<'_>,
        destination: Option<IpAddr>,
        count: usize,
    ) -> usize {
        let entropy = packet.stack.parts().find_map(|part| match part {
            Part::Entropy(_, [_, value]) => Some(value.label()),
            _ => None,
        });
        let mut hasher = DefaultHasher::new();
        (&self.node, entropy, destination.map(|ip| ip.to_canonical())).hash(&mut hasher);
        hasher.finish() as usize % count
    }

    /// The labels as a downstream mapping lists them: implicit null for each that is popped.
    pub(super) fn mapped_labels(&self, packet: &Packet<'_>) -> Vec<Entry> {
        let labels = packet.labels.iter().map(|(_, entry)| entry.label());
        let mapped = labels.enumerate().map(|(at, label)| match self.operation {
            Operation::Pop(count) if at < count => Label::IMPLICIT_NULL,
            Operation::Swap(new) if at == 0 => new,
            Operation::Pop(_) | Operation::Swap(_) => label,
        });
        with_bottom(mapped.map(|label| Entry::new(label, 0)).collect())
    }

    /// The packet as it leaves. A node without MNA drops one that has a sub-stack on top.
    pub(super) fn forward(&self, packet: &Packet<'_>, supports_mna: bool) -> Option<Vec<u8>> {
        if !supports_mna && matches!(packet.stack.parts().next(), Some(Part::Nas(_))) {
            return None;
        }
        let ttl = self.incoming_ttl(packet).checked_sub(1)?;
        let kept = self.kept_entries(packet, supports_mna);
        let mut entries: Vec<_> = packet.entries().collect();
        let below = post_stack::rearrange(packet, &kept, &mut entries);
        if self.ttl_model == TtlModel::Uniform || self.pops() == 0 {
            let next_label = packet.labels.get(self.pops()).map(|(index, _)| index);
            for &index in kept.first().into_iter().chain(next_label) {
                let label = match self.operation {
                    Operation::Swap(new) if Some(&index) == next_label => new,
                    Operation::Swap(_) | Operation::Pop(_) => entries[index].label(),
                };
                entries[index] = rewritten(entries[index], label, ttl);
            }
        }
        let mut stack: Vec<_> = kept.iter().map(|&index| entries[index]).collect();
        // MPLS over UDP cannot carry a bare packet, so explicit null stands in for an empty stack.
        if stack.is_empty() {
            let is_ipv6 = packet.source?.is_ipv6();
            let null = if is_ipv6 { Label::IPV6_EXPLICIT_NULL } else { Label::IPV4_EXPLICIT_NULL };
            stack.push(rewritten(entries[0], null, ttl));
        }
        let stack = with_bottom(stack).into_iter().flat_map(|entry| entry.0.to_be_bytes());
        Some(stack.chain(below).collect())
    }

    /// The indices of the entries that go on. A node without MNA removes no sub-stack.
    fn kept_entries(&self, packet: &Packet<'_>, supports_mna: bool) -> Vec<usize> {
        let mut outline = Outline::default();
        outline.read(&packet.stack, |_, _| {});
        let pops = self.pops().min(outline.labels.len());
        let is_egress_next = pops == outline.labels.len()
            || self.egress_labels.iter().any(|label| outline.labels.contains(&label.0));
        let departure = Arrival::default().after(&outline, pops, is_egress_next);
        let mut kept: Vec<_> = departure.entries(&outline).collect();
        if !supports_mna {
            kept.extend(packet.stack.sub_stacks().flat_map(|nas| nas.entries()));
            kept.sort_unstable();
            kept.dedup();
        }
        kept
    }
}

fn with_bottom(mut entries: Vec<Entry>) -> Vec<Entry> {
    if let Some(last) = entries.last_mut() {
        last.0 |= BOTTOM_BIT;
    }
    entries
}
