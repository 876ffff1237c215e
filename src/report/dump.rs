//! Frames as lines, trees, fields, JSON Lines or CSV.

use std::borrow::Cow;
use std::fmt::Write;

use serde_json::{Map, Value as Json, json};

use super::Palette;
use crate::capture::{Batch, Frame, Timestamp};
use crate::fields::{Extractor, Field, Kind, Summary, Tree, Value, push_number, push_padded};
use crate::lint::{Analysis, Judge, Marks, Severity, ShapeId};
use crate::text::with_unicode_escapes;

const CSV_COLUMNS: [&str; 8] =
    ["frame", "time", "source", "destination", "protocol", "length", "info", "findings"];

/// The form of a dump.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    Text,
    Jsonl,
    Csv,
}

/// What to print of each frame.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub format: Format,
    /// The fields of `-e`. With none, the format has its own choice.
    pub fields: Vec<Field>,
    pub has_tree: bool,
    pub has_hex: bool,
    pub palette: Palette,
}

impl Layout {
    /// Whether it shows findings, which depend on other frames.
    pub fn needs_network(&self) -> bool {
        self.fields.is_empty() || self.fields.iter().any(|field| field.needs_network())
    }

    /// What comes before the first frame.
    pub fn header(&self) -> String {
        let names: Vec<_> = self.fields.iter().map(|field| field.name()).collect();
        match self.format {
            Format::Csv if names.is_empty() => CSV_COLUMNS.join(",") + "\n",
            Format::Csv => names.join(",") + "\n",
            _ => String::new(),
        }
    }
}

/// Prints frames. Use one for each analysis and thread.
#[derive(Debug)]
pub(crate) struct Printer {
    layout: Layout,
    extractor: Extractor,
    judge: Judge,
    summary: Summary,
    cell: String,
    /// The verdicts of a run of frames, and the number of the first.
    marks: Vec<(Marks, Option<ShapeId>)>,
    first_marked: u64,
    /// By shape, the words for its stack, and the generation of those shapes.
    memos: Vec<Box<str>>,
    generation: u32,
}

impl Printer {
    pub fn new(layout: &Layout) -> Self {
        let is_everything = layout.format == Format::Jsonl && layout.fields.is_empty();
        let valued = Field::ALL.iter().filter(|field| {
            is_everything
                && !matches!(field.kind(), Kind::Protocol | Kind::Group)
                && !field.is_hidden()
        });
        let extractor = Extractor::new(layout.fields.iter().chain(valued).copied());
        Self {
            layout: layout.clone(),
            extractor,
            judge: Judge::default(),
            summary: Summary::default(),
            cell: String::new(),
            marks: Vec::new(),
            first_marked: 0,
            memos: Vec::new(),
            generation: 0,
        }
    }

    /// Judges a whole batch of a file at once, which is faster if a line is printed for each frame.
    pub fn anticipate(&mut self, analysis: &Analysis, batch: &Batch) {
        if self.layout.format == Format::Text
            && self.layout.fields.is_empty()
            && !self.layout.has_tree
        {
            self.first_marked = batch.frames().next().map_or(0, |frame| frame.number);
            self.judge.mark_all(analysis, batch, &mut self.marks);
        }
    }

    pub fn print(&mut self, analysis: &Analysis, frame: &Frame<'_>, out: &mut String) {
        match (self.layout.format, self.layout.fields.is_empty()) {
            (Format::Text, true) if self.layout.has_tree => self.tree(analysis, frame, out),
            (Format::Text, true) => self.line(analysis, frame, out),
            (Format::Csv, true) => self.summary_row(analysis, frame, out),
            (Format::Text | Format::Csv, false) => self.fields(analysis, frame, out),
            (Format::Jsonl, _) => self.json(analysis, frame, out),
        }
        if self.layout.has_hex {
            hex(frame.data, out);
        }
    }

    fn line(&mut self, analysis: &Analysis, frame: &Frame<'_>, out: &mut String) {
        let anticipated =
            self.marks.get(frame.number.wrapping_sub(self.first_marked) as usize).copied();
        let (marks, shape) =
            anticipated.unwrap_or_else(|| (self.judge.marks(analysis, frame), None));
        let memo = shape.map(|ShapeId { generation, index }| {
            if std::mem::replace(&mut self.generation, generation) != generation {
                self.memos.clear();
            }
            if self.memos.len() <= index as usize {
                self.memos.resize(index as usize + 1, Box::default());
            }
            &mut self.memos[index as usize]
        });
        self.summary.read_remembering(analysis.decoder(), frame, memo);
        if frame.number < 10_000 {
            out.push_str(&"    "[frame.number.checked_ilog10().unwrap_or(0) as usize..]);
        }
        push_number(out, frame.number);
        out.push(' ');
        push_time_of_day(out, frame.time);
        out.push(' ');
        if !self.summary.source.is_empty() {
            out.push_str(&self.summary.source);
            out.push_str(" > ");
            out.push_str(&self.summary.destination);
            out.push(' ');
        }
        push_number(out, frame.length);
        out.push_str("B ");
        out.push_str(&self.summary.info);
        for (rule, severity) in marks.iter() {
            let style = self.layout.palette.severity(severity);
            let _ = write!(out, " {style}{severity}[{rule}]{style:#}");
        }
        out.push('\n');
    }

