//! Rules about how a label stack and its sub-stacks are written.

use super::malformed::{Malformation, Place};
use super::{Definition, Example, Group, Sample};
use crate::lint::{Level, Rule};
use crate::text::counted;
use crate::wire::mpls::{Fault, FaultKind, ShortNasl};

pub(super) const STACK_UNTERMINATED: Definition = Definition {
    id: "stack-unterminated",
    group: Group::Encoding,
    level: Level::Deny,
    summary: "No entry of the stack has the S bit.",
    detail: "Routers take the payload for more labels, and cannot find where it starts. The stack is taken to end with the packet, or where a checksum shows an IP header.",
    remedy: "set the S bit on the last entry of the stack",
    reference: "RFC 3032, section 2.1",
    example: Example {
        note: "Labels 100 and 200, neither with the S bit.",
        config: "",
        packets: &[Sample::Words("00064040 000c8040")],
    },
};

pub(super) const NAS_BOTTOM_OF_STACK: Definition = Definition {
    id: "nas-bottom-of-stack",
    group: Group::Encoding,
    level: Level::Deny,
    summary: "The S bit is set before the last entry of a sub-stack.",
    detail: "Routers drop a packet whose stack ends on a Format A entry, or while NASL still promises entries.",
    remedy: "set the S bit only on the last entry, and make NASL count the Format C and D entries",
    reference: "RFC 9994, sections 4.1 to 4.4",
    example: Example {
        note: "Format B has the S bit and NASL 1.",
        config: "encoding = \"rfc9994\"",
        packets: &[Sample::Words(
            "00064040 00004040 e6000310 45000014 00000000 40fd0000 c0000201 c0000202",
        )],
    },
};

pub(super) const NAL_OVERFLOW: Definition = Definition {
    id: "nal-overflow",
    group: Group::Encoding,
    level: Level::Deny,
    summary: "An action claims more data entries than its sub-stack has left.",
    detail: "Routers drop a packet in which NAL reaches past the end that NASL gives.",
    remedy: "make NAL count the action's Format D entries, and NASL count all Format C and D entries",
    reference: "RFC 9994, sections 4.2, 4.3 and 5",
    example: Example {
        note: "Format B has NAL 1 and NASL 0.",
        config: "encoding = \"rfc9994\"",
        packets: &[Sample::Words(
            "00064040 00004040 e6000301 45000014 00000000 40fd0000 c0000201 c0000202",
        )],
    },
};

pub(super) const DATA_MARKER: Definition = Definition {
    id: "data-marker",
    group: Group::Encoding,
    level: Level::Deny,
    summary: "A Format D entry does not start with a 1 bit.",
    detail: "The bit keeps routers that do not know MNA from reading the data as a special label.",
    remedy: "set the first bit of each Format D entry",
    reference: "RFC 9994, section 4.4",
    example: Example {
        note: "The fourth entry is Format D.",
        config: "encoding = \"rfc9994\"",
        packets: &[Sample::Words(
            "00064040 00004040 e6000211 00001100 45000014 00000000 40fd0000 c0000201 c0000202",
        )],
    },
};

pub(super) const RESERVED_OPCODE: Definition = Definition {
    id: "reserved-opcode",
    group: Group::Encoding,
    level: Level::Deny,
    summary: "An action has a reserved opcode.",
    detail: "Opcode 0 makes an entry look like a special label. The draft-01 encoding also reserves opcode 1.",
    remedy: "use the no-operation opcode for an action that does nothing",
    reference: "RFC 9994, section 6.1",
    example: Example {
        note: "",
        config: "encoding = \"rfc9994\"",
        packets: &[Sample::Stack("100 HBH(0)")],
    },
};

pub(super) const RESERVED_SCOPE: Definition = Definition {
    id: "reserved-scope",
    group: Group::Encoding,
    level: Level::Deny,
    summary: "A sub-stack has scope 3, which is reserved.",
    detail: "No router processes it. With U = 1 routers drop the packet. With U = 0 they skip it, which is a warning. A lone no-operation may have any scope.",
    remedy: "use scope 0 (I2E), 1 (HBH) or 2 (Select)",
    reference: "RFC 9994, section 5.3",
    example: Example {
        note: "Format B has scope 3 and U = 1.",
        config: "encoding = \"rfc9994\"",
        packets: &[Sample::Words(
            "00064040 00004040 e6000708 45000014 00000000 40fd0000 c0000201 c0000202",
        )],
    },
};

