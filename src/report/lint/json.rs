//! The report as JSON.

use std::io::{self, Write};

use serde_json::{Value, json};

use crate::lint::{Finding, Group, Report};
use crate::report::caps::{position_json, value_json};
use crate::report::{JSON_VERSION, write_json};

pub(super) fn write(out: &mut impl Write, report: &Report, failures: &[String]) -> io::Result<()> {
    let findings: Vec<_> = report.groups.iter().map(|found| group(found, &report.files)).collect();
    write_json(
        out,
        &json!({ "version": JSON_VERSION, "findings": findings, "summary": summary(report), "failures": failures }),
    )
}

pub(super) fn summary(report: &Report) -> Value {
    let summary = report.summary;
    json!({
        "packets": summary.packets,
        "mna_packets": summary.mna_packets,
        "checked": summary.checked,
        "unchecked": summary.unchecked,
        "errors": summary.errors,
        "warnings": summary.warnings,
        "notes": summary.notes,
        "dropped": summary.dropped,
    })
}

pub(super) fn group(group: &Group, files: &[String]) -> Value {
    let mut object = finding(&group.finding, files);
    object["file"] = json!(files[group.file]);
    object["count"] = json!(group.count);
    object["frames"] = json!(group.frames);
    object["variants"] = group
        .variants
        .iter()
        .map(|(frame, message)| json!({ "frame": frame, "message": message }))
        .collect();
    object
}

pub(in crate::report) fn finding(finding: &Finding, files: &[String]) -> Value {
    json!({
        "rule": finding.rule.id(),
        "severity": finding.severity.name(),
        "message": finding.message,
        "path": finding.path,
        "path_name": finding.path_name,
        "hop": finding.hop,
        "node": finding.node,
        "address": finding.address,
        "limit": finding.limit.map(|(limit, value)| json!({ "name": limit.key(), "value": value_json(value) })),
        "advertised_in": finding.advertised_in.map(|position| position_json(position, files)),
        "assumption": finding.assumption,
        "help": finding.help,
    })
}
