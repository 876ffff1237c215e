//! The findings of the whole capture, and the selected one in full.

use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::text::Line;

use super::canvas::{Canvas, inset, split_top};
use super::words::{advice, clipped, headline, span, table, wrapped};
use super::{proposal, stack};
use crate::lint::{Group, Names, Report};
use crate::report::lint::{coverage, place, spread, verdict};
use crate::text::thousands;
use crate::tui::app::{App, Pane};
use crate::tui::theme::{PLAIN, Theme, symbol};

const MAX_NODE_WIDTH: usize = 24;

pub(super) fn draw(app: &mut App, canvas: &mut Canvas<'_>, area: Rect) {
    let Some(report) = app.verdict.report.clone() else {
        let area = canvas.pane_heading(area, "Findings", Pane::Findings);
        return canvas.remark(area, "Nothing has been checked yet.");
    };
    let list_rows = match (app.panes.is_zoomed, app.focus()) {
        (true, Pane::Finding) => 0,
        (true, _) => area.height,
        _ => (report.groups.len().max(1) + 3).min(usize::from(area.height) * 2 / 5) as u16,
    };
    let [upper, lower] = Layout::vertical([Length(list_rows), Fill(1)]).areas(area);
    list(app, &report, canvas, upper);
    if let Some(group) = report.groups.get(app.panes[Pane::Findings].row) {
        let title = format!("{}[{}]", group.finding.severity, group.finding.rule);
        let area = canvas.pane_heading(lower, &title, Pane::Finding);
        let names = &app.knowledge.analysis.settings().names;
        let lines = details(group, app.example, names, app.theme, inset(area).width);
        canvas.all_rows(area, (&mut app.panes, Pane::Finding), lines);
    }
}

fn list(app: &mut App, report: &Report, canvas: &mut Canvas<'_>, area: Rect) {
    let (theme, when) = (app.theme, if app.verdict.is_final { "" } else { " so far" });
    let title = format!("{}{when}", verdict(&report.summary));
    let (summary, area) = split_top(canvas.pane_heading(area, &title, Pane::Findings));
    canvas.line(inset(summary), span(coverage(&report.summary), theme.faint()).into());
    if report.groups.is_empty() {
        return canvas.remark(area, "No findings.");
    }
    let (header, area) = split_top(area);
    let cells = |Group { finding, count, .. }: &Group| {
        vec![
            span(
                format!("{} {}", symbol(finding.severity), finding.rule),
                theme.severity(finding.severity),
            ),
            span(clipped(finding.node.as_deref().unwrap_or("-"), MAX_NODE_WIDTH), PLAIN),
            span(format!("{:>7}", thousands(*count)), PLAIN),
            span(&finding.message, PLAIN),
        ]
    };
    let mut heading = Line::default();
    canvas.rows(area, (&mut app.panes, Pane::Findings), report.groups.len(), |shown| {
        let headings =
            ["  Rule", "Router", "Packets", "Message"].map(|text| span(text, theme.faint()));
        let mut lines = table(
            [headings.to_vec()].into_iter().chain(report.groups[shown].iter().map(cells)).collect(),
        );
        heading = lines.remove(0);
        lines
    });
    canvas.line(inset(header), heading);
}

fn details(
    group: &Group,
    example: usize,
    names: &Names,
    theme: Theme,
    width: u16,
) -> Vec<Line<'static>> {
    let finding = &group.finding;
    let remark = |lead, text: &str| wrapped(&[span(lead, theme.faint())], text, PLAIN, width);
    let mut lines = headline(finding, theme, width);
    lines.extend(place(finding).into_iter().flat_map(|place| remark("  where: ", &place)));
    lines.extend((!group.frames.is_empty()).then(|| frames(group, example, theme, width)));
    lines.extend(spread(group).into_iter().flat_map(|spread| remark("  affects: ", &spread)));
    lines.extend(advice(finding, theme, width));
    for (frame, message) in &group.variants {
        lines.extend(remark("  also: ", &format!("{message} (frame {frame})")));
    }
    lines.push(Line::default());
    if let Some(proposal) = &finding.proposal {
        lines.extend(proposal::comparison(finding, proposal, names, theme, width));
    } else {
        let style = theme.severity(finding.severity).bold();
        for row in &finding.drawing {
            let note = row.note.as_deref().map(|note| (note, style));
            lines.extend(stack::entry(row, note.into_iter(), theme, width));
        }
    }
    lines.extend((!finding.drawing.is_empty()).then(Line::default));
    lines.extend(wrapped(&[], finding.rule.detail(), theme.faint(), width));
    lines
}

/// The first frames, with the one that Enter goes to lit.
fn frames(group: &Group, example: usize, theme: Theme, width: u16) -> Line<'static> {
    const ROOM_FOR_WORDS: usize = 30;
    let each = group.frames.last().map_or(1, |last| last.to_string().len() + 2);
    let count = (usize::from(width).saturating_sub(ROOM_FOR_WORDS) / each).max(1);
    let shown =
        group.frames.iter().enumerate().skip((example + 1).saturating_sub(count)).take(count);
    let more = group.count.saturating_sub(shown.len() as u64);
    let mut line = Line::from(span("  frames:", theme.faint()));
    line.extend(shown.map(|(at, frame)| {
        span(format!(" {frame} "), if at == example { theme.selection(true) } else { PLAIN })
    }));
    line.extend((more > 0).then(|| span(format!("and {} more", thousands(more)), PLAIN)));
    line
}