pub(super) const I2E_ORDER: Definition = Definition {
    id: "i2e-order",
    group: Group::Encoding,
    level: Level::Deny,
    summary: "An HBH or Select sub-stack lies below an I2E sub-stack.",
    detail: "Transit routers may stop looking at the first I2E sub-stack.",
    remedy: "move the I2E sub-stack below all HBH and Select sub-stacks",
    reference: "RFC 9994, section 5.3",
    example: Example { note: "", config: "", packets: &[Sample::Stack("100 I2E(115) HBH(115)")] },
};

pub(super) const NASL_SHORT: Definition = Definition {
    id: "nasl-short",
    group: Group::Encoding,
    level: Level::Warn,
    summary: "The entry after a sub-stack looks like one of its actions.",
    detail: "If NASL leaves an action out, routers read it as a label, which usually has a TTL of 0. A sender that uses a draft's bit order has the same effect.",
    remedy: "make NASL count every Format C and D entry",
    reference: "RFC 9994, section 4.2",
    example: Example {
        note: "The fourth entry is opcode 116, and NASL is 0.",
        config: "encoding = \"rfc9994\"",
        packets: &[Sample::Words(
            "00064040 00004040 e6000200 e8000100 45000014 00000000 40fd0000 c0000201 c0000202",
        )],
    },
};

#[cold]
pub(super) fn describe_short_nasl(short: &ShortNasl) -> Malformation {
    let message =
        "the entry after a sub-stack looks like one of its actions, but NASL leaves it out"
            .to_owned();
    let help = |encoding| {
        format!("update the sender to RFC 9994, or read its sub-stacks with --encoding {encoding}")
    };
    Malformation {
        help: short.explained_by.map(help),
        ..Malformation::new(
            Rule::NaslShort,
            Place::Entry(short.left_out.start),
            "reads as a label",
            message,
        )
    }
}

#[cold]
pub(super) fn describe(Fault { kind, entry }: Fault) -> Malformation {
    let entries = |count: u8| counted(count, "entry", "entries");
    let (rule, note, message) = match kind {
        FaultKind::Unterminated => (
            Rule::StackUnterminated,
            "the last entry",
            "the stack ends before any entry has the S bit".to_owned(),
        ),
        FaultKind::EarlyBottom { missing } => (
            Rule::NasBottomOfStack,
            "S bit set",
            format!("the stack ends inside a sub-stack, {} short", entries(missing)),
        ),
        FaultKind::NalOverflow { nal, room } => (
            Rule::NalOverflow,
            "NAL reaches past the sub-stack",
            format!("an action has NAL {nal}, but NASL leaves it {}", entries(room)),
        ),
        FaultKind::DataMarker => {
            (Rule::DataMarker, "first bit is 0", "a Format D entry starts with 0".to_owned())
        }
        FaultKind::ReservedOpcode(opcode) => (
            Rule::ReservedOpcode,
            "reserved",
            format!("a sub-stack holds opcode {opcode}, which is reserved"),
        ),
        FaultKind::ReservedScope { .. } => {
            (Rule::ReservedScope, "scope 3", "a sub-stack has the reserved scope 3".to_owned())
        }
        FaultKind::WrongFormat { opcode, format } => (
            Rule::OpcodeMisplaced,
            "wrong format",
            format!(
                "a sub-stack holds opcode {opcode} in Format {format:?}, which is not defined for it"
            ),
        ),
        FaultKind::BelowI2e(scope) => (
            Rule::I2eOrder,
            "below an I2E sub-stack",
            format!("{scope} sub-stack lies below an I2E sub-stack"),
        ),
    };
    Malformation {
        is_fatal: kind != FaultKind::ReservedScope { drops: false },
        breaks_structure: kind.breaks_structure(),
        ..Malformation::new(rule, Place::Entry(entry), note, message)
    }
}
