//! The hop stepper: the stack as each router receives it, against that router's limits.

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::style::Style;
use ratatui::text::Line;

use super::canvas::{Canvas, inset};
use super::words::{advice, clipped, folded, headline, span, table, wrapped};
use super::{proposal, stack};
use crate::lint::{Check, Rule, Severity};
use crate::network::HopKind;
use crate::report::caps::{path_title, source_text};
use crate::report::explain::{branch_lines, check_cells};
use crate::tui::app::{App, Pane};
use crate::tui::keys::Command;
use crate::tui::packet::{Packet, Stop};
use crate::tui::theme::{PLAIN, STRONG, Theme, symbol};

/// Hops stand side by side if each gets this much.
const COLUMN_WIDTH: u16 = 52;
const MAX_NAME_WIDTH: usize = 24;
const ARROW: &str = " ──▶ ";
/// Between the branches of one hop.
const BESIDE: &str = " │ ";

pub(super) fn draw(app: &mut App, canvas: &mut Canvas<'_>, area: Rect) {
    let Some(Ok(packet)) = &app.packet else {
        let area = canvas.heading(area, "Hops", false);
        return canvas.remark(area, "No packet is selected.");
    };
    let (stops, theme) = (packet.stops(), app.theme);
    let Some(&current) = stops.get(app.stop) else {
        let area = canvas.heading(area, &format!("Frame {}", packet.number), false);
        return canvas.remark(
            area,
            "This packet has no label stack. n goes to the next finding, and Esc back to the list.",
        );
    };
    let first = stops.iter().position(|stop| stop.way == current.way).unwrap_or(0);
    let way: Vec<_> = stops.into_iter().filter(|stop| stop.way == current.way).collect();
    let at = app.stop - first;

    let area = canvas.heading(area, &title(packet, current), false);
    let verdict = verdict(packet, current, theme, inset(area).width);
    let verdict_rows = Length((verdict.len() as u16).max(2).min(area.height / 3));
    let [route, summary, columns] = Layout::vertical([Length(1), verdict_rows, Fill(1)])
        .spacing(u16::from(area.height > 30))
        .areas(area);
    draw_route(&way, at, canvas, inset(route), &mut app.buttons);
    canvas.lines(inset(summary), verdict);

    let names = &app.knowledge.analysis.settings().names;
    let proposed = proposal::at_stop(current, &packet.explanation.findings)
        .filter(|_| columns.width >= 2 * COLUMN_WIDTH)
        .map_or_else(Vec::new, |proposed| proposal::lines(proposed, names, theme));
    // A proposed stack takes the place of the other hops.
    let side_by_side = if proposed.is_empty() { columns.width / COLUMN_WIDTH } else { 1 };
    let count = usize::from(side_by_side).clamp(1, way.len());
    let leftmost = at.saturating_sub(count / 2).min(way.len() - count);
    let widths = vec![Fill(1); count + usize::from(!proposed.is_empty())];
    let areas = Layout::horizontal(widths).spacing(1).split(columns);
    for (index, &column) in (leftmost..).zip(&areas[..count]) {
        let body = canvas.heading(column, &stack::title(way[index]), index == at);
        let mut lines =
            hop_lines(way[index], app.knowledge.analysis.file_names(), theme, inset(body).width);
        if index == at {
            // Both stacks scroll together.
            lines.resize(lines.len().max(proposed.len()), Line::default());
            canvas.all_rows(body, (&mut app.panes, Pane::Hop), lines);
        } else {
            canvas.lines(inset(body), lines);
            app.buttons.push((column, Command::Hop(index as isize - at as isize)));
        }
    }
    if let Some(&beside) = areas.get(count) {
        let body = canvas.heading(beside, proposal::TITLE, false);
        canvas.lines(inset(body), proposed.into_iter().skip(app.panes[Pane::Hop].top).collect());
    }
}

fn title(packet: &Packet, stop: Stop<'_>) -> String {
    let (mut title, ways) = (format!("Frame {}", packet.number), packet.explanation.journeys.len());
    title.extend((ways > 1).then(|| format!(", way {} of {ways}", stop.way + 1)));
    title.extend(stop.hop.map(|(path, _)| format!(": {}", path_title(path))));
    title
}

/// A pass is shown only where every limit was checked.
fn mark(stop: Stop<'_>, theme: Theme) -> (&'static str, Style) {
    let fault =
        stop.findings().find(|it| it.severity != Severity::Note && it.rule != Rule::Unchecked);
    match fault {
        Some(finding) => (symbol(finding.severity), theme.severity(finding.severity).bold()),
        None if stop.breaks_limit() => (symbol(Severity::Note), theme.severity(Severity::Note)),
        None if stop.is_checked() => ("✓", theme.good()),
        None => ("?", theme.severity(Severity::Warning)),
    }
}

