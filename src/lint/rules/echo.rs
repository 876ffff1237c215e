//! Rules about one LSP Ping message.

use std::ops::Range;

use super::capture;
use super::{Definition, Example, Group, Sample};
use crate::lint::findings::{LazyFinding, Reporter};
use crate::lint::{Finding, Level, Rule};
use crate::network::{Limit, Network, stable_id};
use crate::text::counted;
use crate::wire::Region;
use crate::wire::echo::{
    Capability, CapabilityFault, CapabilityKind, Echo, EchoFault, Message, MessageType, Response,
    Tlv, tlv_name,
};

pub(super) const ECHO_MALFORMED: Definition = Definition {
    id: "echo-malformed",
    group: Group::Signalling,
    level: Level::Deny,
    summary: "An LSP Ping message cannot be parsed.",
    detail: "Its header is short, its version is not 1, or a TLV does not fit its parent or its type. No capability is learned from it.",
    remedy: "correct the sender's lengths; a length leaves out the padding to 4 octets",
    reference: "RFC 8029, section 3",
    example: Example {
        note: "A TLV of length 8 holds four octets.",
        config: "",
        packets: &[Sample::Reply("00030008 01000000")],
    },
};

pub(super) const CAPABILITY_LENGTH: Definition = Definition {
    id: "capability-length",
    group: Group::Signalling,
    level: Level::Deny,
    summary: "An MNA TLV or sub-TLV has the wrong length.",
    detail: "Opcode bitmaps have 16 octets. The query and the other sub-TLVs have 4. Nothing is learned from the wrong one.",
    remedy: "send the length that the signalling draft gives",
    reference: "draft-ihlesong-mpls-mna-signaling-02, section 3",
    example: Example {
        note: "The RLD sub-TLV has length 8.",
        config: "",
        packets: &[Sample::Reply("7bfd000c 00010008 14000000 00000000")],
    },
};

pub(super) const CAPABILITY_VALUE: Definition = Definition {
    id: "capability-value",
    group: Group::Signalling,
    level: Level::Deny,
    summary: "A router advertises a value that must not be sent.",
    detail: "An MLD_NAS of 1, or of 18 and more, is read as 0: the scope is not supported.",
    remedy: "advertise an MLD_NAS of 0, or from 2 to 17",
    reference: "draft-ihlesong-mpls-mna-signaling-02, section 3.2.2",
    example: Example {
        note: "MLD_NAS_HBH is 18.",
        config: "",
        packets: &[Sample::Reply("7bfd0008 00020004 09120900")],
    },
};

pub(super) const CAPABILITY_MISPLACED: Definition = Definition {
    id: "capability-misplaced",
    group: Group::Signalling,
    level: Level::Deny,
    summary: "A reply holds a query, or a request holds a response.",
    detail: "The misplaced TLV is ignored.",
    remedy: "send the Query TLV in requests and the Response TLV in replies",
    reference: "draft-ihlesong-mpls-mna-signaling-02, section 3",
    example: Example { note: "", config: "", packets: &[Sample::Reply("7bfc0004 80000000")] },
};

pub(super) const CAPABILITY_RESERVED_BITS: Definition = Definition {
    id: "capability-reserved-bits",
    group: Group::Signalling,
    level: Level::Warn,
    summary: "Reserved bits of an MNA TLV are set.",
    detail: "Receivers ignore them, but they may come from a revision of the draft that is not decoded.",
    remedy: "send reserved bits as zero",
    reference: "draft-ihlesong-mpls-mna-signaling-02, section 3",
    example: Example {
        note: "The last octet of the MLD_NAS sub-TLV is not 0.",
        config: "",
        packets: &[Sample::Reply("7bfd0008 00020004 09090901")],
    },
};

pub(super) const UNKNOWN_CODE_POINT: Definition = Definition {
    id: "unknown-code-point",
    group: Group::Signalling,
    level: Level::Note,
    summary: "An unknown echo TLV looks like an MNA response.",
    detail: "IANA has not assigned the MNA TLV types, so implementations choose their own.",
    remedy: "set response_tlv and query_tlv under [code_points] in mnascope.toml",
    reference: "draft-ihlesong-mpls-mna-signaling-02, section 7",
    example: Example {
        note: "The response has type 32000.",
        config: "",
        packets: &[Sample::Reply("7d000008 00010004 14000000")],
    },
};

/// Registered TLVs have low types, and some of them hold sub-TLVs that would pass for a response.
const LAST_REGISTERED_TLV: u16 = 63;

