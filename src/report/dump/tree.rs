//! Every field of a frame, as an indented tree.

use std::fmt::Write;

use crate::capture::Frame;
use crate::fields::{Tree, Value};
use crate::lint::{Analysis, Judge, Severity};
use crate::report::Palette;

#[derive(Debug)]
pub(super) struct TreePrinter {
    palette: Palette,
    judge: Judge,
}

impl TreePrinter {
    pub fn new(palette: Palette) -> Self {
        Self { palette, judge: Judge::default() }
    }

    pub fn print(&mut self, analysis: &Analysis, frame: &Frame<'_>, out: &mut String) {
        let palette = self.palette;
        for item in Tree::new(analysis, &mut self.judge, frame).items() {
            let label = item.label();
            let mut severities = [Severity::Error, Severity::Warning, Severity::Note].into_iter();
            let style = match (
                severities.find(|severity| label.starts_with(severity.name())),
                item.depth,
                &item.value,
            ) {
                (Some(severity), 0, _) => palette.severity(severity),
                (_, 0, Value::Present) => palette.strong(),
                _ => anstyle::Style::new(),
            };
            let _ = writeln!(out, "{:indent$}{style}{label}{style:#}", "", indent = 4 * item.depth);
        }
        out.push('\n');
    }
}
