//! Keeps text from outside harmless, and helps with near misses in what people type.

use std::borrow::Cow;
use std::fmt::Write;
use std::ops::Range;

/// Whether a terminal would act on the character instead of showing it, or reorder text by it.
pub(crate) fn is_unsafe(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

/// The text with each unsafe character spelled out, as in `\n` or `\u{1b}`.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    replace_unsafe(text, |out, character| out.extend(character.escape_default()))
}

/// Does the same to the end of `text`, from `start` on.
#[inline]
pub(crate) fn make_printable(text: &mut String, start: usize) {
    if !is_plain(&text.as_bytes()[start..])
        && let Cow::Owned(safe) = printable(&text[start..])
    {
        text.replace_range(start.., &safe);
    }
}

/// JSON or TOML with each unsafe character in its strings escaped. Line feeds between them stay.
pub(crate) fn with_unicode_escapes(text: &str) -> Cow<'_, str> {
    replace_unsafe(text, |out, character| {
        let _ = if character == '\n' {
            out.write_char('\n')
        } else {
            write!(out, "\\u{:04x}", u32::from(character))
        };
    })
}

/// Whether all is printable ASCII. A fold has no early exit, so it takes many bytes at a time.
#[inline]
fn is_plain(text: &[u8]) -> bool {
    let are_plain = |bytes: &[u8]| {
        bytes.iter().fold(true, |are_plain, byte| are_plain & matches!(byte, b' '..=b'~'))
    };
    let Some(last) = text.last_chunk::<16>() else { return are_plain(text) };
    // The last block overlaps the others, so that no bytes are left to take one by one.
    text.as_chunks::<16>().0.iter().all(|block| are_plain(block)) && are_plain(last)
}

fn replace_unsafe(text: &str, replace: impl Fn(&mut String, char)) -> Cow<'_, str> {
    if is_plain(text.as_bytes()) || !text.contains(is_unsafe) {
        return Cow::Borrowed(text);
    }
    let mut out = String::with_capacity(text.len() + 8);
    text.chars().for_each(|character| {
        if is_unsafe(character) { replace(&mut out, character) } else { out.push(character) }
    });
    Cow::Owned(out)
}

/// The part of `text` around `span`, and a line with carets under that.
pub(crate) fn excerpt(text: &str, span: &Range<usize>) -> [String; 2] {
    const CONTEXT: usize = 60;
    let start = text.floor_char_boundary(span.start);
    let end = text.floor_char_boundary(span.end.min(start + CONTEXT)).max(start);
    let before = printable(&text[text.floor_char_boundary(start.saturating_sub(CONTEXT))..start]);
    let (fault, after) = (
        printable(&text[start..end]),
        printable(&text[end..text.floor_char_boundary(end + CONTEXT)]),
    );
    let carets = " ".repeat(before.chars().count()) + &"^".repeat(fault.chars().count().max(1));
    [format!("{before}{fault}{after}"), carets]
}

/// The candidate that `typed` most likely means, if any is close.
pub(crate) fn nearest<'a>(
    typed: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    const LONGEST_COMPARED: usize = 100;
    let typed: String = typed.chars().take(LONGEST_COMPARED).flat_map(char::to_lowercase).collect();
    let comparable = candidates.into_iter().filter(|candidate| candidate.len() <= LONGEST_COMPARED);
    let distances = comparable
        .map(|candidate| (strsim::osa_distance(&typed, &candidate.to_lowercase()), candidate));
    let (distance, candidate) = distances.min_by_key(|&(distance, _)| distance)?;
    (distance <= 1 + typed.len() / 3).then_some(candidate)
}

/// `; did you mean ...?` if a candidate is close, and otherwise nothing.
pub(crate) fn suggestion<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    nearest(typed, candidates)
        .map_or_else(String::new, |candidate| format!("; did you mean `{candidate}`?"))
}

/// A number with commas between its thousands.
pub(crate) fn thousands(number: u64) -> String {
    let digits = number.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// `1 entry`, `2,000 entries`.
pub(crate) fn counted(count: impl TryInto<u64>, one: &str, many: &str) -> String {
    let count = count.try_into().unwrap_or(u64::MAX);
    format!("{} {}", thousands(count), if count == 1 { one } else { many })
}
