//! What a dump prints of each frame.

use super::FieldOptions;
use crate::fields::{Extractor, Field, Spelling, TimeFormat, Transcript};
use crate::report::Palette;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Line,
    Tree,
    Fields,
    Csv,
    Jsonl,
    /// tshark's JSON: one list of all frames.
    Json,
    /// tshark's lines for Elasticsearch's bulk interface.
    Ek,
}

/// A field of `-e`, and the name that it was asked for by.
#[derive(Clone, Debug)]
pub(crate) struct Chosen {
    pub field: Field,
    pub name: String,
}

#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub format: Format,
    /// With none, the format has its own choice.
    pub chosen: Vec<Chosen>,
    pub field_options: FieldOptions,
    /// The protocols of `-O`.
    pub detailed: Vec<Field>,
    pub time_format: Option<TimeFormat>,
    /// Whether JSON has a list in place of a repeated key.
    pub merges_keys: bool,
    pub has_hex: bool,
    pub palette: Palette,
}

impl Layout {
    /// Whether it shows findings, which depend on other frames.
    pub fn needs_network(&self) -> bool {
        self.chosen.is_empty() || self.fields().any(Field::needs_network)
    }

    /// Whether one printer must see every printed frame, in order.
    pub fn depends_on_display(&self) -> bool {
        self.time_format.is_some_and(TimeFormat::depends_on_display)
            || self.fields().any(Field::depends_on_display)
    }

    pub(super) fn fields(&self) -> impl Iterator<Item = Field> {
        self.chosen.iter().map(|chosen| chosen.field)
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.chosen.iter().map(|chosen| chosen.name.as_str())
    }

    /// A transcript of the chosen fields.
    pub(super) fn transcript<S: Spelling>(&self, spelling: S) -> Transcript<S> {
        Transcript::new(self.fields(), spelling, self.time_format.unwrap_or_default())
    }

    /// An extractor of the chosen fields.
    pub(super) fn extractor(&self) -> Extractor {
        Extractor::new(self.fields()).with_time_format(self.time_format.unwrap_or_default())
    }
}
