//! The lines of a text, whichever way it was saved.

use std::io::{BufRead, BufReader, Cursor, Read};

use crate::capture::error::{ErrorKind, Fault};
use crate::capture::limits::MAX_LINE_BYTES;

#[derive(Clone, Copy)]
enum Charset {
    /// UTF-8 or a code page. Hex digits are the same in all of them.
    Bytes,
    Utf16(fn([u8; 2]) -> u16),
}

impl Charset {
    /// Without a byte-order mark, UTF-16 shows by its zeros.
    fn of(head: &[u8]) -> Self {
        match head {
            [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => Self::Utf16(u16::from_le_bytes),
            [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => Self::Utf16(u16::from_be_bytes),
            _ => Self::Bytes,
        }
    }

    fn unit_length(self) -> usize {
        match self {
            Self::Bytes => 1,
            Self::Utf16(_) => 2,
        }
    }

    fn unit(self, bytes: &[u8]) -> u16 {
        match (self, bytes) {
            (Self::Utf16(read), &[first, second]) => read([first, second]),
            _ => bytes.first().copied().unwrap_or(0).into(),
        }
    }

    fn decode(self, units: &[u16]) -> String {
        match self {
            Self::Utf16(_) => String::from_utf16_lossy(units),
            Self::Bytes => String::from_utf8(units.iter().map(|&unit| unit as u8).collect())
                .unwrap_or_else(|error| error.as_bytes().iter().copied().map(char::from).collect()),
        }
    }
}

/// Whether a file that starts with `head` is text. A terminal's log has some control characters.
pub fn is_text(head: &[u8]) -> bool {
    let charset = Charset::of(head);
    let units = head.chunks_exact(charset.unit_length()).map(|bytes| charset.unit(bytes));
    let (all, odd) =
        (units.len(), units.filter(|unit| matches!(unit, 0..=6 | 14..=26 | 28..=31)).count());
    all > 0 && 16 * odd <= all
}

pub struct Lines {
    input: Box<dyn BufRead + Send>,
    charset: Charset,
    number: u64,
    bytes_read: u64,
    follows_return: bool,
    /// Whether lines end with a line feed, so that a lone carriage return only moves the cursor.
    has_line_feeds: bool,
}

impl Lines {
    pub fn new(head: &[u8], rest: Box<dyn Read + Send>) -> Self {
        let input = Box::new(BufReader::new(Cursor::new(head.to_vec()).chain(rest)));
        Self {
            input,
            charset: Charset::of(head),
            number: 0,
            bytes_read: 0,
            follows_return: false,
            has_line_feeds: head.contains(&b'\n'),
        }
    }

    pub fn bytes_read(&self) -> u64 {
        self.bytes_read
    }

    /// The next line as it showed on the screen, and its number from 1.
    pub fn next_line(&mut self) -> Result<Option<(u64, String)>, Fault> {
        const LINE_FEED: u16 = b'\n' as u16;
        const RETURN: u16 = b'\r' as u16;
        const SPACE: u16 = b' ' as u16;
        let mut units = Vec::new();
        let mut is_overwriting = self.follows_return && self.has_line_feeds;
        self.number += 1;
        loop {
            let unit = self.next_unit()?;
            let follows_return = std::mem::replace(&mut self.follows_return, unit == Some(RETURN));
            match unit {
                Some(LINE_FEED) if follows_return => is_overwriting = false,
                // A pager rubs out its prompt so, and a terminal's log may double each return.
                Some(RETURN) if is_overwriting && units.iter().all(|&unit| unit == SPACE) => {
                    units.clear()
                }
                None if units.is_empty() => return Ok(None),
                None | Some(LINE_FEED | RETURN) => break,
                Some(_) if units.len() == MAX_LINE_BYTES => {
                    let cause = format!(
                        "line {} is longer than the limit of {MAX_LINE_BYTES} bytes",
                        self.number
                    );
                    return Err(Fault::new(ErrorKind::LimitExceeded, cause));
                }
                Some(unit) => units.push(unit),
            }
        }
        Ok(Some((self.number, visible(&self.charset.decode(&units)))))
    }

    fn next_unit(&mut self) -> Result<Option<u16>, Fault> {
        let mut bytes = [0; 2];
        let bytes = &mut bytes[..self.charset.unit_length()];
        for byte in bytes.iter_mut() {
            let Some(&next) = self.input.fill_buf()?.first() else { return Ok(None) };
            *byte = next;
            self.input.consume(1);
            self.bytes_read += 1;
        }
        Ok(Some(self.charset.unit(bytes)))
    }
}

/// The line without colours, byte-order marks, and what a pager has rubbed out.
fn visible(line: &str) -> String {
    let (mut shown, mut characters) = (String::new(), line.chars());
    while let Some(character) = characters.next() {
        match character {
            '\u{8}' => _ = shown.pop(),
            '\u{1b}' => _ = characters.find(char::is_ascii_alphabetic),
            '\t' => shown.push_str("  "),
            '\u{feff}' | '\u{200b}' => {}
            _ if character.is_whitespace() => shown.push(' '),
            _ if character.is_control() => {}
            _ => shown.push(character),
        }
    }
    shown
}
