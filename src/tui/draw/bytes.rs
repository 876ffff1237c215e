//! The packet in hex, with the selected field lit.

use std::ops::Range;

use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Line;

use super::canvas::Canvas;
use super::words::span;
use crate::tui::app::{App, Pane};
use crate::tui::theme::PLAIN;

/// The columns before the first byte: the margin and the offset.
const LEAD: usize = 7;

pub(in crate::tui) fn bytes_per_row(width: u16) -> usize {
    // A byte takes three columns in hex and one as text.
    [32, 16, 8].into_iter().find(|bytes| LEAD + 4 * bytes + 2 <= width.into()).unwrap_or(4)
}

/// Which byte of a row is at this column of the pane, in hex or as text.
pub(in crate::tui) fn byte_at_column(column: usize, per_row: usize) -> usize {
    let column = column.saturating_sub(LEAD);
    column.checked_sub(3 * per_row + 1).unwrap_or(column / 3).min(per_row - 1)
}

pub(super) fn draw(app: &mut App, canvas: &mut Canvas<'_>, area: Rect) {
    let lit = app.selected_item().map_or(0..0, |item| item.range.clone());
    let title = match lit.len() {
        0 => "Bytes".to_owned(),
        1 => format!("Bytes: {}", lit.start),
        _ => format!("Bytes: {} to {}", lit.start, lit.end - 1),
    };
    let area = canvas.pane_heading(area, &title, Pane::Bytes);
    let Some(Ok(packet)) = &app.packet else { return };
    let (theme, per_row) = (app.theme, bytes_per_row(area.width));
    let cursor = (canvas.focus == Pane::Bytes).then_some(app.byte);
    let wanted = cursor.map_or(lit.clone(), |at| at..at + 1);
    if !wanted.is_empty() {
        let top = &mut app.panes[Pane::Bytes].row;
        let lowest = wanted.end.div_ceil(per_row).saturating_sub(area.height.into());
        *top = (*top).max(lowest).min(wanted.start / per_row);
    }
    let style = |bytes: Range<usize>| match cursor {
        Some(at) if bytes == (at..at + 1) => Style::new().reversed().bold().underlined(),
        _ if lit.contains(&bytes.start) && bytes.end <= lit.end => theme.selection(true),
        _ => PLAIN,
    };
    let line = |row: usize| {
        let offsets = row * per_row..packet.data.len().min((row + 1) * per_row);
        let mut line =
            Line::from(span(format!("{:<6}", format!("{:04x}", offsets.start)), theme.faint()));
        for at in offsets.clone() {
            let gap = if at + 1 < offsets.end { style(at..at + 2) } else { PLAIN };
            line.extend([
                span(format!("{:02x}", packet.data[at]), style(at..at + 1)),
                span(" ", gap),
            ]);
        }
        line.push_span(span(" ".repeat(3 * (per_row - offsets.len()) + 1), PLAIN));
        line.extend(offsets.map(|at| match packet.data[at] {
            byte @ b' '..=b'~' => span(char::from(byte).to_string(), style(at..at + 1)),
            _ => span("·", theme.faint().patch(style(at..at + 1))),
        }));
        line
    };
    canvas.rows(area, (&mut app.panes, Pane::Bytes), packet.data.len().div_ceil(per_row), |rows| {
        rows.map(line).collect()
    });
}
