//! The report for a terminal.

use std::io::{self, Write};

use super::{coverage, location, spread, verdict};
use crate::lint::{Finding, Group, Report, Severity};
use crate::report::palette::paint;
use crate::report::{Palette, stack};
use crate::text::printable;

pub(super) fn write(
    out: &mut impl Write,
    report: &Report,
    is_partial: bool,
    palette: Palette,
) -> io::Result<()> {
    for found in &report.groups {
        group(out, found, report, palette)?;
        writeln!(out)?;
    }
    let style = match (report.summary.errors, report.summary.warnings) {
        (0, 0) if !is_partial => palette.good(),
        (0, _) => palette.severity(Severity::Warning),
        _ => palette.severity(Severity::Error),
    };
    let extent = if is_partial { " in what could be read" } else { "" };
    writeln!(
        out,
        "{}\n{}",
        coverage(&report.summary),
        paint(style, &(verdict(&report.summary) + extent))
    )
}

pub(super) fn group(
    out: &mut impl Write,
    group: &Group,
    report: &Report,
    palette: Palette,
) -> io::Result<()> {
    finding(out, &group.finding, Some(location(group, report)), palette)?;
    if let Some(spread) = spread(group) {
        remark(out, "affects", &spread, palette)?;
    }
    group.variants.iter().try_for_each(|(frame, message)| {
        remark(out, "also", &format!("{message} (frame {frame})"), palette)
    })
}

/// Without a location of its own, the finding's path and hop are shown.
pub(in crate::report) fn finding(
    out: &mut impl Write,
    finding: &Finding,
    location: Option<String>,
    palette: Palette,
) -> io::Result<()> {
    let style = palette.severity(finding.severity);
    let heading = paint(style, &format!("{}[{}]", finding.severity, finding.rule));
    writeln!(out, "{heading}: {}", paint(palette.strong(), &finding.message))?;
    if let Some(location) = location.or_else(|| super::place(finding)) {
        writeln!(out, "  {} {}", paint(palette.faint(), "-->"), printable(&location))?;
    }
    stack::write(out, &finding.drawing, palette, style)?;
    finding
        .assumption
        .iter()
        .try_for_each(|assumption| remark(out, "assuming", assumption, palette))?;
    remark(out, "help", &finding.help, palette)
}

fn remark(out: &mut impl Write, kind: &str, text: &str, palette: Palette) -> io::Result<()> {
    writeln!(out, "  {}: {}", paint(palette.strong(), kind), printable(text))
}
