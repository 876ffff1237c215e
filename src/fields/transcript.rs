//! The values of chosen fields as text, which is written as they are found.

use std::ops::Range;

use super::choice::Choice;
use super::columns::Columns;
use super::dissect::{Sink, Words, dissect};
use super::table::Section;
use super::{Clock, Field, TimeFormat, Value};
use crate::capture::Frame;
use crate::lint::{Analysis, Judge};

/// How an output format writes values.
pub(crate) trait Spelling {
    /// Adds a value to the text of its field.
    fn add(&self, field: Field, value: &Value<'_>, text: &mut String);
}

/// Reads one frame after another. Use one for each analysis and thread.
#[derive(Debug)]
pub(crate) struct Transcript<S> {
    judge: Judge,
    columns: Columns,
    texts: Texts<S>,
}

#[derive(Debug)]
struct Texts<S> {
    choice: Choice,
    spelling: S,
    by_slot: Vec<String>,
}

impl<S: Spelling> Transcript<S> {
    pub fn new(fields: impl IntoIterator<Item = Field>, spelling: S, time: TimeFormat) -> Self {
        let choice = Choice::new(fields);
        let by_slot = vec![String::new(); choice.fields.len()];
        let mut columns = Columns::default();
        columns.clock = Clock::new(time);
        Self { judge: Judge::default(), columns, texts: Texts { choice, spelling, by_slot } }
    }

    /// The chosen fields, each once.
    pub fn fields(&self) -> &[Field] {
        &self.texts.choice.fields
    }

    /// Reads a frame, in place of the last one.
    pub fn read(&mut self, analysis: &Analysis, frame: &Frame<'_>) {
        let texts = &mut self.texts;
        texts.choice.clear_found(|slot| texts.by_slot[slot].clear());
        dissect(analysis, &mut self.judge, frame, texts);
        if texts.wants(Section::Columns) {
            self.columns.put(analysis, &mut self.judge, frame, texts);
        }
    }

    /// The text of a chosen field, which is empty if the frame lacks it.
    #[inline]
    pub fn text(&self, field: Field) -> &str {
        self.texts.choice.slot(field).map_or("", |slot| &self.texts.by_slot[slot])
    }

    /// Visits the text of each field that the frame has, with its index in [`Self::fields`].
    #[inline]
    pub fn for_each_found(&self, mut visit: impl FnMut(usize, &str)) {
        self.texts.choice.for_each_found(|slot| visit(slot, &self.texts.by_slot[slot]));
    }
}

impl<S: Spelling> Sink for Texts<S> {
    #[inline(always)]
    fn wants(&self, section: Section) -> bool {
        self.choice.reaches(section)
    }

    #[inline(always)]
    fn wants_field(&self, field: Field) -> bool {
        self.choice.slot(field).is_some()
    }

    #[inline(always)]
    fn open_with(&mut self, field: Field, range: Range<usize>, _: impl FnOnce(&mut String)) {
        self.put(field, range, Value::Present);
    }

    #[inline(always)]
    fn close(&mut self) {}

    #[inline(always)]
    fn put<'a>(&mut self, field: Field, _: Range<usize>, value: impl Into<Value<'a>>) {
        let Some(slot) = self.choice.slot(field) else { return };
        self.choice.mark_found(slot);
        let text = &mut self.by_slot[slot];
        // A number that is kept apart needs no code to drop it.
        match value.into() {
            Value::Number(number) => self.spelling.add(field, &Value::Number(number), text),
            other => add_other(&self.spelling, field, other, text),
        }
    }

    #[inline(always)]
    fn put_explained<W: Words>(
        &mut self,
        field: Field,
        range: Range<usize>,
        value: Value<'_>,
        _: impl FnOnce() -> Option<W>,
    ) {
        self.put(field, range, value);
    }
}

#[inline(never)]
fn add_other(spelling: &impl Spelling, field: Field, value: Value<'_>, text: &mut String) {
    spelling.add(field, &value, text);
}
