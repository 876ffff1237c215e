//! Draws a label stack as text.

use std::io::{self, Write};

use anstyle::Style;

use super::Palette;
use super::palette::paint;
use crate::lint::Row;
use crate::text::printable;

/// Above this many rows, those far from a note and from both ends are left out.
const FULL_ROWS: usize = 40;
const KEPT_AROUND: usize = 8;

pub(super) fn write(
    out: &mut impl Write,
    rows: &[Row],
    palette: Palette,
    note_style: Style,
) -> io::Result<()> {
    let text_of = |row: &Row| {
        row.bracket.map_or_else(
            || row.text.clone(),
            |bracket| format!("{} {}", bracket.symbol(), row.text),
        )
    };
    let width = rows
        .iter()
        .filter(|row| row.note.is_some())
        .map(|row| text_of(row).chars().count())
        .max()
        .unwrap_or(0);
    let is_kept = |at: usize| {
        let near = at.saturating_sub(KEPT_AROUND)..rows.len().min(at + KEPT_AROUND + 1);
        rows.len() <= FULL_ROWS
            || near.start == 0
            || near.end == rows.len()
            || rows[near].iter().any(|row| row.note.is_some())
    };
    for (at, row) in rows.iter().enumerate() {
        if !is_kept(at) {
            if is_kept(at - 1) {
                writeln!(out, "{}", paint(palette.faint(), "      ..."))?;
            }
            continue;
        }
        let (faint, style, text) = (palette.faint(), palette.scope(row.scope), text_of(row));
        let mut digits = itoa::Buffer::new();
        let depth = row.depth.map_or("+", |depth| digits.format(depth));
        write!(out, "{faint}{depth:>4}{faint:#}  {style}{}{style:#}", printable(&text))?;
        if let Some(note) = &row.note {
            write!(
                out,
                "{}{}",
                " ".repeat(width - text.chars().count() + 4),
                paint(note_style, &format!("<- {note}"))
            )?;
        }
        writeln!(out)?;
    }
    Ok(())
}