fn name(stop: Stop<'_>) -> String {
    let Some(hop) = stop.hop.map(|(path, step)| &path.hops[step.hop]) else {
        return "not followed along a path".to_owned();
    };
    let names: Vec<_> = stop.members().map(|member| member.node.name.as_str()).collect();
    match hop.kind {
        HopKind::Known => clipped(&names.join(" or "), MAX_NAME_WIDTH),
        HopKind::Unknown => "unknown".to_owned(),
        HopKind::Gap => "unknown hops".to_owned(),
    }
}

/// The routers in a row, starting late enough for the one at `at` to show.
fn draw_route(
    way: &[Stop<'_>],
    at: usize,
    canvas: &mut Canvas<'_>,
    mut area: Rect,
    buttons: &mut Vec<(Rect, Command)>,
) {
    let theme = canvas.theme;
    let hop_of = |index: usize| way[index].hop.map(|(_, step)| step.hop);
    let joint = |index: usize| match index.checked_sub(1) {
        None => "",
        Some(before) if hop_of(before) == hop_of(index) => BESIDE,
        Some(_) => ARROW,
    };
    let link = |(index, &stop): (usize, &Stop<'_>)| {
        let (mark, style) = mark(stop, theme);
        let router = span(
            format!(" {mark} {} ", name(stop)),
            if index == at { style.reversed() } else { style },
        );
        Line::from(vec![span(joint(index), theme.faint()), router])
    };
    let links: Vec<_> = way.iter().enumerate().map(link).collect();
    let fits = |first: &usize| {
        links[*first..=at].iter().map(Line::width).sum::<usize>() < area.width.into()
    };
    let first = (0..at).find(fits).unwrap_or(at);
    for (index, link) in links.into_iter().enumerate().skip(first) {
        let taken = canvas.line(area, link);
        buttons.push((taken, Command::Hop(index as isize - at as isize)));
        (area.x, area.width) = (taken.right(), area.width - taken.width);
    }
}

/// The findings of this hop, and then those that belong to no hop.
fn verdict(packet: &Packet, stop: Stop<'_>, theme: Theme, width: u16) -> Vec<Line<'static>> {
    let general = packet
        .explanation
        .findings
        .iter()
        .filter(|it| it.hop_index.is_none() && stop.hop.is_some());
    let findings: Vec<_> = stop.findings().chain(general).collect();
    let mut lines: Vec<_> =
        findings.iter().flat_map(|finding| headline(finding, theme, width)).collect();
    lines.extend(findings.iter().flat_map(|finding| advice(finding, theme, width)));
    if lines.is_empty() {
        let (text, style) = match stop.hop {
            None => ("No path is known for these labels.", theme.faint()),
            Some(_) if stop.breaks_limit() => {
                ("A limit is broken here, but no finding is raised.", PLAIN)
            }
            Some(_) if !stop.is_checked() => {
                ("This hop cannot be checked in full.", theme.severity(Severity::Warning))
            }
            Some((_, step)) if step.checks.is_empty() => {
                ("The packet asks nothing of this hop's MNA limits.", theme.good())
            }
            Some(_) => ("The packet is within this hop's limits.", theme.good()),
        };
        lines = wrapped(&[], text, style, width);
    }
    lines
}

fn hop_lines(stop: Stop<'_>, files: &[String], theme: Theme, width: u16) -> Vec<Line<'static>> {
    let (mut lines, _) = stack::at_stop(stop, theme, width);
    let Some((path, step)) = stop.hop else { return lines };
    let mut checks: Vec<_> = step.checks.iter().collect();
    // What is broken comes first, where a short screen shows it.
    checks.sort_by_key(|check| check.is_met.map_or(1, |is_met| if is_met { 2 } else { 0 }));
    let cells = |check: &&Check| {
        let (mark, style, text) = match check.is_met {
            Some(true) => ("✓", theme.good(), PLAIN),
            Some(false) => ("✗", theme.severity(Severity::Error).bold(), STRONG),
            None => ("?", theme.severity(Severity::Warning), PLAIN),
        };
        let ([_, limit, comparison], members) = (check_cells(check), &path.hops[step.hop].members);
        let node = if step.members.len() > 1 { &members[check.member].node.name } else { "" };
        let source =
            check.source.filter(|_| width > COLUMN_WIDTH).map(|source| source_text(source, files));
        vec![
            span(format!("{mark} {limit}"), style),
            span(node, PLAIN),
            span(comparison, text),
            span(source.unwrap_or_default(), theme.faint()),
        ]
    };
    lines.extend(
        table(checks.iter().map(cells).collect()).into_iter().flat_map(|line| folded(line, width)),
    );
    lines
        .extend(branch_lines(path, step).iter().flat_map(|text| wrapped(&[], text, STRONG, width)));
    if stop.journey.has_other_pops {
        lines.extend(wrapped(
            &[],
            "Several patterns of pops fit; this is the most plausible.",
            theme.faint(),
            width,
        ));
    }
    lines
}
