//! Rules about how deep a router can read.

use super::hop::Visit;
use super::limit::{Bound, Fault, LimitRule, Test, Unmet, Words};
use super::malformed::Place;
use super::{Definition, Example, Group, Sample};
use crate::lint::packet::HopWork;
use crate::lint::shape::PsmhShape;
use crate::lint::{Level, Names, Rule};
use crate::network::{Limit, Value};

pub(super) const RLD_EXCEEDED: Definition = Definition {
    id: "rld-exceeded",
    group: Group::Capabilities,
    level: Level::Deny,
    summary: "A sub-stack ends deeper than the router that must process it can read.",
    detail: "Depth is counted in the stack as that router receives it, with the top entry as 1. A router with no RLD is held to its ERLD.",
    remedy: "put a copy of an HBH sub-stack nearer the top, as `mnascope plan` does, or shorten the stack",
    reference: "RFC 9994, section 7; RFC 9789, section 2.3.1",
    example: Example {
        note: "",
        config: "nodes.R1 = { rld = 4 }\npaths = [{ labels = [100], hops = [\"R1\"] }]",
        packets: &[Sample::Stack("100 HBH(115+2)")],
    },
};

pub(super) const RLD_PSMH_EXCEEDED: Definition = Definition {
    id: "rld-psmh-exceeded",
    group: Group::Capabilities,
    level: Level::Deny,
    summary: "The stack and its post-stack headers are deeper than a router can read.",
    detail: "It is an error if the arriving stack and the headers that the router processes are too deep, base headers included. It is a warning if only what lies before them, such as another header or a control word, makes them so.",
    remedy: "shorten the stack or the post-stack header",
    reference: "draft-ihlesong-mpls-mna-signaling-02, section 2.2.3",
    example: Example {
        note: "",
        config: "nodes.R1 = { rld_psmh = 8 }\npaths = [{ labels = [100], hops = [\"R1\"] }]",
        packets: &[Sample::Stack("100 HBH(2) PSMH(115+4)")],
    },
};

pub(super) const RLD: LimitRule = LimitRule {
    bound: Bound::NasDepth(Rule::RldExceeded),
    test: Test::EachSubStack(|_, duty| duty.processes.then_some(Value::Size(duty.depth))),
    fault: |_| Fault::new(Rule::RldExceeded, true),
    words: rld_words,
};

pub(super) const RLD_PSMH: LimitRule = LimitRule {
    bound: Bound::StackDepth(Rule::RldPsmhExceeded),
    test: Test::Once(rld_psmh_need),
    fault: rld_psmh_fault,
    words: rld_psmh_words,
};

fn rld_words(unmet: &Unmet<'_>, who: &str, _: &Names) -> Words {
    let Unmet { work, need, allowed, .. } = unmet;
    let nas = unmet.nas();
    // This stays only if no placement of shorter sub-stacks would do either.
    let help = format!("shorten the stack above the sub-stack, or route around {who}");
    let first_unread =
        work.arrival.entries(&work.packet.outline).nth(allowed.as_size().unwrap_or(0));
    Words {
        message: format!(
            "{} sub-stack ends at entry {}, {who} reads {allowed}",
            nas.scope, need.value
        ),
        help: Some(help),
        place: Place::Entry(first_unread.unwrap_or(nas.start)),
        note: unmet.beyond(),
    }
}

#[inline]
fn rld_psmh_need(work: &HopWork<'_>) -> Option<(usize, Value)> {
    let first = work.duties.iter().find(|duty| work.processed_psmh(duty).is_some())?;
    let psmhs = || work.shape.psmhs.iter().enumerate();
    let (_, last) =
        psmhs().filter(|&(at, _)| work.processes_psmh(at)).max_by_key(|(_, psmh)| psmh.start)?;
    let is_gone = |at: usize, psmh: &PsmhShape| {
        psmh.owner.is_some() && !work.packet.holds_psmh(work.arrival, at)
    };
    let gone = psmhs().filter(|&(at, psmh)| psmh.start < last.start && is_gone(at, psmh));
    let end = (last.start + last.words()).saturating_sub(gone.map(|(_, psmh)| psmh.words()).sum());
    Some((first.nas, Value::Size(work.arrival.depth(&work.packet.outline) + end)))
}

/// The draft counts only the headers that a router processes, so only that much is an error.
fn rld_psmh_fault(Unmet { work, allowed, .. }: &Unmet<'_>) -> Fault {
    let fits = |words: usize| {
        allowed.allows(Value::Size(work.arrival.depth(&work.packet.outline) + words))
    };
    let is_fatal = !fits(work.processed_psmhs().map(PsmhShape::words).sum());
    let mut lengths: Vec<_> = work.shape.psmhs.iter().map(PsmhShape::words).collect();
    lengths.sort_unstable();
    let could_fit = fits(lengths.iter().take(work.processed_psmhs().count()).sum());
    Fault {
        assumes_psmh_order: work.shape.is_ambiguous() && could_fit,
        ..Fault::new(Rule::RldPsmhExceeded, is_fatal)
    }
}

/// The index of the longest header that the hop processes, which is the one to shorten.
fn longest_psmh(work: &HopWork<'_>) -> Option<usize> {
    let psmhs = &work.shape.psmhs;
    (0..psmhs.len()).filter(|&at| work.processes_psmh(at)).max_by_key(|&at| psmhs[at].length)
}

/// The length of that header at which every hop is within its RLD_PSMH, or 0 if there is none.
pub(super) fn psmh_room(visit: &Visit<'_>) -> usize {
    let Some(psmh) = longest_psmh(&visit.work) else { return 0 };
    let length = usize::from(visit.work.shape.psmhs[psmh].length);
    let mut room = length;
    visit.stack.for_each_visit(|other| {
        let need = rld_psmh_need(&other.work).and_then(|(_, need)| need.as_size());
        let allowed = other.tightest(Limit::RldPsmh).and_then(Value::as_size);
        if let Some(excess @ 1..) = need.zip(allowed).and_then(|(need, it)| need.checked_sub(it)) {
            let helps = other.work.processes_psmh(psmh);
            room = room.min(if helps { length.saturating_sub(excess) } else { 0 });
        }
    });
    room
}

fn rld_psmh_words(unmet: &Unmet<'_>, who: &str, _: &Names) -> Words {
    let Unmet { work, need, allowed, on_path } = unmet;
    let owner = longest_psmh(work).and_then(|at| work.shape.psmhs[at].owner);
    let help = match owner.filter(|_| *on_path != Value::Size(0)) {
        Some((scope, _)) => {
            format!("keep the {scope} post-stack header to {on_path} words after the base header")
        }
        None => format!("shorten the stack and its post-stack headers, or route around {who}"),
    };
    Words {
        message: format!(
            "stack and post-stack headers have {} words, {who} reads {allowed}",
            need.value
        ),
        help: Some(help),
        place: unmet.psmh_place(),
        note: unmet.beyond(),
    }
}
