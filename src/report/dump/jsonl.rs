//! A JSON object on a line for each frame.

use serde_json::json;

use super::Layout;
use crate::capture::Frame;
use crate::fields::{Field, Kind, Spelling, Transcript, Value, push_number};
use crate::lint::Analysis;
use crate::text::with_unicode_escapes;

#[derive(Debug)]
pub(super) struct JsonlPrinter {
    transcript: Transcript<JsonValues>,
    /// One for each of the transcript's fields.
    members: Vec<Member>,
    /// A field that was asked for has its key even if the frame lacks it.
    are_chosen: bool,
}

impl JsonlPrinter {
    /// Without chosen fields, it prints all that have a value.
    pub fn new(layout: &Layout) -> Self {
        let are_chosen = !layout.chosen.is_empty();
        let valued = Field::all().filter(|field| {
            !matches!(field.kind(), Kind::Protocol | Kind::Group) && !field.is_hidden()
        });
        let transcript = if are_chosen {
            layout.transcript(JsonValues)
        } else {
            Transcript::new(valued, JsonValues, Default::default())
        };
        let members = transcript.fields().iter().copied().map(Member::new).collect();
        Self { transcript, members, are_chosen }
    }

    pub fn print(&mut self, analysis: &Analysis, frame: &Frame<'_>, out: &mut String) {
        self.transcript.read(analysis, frame);
        out.push('{');
        if self.are_chosen {
            for (member, &field) in self.members.iter().zip(self.transcript.fields()) {
                member.write(self.transcript.text(field), out);
            }
        } else {
            self.transcript.for_each_found(|index, values| self.members[index].write(values, out));
        }
        if out.ends_with(',') {
            out.pop();
        }
        out.push_str("}\n");
    }
}

#[derive(Debug)]
struct Member {
    /// All that comes before the first value.
    start: String,
    /// The frame's own fields and the columns are single values. Any other can repeat, so it is
    /// always a list.
    is_list: bool,
}

impl Member {
    fn new(field: Field) -> Self {
        let is_list = !["frame.", "_ws.col."].iter().any(|start| field.name().starts_with(start));
        let mut start = String::new();
        push_string(&mut start, field.name());
        start.push_str(if is_list { ":[" } else { ":" });
        Self { start, is_list }
    }

    /// Appends the member and a comma.
    #[inline(always)]
    fn write(&self, values: &str, out: &mut String) {
        out.push_str(&self.start);
        if self.is_list {
            out.push_str(values.strip_suffix(',').unwrap_or(values));
            out.push_str("],");
        } else {
            out.push_str(if values.is_empty() { "null," } else { values });
        }
    }
}

/// Puts a comma after each value.
#[derive(Debug)]
struct JsonValues;

impl Spelling for JsonValues {
    #[inline(always)]
    fn add(&self, field: Field, value: &Value<'_>, text: &mut String) {
        match value {
            Value::Number(number) => push_number(text, *number),
            Value::Present => text.push_str("true"),
            Value::Text(string) => push_string(text, string),
            // Addresses, times and hex digits hold nothing to escape.
            other => {
                text.push('"');
                other.write(field.kind(), text);
                text.push('"');
            }
        }
        text.push(',');
    }
}

fn push_string(out: &mut String, text: &str) {
    let is_plain = |byte| matches!(byte, b' '..=b'~') & (byte != b'"') & (byte != b'\\');
    if text.bytes().fold(true, |are_plain, byte| are_plain & is_plain(byte)) {
        out.extend(["\"", text, "\""]);
    } else {
        out.push_str(&with_unicode_escapes(&json!(text).to_string()));
    }
}
