//! The emitters of traffic statistics.

mod json;
mod text;

pub(crate) use json::write_as_json;
pub(crate) use text::write_text;
