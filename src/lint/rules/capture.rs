//! Findings about the capture itself: what it keeps from being checked.

use super::{Definition, Example, Group, Sample};
use crate::capture::LinkType;
use crate::lint::findings::{LazyFinding, Reporter};
use crate::lint::{Finding, Level, Rule};
use crate::network::stable_id;
use crate::text::counted;
use crate::wire::MAX_NESTING;
use crate::wire::mpls::Encoding;

pub(super) const TRUNCATED: Definition = Definition {
    id: "truncated",
    group: Group::Encoding,
    level: Level::Note,
    summary: "The capture lacks bytes that the checks need.",
    detail: "The snap length, a mirror port or fragmentation cut the packet before the end of its stack, post-stack header or signalling. This is no fault of the packet.",
    remedy: "capture with a larger snap length",
    reference: "",
    example: Example {
        note: "The capture ends after the MNA indicator.",
        config: "",
        packets: &[Sample::CutWords("00064040 00004040")],
    },
};

pub(super) const LEGACY_ENCODING: Definition = Definition {
    id: "legacy-encoding",
    group: Group::Encoding,
    level: Level::Deny,
    summary: "The capture only makes sense in a draft's bit order.",
    detail: "Routers that follow RFC 9994 misread these packets, and broken packets can look like old ones. So the run fails until the encoding is named.",
    remedy: "update the sender, or name its encoding with --encoding",
    reference: "RFC 9994, section 4",
    example: Example {
        note: "The low octet of Format B is NASL 1 only in draft-07.",
        config: "",
        packets: &[Sample::Words(
            "00064040 00004040 e6000209 80001100 45000014 00000000 40fd0000 c0000201 c0000202",
        )],
    },
};

pub(super) const NO_MNA_TRAFFIC: Definition = Definition {
    id: "no-mna-traffic",
    group: Group::Capabilities,
    level: Level::Note,
    summary: "No packet holds a sub-stack.",
    detail: "Nothing was checked against capabilities. Deny this rule to fail a run on the wrong capture.",
    remedy: "check that the capture was taken where MNA packets pass",
    reference: "",
    example: Example { note: "", config: "", packets: &[Sample::Stack("100 200")] },
};

pub(super) const UNKNOWN_LINK_TYPE: Definition = Definition {
    id: "unknown-link-type",
    group: Group::Capture,
    level: Level::Warn,
    summary: "Packets have a link type that is not decoded.",
    detail: "They may hold MNA traffic that was not checked.",
    remedy: "capture on an Ethernet interface, or on Linux's `any`",
    reference: "",
    example: Example { note: "", config: "", packets: &[Sample::Frame(LinkType(147), "00064140")] },
};

pub(super) const NESTING_TOO_DEEP: Definition = Definition {
    id: "nesting-too-deep",
    group: Group::Capture,
    level: Level::Warn,
    summary: "A packet nests more than 64 headers.",
    detail: "What lies beneath them was not checked.",
    remedy: "capture nearer to the MPLS link, outside the tunnels",
    reference: "",
    example: Example { note: "", config: "", packets: &[Sample::VlanTags(64)] },
};

pub(super) const PACKETS_DROPPED: Definition = Definition {
    id: "packets-dropped",
    group: Group::Capture,
    level: Level::Warn,
    summary: "The capture lost packets.",
    detail: "The kernel or the capturing program dropped them, so they were not checked.",
    remedy: "narrow the capture with -f, or write it to a file first",
    reference: "",
    example: Example { note: "", config: "", packets: &[Sample::Dropped(1)] },
};

/// Each `cause` is an entry of its own in a report.
fn report(reporter: &mut Reporter<'_>, rule: Rule, cause: u64, message: impl Fn() -> String) {
    reporter.report(LazyFinding::new(rule, &|| Finding::new(rule, message())).cause(cause));
}

pub fn truncated(reporter: &mut Reporter<'_>, what: &'static str) {
    let words = || Finding::new(Rule::Truncated, format!("the capture ends inside {what}"));
    reporter.report(LazyFinding::new(Rule::Truncated, &words).variant(stable_id(what)));
}

pub fn unknown_link(reporter: &mut Reporter<'_>, link: LinkType) {
    report(reporter, Rule::UnknownLinkType, link.0.into(), || {
        format!("link type {link} is not decoded, so its packets are not checked")
    });
}

pub fn too_deep(reporter: &mut Reporter<'_>) {
    report(reporter, Rule::NestingTooDeep, 0, || {
        format!("the packet nests more than {MAX_NESTING} headers; the rest is not checked")
    });
}

pub fn dropped(reporter: &mut Reporter<'_>, packets: u64) {
    report(reporter, Rule::PacketsDropped, 0, || {
        format!("the capture lost {}, which went unchecked", counted(packets, "packet", "packets"))
    });
}

pub fn no_mna(reporter: &mut Reporter<'_>) {
    report(reporter, Rule::NoMnaTraffic, 0, || {
        "no packet holds an MNA sub-stack, so none was checked against capabilities".to_owned()
    });
}

pub fn legacy_encoding(reporter: &mut Reporter<'_>, encoding: Encoding) {
    let words = || Finding {
        help: format!(
            "update the sender to RFC 9994, or accept this layout with --encoding {encoding}"
        ),
        ..Finding::new(
            Rule::LegacyEncoding,
            format!("the sub-stacks contradict RFC 9994, and were read as {encoding}"),
        )
    };
    reporter.report(LazyFinding::new(Rule::LegacyEncoding, &words));
}
