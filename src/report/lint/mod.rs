//! The emitters of a lint report.

mod fingerprint;
mod github;
mod json;
mod junit;
mod sarif;
mod text;

use std::io::{self, Write};

pub(super) use json::Finding as FindingJson;
pub(super) use text::finding as write_finding;

use super::Palette;
use crate::lint::{Finding, Group, Report, Summary};
use crate::text::{counted, thousands};

/// How many frames and paths a line lists.
const LISTED_FRAMES: usize = 3;
const LISTED_PATHS: usize = 3;

/// The form of a lint report.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    Text,
    Json,
    Junit,
    Sarif,
    Github,
}

/// `failures` say why captures were not read to their end. Programs must not take that for a pass.
pub(crate) fn write(
    out: &mut impl Write,
    report: &Report,
    failures: &[String],
    format: Format,
    palette: Palette,
) -> io::Result<()> {
    match format {
        Format::Text => text::write(out, report, !failures.is_empty(), palette),
        Format::Json => json::write(out, report, failures),
        Format::Junit => junit::write(out, report, failures),
        Format::Sarif => sarif::write(out, report, failures),
        Format::Github => github::write(out, report, failures),
    }
}

/// `frames 7, 19, 20 and 1,204 more`
fn frames(group: &Group) -> Option<String> {
    if let Some(line) = group.line {
        return Some(format!("line {line}"));
    }
    let mut listed: Vec<_> = group.frames.iter().take(LISTED_FRAMES).map(u64::to_string).collect();
    let more = group.count.saturating_sub(listed.len() as u64);
    let last = if more > 0 && !listed.is_empty() {
        format!("{} more", thousands(more))
    } else {
        listed.pop()?
    };
    Some(if listed.is_empty() {
        format!("frame {last}")
    } else {
        format!("frames {} and {last}", listed.join(", "))
    })
}

/// `path 16001/16002/16003, hop 2 (192.0.2.2)`
pub(crate) fn place(finding: &Finding) -> Option<String> {
    let mut text = format!("path {}", finding.path.as_ref()?);
    text.extend(finding.path_name.as_ref().map(|name| format!(" ({name})")));
    let node = finding.address.map(|address| address.to_string()).or(finding.node.clone());
    text.extend(match (finding.hop, node) {
        (Some(hop), Some(node)) => Some(format!(", hop {hop} ({node})")),
        (Some(hop), None) => Some(format!(", hop {hop}")),
        (None, node) => {
            node.filter(|_| finding.hop_index.is_some()).map(|node| format!(", at {node}"))
        }
    });
    Some(text)
}

/// `lab.pcap, frames 7 and 19; path 16001, hop 1 (192.0.2.1)`
fn location(group: &Group, report: &Report) -> String {
    let mut text = report.files[group.file].clone();
    text.extend(frames(group).map(|frames| format!(", {frames}")));
    text.extend(place(&group.finding).map(|place| format!("; {place}")));
    text
}

/// `1,204 packets on 37 paths: 16001, 16002 and 35 more`, for a group on several paths.
pub(crate) fn spread(group: &Group) -> Option<String> {
    let shown = &group.paths[..group.paths.len().min(LISTED_PATHS)];
    let more = group.path_count.saturating_sub(shown.len() as u64);
    let more = if more > 0 { format!(" and {} more", thousands(more)) } else { String::new() };
    let (packets, paths) = (counted(group.count, "packet", "packets"), thousands(group.path_count));
    (group.path_count > 1)
        .then(|| format!("{packets} on {paths} paths: {}{more}", shown.join(", ")))
}

/// A group as plain text, for the body of a CI system's entry.
pub(crate) fn details(group: &Group, report: &Report) -> io::Result<String> {
    let mut out = Vec::new();
    text::group(&mut out, group, report, Palette::default())?;
    Ok(String::from_utf8_lossy(&out).trim_end().to_owned())
}

pub(crate) fn coverage(summary: &Summary) -> String {
    let packets = counted(summary.packets, "packet", "packets");
    if summary.mna_packets == 0 {
        return format!(
            "{packets}, no MNA among them: 0 checked against capabilities, 0 unchecked"
        );
    }
    let [mna, checked, unchecked] =
        [summary.mna_packets, summary.checked, summary.unchecked].map(thousands);
    format!(
        "{packets}, {mna} with MNA: {checked} checked against capabilities, {unchecked} unchecked"
    )
}

pub(crate) fn verdict(summary: &Summary) -> String {
    format!(
        "{}, {}",
        counted(summary.errors, "error", "errors"),
        counted(summary.warnings, "warning", "warnings")
    )
}
