//! One frame, hop by hop.

use std::io::{self, Write};

use anstyle::Style;
use serde_json::{Value as Json, json};

use super::caps::{hop_json, hop_title, path_title, source_text, value_json};
use super::lint::{FindingJson, write_finding};
use super::palette::paint;
use super::table::Table;
use super::{JSON_VERSION, Palette, stack, write_json};
use crate::lint::{Check, Explanation, Journey, Severity, Step};
use crate::network::{Path, Value};

pub(crate) fn write_text(
    out: &mut impl Write,
    heading: &str,
    explanation: &Explanation,
    files: &[String],
    palette: Palette,
) -> io::Result<()> {
    writeln!(out, "{}", paint(palette.strong(), heading))?;
    if explanation.journeys.is_empty() {
        writeln!(out, "It has no label stack.")?;
    }
    for Journey { captured, path, steps } in &explanation.journeys {
        let Some(path) = path else {
            writeln!(out, "\nAs captured; it cannot be followed along a known path:")?;
            stack::write(out, captured, palette, palette.faint())?;
            continue;
        };
        writeln!(out, "{}", paint(Style::new(), &path_title(path)))?;
        if path.hops.iter().any(|hop| hop.exact_pops().is_none()) {
            writeln!(
                out,
                "Several patterns of pops fit. This one pops each label as late as is plausible."
            )?;
        }
        steps.iter().try_for_each(|step| write_step(out, path, step, files, palette))?;
    }
    for finding in &explanation.findings {
        writeln!(out)?;
        let mut finding = finding.clone();
        // The hops above have shown the stack.
        if let Some(note) = finding
            .drawing
            .iter()
            .find_map(|row| row.note.as_ref())
            .filter(|_| finding.hop_index.is_some())
        {
            finding.message += &format!(" ({note})");
            finding.drawing.clear();
        }
        write_finding(out, &finding, None, palette)?;
    }
    if explanation.findings.is_empty() {
        writeln!(out, "\n{}", paint(palette.good(), "No findings."))?;
    }
    Ok(())
}

/// `Hop 2: R2 (192.0.2.2), pops 1`
pub(crate) fn step_title(path: &Path, step: &Step) -> String {
    let number =
        path.hop_number(step.hop).map_or("Then".to_owned(), |number| format!("Hop {number}"));
    let role = if step.hop + 1 == path.hops.len() { ", the egress" } else { "" };
    format!("{number}: {}{role}, pops {}", hop_title(&path.hops[step.hop]), step.pops)
}

/// The verdict, the limit, and the need beside what is allowed.
pub(crate) fn check_cells(check: &Check) -> [String; 3] {
    let verdict = check.is_met.map_or("unknown", |is_met| if is_met { "ok" } else { "BROKEN" });
    let comparison = match (check.need, check.allowed) {
        (Value::Flag(_), None) => "not stated".to_owned(),
        (Value::Flag(_), Some(_)) => "not supported".to_owned(),
        (need, None) => format!("{} needs {need}", check.scope),
        (need, Some(allowed)) => format!("{} needs {need}, allowed {allowed}", check.scope),
    };
    [verdict.to_owned(), check.limit.name().to_owned(), comparison]
}

fn write_step(
    out: &mut impl Write,
    path: &Path,
    step: &Step,
    files: &[String],
    palette: Palette,
) -> io::Result<()> {
    writeln!(out, "\n{}", paint(palette.strong(), &step_title(path, step)))?;
    stack::write(out, &step.rows, palette, palette.faint())?;
    let (members, mut table) = (&path.hops[step.hop].members, Table::default());
    for check in &step.checks {
        let style = match check.is_met {
            Some(true) => palette.good(),
            Some(false) => palette.severity(Severity::Error),
            None => palette.severity(Severity::Warning),
        };
        let [verdict, limit, comparison] = check_cells(check);
        let node =
            if members.len() > 1 { members[check.member].node.name.clone() } else { String::new() };
        let source = check.source.map_or(String::new(), |source| source_text(source, files));
        table.row([
            (style, verdict),
            (Style::new(), node),
            (Style::new(), limit),
            (Style::new(), comparison),
            (palette.faint(), source),
        ]);
    }
    table.write(out, 2)
}

pub(crate) fn write_as_json(
    out: &mut impl Write,
    frame: u64,
    explanation: &Explanation,
    files: &[String],
) -> io::Result<()> {
    let journey = |journey: &Journey| {
        let path = journey.path.as_ref();
        let hops = path
            .into_iter()
            .flat_map(|path| journey.steps.iter().map(move |step| step_json(path, step)));
        json!({
            "captured": journey.captured.iter().map(|row| row.text.trim()).collect::<Json>(),
            "path": path.map(Path::title),
            "hops": hops.collect::<Json>(),
        })
    };
    write_json(
        out,
        &json!({
            "version": JSON_VERSION,
            "frame": frame,
            "stacks": explanation.journeys.iter().map(journey).collect::<Json>(),
            "findings": explanation.findings.iter().map(|finding| FindingJson::new(finding, files)).collect::<Vec<_>>(),
        }),
    )
}

fn step_json(path: &Path, step: &Step) -> Json {
    let check = |check: &Check| {
        json!({
            "node": path.hops[step.hop].members[check.member].node.name,
            "limit": check.limit.key(),
            "scope": check.scope.name(),
            "need": value_json(check.need),
            "allowed": check.allowed.map(value_json),
            "met": check.is_met,
        })
    };
    let mut object = hop_json(path, step.hop);
    object["pops"] = json!(step.pops);
    object["stack"] = step.rows.iter().map(|row| row.text.trim()).collect();
    object["checks"] = step.checks.iter().map(check).collect();
    object
}
