//! Chosen fields, as `tshark -T fields` prints them.

use super::Layout;
use crate::capture::Frame;
use crate::fields::{Field, Spelling, Transcript, Value};
use crate::lint::Analysis;

/// The options of `-E`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FieldOptions {
    has_byte_order_mark: bool,
    has_header: bool,
    separator: char,
    aggregator: char,
    quote: Option<char>,
    pub(super) occurrence: Occurrence,
}

/// Which of a field's repeats are printed.
#[derive(Clone, Copy, Debug)]
pub(super) enum Occurrence {
    First,
    Last,
    All,
}

impl Occurrence {
    #[inline]
    pub fn of<'a>(self, values: &'a [Value<'static>]) -> &'a [Value<'static>] {
        match self {
            Self::First => &values[..values.len().min(1)],
            Self::Last => &values[values.len().saturating_sub(1)..],
            Self::All => values,
        }
    }
}

impl Default for FieldOptions {
    fn default() -> Self {
        Self {
            has_byte_order_mark: false,
            has_header: false,
            separator: '\t',
            aggregator: ',',
            quote: None,
            occurrence: Occurrence::All,
        }
    }
}

impl FieldOptions {
    /// Applies `NAME=VALUE`. As in tshark, a value's first character decides.
    pub fn set(&mut self, option: &str) -> Result<(), &'static str> {
        let (name, value) = option.split_once('=').ok_or("expected OPTION=VALUE")?;
        let first = value.chars().next().ok_or("the value is missing")?;
        let character = match value {
            "/t" => '\t',
            "/s" => ' ',
            _ if first == '/' => '\\',
            _ => first,
        };
        match (name, first) {
            ("bom", 'y' | 'n') => self.has_byte_order_mark = first == 'y',
            ("header", 'y' | 'n') => self.has_header = first == 'y',
            ("bom" | "header", _) => return Err("expected y or n"),
            ("separator", _) => self.separator = character,
            ("aggregator", _) => self.aggregator = character,
            ("quote", 'd') => self.quote = Some('"'),
            ("quote", 's') => self.quote = Some('\''),
            ("quote", 'n') => self.quote = None,
            ("quote", _) => return Err("expected d, s or n"),
            ("occurrence", 'f') => self.occurrence = Occurrence::First,
            ("occurrence", 'l') => self.occurrence = Occurrence::Last,
            ("occurrence", 'a') => self.occurrence = Occurrence::All,
            ("occurrence", _) => return Err("expected f, l or a"),
            _ => {
                return Err(
                    "the options are header, separator, quote, occurrence, aggregator and bom",
                );
            }
        }
        Ok(())
    }
}

/// Puts the aggregator after each value. A protocol prints as its name.
impl Spelling for FieldOptions {
    #[inline(always)]
    fn add(&self, field: Field, value: &Value<'_>, text: &mut String) {
        match self.occurrence {
            Occurrence::First if !text.is_empty() => return,
            Occurrence::Last => text.clear(),
            Occurrence::First | Occurrence::All => {}
        }
        match value {
            Value::Present => text.push_str(field.name()),
            _ => value.write(field.kind(), text),
        }
        text.push(self.aggregator);
    }
}

pub(super) fn header(layout: &Layout) -> String {
    let options = layout.field_options;
    let mut text = String::from(if options.has_byte_order_mark { "\u{feff}" } else { "" });
    if options.has_header {
        text += &layout.names().collect::<Vec<_>>().join(&options.separator.to_string());
        text.push('\n');
    }
    text
}

#[derive(Debug)]
pub(super) struct FieldsPrinter {
    fields: Vec<Field>,
    options: FieldOptions,
    transcript: Transcript<FieldOptions>,
}

impl FieldsPrinter {
    pub fn new(layout: &Layout) -> Self {
        let fields = layout.fields().collect();
        Self {
            fields,
            options: layout.field_options,
            transcript: layout.transcript(layout.field_options),
        }
    }

    pub fn print(&mut self, analysis: &Analysis, frame: &Frame<'_>, out: &mut String) {
        let FieldOptions { separator, aggregator, quote, .. } = self.options;
        self.transcript.read(analysis, frame);
        for (at, &field) in self.fields.iter().enumerate() {
            if at > 0 {
                out.push(separator);
            }
            let Some(values) = self.transcript.text(field).strip_suffix(aggregator) else {
                continue;
            };
            let start = out.len();
            out.push_str(values);
            if let Some(quote) = quote {
                enclose(out, start, quote);
            }
        }
        out.push('\n');
    }
}

/// Puts the text from `start` on in quotes. A quote in it is doubled, so that it cannot end them.
fn enclose(out: &mut String, start: usize, quote: char) {
    if out[start..].contains(quote) {
        let text = out.split_off(start);
        out.push_str(&text.replace(quote, &String::from_iter([quote, quote])));
    }
    out.insert(start, quote);
    out.push(quote);
}
