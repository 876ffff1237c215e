//! What people and programs read: one emitter for each command and format.
//!
//! Names and messages may hold any character, so each emitter escapes them for its own format.

pub(crate) mod caps;
pub(crate) mod dump;
pub(crate) mod explain;
pub(crate) mod lint;
mod palette;
pub(crate) mod plan;
pub(crate) mod reference;
mod stack;
pub(crate) mod stats;
mod table;

use std::io::{self, Write};

pub(crate) use palette::Palette;

use crate::text::with_unicode_escapes;

/// The version of every JSON output. Keys may be added without raising it.
const JSON_VERSION: u32 = 1;

fn write_json(out: &mut impl Write, value: &impl serde::Serialize) -> io::Result<()> {
    writeln!(out, "{}", with_unicode_escapes(&serde_json::to_string_pretty(value)?))
}
