//! All the fields of a frame, as a tree.

use std::ops::Range;

use super::dissect::{Sink, Words, dissect, written};
use super::table::Section;
use super::{Field, Value};
use crate::capture::Frame;
use crate::lint::{Analysis, Judge};
use crate::text::printable;

/// One line of a tree.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Item {
    /// How many groups it lies in. Its children follow it, one deeper.
    pub depth: usize,
    /// The field.
    pub field: Field,
    /// Its value.
    pub value: Value<'static>,
    /// Its bytes in the frame. It is empty for a value that is worked out.
    pub range: Range<usize>,
    /// A group's heading, or the meaning of a value. It may hold any character.
    pub words: Option<String>,
}

impl Item {
    /// The line as people read it, with control characters spelled out.
    pub fn label(&self) -> String {
        let mut text = String::new();
        self.write_label(&mut text);
        text
    }

    /// Appends [`Self::label`].
    #[doc(hidden)]
    pub fn write_label(&self, out: &mut String) {
        write_label(self.field, &self.value, self.words.as_deref(), out);
    }
}

/// Appends a line of a tree. `words` are a group's heading, or the meaning of a value.
#[inline(always)]
pub(super) fn write_label(field: Field, value: &Value<'_>, words: Option<&str>, out: &mut String) {
    let words = match *value {
        Value::Present => return out.push_str(&printable(words.unwrap_or(field.title()))),
        Value::Number(number) => words.or_else(|| field.value_name(number)),
        _ => words,
    };
    out.push_str(field.title());
    out.push_str(": ");
    value.write(field.kind(), out);
    if let Some(words) = words {
        push_meaning(words, out);
    }
}

fn push_meaning(words: &str, out: &mut String) {
    out.push_str(" (");
    out.push_str(&printable(words));
    out.push(')');
}

/// The fields of a frame, parents before their children.
#[derive(Clone, Debug, Default)]
pub struct Tree {
    items: Vec<Item>,
    depth: usize,
    has_hidden: bool,
}

impl Tree {
    /// Decodes and judges `frame`.
    pub fn new(analysis: &Analysis, judge: &mut Judge, frame: &Frame<'_>) -> Self {
        let mut tree = Self::default();
        dissect(analysis, judge, frame, &mut tree);
        tree
    }

    /// As [`Self::new`], with the hidden fields too, except for the columns.
    pub(crate) fn with_hidden(analysis: &Analysis, judge: &mut Judge, frame: &Frame<'_>) -> Self {
        let mut tree = Self { has_hidden: true, ..Self::default() };
        dissect(analysis, judge, frame, &mut tree);
        tree
    }

    /// The lines, from the top.
    pub fn items(&self) -> &[Item] {
        &self.items
    }
}

impl Sink for Tree {
    fn wants(&self, section: Section) -> bool {
        self.has_hidden || section != Section::Undecoded
    }

    fn wants_field(&self, field: Field) -> bool {
        self.has_hidden || !field.is_hidden()
    }

    fn open_with(&mut self, field: Field, range: Range<usize>, heading: impl FnOnce(&mut String)) {
        self.put_explained(field, range, Value::Present, || Some(written(heading)));
        self.depth += 1;
    }

    fn close(&mut self) {
        self.depth -= 1;
    }

    fn put_explained<W: Words>(
        &mut self,
        field: Field,
        range: Range<usize>,
        value: Value<'_>,
        meaning: impl FnOnce() -> Option<W>,
    ) {
        if self.wants_field(field) {
            self.items.push(Item {
                depth: self.depth,
                field,
                value: value.into_owned(),
                range,
                words: meaning().map(W::into),
            });
        }
    }
}
