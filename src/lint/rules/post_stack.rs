//! Rules about how post-stack headers are written.

use super::malformed::{Malformation, Place};
use super::{Definition, Example, Group, Sample};
use crate::lint::shape::PsmhShape;
use crate::lint::{Level, Rule};
use crate::wire::mpls::{Opcode, PostFault};

pub(super) const PSMH_MISSING: Definition = Definition {
    id: "psmh-missing",
    group: Group::Encoding,
    level: Level::Deny,
    summary: "The P bit is set, but no post-stack header follows.",
    detail: "A router that trusts the bit takes the start of the payload for a header. A header behind a control word needs opcode 6.",
    remedy: "add the post-stack header, give its offset with opcode 6, or clear the P bit",
    reference: "draft-ietf-mpls-mna-ps-hdr",
    example: Example {
        note: "IPv4 follows the stack.",
        config: "encoding = \"rfc9994\"",
        packets: &[Sample::Words(
            "00064040 00004040 e6000b00 45000014 00000000 40fd0000 c0000201 c0000202",
        )],
    },
};

pub(super) const PSMH_LENGTH: Definition = Definition {
    id: "psmh-length",
    group: Group::Encoding,
    level: Level::Deny,
    summary: "A post-stack header's lengths do not add up.",
    detail: "Either its length runs past the end of the packet, or an action's PS-NAL runs past the end of the header.",
    remedy: "make the length count every word after the base header, and PS-NAL the data words of one action",
    reference: "draft-ietf-mpls-mna-ps-hdr",
    example: Example {
        note: "The header has one word, and its action claims three more.",
        config: "encoding = \"rfc9994\"",
        packets: &[Sample::Words(
            "00064040 00004040 e6000b00 00010001 e6030000 45000014 00000000 40fd0000 c0000201 c0000202",
        )],
    },
};

pub(super) const PSMH_UNANNOUNCED: Definition = Definition {
    id: "psmh-unannounced",
    group: Group::Encoding,
    level: Level::Warn,
    summary: "A post-stack header follows a stack in which no P bit is set.",
    detail: "Routers that go by the P bit leave the header in front of the payload. It is not checked against limits.",
    remedy: "set the P bit in the sub-stack that the header belongs to",
    reference: "draft-ietf-mpls-mna-ps-hdr",
    example: Example {
        note: "The fourth word is a base header.",
        config: "encoding = \"rfc9994\"",
        packets: &[Sample::Words(
            "00064040 00004040 e6000300 00010001 e6000000 45000014 00000000 40fd0000 c0000201 c0000202",
        )],
    },
};

pub(super) const PSMH_NONSTANDARD: Definition = Definition {
    id: "psmh-nonstandard",
    group: Group::Encoding,
    level: Level::Warn,
    summary: "A post-stack header has a first nibble or type that only some implementations use.",
    detail: "The registry assigns nibble 0 and type 1. Nibbles 3 and 5 with type 1, and nibble 10 with type 42, are decoded all the same.",
    remedy: "send first nibble 0 and type 1",
    reference: "draft-ietf-mpls-mna-ps-hdr",
    example: Example {
        note: "The base header starts with nibble 3.",
        config: "encoding = \"rfc9994\"",
        packets: &[Sample::Words(
            "00064040 00004040 e6000b00 30010001 e6000000 45000014 00000000 40fd0000 c0000201 c0000202",
        )],
    },
};

pub(super) const PSMH_OFFSET: Definition = Definition {
    id: "psmh-offset",
    group: Group::Encoding,
    level: Level::Warn,
    summary: "A start or end offset does not match where the post-stack header lies.",
    detail: "Opcodes 6 and 7 are taken to count words from the bottom of the stack. That is an assumption, so this is never an error.",
    remedy: "make the offsets count 4-octet words from the bottom of the stack",
    reference: "draft-ietf-mpls-mna-ps-hdr",
    example: Example {
        note: "Opcode 7 says that the header ends at word 9, not 2.",
        config: "encoding = \"rfc9994\"",
        packets: &[Sample::Words(
            "00064040 00004040 0e009b00 00010001 e6000000 45000014 00000000 40fd0000 c0000201 c0000202",
        )],
    },
};

pub(super) const OPCODE_MISPLACED: Definition = Definition {
    id: "opcode-misplaced",
    group: Group::Encoding,
    level: Level::Warn,
    summary: "An opcode is in a place or a format that is not defined for it.",
    detail: "The registry allows opcodes 1 and 3 to 7 only in a sub-stack. There, the NRP selector is opcode 3 in Format B, and 4 or 5 in Format C.",
    remedy: "put the action in a sub-stack: opcode 3 first, and opcode 4 or 5 after another action or a no-operation",
    reference: "IANA registry of Network Action Opcodes",
    example: Example {
        note: "The header holds opcode 3.",
        config: "encoding = \"rfc9994\"",
        packets: &[Sample::Words(
            "00064040 00004040 e6000b00 00010001 06000000 45000014 00000000 40fd0000 c0000201 c0000202",
        )],
    },
};

#[cold]
pub(super) fn describe(fault: PostFault) -> Malformation {
    let (rule, note, message) = match fault {
        PostFault::Missing(_) => {
            (Rule::PsmhMissing, "P bit set", "the P bit is set, but no post-stack header follows")
        }
        PostFault::BeyondPacket(_) => (
            Rule::PsmhLength,
            "its PSMH is too long",
            "a post-stack header's length runs past the end of the packet",
        ),
        PostFault::Overrun(_) => (
            Rule::PsmhLength,
            "its PSMH is too short",
            "an action's PS-NAL runs past the end of its post-stack header",
        ),
        PostFault::WrongStart(_) => (
            Rule::PsmhOffset,
            "its PSMH starts elsewhere",
            "a post-stack header does not start where its sub-stack says",
        ),
        PostFault::WrongEnd(_) => (
            Rule::PsmhOffset,
            "its PSMH ends elsewhere",
            "a post-stack header does not end where its sub-stack says",
        ),
    };
    let found = Malformation::new(rule, Place::Entry(fault.nas()), note, message.to_owned());
    Malformation { breaks_structure: fault.is_certain(), ..found }
}

/// Checks the header with the index `at`.
pub(super) fn check(at: usize, psmh: &PsmhShape, report: &mut impl FnMut(Malformation)) {
    let mut report =
        |rule, note, message| report(Malformation::new(rule, Place::Psmh(at), note, message));
    let PsmhShape { first_nibble, kind, .. } = *psmh;
    if (first_nibble, kind) != (0, 1) {
        let message =
            format!("a post-stack header has first nibble {first_nibble} and type {kind}");
        report(Rule::PsmhNonstandard, "not nibble 0 and type 1", message);
    }
    // With no P bit, it is a guess that this is a header at all.
    if psmh.owner.is_none() {
        let message = "a post-stack header follows, but no sub-stack has the P bit".to_owned();
        return report(Rule::PsmhUnannounced, "no P bit announces it", message);
    }
    if psmh.opcodes.contains(Opcode(0)) {
        let message = "a post-stack header holds opcode 0, which is reserved".to_owned();
        report(Rule::ReservedOpcode, "opcode 0", message);
    }
    if let Some(opcode) = psmh.opcodes.iter().find(|opcode| opcode.is_in_stack_only()) {
        let message =
            format!("a post-stack header holds opcode {opcode}, which is for the stack only");
        report(Rule::OpcodeMisplaced, "in-stack opcode", message);
    }
}
