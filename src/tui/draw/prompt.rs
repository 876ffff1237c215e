//! The line that is being typed, with its completions above and its faults below.

use ratatui::layout::{Position, Rect};
use ratatui::text::Line;
use unicode_width::UnicodeWidthStr;

use super::canvas::{Canvas, inset, split_top};
use super::words::{span, table, wrapped};
use crate::filter::Filter;
use crate::lint::Severity;
use crate::tui::app::{Prompt, Question};
use crate::tui::theme::{PLAIN, Theme};

const SHOWN_COMPLETIONS: usize = 6;
const MAX_REMARK_ROWS: usize = 3;

/// The label, and a hint.
fn wording(question: Question) -> (&'static str, &'static str) {
    match question {
        Question::Filter => {
            ("Filter: ", "As in mna.nas.scope == HBH && mna.finding. Tab completes, ↑ recalls")
        }
        Question::Search => {
            ("Search: ", "Text in any field, or bytes as in 88:47. Then . and , go on")
        }
        Question::Frame => ("Go to frame: ", "Enter goes there, Esc cancels"),
        Question::Column => ("Column: ", "A field to add or remove. Tab completes"),
        Question::Save => ("Save as: ", "Writes the packets that the filter selects, as pcapng"),
    }
}

/// Paints over the bottom of the screen, and returns the place of the cursor.
pub(super) fn draw(prompt: &Prompt, canvas: &mut Canvas<'_>, screen: Rect) -> Position {
    let (theme, text, (label, hint)) =
        (canvas.theme, prompt.editor.text(), wording(prompt.question));
    let width = inset(screen).width;
    let (room, cursor) = (usize::from(width) - label.len(), prompt.editor.before_cursor().width());
    let left = (cursor + 2).saturating_sub(room);
    let (mut above, error) = (completions(prompt, theme), theme.severity(Severity::Error).bold());
    above.truncate(usize::from(screen.height) - MAX_REMARK_ROWS - 3);
    let mut below = match &prompt.objection {
        Some(objection) => wrapped(&[], &objection.message, error, width),
        None => vec![span(hint, theme.faint()).into()],
    };
    below.truncate(MAX_REMARK_ROWS);
    if let Some(fault) = prompt.objection.as_ref().and_then(|objection| objection.span.clone()) {
        let column = |offset| text[..text.floor_char_boundary(offset)].width().saturating_sub(left);
        let (start, end) = (column(fault.start), column(fault.end));
        below.insert(
            0,
            span(" ".repeat(label.len() + start) + &"^".repeat((end - start).max(1)), error).into(),
        );
    }

    let height = (above.len() + below.len() + 2) as u16;
    let area = Rect { y: screen.bottom() - height, height, ..screen };
    canvas.clear(area);
    let area = inset(canvas.heading(area, "", true));
    let (row, rest) =
        split_top(Rect { y: area.y + above.len() as u16, height: below.len() as u16 + 1, ..area });
    canvas.lines(area, above);
    canvas.lines(rest, below);
    let x = canvas.line(row, span(label, theme.accent()).into()).right();
    let is_valid = prompt.question == Question::Filter && Filter::parse(text).is_ok();
    let typed = span(text, if is_valid { theme.good() } else { PLAIN });
    canvas.line_from(Rect { x, width: room as u16, ..row }, typed.into(), left);
    Position::new(x + (cursor - left) as u16, row.y)
}

fn completions(prompt: &Prompt, theme: Theme) -> Vec<Line<'static>> {
    let first = prompt.chosen.map_or(0, |at| (at + 1).saturating_sub(SHOWN_COMPLETIONS));
    let rows = prompt.completions.iter().enumerate().skip(first).take(SHOWN_COMPLETIONS).map(
        |(at, field)| {
            let style = if prompt.chosen == Some(at) { theme.selection(true) } else { PLAIN };
            vec![
                span(field.name(), style),
                span(field.title(), theme.faint()),
                span(field.kind().name(), theme.faint()),
            ]
        },
    );
    table(rows.collect())
}
