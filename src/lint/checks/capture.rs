//! Findings about the capture itself: what it keeps from being checked.

use crate::capture::LinkType;
use crate::lint::claim::{Claim, Sink};
use crate::lint::{Finding, Rule};
use crate::text::counted;
use crate::wire::MAX_NESTING;
use crate::wire::mpls::Encoding;

fn report(sink: &mut Sink<'_>, rule: Rule, group: u64, message: impl Fn() -> String) {
    sink.report(Claim::new(rule, &|| Finding::new(rule, message())).at(group, 0));
}

pub fn truncated(sink: &mut Sink<'_>, what: &'static str) {
    let words = || Finding::new(Rule::Truncated, format!("the capture ends inside {what}"));
    sink.report(Claim::new(Rule::Truncated, &words).cause(what.len() as u64));
}

pub fn unknown_link(sink: &mut Sink<'_>, link: LinkType) {
    report(sink, Rule::UnknownLinkType, link.0.into(), || {
        format!("link type {link} is not decoded, so its packets are not checked")
    });
}

pub fn too_deep(sink: &mut Sink<'_>) {
    report(sink, Rule::NestingTooDeep, 0, || {
        format!("the packet nests more than {MAX_NESTING} headers; the rest is not checked")
    });
}

pub fn dropped(sink: &mut Sink<'_>, packets: u64) {
    report(sink, Rule::PacketsDropped, 0, || {
        format!("the capture lost {}, which went unchecked", counted(packets, "packet", "packets"))
    });
}

pub fn no_mna(sink: &mut Sink<'_>) {
    report(sink, Rule::NoMnaTraffic, 0, || {
        "no packet holds an MNA sub-stack, so none was checked against capabilities".to_owned()
    });
}

pub fn legacy_encoding(sink: &mut Sink<'_>, encoding: Encoding) {
    let words = || Finding {
        help: format!(
            "update the sender to RFC 9994, or accept this layout with --encoding {encoding}"
        ),
        ..Finding::new(
            Rule::LegacyEncoding,
            format!("the sub-stacks contradict RFC 9994, and were read as {encoding}"),
        )
    };
    sink.report(Claim::new(Rule::LegacyEncoding, &words));
}
