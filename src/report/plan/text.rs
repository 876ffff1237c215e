//! A plan for a terminal.

use std::io::{self, Write};

use anstyle::Style;

use super::{lacking, names};
use crate::lint::place::cuts_in_words;
use crate::lint::{Finding, Severity};
use crate::network::{Limit, Value};
use crate::plan::{Plan, Planned, Usage};
use crate::report::Palette;
use crate::report::lint::write_finding;
use crate::report::palette::paint;
use crate::report::table::Table;
use crate::text::{counted, printable};

const WORDS_A_LINE: usize = 8;
const FINDINGS_A_RULE: usize = 3;
/// How many routers with unknown limits are named.
const LISTED: usize = 20;

pub(crate) fn write(out: &mut impl Write, plan: &Plan, palette: Palette) -> io::Result<()> {
    let entries = counted(plan.stack.entries.len(), "entry", "entries");
    let (style, heading) = if plan.fits {
        (palette.good(), format!("This stack fits, in {entries}:"))
    } else if plan.is_blocked() {
        (palette.severity(Severity::Error), format!("No stack fits. The nearest has {entries}:"))
    } else {
        let heading =
            format!("This stack of {entries} meets the known limits, but is not checked in full:");
        (palette.severity(Severity::Warning), heading)
    };
    writeln!(out, "{}", paint(style, &heading))?;
    writeln!(out, "  {}", paint(palette.strong(), &plan.stack.text))?;
    if !plan.is_blocked() {
        write_words(out, &plan.stack)?;
    }
    write_headroom(out, &plan.usage, palette)?;
    write_findings(out, &plan.findings, palette)?;
    write_unknown(out, plan, palette)?;
    write_changes(out, plan, palette)?;
    if !plan.is_exhaustive {
        writeln!(
            out,
            "\nThere were too many placements to try them all, so a better one may exist."
        )?;
    }
    Ok(())
}

fn write_findings(out: &mut impl Write, findings: &[Finding], palette: Palette) -> io::Result<()> {
    for alike in findings.chunk_by(|a, b| (a.severity, a.rule) == (b.severity, b.rule)) {
        for finding in alike.iter().take(FINDINGS_A_RULE) {
            writeln!(out)?;
            write_finding(out, &Finding { drawing: Vec::new(), ..finding.clone() }, None, palette)?;
        }
        if let more @ 1.. = alike.len().saturating_sub(FINDINGS_A_RULE) {
            writeln!(out, "  and {} of this rule", counted(more, "more finding", "more findings"))?;
        }
    }
    Ok(())
}

fn write_words(out: &mut impl Write, stack: &Planned) -> io::Result<()> {
    for (title, words) in [("Entries", &stack.entries), ("After the stack", &stack.post_stack)] {
        if !words.is_empty() {
            writeln!(out, "\n{title}:")?;
        }
        for line in words.chunks(WORDS_A_LINE) {
            let line: Vec<_> = line.iter().map(|word| format!("{word:08x}")).collect();
            writeln!(out, "  {}", line.join(" "))?;
        }
    }
    Ok(())
}

/// A row for each router, and a column for each size that the stack puts to the test.
fn write_headroom(out: &mut impl Write, usage: &[Usage], palette: Palette) -> io::Result<()> {
    let sizes: Vec<_> = usage.iter().filter(|usage| usage.need.as_size().is_some()).collect();
    let is_used = |limit: &Limit| sizes.iter().any(|usage| usage.limit == *limit);
    let limits: Vec<_> = Limit::ALL.iter().copied().filter(is_used).collect();
    if limits.is_empty() {
        return Ok(());
    }
    let mut table = Table::default();
    let headings = ["Hop", "Router"].into_iter().chain(limits.iter().map(|limit| limit.name()));
    table.uniform_row(palette.faint(), headings);
    for row in sizes.chunk_by(|a, b| (a.hop, &a.node) == (b.hop, &b.node)) {
        let hop = match row[0].hop {
            Some(0) => "in".to_owned(),
            Some(hop) => hop.to_string(),
            None => "?".to_owned(),
        };
        let node = row[0].node.clone().unwrap_or_else(|| "unknown".to_owned());
        let cell = |limit: &Limit| {
            let of_limit = row.iter().filter(|usage| usage.limit == *limit);
            let tightest =
                of_limit.min_by_key(|usage| usage.headroom().map_or(0, |room| 2 * room + 1));
            tightest.map_or_else(Default::default, |usage| headroom(usage, palette))
        };
        table.row(
            [hop, node].map(|text| (Style::new(), text)).into_iter().chain(limits.iter().map(cell)),
        );
    }
    writeln!(out, "\nHeadroom (needed of allowed):")?;
    table.write(out, 2)
}

