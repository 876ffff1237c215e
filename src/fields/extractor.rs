//! The values of a few chosen fields, without building a tree.

use std::ops::Range;

use super::choice::Choice;
use super::columns::Columns;
use super::dissect::{Sink, Words, dissect};
use super::places::Places;
use super::table::Section;
use super::{Clock, Field, TimeFormat, Value};
use crate::capture::Frame;
use crate::lint::{Analysis, Judge};

/// Reads chosen fields from one frame after another. Use one for each analysis and thread.
#[derive(Debug)]
pub struct Extractor {
    judge: Judge,
    columns: Columns,
    store: Store,
}

#[derive(Debug)]
struct Store {
    choice: Choice,
    /// By slot.
    values: Vec<Vec<Value<'static>>>,
    /// The strings of earlier frames, kept so that text costs no allocation.
    spare: Vec<String>,
    /// Beside `values`, if they were asked for, and otherwise empty.
    places: Vec<Places>,
}

impl Extractor {
    /// An extractor of these fields.
    pub fn new(fields: impl IntoIterator<Item = Field>) -> Self {
        let choice = Choice::new(fields);
        let values = vec![Vec::new(); choice.fields.len()];
        let store = Store { choice, values, spare: Vec::new(), places: Vec::new() };
        Self { judge: Judge::default(), columns: Columns::default(), store }
    }

    /// As [`Self::new`], and it can also tell [`Self::layer_of`] and [`Self::ranges`].
    pub(crate) fn with_places(fields: impl Iterator<Item = Field> + Clone) -> Self {
        let mut extractor = Self::new(fields.clone().chain(fields.filter_map(Field::layer_field)));
        extractor.store.places = extractor.fields().iter().copied().map(Places::new).collect();
        extractor
    }

    /// Sets how the Time column prints.
    pub(crate) fn with_time_format(mut self, format: TimeFormat) -> Self {
        self.columns.clock = Clock::new(format);
        self
    }

    /// The chosen fields, each once.
    pub fn fields(&self) -> &[Field] {
        &self.store.choice.fields
    }

    /// Reads a frame, in place of the last one.
    pub fn read(&mut self, analysis: &Analysis, frame: &Frame<'_>) {
        self.store.clear();
        dissect(analysis, &mut self.judge, frame, &mut self.store);
        if self.store.wants(Section::Columns) {
            self.columns.put(analysis, &mut self.judge, frame, &mut self.store);
        }
    }

    /// The layer of the field's value with this index, from 0, and the number of its layers.
    pub(crate) fn layer_of(&self, field: Field, index: usize) -> (usize, usize) {
        self.places(field).map_or((0, 1), |places| places.layer_of(index, self.values(field).len()))
    }

    /// The bytes of each occurrence of a protocol or group.
    pub(crate) fn ranges(&self, field: Field) -> &[Range<usize>] {
        self.places(field).map_or(&[], |places| &places.ranges)
    }

    fn places(&self, field: Field) -> Option<&Places> {
        self.store.places.get(self.store.choice.slot(field)?)
    }

    /// The values that the last frame has for a chosen field, in order.
    #[inline]
    pub fn values(&self, field: Field) -> &[Value<'static>] {
        self.store.choice.slot(field).map_or(&[], |slot| &self.store.values[slot])
    }

    /// Appends those values as `tshark -T fields` does, with commas between them. A protocol prints
    /// as its name.
    #[inline]
    pub fn write(&self, field: Field, out: &mut String) {
        for (at, value) in self.values(field).iter().enumerate() {
            if at > 0 {
                out.push(',');
            }
            match value {
                Value::Present => out.push_str(field.name()),
                _ => value.write(field.kind(), out),
            }
        }
    }
}

impl Store {
    #[inline]
    fn clear(&mut self) {
        self.choice.clear_found(|slot| {
            for value in self.values[slot].drain(..) {
                if let Value::Text(text) = value {
                    self.spare.push(text.into_owned());
                }
            }
        });
        self.places.iter_mut().for_each(Places::clear);
    }

    #[inline(always)]
    fn push(&mut self, slot: usize, value: Value<'static>) {
        self.choice.mark_found(slot);
        self.values[slot].push(value);
    }

    #[inline(never)]
    fn keep(&mut self, slot: usize, range: Range<usize>, value: Value<'_>) {
        if value == Value::Present && !self.places.is_empty() {
            for (places, values) in self.places.iter_mut().zip(&self.values) {
                if places.layer_field == Some(self.choice.fields[slot]) {
                    places.layer_starts.push(values.len());
                }
            }
            self.places[slot].ranges.push(range);
        }
        let value = match value {
            Value::Text(text) => {
                let mut copy = self.spare.pop().unwrap_or_default();
                copy.clear();
                Value::Text((copy + &text).into())
            }
            other => other.into_owned(),
        };
        self.push(slot, value);
    }
}

impl Sink for Store {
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
        if self.wants_field(field) {
            self.put_explained(field, range, Value::Present, || None::<&str>);
        }
    }

    /// Most fields are not wanted, and making and dropping their values would cost more than the rest.
    #[inline(always)]
    fn put<'a>(&mut self, field: Field, range: Range<usize>, value: impl Into<Value<'a>>) {
        if self.wants_field(field) {
            self.put_explained(field, range, value.into(), || None::<&str>);
        }
    }

    #[inline(always)]
    fn close(&mut self) {}

    #[inline(always)]
    fn put_explained<W: Words>(
        &mut self,
        field: Field,
        range: Range<usize>,
        value: Value<'_>,
        _: impl FnOnce() -> Option<W>,
    ) {
        match (self.choice.slot(field), value) {
            (Some(slot), Value::Number(number)) => self.push(slot, Value::Number(number)),
            (Some(slot), value) => self.keep(slot, range, value),
            (None, _) => {}
        }
    }
}
