//! Every field of a frame, as an indented tree.

use super::Layout;
use crate::capture::Frame;
use crate::fields::Outline;
use crate::lint::{Analysis, Severity};
use crate::report::Palette;

#[derive(Debug)]
pub(super) struct TreePrinter {
    palette: Palette,
    outline: Outline,
}

impl TreePrinter {
    pub fn new(layout: &Layout) -> Self {
        Self { palette: layout.palette, outline: Outline::new(layout.detailed.clone()) }
    }

    pub fn print(&mut self, analysis: &Analysis, frame: &Frame<'_>, out: &mut String) {
        let top_lines = self.outline.write(analysis, frame, out);
        out.push('\n');
        if !self.palette.has_colour {
            return;
        }
        // From the last line up, so that the places of the others hold.
        for line in top_lines.iter().rev() {
            let label = &out[line.range.clone()];
            let mut severities = [Severity::Error, Severity::Warning, Severity::Note].into_iter();
            let style = match severities.find(|severity| label.starts_with(severity.name())) {
                Some(severity) => self.palette.severity(severity),
                None if line.is_heading => self.palette.strong(),
                None => continue,
            };
            out.replace_range(line.range.clone(), &format!("{style}{label}{style:#}"));
        }
    }
}
