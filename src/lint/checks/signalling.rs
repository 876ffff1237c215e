//! Rules about LSP Ping and the IGPs.

use std::ops::Range;

use super::capture;
use crate::lint::claim::{Claim, Sink};
use crate::lint::{Finding, Rule};
use crate::network::{Difference, Event, Limit, Network, join_labels, msd_limit, stable_id};
use crate::text::counted;
use crate::wire::echo::{
    Capability, CapabilityKind, Echo, EchoFault, Message, MessageType, Oddity, Response, Tlv,
    is_valid_nas_size, tlv_name,
};
use crate::wire::igp::{Fact, Flaw, Update};
use crate::wire::{Header, Region};

/// Registered TLVs have low types, and some of them hold sub-TLVs that would pass for a response.
const LAST_REGISTERED_TLV: u16 = 63;

fn report(
    sink: &mut Sink<'_>,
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
    // Messages that differ only in their numbers are one cause.
    let cause = stable_id(&message.replace(|character: char| character.is_ascii_digit(), ""));
    sink.report(Claim::new(rule, &words).at(0, node.map_or(0, stable_id)).cause(cause));
}

/// Checks what one echo message shows by itself.
pub fn echo(
    echo: &Echo<'_>,
    message: Option<&Message>,
    faults: &[EchoFault],
    network: &Network,
    sink: &mut Sink<'_>,
) {
    let kind = message.map(|message| message.header.message_type);
    let sender = (kind == Some(MessageType::REPLY))
        .then(|| network.name_at(echo.addresses().map(|(from, _)| from)));
    let (node, range) = (sender.as_deref(), Some(echo.region().range()));
    if faults.contains(&EchoFault::NotCaptured) {
        capture::truncated(sink, "an LSP Ping message");
    }
    // After a broken length, what else seems wrong may only follow from it.
    if let Some(cause) = faults.iter().find_map(|fault| malformation(fault, echo)) {
        return report(
            sink,
            Rule::EchoMalformed,
            node,
            range,
            format!("malformed LSP Ping message: {cause}"),
        );
    }
    for fault in faults {
        if let EchoFault::Odd(oddity) = *fault {
            let (rule, message) = oddity_wording(oddity);
            report(sink, rule, node, range.clone(), message);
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
        report(sink, rule, node, range.clone(), message);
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
        EchoFault::NotCaptured | EchoFault::Odd(_) => return None,
    })
}

fn oddity_wording(oddity: Oddity) -> (Rule, String) {
    let titled = |kind: Option<CapabilityKind>| {
        kind.map_or("the MNA Query TLV".to_owned(), |kind| format!("the {} sub-TLV", kind.name()))
    };
    match oddity {
        Oddity::Length(kind, length) => (
            Rule::CapabilityLength,
            format!(
                "{} has length {length}, not {}",
                titled(kind),
                kind.map_or(4, CapabilityKind::length)
            ),
        ),
        Oddity::Overrun => (
            Rule::CapabilityLength,
            "a sub-TLV runs past the end of the MNA Response TLV".to_owned(),
        ),
        Oddity::ReservedBits(kind) => {
            (Rule::CapabilityReservedBits, format!("{} has reserved bits set", titled(kind)))
        }
        Oddity::Size(scope, size) => {
            (Rule::CapabilityValue, invalid_size(Limit::nas_size(scope), size.into()))
        }
    }
}

fn invalid_size(limit: Limit, size: u16) -> String {
    format!("{} is {size}, which must not be sent and is read as 0", limit.name())
}

fn is_response(value: &[u8]) -> bool {
    let mut is_sound = true;
    let response = Response::parse(Region::whole(value), |_| is_sound = false);
    is_sound
        && !response.capabilities.is_empty()
        && !response.capabilities.iter().any(|found| matches!(found, Capability::Other(_)))
}

pub fn routing(packet: &Header<'_>, update: &Update, sink: &mut Sink<'_>) {
    let cause = match update.flaw {
        Some(Flaw::NotCaptured) => return capture::truncated(sink, "an IS-IS or OSPF packet"),
        Some(Flaw::Malformed) => Some("a length in it does not fit"),
        Some(Flaw::Checksum) => Some("the checksum of a record in it is wrong"),
        None => None,
    };
    if let Some(cause) = cause {
        let message = format!("nothing is learned from an IGP packet: {cause}");
        return report(sink, Rule::IgpMalformed, None, Some(packet.region.range()), message);
    }
    let code_points = sink.context.settings.code_points;
    for record in update.records.iter().filter(|record| !record.is_purge) {
        for (fact, range) in &record.facts {
            if let Fact::NodeMsd { kind, value } | Fact::LinkMsd { kind, value } = *fact
                && let Some(limit) =
                    msd_limit(kind, &code_points).filter(|&limit| limit != Limit::Rld)
                && !u8::try_from(value).is_ok_and(is_valid_nas_size)
            {
                report(
                    sink,
                    Rule::CapabilityValue,
                    Some(&record.origin.to_string()),
                    Some(range.clone()),
                    invalid_size(limit, value),
                );
            }
        }
    }
}

/// Reports what a frame shows beside earlier ones or the configuration.
pub fn event(event: &Event, sink: &mut Sink<'_>) {
    let listed = |differences: &[Difference], held: &str| {
        let each = differences
            .iter()
            .map(|it| format!("{} = {} ({held} {})", it.limit.name(), it.advertised, it.held));
        each.collect::<Vec<_>>().join(", ")
    };
    let (rule, node, message) = match event {
        Event::Missing { node, kinds } => {
            let names: Vec<_> = kinds.iter().map(|kind| kind.name()).collect();
            (
                Rule::CapabilityMissing,
                node,
                format!("{node} was asked for, but did not send: {}", names.join(", ")),
            )
        }
        Event::Evaded { node, code } => (
            Rule::QueryUnanswered,
            node,
            format!(
                "{node} replied with code {}, but with neither capabilities nor a refusal",
                code.0
            ),
        ),
        Event::Changed { node, differences } => (
            Rule::CapabilityChanged,
            node,
            format!("{node} now advertises {}", listed(differences, "was")),
        ),
        Event::Conflict { node, differences } => (
            Rule::CapabilityConflict,
            node,
            format!("{node} advertises {}", listed(differences, "configured:")),
        ),
        Event::OtherHop { node, labels, hop } => (
            Rule::CapabilityConflict,
            node,
            format!(
                "{node} answers as hop {hop} of {}, where another router is configured",
                join_labels(labels)
            ),
        ),
    };
    report(sink, rule, Some(node), None, message);
}

pub fn unanswered(labels: &[u32], sink: &mut Sink<'_>) {
    let path = join_labels(labels);
    let message = || "an MNA query has no reply in the capture".to_owned();
    let words =
        || Finding { path: Some(path.clone()), ..Finding::new(Rule::QueryUnanswered, message()) };
    sink.report(Claim::new(Rule::QueryUnanswered, &words).at(stable_id(&path), 0));
}
