//! The packets view: the list, and the selected packet as fields, stack and bytes.

use ratatui::layout::Constraint::{Fill, Length, Percentage};
use ratatui::layout::{Layout, Rect};
use ratatui::text::Line;

use super::canvas::{Canvas, inset};
use super::words::{headline, span, wrapped};
use super::{bytes, list, stack};
use crate::lint::Severity;
use crate::tui::app::{App, Pane};
use crate::tui::theme::PLAIN;

/// From this width on, the bytes fit beside the fields.
const WIDE: u16 = 130;
const BYTES_WIDTH: u16 = 76;
/// With fewer rows, the panes show one at a time.
const HEIGHT_FOR_ALL: u16 = 15;

pub(super) fn draw(app: &mut App, canvas: &mut Canvas<'_>, area: Rect) {
    if app.panes.is_zoomed || area.height < HEIGHT_FOR_ALL {
        return pane(app, canvas, area, app.focus());
    }
    let [list, details] = Layout::vertical([Percentage(42), Fill(1)]).areas(area);
    let [fields, stack, bytes] = if area.width >= WIDE {
        let [fields, right] =
            Layout::horizontal([Fill(1), Length(BYTES_WIDTH)]).spacing(1).areas(details);
        let [stack, bytes] = Layout::vertical([Fill(3), Fill(2)]).areas(right);
        [fields, stack, bytes]
    } else {
        let [upper, bytes] = Layout::vertical([Fill(7), Fill(3)]).areas(details);
        let [fields, stack] = Layout::horizontal([Fill(1), Fill(1)]).spacing(1).areas(upper);
        [fields, stack, bytes]
    };
    for (area, which) in
        [(list, Pane::List), (fields, Pane::Fields), (stack, Pane::Stack), (bytes, Pane::Bytes)]
    {
        pane(app, canvas, area, which);
    }
}

fn pane(app: &mut App, canvas: &mut Canvas<'_>, area: Rect, pane: Pane) {
    match pane {
        Pane::Fields => fields(app, canvas, area),
        Pane::Stack => stack::draw(app, canvas, area),
        Pane::Bytes => bytes::draw(app, canvas, area),
        _ => {
            let verdict = verdict(app, inset(area).width);
            let rows = Length((verdict.len() as u16).clamp(1, 2));
            let [list, below] = Layout::vertical([Fill(1), rows]).areas(area);
            list::draw(app, canvas, list);
            canvas.lines(inset(below), verdict);
        }
    }
}

/// The selected packet's heaviest finding.
fn verdict(app: &App, width: u16) -> Vec<Line<'static>> {
    let findings = match &app.packet {
        Some(Ok(packet)) => &packet.explanation.findings[..],
        Some(Err(error)) => return wrapped(&[], error, app.theme.severity(Severity::Error), width),
        None => &[],
    };
    let mut lines =
        findings.first().map(|first| headline(first, app.theme, width)).unwrap_or_default();
    if let Some(last) = lines.last_mut().filter(|_| findings.len() > 1) {
        last.push_span(span(format!(" (+{})", findings.len() - 1), app.theme.faint()));
    }
    lines
}

fn fields(app: &mut App, canvas: &mut Canvas<'_>, area: Rect) {
    let title = app
        .selected_item()
        .map_or("Fields".to_owned(), |item| format!("Fields: {}", item.field.name()));
    let area = canvas.pane_heading(area, &title, Pane::Fields);
    let Some(Ok(packet)) = &app.packet else { return };
    let (tree, theme) = (&app.tree, app.theme);
    let line = |&index: &usize| {
        let item = &packet.items()[index];
        let fold = match packet.has_children(index) {
            true if tree.is_unfolded(packet.keys[index]) => "▾ ",
            true => "▸ ",
            false => "  ",
        };
        let label = item.label();
        let severities = [Severity::Error, Severity::Warning, Severity::Note].into_iter();
        let severity = severities
            .filter(|_| item.field.needs_network())
            .find(|it| label.starts_with(it.name()));
        let text = span(label, severity.map_or(PLAIN, |severity| theme.severity(severity)));
        Line::from(vec![span("  ".repeat(item.depth) + fold, theme.faint()), text])
    };
    app.panes[Pane::Fields].row = tree.row;
    canvas.rows(area, (&mut app.panes, Pane::Fields), tree.visible.len(), |shown| {
        tree.visible[shown].iter().map(line).collect()
    });
}
