//! The buffers behind a [`View`], kept from one frame to the next.

use std::ops::Range;

use mnascope::fields::{Field, Item, Kind, Value};
use mnascope::lint::Rule;

use crate::{MAX_DEPTH, NO_FIELD, Row, RowSeverity, View};

#[derive(Debug, Default)]
pub(crate) struct Rows {
    rows: Vec<Row>,
    /// Strings, each with a terminator.
    text: String,
    summary: u32,
}

impl Rows {
    pub fn clear(&mut self) {
        self.rows.clear();
        self.text.clear();
        self.text.push('\0');
        self.summary = 0;
    }

    pub fn view(&self) -> View {
        let (rows, text) = (self.rows.as_ptr(), self.text.as_ptr().cast());
        View { rows, count: self.rows.len(), text, summary: self.summary }
    }

    /// Adds a field. Wireshark words those that have no words of their own, if it needs to.
    pub fn item(&mut self, item: Item, depth: usize) {
        let is_worded = item.words.is_some();
        self.add(item, depth, is_worded);
    }

    /// Adds a field, and if `is_worded` the library's wording of it.
    #[inline(always)]
    pub fn add(&mut self, item: Item, depth: usize, is_worded: bool) {
        let (field, is_hidden) = (item.field.index() as u32, item.field.is_hidden());
        let row = Row { field, is_hidden, ..placed(&item.range, depth) };
        let (value, label) = match item.value {
            Value::Number(number) if !is_worded && !is_wide(item.field) => (number as u32, 0),
            _ => self.store_item(item, is_worded),
        };
        self.rows.push(Row { value, label, ..row });
    }

    /// Adds a line at the top level, for the rows that follow to lie under.
    pub fn heading(&mut self, field: u32, range: &Range<usize>, words: &str) {
        let label = self.store(words);
        self.rows.push(Row { field, label, ..placed(range, 0) });
    }

    /// Adds, under the last heading, a remark that is not one of the frame's findings.
    pub fn remark(&mut self, severity: RowSeverity, rule: Rule, words: &str) {
        let (label, rule) = (self.store(words), rule as u32);
        self.rows.push(Row { field: NO_FIELD, label, severity, rule, ..placed(&(0..0), 1) });
    }

    /// The last row that has this field.
    pub fn last_of(&mut self, field: Field) -> Option<&mut Row> {
        self.rows.iter_mut().rfind(|row| row.field == field.index() as u32)
    }

    pub fn summarise(&mut self, words: &str) {
        self.summary = self.store(words);
    }

    /// The `value` and `label` of an item's row.
    #[inline(never)]
    fn store_item(&mut self, item: Item, is_worded: bool) -> (u32, u32) {
        let value = match &item.value {
            Value::Number(number) if is_wide(item.field) => self.store(&number.to_string()),
            Value::Number(number) => *number as u32,
            Value::Text(text) => self.store(text),
            _ => 0,
        };
        if !is_worded {
            return (value, 0);
        }
        let label = self.text.len() as u32;
        item.write_label(&mut self.text);
        self.text.push('\0');
        (value, label)
    }

    /// Control characters are spelled out, so no string holds a terminator of its own.
    fn store(&mut self, text: &str) -> u32 {
        let offset = self.text.len() as u32;
        Value::from(text).write(Kind::Text, &mut self.text);
        self.text.push('\0');
        offset
    }
}

#[inline]
fn placed(range: &Range<usize>, depth: usize) -> Row {
    let (start, length) = (range.start as u32, range.len() as u32);
    Row { depth: (depth as u32).min(MAX_DEPTH - 1), start, length, ..Row::default() }
}

/// Of the fields that rows hold, only named action data can have more than 32 bits.
#[inline]
fn is_wide(field: Field) -> bool {
    field.index() >= Field::ALL.len()
}
