//! The report as JSON. These types are its schema.

use std::io::{self, Write};
use std::net::IpAddr;

use serde::Serialize;

use crate::lint;
use crate::report::caps::json::value as value_json;
use crate::report::{JSON_VERSION, write_json};

#[derive(Serialize)]
struct Report<'a> {
    version: u32,
    findings: Vec<Group<'a>>,
    summary: Summary,
    failures: &'a [String],
}

pub(super) fn write(
    out: &mut impl Write,
    report: &lint::Report,
    failures: &[String],
) -> io::Result<()> {
    let findings = report.groups.iter().map(|group| Group::new(group, &report.files)).collect();
    let summary = Summary::new(&report.summary);
    write_json(out, &Report { version: JSON_VERSION, findings, summary, failures })
}

#[derive(Serialize)]
pub(super) struct Summary {
    packets: u64,
    mna_packets: u64,
    checked: u64,
    unchecked: u64,
    errors: u64,
    warnings: u64,
    notes: u64,
    dropped: u64,
}

impl Summary {
    pub fn new(summary: &lint::Summary) -> Self {
        Self {
            packets: summary.packets,
            mna_packets: summary.mna_packets,
            checked: summary.checked,
            unchecked: summary.unchecked,
            errors: summary.errors,
            warnings: summary.warnings,
            notes: summary.notes,
            dropped: summary.dropped,
        }
    }
}

#[derive(Serialize)]
pub(super) struct Group<'a> {
    #[serde(flatten)]
    finding: Finding<'a>,
    file: &'a str,
    count: u64,
    frames: &'a [u64],
    variants: Vec<Variant<'a>>,
    path_count: u64,
    line: Option<u64>,
}

#[derive(Serialize)]
struct Position<'a> {
    file: Option<&'a String>,
    frame: u64,
}

#[derive(Serialize)]
struct Variant<'a> {
    frame: u64,
    message: &'a str,
}

impl<'a> Group<'a> {
    pub fn new(group: &'a lint::Group, files: &'a [String]) -> Self {
        let variants = group.variants.iter();
        Self {
            finding: Finding::new(&group.finding, files),
            file: &files[group.file],
            count: group.count,
            frames: &group.frames,
            path_count: group.path_count,
            line: group.line,
            variants: variants.map(|(frame, message)| Variant { frame: *frame, message }).collect(),
        }
    }
}

#[derive(Serialize)]
pub(in crate::report) struct Finding<'a> {
    rule: &'static str,
    severity: &'static str,
    message: &'a str,
    path: Option<&'a str>,
    path_name: Option<&'a str>,
    hop: Option<usize>,
    node: Option<&'a str>,
    address: Option<IpAddr>,
    limit: Option<Limit>,
    advertised_in: Option<Position<'a>>,
    assumption: Option<&'a str>,
    help: &'a str,
    proposed_stack: Option<&'a str>,
}

#[derive(Serialize)]
struct Limit {
    name: &'static str,
    /// A flag, a number or a list of opcodes, as in `caps`.
    value: serde_json::Value,
}

impl<'a> Finding<'a> {
    pub fn new(finding: &'a lint::Finding, files: &'a [String]) -> Self {
        Self {
            rule: finding.rule.id(),
            severity: finding.severity.name(),
            message: &finding.message,
            path: finding.path.as_deref(),
            path_name: finding.path_name.as_deref(),
            hop: finding.hop,
            node: finding.node.as_deref(),
            address: finding.address,
            limit: finding
                .limit
                .map(|(limit, value)| Limit { name: limit.key(), value: value_json(value) }),
            advertised_in: finding
                .advertised_in
                .map(|position| Position { file: files.get(position.file), frame: position.frame }),
            assumption: finding.assumption.as_deref(),
            help: &finding.help,
            proposed_stack: finding.proposal.as_ref().map(|proposal| &*proposal.stack),
        }
    }
}
