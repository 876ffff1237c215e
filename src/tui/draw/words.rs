//! Text for the screen. All of it passes through [`span`], which disarms control characters.

use ratatui::style::Style;
use ratatui::text::{Line, Span};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::lint::Finding;
use crate::text::printable;
use crate::tui::theme::{PLAIN, STRONG, Theme, symbol};

/// The columns between two cells of a table.
const GAP: usize = 2;

pub(super) fn span(text: impl AsRef<str>, style: Style) -> Span<'static> {
    Span::styled(printable(text.as_ref()).into_owned(), style)
}

/// The longest start of `text` that fits in `width` columns.
fn fitting(text: &str, width: usize) -> &str {
    let mut used = 0;
    let overflow = text.char_indices().find(|(_, character)| {
        used += character.width().unwrap_or(0);
        used > width
    });
    &text[..overflow.map_or(text.len(), |(at, _)| at)]
}

/// `text` in at most `width` columns, with a mark if it was cut.
pub(super) fn clipped(text: &str, width: usize) -> String {
    let text = printable(text);
    if text.width() <= width {
        text.into_owned()
    } else {
        format!("{}…", fitting(&text, width.saturating_sub(1)))
    }
}

/// `lead` and then `text`, broken at spaces. Later lines are indented a little if there is a lead.
pub(super) fn wrapped(
    lead: &[Span<'static>],
    text: &str,
    style: Style,
    width: u16,
) -> Vec<Line<'static>> {
    let indent =
        lead.first().map_or(0, |lead| lead.content.chars().take_while(|&it| it == ' ').count() + 2);
    let (text, mut lines) = (printable(text), Vec::new());
    let (mut rest, mut line) = (&*text, Line::from(lead.to_vec()));
    loop {
        let fit = fitting(rest, usize::from(width).saturating_sub(line.width()).max(2));
        let ends_word = fit.len() == rest.len() || rest[fit.len()..].starts_with(' ');
        let end =
            fit.rfind(' ').or(fit.rfind(',')).filter(|_| !ends_word).map_or(fit.len(), |at| at + 1);
        let end = rest.ceil_char_boundary(end.max(1).min(rest.len()));
        line.push_span(span(rest[..end].trim_end(), style));
        lines.push(line);
        rest = rest[end..].trim_start();
        if rest.is_empty() {
            return lines;
        }
        line = Line::from(" ".repeat(indent));
    }
}

/// A line that is too wide, with the span that overflows wrapped and those after it left out.
pub(super) fn folded(line: Line<'static>, width: u16) -> Vec<Line<'static>> {
    let mut used = 0;
    let overflow = line.spans.iter().position(|span| {
        used += span.width();
        used > width.into()
    });
    match overflow {
        Some(at) => {
            wrapped(&line.spans[..at], &line.spans[at].content, line.spans[at].style, width)
        }
        None => vec![line],
    }
}

/// Lines up the cells of the rows. A column that is empty throughout takes no room.
pub(super) fn table(rows: Vec<Vec<Span<'static>>>) -> Vec<Line<'static>> {
    let mut widths = vec![0; rows.iter().map(Vec::len).max().unwrap_or(0)];
    for row in &rows {
        row.iter().zip(&mut widths).for_each(|(cell, width)| *width = cell.width().max(*width));
    }
    let line = |row: Vec<Span<'static>>| {
        let (mut line, mut gap) = (Line::default(), 0);
        for (cell, &width) in row.into_iter().zip(&widths).filter(|(_, width)| **width > 0) {
            let rest = width - cell.width() + GAP;
            if cell.width() > 0 {
                line.extend([span(" ".repeat(std::mem::take(&mut gap)), PLAIN), cell]);
            }
            gap += rest;
        }
        line
    };
    rows.into_iter().map(line).collect()
}

/// `✗ nas-too-large: ` and the message.
pub(super) fn headline(finding: &Finding, theme: Theme, width: u16) -> Vec<Line<'static>> {
    let lead = format!("{} {}: ", symbol(finding.severity), finding.rule);
    wrapped(&[span(lead, theme.severity(finding.severity).bold())], &finding.message, STRONG, width)
}

/// What a finding assumes, and what would fix it.
pub(super) fn advice(finding: &Finding, theme: Theme, width: u16) -> Vec<Line<'static>> {
    let remarks =
        [("  assuming: ", finding.assumption.as_ref()), ("  help: ", Some(&finding.help))];
    let remarks = remarks.into_iter().filter_map(|(lead, text)| Some((lead, text?)));
    remarks
        .flat_map(|(lead, text)| wrapped(&[span(lead, theme.faint())], text, PLAIN, width))
        .collect()
}
