//! A document for each frame, as `tshark -T json` and `-T ek` print them.

use serde::Serialize;

use super::layers::{self, Members, Node, flat_key};
use super::{Format, Framing, Layout};
use crate::capture::Frame;
use crate::fields::{Extractor, Tree, push_day};
use crate::lint::{Analysis, Judge};
use crate::text::with_unicode_escapes;

const SEPARATOR: &str = ",";

pub(super) fn framing() -> Framing {
    Framing { header: "[".to_owned(), separator: SEPARATOR, last: "\n", footer: "]\n" }
}

#[derive(Serialize)]
struct Index {
    #[serde(rename = "_index")]
    name: String,
    #[serde(rename = "_type")]
    kind: &'static str,
}

#[derive(Serialize)]
struct Document {
    #[serde(flatten)]
    index: Index,
    #[serde(rename = "_score")]
    score: (),
    #[serde(rename = "_source")]
    source: Source,
}

#[derive(Serialize)]
struct Source {
    layers: Node,
}

#[derive(Serialize)]
struct BulkAction {
    index: Index,
}

#[derive(Serialize)]
struct BulkDocument {
    /// Milliseconds since 1970.
    timestamp: String,
    layers: Node,
}

#[derive(Debug)]
pub(super) struct JsonPrinter {
    layout: Layout,
    extractor: Extractor,
    judge: Judge,
}

impl JsonPrinter {
    pub fn new(layout: &Layout) -> Self {
        Self { layout: layout.clone(), extractor: layout.extractor(), judge: Judge::default() }
    }

    pub fn print(&mut self, analysis: &Analysis, frame: &Frame<'_>, out: &mut String) {
        let time = frame.time.unwrap_or_default();
        let mut index = Index { name: "packets-".to_owned(), kind: "doc" };
        push_day(&mut index.name, time);
        let layers = self.layers(analysis, frame);
        // Serialising these types cannot fail.
        if self.layout.format == Format::Ek {
            let timestamp = format!("{}{:03}", time.seconds, time.nanoseconds / 1_000_000);
            let action = serde_json::to_string(&BulkAction { index });
            let document = serde_json::to_string(&BulkDocument { timestamp, layers });
            for line in [action, document] {
                out.extend([&with_unicode_escapes(&line.unwrap_or_default()), "\n"]);
            }
        } else {
            // A list of one has the indentation of the whole list.
            let list = [Document { index, score: (), source: Source { layers } }];
            let text = serde_json::to_string_pretty(&list).unwrap_or_default();
            let document = text.trim_start_matches('[').trim_end_matches("\n]");
            out.extend([SEPARATOR, &with_unicode_escapes(document)]);
        }
    }

    fn layers(&mut self, analysis: &Analysis, frame: &Frame<'_>) -> Node {
        let is_flat = self.layout.format == Format::Ek;
        if self.layout.chosen.is_empty() {
            let tree = Tree::with_hidden(analysis, &mut self.judge, frame);
            return if is_flat {
                layers::flat(tree.items())
            } else {
                layers::nested(tree.items(), self.layout.merges_keys)
            };
        }
        self.extractor.read(analysis, frame);
        let mut members = Members::new();
        for (field, name) in self.layout.fields().zip(self.layout.names()) {
            let key = if is_flat { flat_key(name) } else { name.to_owned() };
            let values = self.layout.field_options.occurrence.of(self.extractor.values(field));
            if !values.is_empty() && members.iter().all(|(known, _)| *known != key) {
                let list = values.iter().map(|value| Node::text(field, value)).collect();
                members.push((key, Node::List(list)));
            }
        }
        Node::Object(members)
    }
}