    fn tree(&mut self, analysis: &Analysis, frame: &Frame<'_>, out: &mut String) {
        let palette = self.layout.palette;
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

    fn fields(&mut self, analysis: &Analysis, frame: &Frame<'_>, out: &mut String) {
        self.extractor.read(analysis, frame);
        for &field in &self.layout.fields {
            if self.layout.format == Format::Csv {
                self.cell.clear();
                self.extractor.write(field, &mut self.cell);
                push_csv_cell(out, &self.cell, self.layout.fields.len() == 1);
            } else {
                self.extractor.write(field, out);
                out.push('\t');
            }
        }
        out.pop();
        out.push('\n');
    }

    fn summary_row(&mut self, analysis: &Analysis, frame: &Frame<'_>, out: &mut String) {
        self.summary.read(analysis.decoder(), frame);
        let rules: Vec<_> =
            self.judge.marks(analysis, frame).iter().map(|(rule, _)| rule.id()).collect();
        let (number, length) = (frame.number.to_string(), frame.length.to_string());
        let time = frame.time.map_or(String::new(), |time| time.to_string());
        let Summary { source, destination, protocol, info, .. } = &self.summary;
        let cells: [&str; CSV_COLUMNS.len()] =
            [&number, &time, source, destination, protocol, &length, info, &rules.join(",")];
        cells.iter().for_each(|cell| push_csv_cell(out, cell, false));
        out.pop();
        out.push('\n');
    }

    /// The frame's own fields are single values. Any other can repeat, so it is always a list.
    fn json(&mut self, analysis: &Analysis, frame: &Frame<'_>, out: &mut String) {
        self.extractor.read(analysis, frame);
        let mut object = Map::new();
        for &field in self.extractor.fields() {
            let mut values =
                self.extractor.values(field).iter().map(|value| value_json(field, value));
            if values.len() > 0 || !self.layout.fields.is_empty() {
                let value = if field.name().starts_with("frame.") {
                    json!(values.next())
                } else {
                    values.collect()
                };
                object.insert(field.name().to_owned(), value);
            }
        }
        out.push_str(&with_unicode_escapes(&Json::Object(object).to_string()));
        out.push('\n');
    }
}

fn value_json(field: Field, value: &Value<'_>) -> Json {
    match value {
        Value::Present => json!(true),
        Value::Number(number) => json!(number),
        Value::Text(text) => json!(text),
        other => {
            let mut text = String::new();
            other.write(field.kind(), &mut text);
            json!(text)
        }
    }
}

/// Appends a cell and a comma. An empty cell that is alone in its row is quoted, or readers would
/// skip the row.
fn push_csv_cell(out: &mut String, text: &str, is_alone: bool) {
    // A spreadsheet runs a cell that starts like a formula. A leading apostrophe makes it text.
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']) && text != "-";
    let text: Cow<'_, str> = if is_formula { format!("'{text}").into() } else { text.into() };
    if text.contains([',', ';', '"']) || is_alone && text.is_empty() {
        let _ = write!(out, "\"{}\",", text.replace('"', "\"\""));
    } else {
        out.push_str(&text);
        out.push(',');
    }
}

/// Appends the time of day in UTC, to the microsecond.
fn push_time_of_day(out: &mut String, time: Option<Timestamp>) {
    let Some(time) = time else { return out.push_str("--:--:--.------") };
    let (second, micros) = (time.seconds.rem_euclid(86_400) as u32, time.nanoseconds / 1000);
    for (pair, separator) in [(second / 3600, ':'), (second / 60 % 60, ':'), (second % 60, '.')] {
        push_padded(out, pair, 2);
        out.push(separator);
    }
    push_padded(out, micros / 1000, 3);
    push_padded(out, micros, 3);
}

fn hex(data: &[u8], out: &mut String) {
    for (row, bytes) in data.chunks(16).enumerate() {
        let digits: String = bytes.iter().map(|byte| format!("{byte:02x} ")).collect();
        let text: String = bytes
            .iter()
            .map(|&byte| if matches!(byte, b' '..=b'~') { char::from(byte) } else { '.' })
            .collect();
        let _ = writeln!(out, "{:04x}  {digits:48}  {text}", 16 * row);
    }
    out.push('\n');
}
