//! The report as SARIF 2.1.0. The types are named as in the specification's section 3.

use std::io::{self, Write};

use serde::Serialize;

use super::fingerprint::fingerprints;
use super::{json, location, spread};
use crate::lint::{Group, Report, Rule};
use crate::report::write_json;

#[derive(Serialize)]
struct Log<'a> {
    #[serde(rename = "$schema")]
    schema: &'static str,
    version: &'static str,
    runs: [Run<'a>; 1],
}

#[derive(Serialize)]
struct Run<'a> {
    tool: Tool,
    invocations: [Invocation; 1],
    results: Vec<SarifResult<'a>>,
    properties: json::Summary,
}

#[derive(Serialize)]
struct Tool {
    driver: ToolComponent,
}

#[derive(Serialize)]
struct ToolComponent {
    name: &'static str,
    version: &'static str,
    rules: Vec<ReportingDescriptor>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct ReportingDescriptor {
    id: &'static str,
    short_description: Message,
    full_description: Message,
    help: Message,
    default_configuration: ReportingConfiguration,
}

#[derive(Serialize)]
struct ReportingConfiguration {
    level: &'static str,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Invocation {
    execution_successful: bool,
    tool_execution_notifications: Vec<Notification>,
}

#[derive(Serialize)]
struct Notification {
    level: &'static str,
    message: Message,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct SarifResult<'a> {
    rule_id: &'static str,
    rule_index: Option<usize>,
    level: &'static str,
    message: Message,
    locations: [Location; 1],
    partial_fingerprints: Fingerprints,
    occurrence_count: u64,
    properties: json::Group<'a>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Location {
    physical_location: PhysicalLocation,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct PhysicalLocation {
    artifact_location: ArtifactLocation,
    region: Region,
}

#[derive(Serialize)]
struct ArtifactLocation {
    uri: String,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Region {
    start_line: u64,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Fingerprints {
    #[serde(rename = "group/v1")]
    group: String,
    /// The only one that GitHub reads.
    primary_location_line_hash: String,
}

#[derive(Serialize)]
struct Message {
    text: String,
}

impl Message {
    /// `[text](target)` is a link even in plain text, unless its brackets are escaped.
    fn new(text: &str) -> Self {
        let text = if text.contains("](") {
            text.replace('\\', "\\\\").replace('[', "\\[").replace(']', "\\]")
        } else {
            text.to_owned()
        };
        Self { text }
    }
}

pub(super) fn write(out: &mut impl Write, report: &Report, failures: &[String]) -> io::Result<()> {
    let driver = ToolComponent {
        name: env!("CARGO_PKG_NAME"),
        version: env!("CARGO_PKG_VERSION"),
        rules: Rule::ALL.iter().copied().map(descriptor).collect(),
    };
    let notification = |text: &String| Notification { level: "error", message: Message::new(text) };
    let invocation = Invocation {
        execution_successful: failures.is_empty(),
        tool_execution_notifications: failures.iter().map(notification).collect(),
    };
    let groups = report.groups.iter().zip(fingerprints(report));
    let run = Run {
        tool: Tool { driver },
        invocations: [invocation],
        results: groups.map(|(group, fingerprint)| result(group, fingerprint, report)).collect(),
        properties: json::Summary::new(&report.summary),
    };
    let schema = "https://json.schemastore.org/sarif-2.1.0.json";
    write_json(out, &Log { schema, version: "2.1.0", runs: [run] })
}

fn descriptor(rule: Rule) -> ReportingDescriptor {
    ReportingDescriptor {
        id: rule.id(),
        short_description: Message::new(rule.summary()),
        full_description: Message::new(rule.detail()),
        help: Message::new(rule.remedy()),
        default_configuration: ReportingConfiguration { level: rule.severity().name() },
    }
}

fn result<'a>(group: &'a Group, fingerprint: String, report: &'a Report) -> SarifResult<'a> {
    let finding = &group.finding;
    let mut text = format!("{} ({}).", finding.message, location(group, report));
    if let Some(spread) = spread(group) {
        text += &format!(" Affects {spread}.");
    }
    if let Some(assumption) = &finding.assumption {
        text += &format!(" Assuming: {assumption}.");
    }
    text += &format!(" Help: {}.", finding.help);
    let physical_location = PhysicalLocation {
        artifact_location: ArtifactLocation { uri: uri(&report.files[group.file]) },
        // A capture has no lines, but code scanning services want one.
        region: Region { start_line: group.line.unwrap_or(1) },
    };
    SarifResult {
        rule_id: finding.rule.id(),
        rule_index: Rule::ALL.iter().position(|&rule| rule == finding.rule),
        level: finding.severity.name(),
        message: Message::new(&text),
        locations: [Location { physical_location }],
        partial_fingerprints: Fingerprints {
            group: fingerprint.clone(),
            primary_location_line_hash: fingerprint,
        },
        occurrence_count: group.count.max(1),
        properties: json::Group::new(group, &report.files),
    }
}

fn uri(path: &str) -> String {
    let path = path.replace(std::path::MAIN_SEPARATOR, "/");
    let (start, path) = match path.as_bytes() {
        [drive, b':', b'/', ..] if cfg!(windows) => {
            (format!("file:///{}:", char::from(*drive)), &path[2..])
        }
        // A server's name comes next.
        [b'/', b'/', ..] if cfg!(windows) => ("file:".to_owned(), &*path),
        [b'/', ..] => ("file://".to_owned(), &*path),
        _ => (String::new(), &*path),
    };
    let encoded = path.bytes().map(|byte| match byte {
        b'/' | b'-' | b'.' | b'_' | b'~' => char::from(byte).to_string(),
        _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    });
    start + &encoded.collect::<String>()
}
