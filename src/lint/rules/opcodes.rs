//! Rules about the opcodes that a router supports.

use super::limit::{Bound, Fault, LimitRule, Test, Unmet, Words};
use super::malformed::Place;
use super::{Definition, Example, Group, Sample};
use crate::lint::{Level, Names, Rule};
use crate::network::Value;
use crate::wire::mpls::{Opcode, OpcodeSet};

pub(super) const OPCODE_UNSUPPORTED: Definition = Definition {
    id: "opcode-unsupported",
    group: Group::Capabilities,
    level: Level::Deny,
    summary: "A router must process an in-stack opcode that it does not support.",
    detail: "It is an error if the router drops the packet (U is 1, or the opcode is 127), and a warning if it skips the action.",
    remedy: "use only opcodes that the router supports",
    reference: "RFC 9994, sections 5.4 and 6.4",
    example: Example {
        note: "",
        config: "nodes.R1 = { opcodes = [115] }\npaths = [{ labels = [100], hops = [\"R1\"] }]",
        packets: &[Sample::Stack("100 HBH(116)")],
    },
};

pub(super) const PS_OPCODE_UNSUPPORTED: Definition = Definition {
    id: "ps-opcode-unsupported",
    group: Group::Capabilities,
    level: Level::Deny,
    summary: "A router must process a post-stack opcode that it does not support.",
    detail: "It is an error if the router drops the packet (the sub-stack's U is 1, or the opcode is 127), and a warning if it skips the action.",
    remedy: "use only post-stack opcodes that the router supports",
    reference: "draft-ihlesong-mpls-mna-signaling-02, section 2.2.4",
    example: Example {
        note: "",
        config: "nodes.R1 = { ps_opcodes = [115] }\npaths = [{ labels = [100], hops = [\"R1\"] }]",
        packets: &[Sample::Stack("100 HBH(2) PSMH(116)")],
    },
};

pub(super) const IN_STACK: LimitRule = LimitRule {
    bound: Bound::Nothing,
    test: Test::EachSubStack(|work, duty| {
        need(work.packet.contents[duty.nas].opcodes).filter(|_| duty.processes)
    }),
    fault: in_stack_fault,
    words: in_stack_words,
};

pub(super) const POST_STACK: LimitRule = LimitRule {
    bound: Bound::Nothing,
    test: Test::EachSubStack(|work, duty| need(work.processed_psmh(duty)?.needed_opcodes())),
    fault: post_stack_fault,
    words: post_stack_words,
};

#[inline]
fn need(opcodes: OpcodeSet) -> Option<Value> {
    (!opcodes.is_empty()).then_some(Value::Opcodes(opcodes))
}

/// Those of `opcodes` that the router lacks.
fn lacking(unmet: &Unmet<'_>, opcodes: OpcodeSet) -> OpcodeSet {
    opcodes.difference(unmet.allowed.as_opcodes().unwrap_or_default())
}

fn needed(unmet: &Unmet<'_>) -> OpcodeSet {
    unmet.need.value.as_opcodes().unwrap_or_default()
}

/// The opcodes at fault, and whether they drop the packet. If some do, only those are at fault.
fn in_stack_culprits(unmet: &Unmet<'_>) -> (OpcodeSet, bool) {
    let fatal = lacking(unmet, unmet.contents().fatal_opcodes);
    if fatal.is_empty() { (lacking(unmet, needed(unmet)), false) } else { (fatal, true) }
}

/// Whether the router drops a packet whose post-stack header holds these opcodes.
fn drops_psmh(unmet: &Unmet<'_>, opcodes: OpcodeSet) -> bool {
    let missing = lacking(unmet, opcodes);
    !missing.is_empty()
        && (unmet.contents().drops_if_unknown || missing.contains(Opcode::EXTENSION))
}

fn first_of(opcodes: OpcodeSet) -> u8 {
    opcodes.iter().next().map_or(0, |opcode| opcode.0)
}

fn in_stack_fault(unmet: &Unmet<'_>) -> Fault {
    let (culprits, is_fatal) = in_stack_culprits(unmet);
    Fault { variant: first_of(culprits), ..Fault::new(Rule::OpcodeUnsupported, is_fatal) }
}

fn post_stack_fault(unmet: &Unmet<'_>) -> Fault {
    let shape = unmet.work.shape;
    let is_fatal = drops_psmh(unmet, needed(unmet));
    let another_passes = shape.psmhs.iter().any(|psmh| !drops_psmh(unmet, psmh.needed_opcodes()));
    Fault {
        assumes_psmh_order: is_fatal && shape.is_ambiguous() && another_passes,
        variant: first_of(lacking(unmet, needed(unmet))),
        ..Fault::new(Rule::PsOpcodeUnsupported, is_fatal)
    }
}

/// `opcode 4 (...) in the HBH sub-stack, and drops the packet`
fn failure(
    unmet: &Unmet<'_>,
    opcodes: OpcodeSet,
    part: &str,
    is_fatal: bool,
    names: &Names,
) -> String {
    let encoding = unmet.work.shape.stack.encoding();
    let titles: Vec<_> = opcodes.iter().map(|opcode| names.titled(opcode, encoding)).collect();
    let fate = if is_fatal { "drops the packet" } else { "skips the action" };
    format!("{} in the {} {part}, and {fate}", titles.join(", "), unmet.nas().scope)
}

fn supported(unmet: &Unmet<'_>, what: &str, who: &str) -> String {
    let who = if unmet.on_path == unmet.allowed { who } else { "the whole path" };
    format!("use only {what} that {who} supports: {}", unmet.on_path)
}

fn in_stack_words(unmet: &Unmet<'_>, who: &str, names: &Names) -> Words {
    let (culprits, is_fatal) = in_stack_culprits(unmet);
    let start = unmet.nas().start;
    let nas = unmet.work.shape.stack.sub_stacks().filter(|nas| nas.entries().start == start);
    let action =
        nas.flat_map(|nas| nas.actions()).find(|action| culprits.contains(action.opcode()));
    Words {
        message: format!(
            "{who} does not support {}",
            failure(unmet, culprits, "sub-stack", is_fatal, names)
        ),
        help: Some(supported(unmet, "opcodes", who)),
        place: Place::Entry(action.map_or(start, |action| action.entries().start)),
        note: format!("not among opcodes {}", unmet.allowed),
    }
}

fn post_stack_words(unmet: &Unmet<'_>, who: &str, names: &Names) -> Words {
    let culprits = lacking(unmet, needed(unmet));
    let failure = failure(unmet, culprits, "post-stack header", drops_psmh(unmet, culprits), names);
    Words {
        message: format!("{who} does not support {failure}"),
        help: Some(supported(unmet, "post-stack opcodes", who)),
        place: unmet.psmh_place(),
        note: format!("not all among post-stack opcodes {}", unmet.allowed),
    }
}
