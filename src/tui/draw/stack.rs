//! A label stack, with each sub-stack bracketed and a line where the hop stops reading.

use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Line;

use super::canvas::{Canvas, inset};
use super::proposal;
use super::words::{span, wrapped};
use crate::lint::{Row, Severity};
use crate::report::caps::hop_title;
use crate::report::explain::step_title;
use crate::text::counted;
use crate::tui::app::{App, Pane};
use crate::tui::packet::Stop;
use crate::tui::theme::Theme;

/// The stack pane of the packets view.
pub(super) fn draw(app: &mut App, canvas: &mut Canvas<'_>, area: Rect) {
    let stop = app.packet().and_then(|packet| packet.stops().get(app.stop).copied());
    let area = canvas.pane_heading(area, &stop.map_or("Stack".to_owned(), pane_title), Pane::Stack);
    let Some(stop) = stop else {
        app.panes[Pane::Stack].area = area;
        return canvas.remark(area, if app.packet().is_some() { "No label stack" } else { "" });
    };
    let (theme, width) = (app.theme, inset(area).width);
    let (mut lines, mut fault) = at_stop(stop, theme, width);
    let findings = app.packet().map_or(&[][..], |packet| &packet.explanation.findings);
    if let Some(proposed) = proposal::at_stop(stop, findings) {
        let proposed = proposal::lines(proposed, &app.knowledge.analysis.settings().names, theme);
        lines = proposal::beside(
            |width| {
                let (lines, first_fault) = at_stop(stop, theme, width);
                fault = first_fault;
                lines
            },
            proposed,
            width,
        );
    }
    if canvas.focus != Pane::Stack {
        app.panes[Pane::Stack].row = fault.saturating_sub(area.height.into());
    }
    canvas.all_rows(area, (&mut app.panes, Pane::Stack), lines);
}

fn pane_title(stop: Stop<'_>) -> String {
    let Some((path, step)) = stop.hop else { return title(stop) };
    let number =
        path.hop_number(step.hop).map_or(String::new(), |number| format!("hop {number}: "));
    format!("Stack at {number}{}", hop_title(&path.hops[step.hop]))
}

pub(super) fn title(stop: Stop<'_>) -> String {
    stop.hop.map_or("Stack as captured".to_owned(), |(path, step)| step_title(path, step))
}

/// The stack as it arrives, and how many lines it takes to show the first fault.
pub(super) fn at_stop(stop: Stop<'_>, theme: Theme, width: u16) -> (Vec<Line<'static>>, usize) {
    let rows = stop.hop.map_or(&stop.journey.captured, |(_, step)| &step.rows);
    let depth = rows.iter().filter_map(|row| row.depth).max().unwrap_or(0);
    let last_read = stop.hop.map(|_| stop.rld().map_or(depth, |rld| rld.min(depth)));
    let (mut lines, mut first_fault) = (Vec::new(), None);
    for row in rows {
        let faults: Vec<_> = faults(stop, row)
            .map(|(note, severity)| (note, theme.severity(severity).bold()))
            .collect();
        let remark = row.note.as_deref().map(|note| (note, theme.faint()));
        lines.extend(entry(row, remark.into_iter().chain(faults.iter().copied()), theme, width));
        if !faults.is_empty() {
            first_fault.get_or_insert(lines.len());
        }
        if row.depth.is_some() && row.depth == last_read {
            lines.push(rld_line(stop.rld(), depth, theme, width));
        }
    }
    (lines, first_fault.unwrap_or(0))
}

/// What the findings of a stop have to say about one row.
fn faults<'a>(stop: Stop<'a>, row: &'a Row) -> impl Iterator<Item = (&'a str, Severity)> {
    stop.findings().flat_map(move |finding| {
        let is_same = move |drawn: &&Row| {
            (drawn.entry, drawn.scope, drawn.bracket) == (row.entry, row.scope, row.bracket)
                && (row.entry.is_some() || drawn.text == row.text)
        };
        finding
            .drawing
            .iter()
            .filter(is_same)
            .filter_map(|drawn| Some((drawn.note.as_deref()?, finding.severity)))
    })
}

/// One entry. Each note stands beside it if there is room, and below it otherwise.
pub(super) fn entry<'a>(
    row: &Row,
    notes: impl Iterator<Item = (&'a str, Style)>,
    theme: Theme,
    width: u16,
) -> Vec<Line<'static>> {
    let depth = row.depth.map_or("+".to_owned(), |depth| depth.to_string());
    let bracket = row.bracket.map_or(String::new(), |bracket| format!("{} ", bracket.symbol()));
    let text = span(bracket + &row.text, theme.scope(row.scope));
    let mut lines = vec![Line::from(vec![span(format!("{depth:>2} "), theme.faint()), text])];
    for (note, style) in notes {
        let beside = span(format!("  ← {note}"), style);
        if lines.len() == 1 && lines[0].width() + beside.width() <= width.into() {
            lines[0].push_span(beside);
        } else {
            lines.extend(wrapped(&[span("   ↑ ", style)], note, style, width));
        }
    }
    lines
}

fn rld_line(rld: Option<usize>, depth: usize, theme: Theme, width: u16) -> Line<'static> {
    let (text, style) = match rld {
        None => ("RLD unknown".to_owned(), theme.faint()),
        Some(rld) if rld > depth => (
            format!("RLD {rld}: {} to spare", counted(rld - depth, "entry", "entries")),
            theme.faint(),
        ),
        Some(rld) => (format!("RLD {rld} ends here"), theme.severity(Severity::Warning).bold()),
    };
    span(format!("{:╌<width$}", format!("╌╌ {text} "), width = usize::from(width)), style).into()
}
