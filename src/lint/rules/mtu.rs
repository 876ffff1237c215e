//! The rule about the size of the whole packet.

use super::hop::{Found, HopRule, Visit};
use super::limit::{Fault, Words};
use super::malformed::Place;
use super::{Definition, Example, Group, Sample};
use crate::lint::{Level, Rule};
use crate::text::thousands;

pub(super) const MTU_EXCEEDED: Definition = Definition {
    id: "mtu-exceeded",
    group: Group::Capabilities,
    level: Level::Warn,
    summary: "A packet leaves a hop larger than the MTU in that hop's downstream mapping.",
    detail: "The size counts the stack as it leaves, its post-stack headers and the payload. Only packets with a sub-stack are checked.",
    remedy: "lower the MTU at the ingress by the size of the actions, or raise the link's",
    reference: "RFC 9994, section 8; RFC 8029, section 3.4",
    example: Example {
        note: "The IP packet under the stack has 20 octets.",
        config: "paths = [{ labels = [100], hops = [\"192.0.2.1\", \"192.0.2.2\"], pops = [0, 1], mtu = [35, 0] }]",
        packets: &[Sample::Stack("100 HBH(115+1)")],
    },
};

pub(super) const MTU: HopRule = HopRule {
    may_apply: |stack| stack.length.is_some() && stack.resolved.has_mtus(),
    check,
    words,
};

/// The octets that leave the hop, and its MTU.
pub fn sizes(Visit { stack, route, stop, work, .. }: &Visit<'_>) -> Option<(usize, usize)> {
    let mtu = stack.resolved.member(route, stop)?.mtu?;
    let outline = &work.packet.outline;
    let psmhs = work.shape.psmhs.iter().enumerate();
    let removed = psmhs.filter(|&(at, psmh)| psmh.owner.is_some() && !work.passes_on_psmh(at));
    let words = outline.depth - work.departure?.depth(outline)
        + removed.map(|(_, psmh)| psmh.words()).sum::<usize>();
    Some((stack.length?.saturating_sub(4 * words), mtu.into()))
}

fn check(visit: &Visit<'_>, report: &mut dyn FnMut(Found)) {
    if sizes(visit).is_some_and(|(size, mtu)| size > mtu) {
        report(Found { fault: Fault::new(Rule::MtuExceeded, false), nas: None, limit: None });
    }
}

fn words(visit: &Visit<'_>, _: &Found, who: &str) -> Words {
    let (size, mtu) = sizes(visit).unwrap_or_default();
    let [size, mtu] = [size, mtu].map(|octets| thousands(octets as u64));
    let top = visit.work.arrival.entries(&visit.work.packet.outline).next().unwrap_or(0);
    Words {
        message: format!("{size} octets leave {who}, whose MTU there is {mtu}"),
        help: None,
        place: Place::Entry(top),
        note: format!("leaves as {size} octets"),
    }
}