fn headroom(usage: &Usage, palette: Palette) -> (Style, String) {
    match usage.headroom().zip(usage.allowed) {
        Some((room, allowed)) => {
            let style =
                if usage.is_broken() { palette.severity(Severity::Error) } else { Style::new() };
            (style, format!("{room} ({} of {allowed})", usage.need))
        }
        None => (palette.severity(Severity::Warning), format!("? ({} of ?)", usage.need)),
    }
}

fn write_unknown(out: &mut impl Write, plan: &Plan, palette: Palette) -> io::Result<()> {
    let unknown = plan.unknown();
    if unknown.is_empty() {
        return Ok(());
    }
    writeln!(out, "\n{}", paint(palette.strong(), "Unknown limits:"))?;
    for (node, limits) in unknown.iter().take(LISTED) {
        writeln!(
            out,
            "  {}: {}",
            printable(node.unwrap_or("routers that are not known")),
            names(limits)
        )?;
    }
    match unknown.len().saturating_sub(LISTED) {
        0 => Ok(()),
        more => writeln!(out, "  and {}", counted(more, "more router", "more routers")),
    }
}

fn write_changes(out: &mut impl Write, plan: &Plan, palette: Palette) -> io::Result<()> {
    let mut changes = Vec::new();
    if let Some(shortened) = &plan.shortened {
        changes.push(format!(
            "{}, as in `{}`",
            cuts_in_words(&shortened.cuts),
            shortened.stack.text
        ));
    }
    let upgrades = upgrades(&plan.shortfalls());
    if !upgrades.is_empty() {
        let rest = if plan.is_only_short_of_limits() { "" } else { ", besides the remedies above" };
        changes.push(upgrades.join(", and ") + rest);
    }
    if !changes.is_empty() {
        writeln!(out, "\n{}", paint(palette.strong(), "The least change that would do:"))?;
    }
    for (at, change) in changes.iter().enumerate() {
        writeln!(out, "  {}{}", if at > 0 { "or " } else { "" }, printable(change))?;
    }
    Ok(())
}

/// Each as in `raise the RLD of R2, R3 from 4 to 6`.
fn upgrades(shortfalls: &[Usage]) -> Vec<String> {
    let mut alike: Vec<(_, Vec<&str>)> = Vec::new();
    for usage in shortfalls {
        let Some(allowed) = usage.allowed else { continue };
        let change = (usage.limit, allowed.as_size(), lacking(usage.need, allowed));
        let node = usage.node.as_deref().unwrap_or("[default]");
        match alike.iter_mut().find(|(other, _)| *other == change) {
            Some((_, nodes)) => nodes.push(node),
            None => alike.push((change, vec![node])),
        }
    }
    let words = alike.into_iter().map(|((limit, allowed, need), nodes)| {
        let (limit, nodes) = (limit.name(), nodes.join(", "));
        match need {
            Value::Size(need) => {
                format!("raise the {limit} of {nodes} from {} to {need}", allowed.unwrap_or(0))
            }
            Value::Flag(_) => format!("give {nodes} {limit}"),
            Value::Opcodes(_) => format!("add {need} to the {limit} of {nodes}"),
        }
    });
    words.collect()
}
