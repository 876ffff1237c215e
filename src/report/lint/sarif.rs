//! The report as SARIF 2.1.0.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::location;
use crate::lint::{Group, Report, Rule};
use crate::network::stable_id;
use crate::report::write_json;

pub(super) fn write(out: &mut impl Write, report: &Report, failures: &[String]) -> io::Result<()> {
    let notifications: Vec<_> = failures
        .iter()
        .map(|failure| json!({ "level": "error", "message": message(failure) }))
        .collect();
    let run = json!({
        "tool": { "driver": {
            "name": env!("CARGO_PKG_NAME"),
            "version": env!("CARGO_PKG_VERSION"),
            "rules": Rule::ALL.iter().map(|&found| rule(found)).collect::<Value>(),
        } },
        "invocations": [{ "executionSuccessful": failures.is_empty(), "toolExecutionNotifications": notifications }],
        "results": report.groups.iter().map(|group| result(group, report)).collect::<Value>(),
        "properties": super::json::summary(report),
    });
    write_json(
        out,
        &json!({ "$schema": "https://json.schemastore.org/sarif-2.1.0.json", "version": "2.1.0", "runs": [run] }),
    )
}

fn rule(rule: Rule) -> Value {
    json!({
        "id": rule.id(),
        "shortDescription": { "text": rule.summary() },
        "fullDescription": { "text": rule.detail() },
        "help": { "text": rule.remedy() },
        "defaultConfiguration": { "level": rule.severity().name() },
    })
}

fn result(group: &Group, report: &Report) -> Value {
    let (finding, file) = (&group.finding, &report.files[group.file]);
    let assumption = finding
        .assumption
        .as_ref()
        .map_or(String::new(), |assumption| format!(" Assuming: {assumption}."));
    let identity = format!(
        "{:?}",
        (finding.rule.id(), finding.severity.name(), file, &finding.path, &finding.node)
    );
    json!({
        "ruleId": finding.rule.id(),
        "ruleIndex": finding.rule as usize,
        "level": finding.severity.name(),
        "message": message(&format!("{} ({}).{assumption} Help: {}.", finding.message, location(group, report), finding.help)),
        // A capture has no lines, but code scanning services want one.
        "locations": [{ "physicalLocation": { "artifactLocation": { "uri": uri(file) }, "region": { "startLine": 1 } } }],
        "partialFingerprints": { "group/v1": format!("{:016x}", stable_id(&identity)) },
        "occurrenceCount": group.count.max(1),
        "properties": super::json::group(group, &report.files),
    })
}

/// `[text](target)` is a link even in plain text, unless its brackets are escaped.
fn message(text: &str) -> Value {
    json!({ "text": if text.contains("](") { text.replace('\\', "\\\\").replace('[', "\\[").replace(']', "\\]") } else { text.to_owned() } })
}

fn uri(path: &str) -> String {
    let encoded = path.bytes().map(|byte| match byte {
        b'/' | b'-' | b'.' | b'_' | b'~' => char::from(byte).to_string(),
        _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    });
    let scheme = if path.starts_with('/') { "file://" } else { "" };
    scheme.to_owned() + &encoded.collect::<String>()
}
