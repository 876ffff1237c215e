//! The lines of a [`Tree`](super::Tree) as indented text, written without building one.

use std::ops::Range;

use super::dissect::{Sink, Words, dissect};
use super::table::Section;
use super::tree::write_label;
use super::{Field, Value};
use crate::capture::Frame;
use crate::lint::{Analysis, Judge};
use crate::text::make_printable;

const INDENT: usize = 4;
const SPACES: &str = "                ";

/// Writes one frame after another. Use one for each analysis and thread.
#[derive(Debug)]
pub(crate) struct Outline {
    /// The protocols whose details show. With none, all do.
    detailed: Vec<Field>,
    judge: Judge,
    top_lines: Vec<TopLine>,
}

/// A line that is not indented.
#[derive(Debug)]
pub(crate) struct TopLine {
    /// Where it lies in the output, without its line feed.
    pub range: Range<usize>,
    pub is_heading: bool,
}

impl Outline {
    pub fn new(detailed: Vec<Field>) -> Self {
        Self { detailed, judge: Judge::default(), top_lines: Vec::new() }
    }

    /// Appends the lines of `frame`, and returns those at the top level.
    pub fn write(
        &mut self,
        analysis: &Analysis,
        frame: &Frame<'_>,
        out: &mut String,
    ) -> &[TopLine] {
        self.top_lines.clear();
        let (detailed, top_lines) = (&self.detailed, &mut self.top_lines);
        let mut lines = Lines { out, detailed, top_lines, depth: 0, detailed_at: None };
        dissect(analysis, &mut self.judge, frame, &mut lines);
        &self.top_lines
    }
}

struct Lines<'a> {
    out: &'a mut String,
    detailed: &'a [Field],
    top_lines: &'a mut Vec<TopLine>,
    depth: usize,
    /// The depth of the outermost open group that is shown in detail.
    detailed_at: Option<usize>,
}

impl Lines<'_> {
    /// Indents the line of a field that shows, and returns where it starts.
    #[inline(always)]
    fn start_line(&mut self, field: Field) -> Option<usize> {
        if field.is_hidden() || !self.detailed.is_empty() && !self.is_chosen(field) {
            return None;
        }
        let start = self.out.len();
        indent(self.out, INDENT * self.depth);
        Some(start)
    }

    #[inline(always)]
    fn end_line(&mut self, start: usize, is_heading: bool) {
        if self.depth == 0 {
            self.top_lines.push(TopLine { range: start..self.out.len(), is_heading });
        }
        self.out.push('\n');
    }

    #[inline(never)]
    fn is_chosen(&mut self, field: Field) -> bool {
        let is_part_of = |protocol: &Field| {
            let rest = field.name().strip_prefix(protocol.name());
            rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        };
        if self.detailed_at.is_none_or(|depth| self.depth <= depth) {
            self.detailed_at = self.detailed.iter().any(is_part_of).then_some(self.depth);
        }
        self.depth == 0 || self.detailed_at.is_some()
    }
}

/// Copies of a fixed size spare a call and a loop for all but the deepest lines.
#[inline(never)]
fn indent(out: &mut String, width: usize) {
    let end = out.len() + width;
    out.push_str(SPACES);
    while out.len() < end {
        out.push_str(SPACES);
    }
    out.truncate(end);
}

impl Sink for Lines<'_> {
    fn wants(&self, section: Section) -> bool {
        section != Section::Undecoded
    }

    #[inline(always)]
    fn wants_field(&self, field: Field) -> bool {
        !field.is_hidden()
    }

    #[inline(always)]
    fn open_with(&mut self, field: Field, _: Range<usize>, heading: impl FnOnce(&mut String)) {
        if let Some(start) = self.start_line(field) {
            heading(self.out);
            make_printable(self.out, start);
            self.end_line(start, true);
        }
        self.depth += 1;
    }

    #[inline(always)]
    fn close(&mut self) {
        self.depth -= 1;
    }

    #[inline(always)]
    fn put_explained<W: Words>(
        &mut self,
        field: Field,
        _: Range<usize>,
        value: Value<'_>,
        meaning: impl FnOnce() -> Option<W>,
    ) {
        if let Some(start) = self.start_line(field) {
            write_label(field, &value, meaning().as_ref().map(W::as_ref), self.out);
            self.end_line(start, matches!(value, Value::Present));
        }
    }
}
