//! What a transit node does to a label stack (RFC 9994, section 7; RFC 3443's uniform model).

use super::arrival::Arrival;
use crate::lint::Settings;
use crate::network::HopDeclaration;
use crate::wire::mpls::{Entry, Label, Part, Scope};

const TRAFFIC_CLASS_BITS: u32 = 0xe00;
const BOTTOM_BIT: u32 = 0x100;

/// What a transit node does to the top of every stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation {
    /// Removes this many labels. With 0, the top label goes on as it is.
    Pop(usize),
    Swap(Label),
}

/// The forwarding of one node.
#[derive(Clone, Debug)]
pub(crate) struct Switch {
    operation: Operation,
    /// The last labels of the configured paths on which the node is the hop before the egress.
    egress_labels: Vec<Label>,
}

fn forwarding_label(part: &Part<'_>) -> Option<Label> {
    match part {
        Part::Label(_, entry) => Some(entry.label()).filter(|label| label.is_forwarding()),
        _ => None,
    }
}

fn has_scope(part: &Part<'_>, scope: Scope) -> bool {
    matches!(part, Part::Nas(nas) if nas.scope() == Some(scope))
}

fn rewritten(entry: Entry, label: Label, ttl: u8) -> Entry {
    Entry(Entry::new(label, ttl).0 | entry.0 & TRAFFIC_CLASS_BITS)
}

impl Switch {
    pub fn new(operation: Operation, node: &str, settings: &Settings) -> Self {
        let before_egress = settings.topology.paths.iter().filter(|path| {
            matches!(&path.hops[..], [.., HopDeclaration::Nodes(members), _]
                if members.iter().any(|member| member.node == node))
        });
        let last_labels = before_egress.filter_map(|path| path.labels.last().copied());
        Self { operation, egress_labels: last_labels.map(Label).collect() }
    }

    fn pops(&self) -> usize {
        if let Operation::Pop(count) = self.operation { count } else { 0 }
    }

    /// Whether the node has the packet's last label on top, or would pop it.
    pub(super) fn reaches_last_label(&self, arrival: &Arrival<'_>) -> bool {
        arrival.stack.labels().filter(|label| label.is_forwarding()).count() <= self.pops().max(1)
    }

    /// The labels as a downstream mapping lists them: implicit null for each that is popped.
    pub(super) fn mapped_labels(&self, arrival: &Arrival<'_>) -> Vec<Entry> {
        let labels = arrival.stack.labels().filter(|label| label.is_forwarding());
        let mapped = labels.enumerate().map(|(at, label)| match self.operation {
            Operation::Pop(count) if at < count => Label::IMPLICIT_NULL,
            Operation::Swap(new) if at == 0 => new,
            _ => label,
        });
        with_bottom(mapped.map(|label| Entry::new(label, 0)).collect())
    }

    /// The packet as it leaves. A node without MNA removes no sub-stack, and drops a packet that
    /// has one on top.
    pub(super) fn forward(&self, arrival: &Arrival<'_>, supports_mna: bool) -> Option<Vec<u8>> {
        let parts: Vec<_> = arrival.stack.parts().collect();
        if !supports_mna && matches!(parts.first(), Some(Part::Nas(_))) {
            return None;
        }
        let mut labels = (0..parts.len()).filter(|&at| forwarding_label(&parts[at]).is_some());
        let (exposed, rest) = parts.split_at(labels.nth(self.pops()).unwrap_or(parts.len()));
        let kept: Vec<_> = match supports_mna {
            true => self.kept_for_egress(exposed, rest),
            false => exposed.iter().filter(|part| matches!(part, Part::Nas(_))).collect(),
        };
        let received: Vec<_> = arrival.entries().collect();
        let entries_of = |part: &Part<'_>| received[part.entries()].iter().copied();
        let mut entries: Vec<_> = kept.iter().flat_map(|part| entries_of(part)).collect();
        let next_label = entries.len();
        entries.extend(rest.iter().flat_map(entries_of));
        let ttl = arrival.ttl().checked_sub(1)?;
        if let Some(entry) = entries.get_mut(next_label) {
            let label = if let Operation::Swap(new) = self.operation { new } else { entry.label() };
            *entry = rewritten(*entry, label, ttl);
        }
        // MPLS over UDP cannot carry a bare packet, so explicit null stands in for an empty stack.
        if entries.is_empty() {
            let is_ipv6 = arrival.source?.is_ipv6();
            let null = if is_ipv6 { Label::IPV6_EXPLICIT_NULL } else { Label::IPV4_EXPLICIT_NULL };
            entries.push(rewritten(received[0], null, ttl));
        }
        entries[0] = rewritten(entries[0], entries[0].label(), ttl);
        let is_removed = |nas: usize| {
            let is_it = |part: &Part<'_>| part.entries().start == nas;
            exposed.iter().any(is_it) && !kept.iter().any(|part| is_it(part))
        };
        let stack = with_bottom(entries).into_iter().flat_map(|entry| entry.0.to_be_bytes());
        Some(stack.chain(below_stack(arrival, is_removed)).collect())
    }

    /// The hop before the egress leaves it the I2E sub-stack and the last copy of the HBH one.
    fn kept_for_egress<'p, 'a>(
        &self,
        exposed: &'p [Part<'a>],
        rest: &[Part<'_>],
    ) -> Vec<&'p Part<'a>> {
        let next_label = rest.first().and_then(forwarding_label);
        if next_label.is_some_and(|label| !self.egress_labels.contains(&label)) {
            return Vec::new();
        }
        let is_hbh = |part: &Part<'_>| has_scope(part, Scope::Hbh);
        let last_hbh = exposed.iter().rposition(is_hbh).filter(|_| !rest.iter().any(is_hbh));
        let is_kept =
            |&(at, part): &(usize, &Part<'_>)| Some(at) == last_hbh || has_scope(part, Scope::I2e);
        exposed.iter().enumerate().filter(is_kept).map(|(_, part)| part).collect()
    }
}

/// What follows the stack, without the post-stack headers of the sub-stacks that are removed.
fn below_stack(arrival: &Arrival<'_>, is_removed: impl Fn(usize) -> bool) -> Vec<u8> {
    let headers = arrival.post_stack.placed().iter();
    let orphans = headers.filter(|(_, place)| place.owner.is_some_and(|(_, nas)| is_removed(nas)));
    let gaps: Vec<_> = orphans.map(|(header, _)| header.range()).collect();
    let offsets = 4 * arrival.stack.depth()..arrival.bytes.len();
    let kept = offsets.filter(|at| !gaps.iter().any(|gap| gap.contains(at)));
    kept.map(|at| arrival.bytes[at]).collect()
}

fn with_bottom(mut entries: Vec<Entry>) -> Vec<Entry> {
    if let Some(last) = entries.last_mut() {
        last.0 |= BOTTOM_BIT;
    }
    entries
}
