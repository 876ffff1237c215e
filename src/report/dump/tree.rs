//! Every field of a frame, as an indented tree.

use std::fmt::Write;

use super::Layout;
use crate::capture::Frame;
use crate::fields::{Field, Item, Tree, Value};
use crate::lint::{Analysis, Judge, Severity};
use crate::report::Palette;

#[derive(Debug)]
pub(super) struct TreePrinter {
    palette: Palette,
    /// The protocols whose details show. With none, all do.
    detailed: Vec<Field>,
    judge: Judge,
}

impl TreePrinter {
    pub fn new(layout: &Layout) -> Self {
        Self { palette: layout.palette, detailed: layout.detailed.clone(), judge: Judge::default() }
    }

    fn is_detailed(&self, item: &Item) -> bool {
        let is_part_of = |protocol: &Field| {
            let rest = item.field.name().strip_prefix(protocol.name());
            rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        };
        self.detailed.is_empty() || self.detailed.iter().any(is_part_of)
    }

    pub fn print(&mut self, analysis: &Analysis, frame: &Frame<'_>, out: &mut String) {
        let palette = self.palette;
        // The depth of the outermost open group that is shown in detail.
        let mut detailed_at = None;
        for item in Tree::new(analysis, &mut self.judge, frame).items() {
            if detailed_at.is_none_or(|depth| item.depth <= depth) {
                detailed_at = self.is_detailed(item).then_some(item.depth);
            }
            if item.depth > 0 && detailed_at.is_none() {
                continue;
            }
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
