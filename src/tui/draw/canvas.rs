//! The few strokes that every pane is painted with.

use std::ops::Range;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Line;
use ratatui::widgets::{Clear, Paragraph, Widget};

use super::words::span;
use crate::tui::app::{Pane, Panes};
use crate::tui::theme::{STRONG, Theme};

pub(super) struct Canvas<'a> {
    pub buffer: &'a mut Buffer,
    pub theme: Theme,
    pub focus: Pane,
}

/// The first row of an area, and the rest.
pub(super) fn split_top(area: Rect) -> (Rect, Rect) {
    let height = area.height.min(1);
    (Rect { height, ..area }, Rect { y: area.y + height, height: area.height - height, ..area })
}

/// An area without its first and last column.
pub(super) fn inset(area: Rect) -> Rect {
    Rect { x: area.x + 1, width: area.width.saturating_sub(2), ..area }
}

impl Canvas<'_> {
    /// Paints a line from its column `left` on, and marks the end if more follows.
    pub fn line_from(&mut self, area: Rect, line: Line<'_>, left: usize) {
        if area.is_empty() {
            return;
        }
        let is_cut = line.width() > left + usize::from(area.width);
        let (row, left) = (split_top(area).0, left.try_into().unwrap_or(u16::MAX));
        Paragraph::new(line).scroll((0, left)).render(row, self.buffer);
        if is_cut {
            self.buffer[(area.right() - 1, area.y)].set_symbol("…");
        }
    }

    /// Returns the cells that it took.
    pub fn line(&mut self, area: Rect, line: Line<'_>) -> Rect {
        let width = line.width().min(area.width.into()) as u16;
        self.line_from(area, line, 0);
        Rect { width, ..split_top(area).0 }
    }

    /// Paints a line at the right edge, and returns the area that is left.
    pub fn line_at_right(&mut self, area: Rect, line: Line<'_>) -> Rect {
        let width = line.width().min(area.width.into()) as u16;
        self.line(Rect { x: area.right() - width, width, ..area }, line);
        Rect { width: area.width.saturating_sub(width + 1), ..area }
    }

    pub fn lines(&mut self, area: Rect, lines: Vec<Line<'_>>) {
        area.rows().zip(lines).for_each(|(row, line)| self.line_from(row, line, 0));
    }

    pub fn clear(&mut self, area: Rect) {
        Clear.render(area, self.buffer);
    }

    /// Says why a pane is empty.
    pub fn remark(&mut self, area: Rect, text: &str) {
        let area = inset(area);
        self.lines(area, super::words::wrapped(&[], text, self.theme.faint(), area.width));
    }

    /// Paints a rule with a title in it, and returns the area below. The focus has a heavier rule.
    pub fn heading(&mut self, area: Rect, title: &str, has_focus: bool) -> Rect {
        let (row, rest) = split_top(area);
        let (stroke, rule, text) = match has_focus {
            true => ("━", self.theme.accent(), self.theme.accent()),
            false => ("─", self.theme.faint(), STRONG),
        };
        self.line(row, span(stroke.repeat(row.width.into()), rule).into());
        if !title.is_empty() {
            let title = Line::from(span(format!(" {title} "), text));
            let place = Rect {
                width: inset(row).width.min(title.width().min(u16::MAX.into()) as u16),
                ..inset(row)
            };
            self.clear(place);
            self.line(place, title);
        }
        rest
    }

    pub fn pane_heading(&mut self, area: Rect, title: &str, pane: Pane) -> Rect {
        self.heading(area, title, self.focus == pane)
    }

    pub fn restyle(&mut self, area: Rect, style: Style) {
        self.buffer.set_style(area, style);
    }

    /// Shows that a row is selected.
    pub fn select(&mut self, row: Rect, pane: Pane) {
        self.restyle(row, Style::reset());
        self.restyle(row, self.theme.selection(self.focus == pane));
    }

    /// Paints the rows of a pane that are in view, out of `len`. Only those are asked for.
    pub fn rows<'a>(
        &mut self,
        area: Rect,
        (panes, pane): (&mut Panes, Pane),
        len: usize,
        lines: impl FnOnce(Range<usize>) -> Vec<Line<'a>>,
    ) {
        let scroll = &mut panes[pane];
        scroll.fit(area, len, pane.has_cursor());
        let shown = scroll.top..len.min(scroll.top + usize::from(area.height));
        let lines = lines(shown.clone());
        let widest = lines.iter().map(Line::width).max().unwrap_or(0);
        scroll.left = scroll.left.min(widest.saturating_sub(inset(area).width.into()));
        for ((row, line), index) in area.rows().zip(lines).zip(shown.clone()) {
            self.line_from(inset(row), line, scroll.left);
            if pane.has_cursor() && index == scroll.row {
                self.select(Rect { width: row.width.saturating_sub(1), ..row }, pane);
            }
        }
        self.scrollbar(area, shown.start as u64..shown.end as u64, len as u64);
    }

    /// As [`Self::rows`], for a pane that is short enough to be made whole.
    pub fn all_rows(&mut self, area: Rect, pane: (&mut Panes, Pane), mut lines: Vec<Line<'_>>) {
        self.rows(area, pane, lines.len(), |shown| lines.drain(shown).collect());
    }

    /// Shows in the last column which part of the whole is in view, unless all is.
    pub fn scrollbar(&mut self, area: Rect, shown: Range<u64>, len: u64) {
        if area.is_empty() || shown.end - shown.start >= len {
            return;
        }
        let height = u64::from(area.height);
        let size = ((shown.end - shown.start) * height / len).max(1);
        let start = shown.start * (height - size) / (len - (shown.end - shown.start));
        for at in start..(start + size).min(height) {
            let cell = &mut self.buffer[(area.right() - 1, area.y + at as u16)];
            cell.set_symbol("▐").set_style(self.theme.faint());
        }
    }
}
