//! The keys.

use ratatui::layout::Rect;
use ratatui::text::Line;

use super::canvas::Canvas;
use super::words::span;
use crate::tui::app::{App, Pane};
use crate::tui::keys::{Binding, SECTIONS};
use crate::tui::theme::{PLAIN, STRONG, Theme};

const COLUMN_WIDTH: usize = 41;
/// Two columns need this much.
const WIDE: u16 = 80;

pub(super) fn draw(app: &mut App, canvas: &mut Canvas<'_>, area: Rect) {
    let area = canvas.pane_heading(area, "Help", Pane::Help);
    let key = |text| span(text, app.theme.accent());
    let plain = |text| span(text, PLAIN);
    let way = vec![
        plain("To find the router at fault, press "),
        key("n"),
        plain(" and then "),
        key("Enter"),
        plain("."),
    ];
    let (left, right) = (column(&SECTIONS[..2], app.theme), column(&SECTIONS[2..], app.theme));
    let mut lines = vec![way.into()];
    if area.width < WIDE {
        lines.extend(left.into_iter().chain(right));
    } else {
        let mut right = right.into_iter();
        lines.extend(left.into_iter().map(|mut line| {
            line.push_span(span(" ".repeat(COLUMN_WIDTH.saturating_sub(line.width())), PLAIN));
            line.extend(right.next().unwrap_or_default());
            line
        }));
    }
    lines.push(Line::default());
    lines.push(
        span(
            "✓ passes   ✗ error   ! warning   i note   ? unknown   ◀ bottleneck",
            app.theme.faint(),
        )
        .into(),
    );
    canvas.all_rows(area, (&mut app.panes, Pane::Help), lines);
}

fn column(sections: &[(&str, &[Binding])], theme: Theme) -> Vec<Line<'static>> {
    let bindings = || sections.iter().flat_map(|(_, bindings)| *bindings);
    let width = bindings().map(|binding| binding.label.chars().count()).max().unwrap_or(0);
    let mut lines = Vec::new();
    for (title, bindings) in sections {
        lines.extend([Line::default(), span(title, STRONG).into()]);
        lines.extend(bindings.iter().map(|Binding { label, meaning, .. }| {
            Line::from(vec![
                span(format!("{label:width$}  "), theme.accent()),
                span(meaning, PLAIN),
            ])
        }));
    }
    lines
}
