//! Aligned columns of text.

use std::io::{self, Write};

use anstyle::Style;
use unicode_width::UnicodeWidthStr;

use super::palette::paint;
use crate::text::printable;

#[derive(Clone, Debug, Default)]
pub(super) struct Table {
    rows: Vec<Vec<(Style, String)>>,
}

impl Table {
    pub fn row(&mut self, cells: impl IntoIterator<Item = (Style, String)>) {
        self.rows.push(
            cells.into_iter().map(|(style, text)| (style, printable(&text).into_owned())).collect(),
        );
    }

    /// A row in one style.
    pub fn uniform_row<T: ToString>(&mut self, style: Style, cells: impl IntoIterator<Item = T>) {
        self.row(cells.into_iter().map(|text| (style, text.to_string())));
    }

    pub fn write(&self, out: &mut impl Write, indent: usize) -> io::Result<()> {
        let mut widths = vec![0; self.rows.iter().map(Vec::len).max().unwrap_or(0)];
        for row in &self.rows {
            row.iter()
                .zip(&mut widths)
                .for_each(|((_, text), width)| *width = text.width().max(*width));
        }
        for row in &self.rows {
            let (mut line, mut gap) = (String::new(), indent);
            for ((style, text), width) in row.iter().zip(&widths).filter(|(_, width)| **width > 0) {
                if !text.is_empty() {
                    line += &(" ".repeat(std::mem::take(&mut gap)) + &paint(*style, text));
                }
                gap += width - text.width() + 2;
            }
            writeln!(out, "{line}")?;
        }
        Ok(())
    }
}
