//! The answers of `plan`.

mod json;
pub(crate) mod pairs;
mod text;

pub(crate) use json::write as write_as_json;
pub(crate) use text::write as write_text;

use crate::network::{Limit, Value};

/// Of a list of opcodes, only those that the router lacks are in the way.
fn lacking(need: Value, allowed: Value) -> Value {
    let both = need.as_opcodes().zip(allowed.as_opcodes());
    both.map_or(need, |(need, allowed)| Value::Opcodes(need.difference(allowed)))
}

/// `RLD, MLD_NAS_HBH`
fn names(limits: &[Limit]) -> String {
    limits.iter().map(|limit| limit.name()).collect::<Vec<_>>().join(", ")
}

fn keys(limits: &[Limit]) -> Vec<&'static str> {
    limits.iter().map(|limit| limit.key()).collect()
}