/// Reports a finding about a message that `node` sent.
pub(super) fn report(
    reporter: &mut Reporter<'_>,
    rule: Rule,
    node: Option<&str>,
    range: Option<Range<usize>>,
    message: String,
) {
    let words = || Finding {
        node: node.map(str::to_owned),
        range: range.clone(),
        ..Finding::new(rule, message.clone())
    };
    // Messages that differ only in their numbers are one variant.
    let variant = stable_id(message.replace(|character: char| character.is_ascii_digit(), ""));
    reporter
        .report(LazyFinding::new(rule, &words).at_node(node.map_or(0, stable_id)).variant(variant));
}

/// Checks what one echo message shows by itself.
pub fn check(
    echo: &Echo<'_>,
    message: Option<&Message>,
    faults: &[EchoFault],
    network: &Network,
    reporter: &mut Reporter<'_>,
) {
    let kind = message.map(|message| message.header.message_type);
    let sender = (kind == Some(MessageType::REPLY))
        .then(|| network.name_at(echo.addresses().map(|(from, _)| from)));
    let (node, range) = (sender.as_deref(), Some(echo.region().range()));
    if faults.contains(&EchoFault::NotCaptured) {
        capture::truncated(reporter, "an LSP Ping message");
    }
    // After a broken length, what else seems wrong may only follow from it.
    if let Some(cause) = faults.iter().find_map(|fault| malformation(fault, echo)) {
        return report(
            reporter,
            Rule::EchoMalformed,
            node,
            range,
            format!("malformed LSP Ping message: {cause}"),
        );
    }
    for fault in faults {
        if let EchoFault::Capability(fault) = *fault {
            let (rule, message) = capability_wording(fault);
            report(reporter, rule, node, range.clone(), message);
        }
    }
    for tlv in message.iter().flat_map(|message| &message.tlvs) {
        let (rule, message) = match (tlv, kind) {
            (Tlv::Query(_), Some(MessageType::REPLY)) => {
                (Rule::CapabilityMisplaced, "an echo reply holds an MNA query".to_owned())
            }
            (Tlv::Response(_), Some(MessageType::REQUEST)) => {
                (Rule::CapabilityMisplaced, "an echo request holds an MNA response".to_owned())
            }
            (Tlv::Other(other), _)
                if other.kind > LAST_REGISTERED_TLV && is_response(&other.value) =>
            {
                let kind = other.kind;
                (
                    Rule::UnknownCodePoint,
                    format!(
                        "TLV {kind} looks like an MNA response; to read it, set code_points.response_tlv = {kind}"
                    ),
                )
            }
            _ => continue,
        };
        report(reporter, rule, node, range.clone(), message);
    }
}

fn malformation(fault: &EchoFault, echo: &Echo<'_>) -> Option<String> {
    let titled = |kind: u16| {
        tlv_name(kind, echo.code_points())
            .map_or(format!("TLV {kind}"), |name| format!("the {name} TLV"))
    };
    Some(match *fault {
        EchoFault::ShortHeader(length) => {
            format!("it has {}, and the header needs 32", counted(length, "octet", "octets"))
        }
        EchoFault::Version(version) => format!("its version is {version}, not 1"),
        EchoFault::Overrun(broken) => {
            format!(
                "{} at offset {} runs past its end",
                broken.kind.map_or("a TLV header".to_owned(), titled),
                broken.offset
            )
        }
        EchoFault::BadValue(kind, offset) => {
            format!("{} at offset {offset} does not hold what its type needs", titled(kind))
        }
        EchoFault::NotCaptured | EchoFault::Capability(_) => return None,
    })
}

fn capability_wording(fault: CapabilityFault) -> (Rule, String) {
    let titled = |kind: Option<CapabilityKind>| {
        kind.map_or("the MNA Query TLV".to_owned(), |kind| format!("the {} sub-TLV", kind.name()))
    };
    match fault {
        CapabilityFault::Length(kind, length) => (
            Rule::CapabilityLength,
            format!(
                "{} has length {length}, not {}",
                titled(kind),
                kind.map_or(4, CapabilityKind::length)
            ),
        ),
        CapabilityFault::Overrun => (
            Rule::CapabilityLength,
            "a sub-TLV runs past the end of the MNA Response TLV".to_owned(),
        ),
        CapabilityFault::ReservedBits(kind) => {
            (Rule::CapabilityReservedBits, format!("{} has reserved bits set", titled(kind)))
        }
        CapabilityFault::Size(scope, size) => {
            (Rule::CapabilityValue, invalid_size(Limit::nas_size(scope), size.into()))
        }
    }
}

pub(super) fn invalid_size(limit: Limit, size: u16) -> String {
    format!("{} is {size}, which must not be sent and is read as 0", limit.name())
}

fn is_response(value: &[u8]) -> bool {
    let mut is_sound = true;
    let response = Response::parse(Region::whole(value), |_| is_sound = false);
    is_sound
        && !response.capabilities.is_empty()
        && !response.capabilities.iter().any(|found| matches!(found, Capability::Other(_)))
}
