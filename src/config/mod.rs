//! Reads `mnascope.toml` into [`Settings`], and writes what was learned in the same format.

mod export;
mod item;
mod network;
mod nodes;
mod opcodes;
mod options;
mod paths;

use std::io::Read;
use std::path::Path;

pub use export::export;
use item::{Item, Problem};

use crate::lint::Settings;

/// The newest format version. A file that states none has version 1.
const VERSION: u32 = 1;
/// The largest file that is read. A node with its links takes about 1,000 bytes.
const MAX_BYTES: usize = 32 << 20;

/// A configuration that cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{file}: {}{cause}", line.map_or(String::new(), |line| format!("line {line}: ")))]
pub struct Error {
    file: String,
    line: Option<usize>,
    cause: String,
}

impl Error {
    /// The line at fault, from 1.
    pub fn line(&self) -> Option<usize> {
        self.line
    }
}

/// Reads a configuration file, in UTF-8 or UTF-16.
pub fn load(path: impl AsRef<Path>) -> Result<Settings, Error> {
    let file = path.as_ref().display().to_string();
    let fail = |line, cause| Error { file: file.clone(), line, cause };
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|opened| opened.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| fail(None, format!("cannot read the configuration: {error}")))?;
    if bytes.len() > MAX_BYTES {
        return Err(fail(
            None,
            format!("the configuration is larger than {} MiB", MAX_BYTES >> 20),
        ));
    }
    let text = decode(bytes).map_err(|line| {
        fail(Some(line), "this is neither UTF-8 nor UTF-16; save the file as UTF-8".to_owned())
    })?;
    parse(&file, &text)
}

/// Reads a configuration from its text. `name` is for error messages.
pub fn parse(name: &str, text: &str) -> Result<Settings, Error> {
    let text = text.trim_start_matches('\u{feff}');
    let fail = |Problem { offset, cause }| {
        let line = line_at(&text.as_bytes()[..offset.min(text.len())]);
        Error { file: name.to_owned(), line: Some(line), cause }
    };
    let table = toml::de::DeTable::parse(text).map_err(|error| {
        fail(Problem {
            offset: error.span().map_or(0, |span| span.start),
            cause: format!("not valid TOML: {}", error.message()),
        })
    })?;
    let root = toml::Spanned::new(table.span(), toml::de::DeValue::Table(table.into_inner()));
    read(Item::root(&root)).map_err(fail)
}

fn read(root: Item<'_>) -> Result<Settings, Problem> {
    // A later format may have keys that this one lacks, so its version is the better message.
    if let Some(version) = root.get("version")
        && version.number(1..=u32::MAX)? > VERSION
    {
        return Err(version.problem(format!(
            "is newer than {VERSION}, the last that this mnascope reads; upgrade it"
        )));
    }
    root.expect_keys(&[&["version"], options::KEYS, network::KEYS].concat())?;
    Ok(Settings { topology: network::read(root)?, ..options::read(root)? })
}

/// The number of the line on which `before` ends.
fn line_at(before: &[u8]) -> usize {
    1 + before.iter().filter(|&&byte| byte == b'\n').count()
}

/// The text, or the line that is not text. Without a byte-order mark, UTF-16 shows by its zeros.
pub(crate) fn decode(bytes: Vec<u8>) -> Result<String, usize> {
    let unit: fn([u8; 2]) -> u16 = match bytes[..] {
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => u16::from_be_bytes,
        _ => {
            return String::from_utf8(bytes)
                .map_err(|error| line_at(&error.as_bytes()[..error.utf8_error().valid_up_to()]));
        }
    };
    let (units, odd_byte) = bytes.as_chunks();
    let mut text = String::new();
    for character in char::decode_utf16(units.iter().copied().map(unit)) {
        text.push(character.map_err(|_| line_at(text.as_bytes()))?);
    }
    if odd_byte.is_empty() { Ok(text) } else { Err(line_at(text.as_bytes())) }
}
