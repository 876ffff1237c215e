//! A JSON object on a line for each frame.

use serde_json::{Map, Value as Json, json};

use super::Layout;
use crate::capture::Frame;
use crate::fields::{Extractor, Field, Kind, Value};
use crate::lint::Analysis;
use crate::text::with_unicode_escapes;

#[derive(Debug)]
pub(super) struct JsonlPrinter {
    extractor: Extractor,
    /// A field that was asked for has its key even if the frame lacks it.
    are_chosen: bool,
}

impl JsonlPrinter {
    /// Without chosen fields, it prints all that have a value.
    pub fn new(layout: &Layout) -> Self {
        let valued = Field::all().filter(|field| {
            !matches!(field.kind(), Kind::Protocol | Kind::Group) && !field.is_hidden()
        });
        let extractor =
            if layout.chosen.is_empty() { Extractor::new(valued) } else { layout.extractor() };
        Self { extractor, are_chosen: !layout.chosen.is_empty() }
    }

    /// The frame's own fields and the columns are single values. Any other can repeat, so it is always a list.
    pub fn print(&mut self, analysis: &Analysis, frame: &Frame<'_>, out: &mut String) {
        self.extractor.read(analysis, frame);
        let mut object = Map::new();
        for &field in self.extractor.fields() {
            let mut values =
                self.extractor.values(field).iter().map(|value| value_json(field, value));
            if values.len() > 0 || self.are_chosen {
                let value =
                    if ["frame.", "_ws.col."].iter().any(|start| field.name().starts_with(start)) {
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
