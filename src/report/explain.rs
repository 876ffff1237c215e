//! One frame, hop by hop.

use std::io::{self, Write};

use anstyle::Style;
use serde::Serialize;

use super::caps::{json, members_title, path_title, source_text};
use super::lint::{FindingJson, write_finding};
use super::palette::paint;
use super::table::Table;
use super::{JSON_VERSION, Palette, stack, write_json};
use crate::lint::{Check, Explanation, Journey, Row, Severity, Step};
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
    for Journey { captured, path, steps, has_other_pops, .. } in &explanation.journeys {
        let Some(path) = path else {
            writeln!(out, "\nAs captured; it cannot be followed along a known path:")?;
            stack::write(out, captured, palette, palette.faint())?;
            continue;
        };
        writeln!(out, "{}", paint(Style::new(), &path_title(path)))?;
        if *has_other_pops {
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
    let role = if step.is_egress { ", the egress" } else { "" };
    format!(
        "{number}: {}{role}, pops {}",
        members_title(&path.hops[step.hop], step.members.iter().copied()),
        step.pops
    )
}

/// `R1 shares the load between R2 and R3`, for each router of a step. On a path that never parts,
/// the next hop says it all.
pub(crate) fn branch_lines(path: &Path, step: &Step) -> Vec<String> {
    let line = |sends: &[(String, String)]| {
        let (router, next): (_, Vec<_>) =
            (&sends[0].0, sends.iter().map(|(_, next)| next.as_str()).collect());
        match next.split_last()? {
            (only, []) => (path.hops[step.hop].members.len() > 1)
                .then(|| format!("{router} sends it to {only}")),
            (last, others) => {
                Some(format!("{router} shares the load between {} and {last}", others.join(", ")))
            }
        }
    };
    step.sends.chunk_by(|a, b| a.0 == b.0).filter_map(line).collect()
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
        let node = if step.members.len() > 1 {
            members[check.member].node.name.clone()
        } else {
            String::new()
        };
        let source = check.source.map_or(String::new(), |source| source_text(source, files));
        table.row([
            (style, verdict),
            (Style::new(), node),
            (Style::new(), limit),
            (Style::new(), comparison),
            (palette.faint(), source),
        ]);
    }
    table.write(out, 2)?;
    branch_lines(path, step)
        .iter()
        .try_for_each(|line| writeln!(out, "  {}", paint(palette.strong(), line)))
}

#[derive(Serialize)]
struct ExplanationJson<'a> {
    version: u32,
    frame: Option<u64>,
    stacks: Vec<JourneyJson<'a>>,
    findings: Vec<FindingJson<'a>>,
}

#[derive(Serialize)]
struct JourneyJson<'a> {
    captured: Vec<&'a str>,
    path: Option<String>,
    hops: Vec<StepJson<'a>>,
    branches: Vec<(String, String)>,
}

#[derive(Serialize)]
struct StepJson<'a> {
    #[serde(flatten)]
    hop: json::Hop<'a>,
    stack: Vec<&'a str>,
    checks: Vec<CheckJson<'a>>,
}

#[derive(Serialize)]
struct CheckJson<'a> {
    node: &'a str,
    limit: &'static str,
    scope: &'static str,
    need: serde_json::Value,
    allowed: Option<serde_json::Value>,
    met: Option<bool>,
}

pub(crate) fn write_as_json<'a>(
    out: &mut impl Write,
    frame: Option<u64>,
    explanation: &'a Explanation,
    files: &'a [String],
) -> io::Result<()> {
    let journey = |journey: &'a Journey| JourneyJson {
        captured: texts(&journey.captured),
        path: journey.path.as_ref().map(Path::title),
        hops: journey
            .path
            .iter()
            .flat_map(|path| journey.steps.iter().map(move |step| step_json(path, step)))
            .collect(),
        branches: journey.branches(),
    };
    let stacks = explanation.journeys.iter().map(journey).collect();
    let findings =
        explanation.findings.iter().map(|finding| FindingJson::new(finding, files)).collect();
    write_json(out, &ExplanationJson { version: JSON_VERSION, frame, stacks, findings })
}

fn texts(rows: &[Row]) -> Vec<&str> {
    rows.iter().map(|row| row.text.trim()).collect()
}

fn step_json<'a>(path: &'a Path, step: &'a Step) -> StepJson<'a> {
    let name = |member: usize| path.hops[step.hop].members[member].node.name.as_str();
    let check = |check: &Check| CheckJson {
        node: name(check.member),
        limit: check.limit.key(),
        scope: check.scope.name(),
        need: json::value(check.need),
        allowed: check.allowed.map(json::value),
        met: check.is_met,
    };
    let mut hop = json::Hop::new(path, step.hop);
    hop.nodes = step.members.iter().copied().map(name).collect();
    hop.pops = Some(step.pops);
    StepJson { hop, stack: texts(&step.rows), checks: step.checks.iter().map(check).collect() }
}
