//! Splits one line of a dump into its offset, its octets and its text column.

use std::borrow::Cow;

use nom::branch::alt;
use nom::bytes::complete::{tag_no_case, take_till1};
use nom::character::complete::{hex_digit1, one_of, space0, space1};
use nom::combinator::{eof, iterator, opt, peek, rest};
use nom::{IResult, Parser};

/// From this many spaces on, a gap parts the octets from the text column.
const COLUMN_GAP: usize = 3;

/// Fewer octets than this, joined by colons or the like, are an address or a key.
const SHORTEST_JOINED_ROW: usize = 14;

/// The line with plain spaces, if it is a row of Wireshark's K12 text or an escaped string, has
/// colons, dashes or commas between its octets, or has its offset in brackets.
pub fn respaced(line: &str) -> Cow<'_, str> {
    let is_joined = |&separator: &char| {
        line.split(separator).count() >= SHORTEST_JOINED_ROW
            && line.split(separator).all(|piece| piece.len() == 2 && group(piece).is_some())
    };
    if let Some(octets) = line.strip_prefix("|0   |") {
        format!("0000: {}", octets.replace('|', " ").trim_end()).into()
    } else if line.trim_start_matches('"').get(..2).is_some_and(|x| x.eq_ignore_ascii_case("\\x")) {
        line.to_ascii_lowercase().replace("\\x", " ").replace(['"', '\\'], "").into()
    } else if let Some(separator) = [':', '-', ','].into_iter().find(is_joined) {
        line.replace(separator, " ").into()
    } else if let Some((digits, rest)) =
        line.strip_prefix('[').and_then(|rest| rest.split_once(']'))
        && digits.len() >= 4
        && group(digits).is_some()
    {
        format!("{digits}:{}", rest.trim_start_matches(':')).into()
    } else {
        line.into()
    }
}

/// The line without the time in brackets that terminal programs and kernels put before it.
pub fn without_time_stamp(line: &str) -> &str {
    let is_time = |stamp: &str| {
        let mut triples = stamp.as_bytes().windows(3);
        triples.any(|triple| matches!(triple, [b'0'..=b'9', b':' | b'.', b'0'..=b'9']))
    };
    match line.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
        Some((stamp, rest)) if is_time(stamp) && !rest.trim().is_empty() => rest.trim_start(),
        _ => line,
    }
}

/// Where a row starts that has a log's own words before it, such as a time.
pub fn behind_log_prefix(line: &str) -> Option<usize> {
    const LONGEST_PREFIX: usize = 200;
    let starts = line.match_indices([' ', ']']).map(|(at, _)| at + 1);
    starts.take_while(|&at| at <= LONGEST_PREFIX).find(|&at| {
        Offset::parse(&line[at..]).is_some_and(|offset| {
            offset.digits.len() >= 4
                && line[at..].split(' ').next().is_some_and(|word| word.ends_with(':'))
        })
    })
}

/// The number at the start of a row.
#[derive(Clone, Copy, Debug)]
pub struct Offset<'a> {
    pub digits: &'a str,
    /// Whether a colon, or a `0x` that the octets lack, shows it to be an offset.
    pub is_marked: bool,
    pub has_prefix: bool,
    /// What follows it.
    pub rest: &'a str,
}

impl<'a> Offset<'a> {
    pub fn parse(line: &'a str) -> Option<Self> {
        Some(offset(line).ok()?.1).filter(|offset| {
            matches!(offset.digits.len(), 2..=16) || offset.is_marked && offset.digits == "0"
        })
    }

    /// Whether it stands out from the groups of digits after it, as their first would not.
    pub fn stands_out(&self) -> bool {
        let widths: Vec<_> =
            self.rest.split_whitespace().map(|word| digits_of(word).len()).collect();
        let is_zero = self.digits.bytes().all(|digit| digit == b'0');
        let is_apart = self.rest.starts_with("  ") || widths.first() != Some(&self.digits.len());
        // Rows hold 8, 16 or 32 octets.
        let is_extra = is_zero && widths.len() > 2 && widths.len().is_power_of_two();
        // Three digits are also common in tables, so they need more of a row behind them.
        let is_long_enough = self.digits.len() > 3 || self.digits.len() == 3 && widths.len() >= 8;
        self.is_marked || is_long_enough && (is_apart || is_extra)
    }
}

fn offset(input: &str) -> IResult<&str, Offset<'_>> {
    let (input, prefix) = opt(tag_no_case("0x")).parse(input)?;
    let (input, digits) = hex_digit1(input)?;
    let (input, colon) = opt((opt(one_of("hH")), space0, one_of(":|-"))).parse(input)?;
    let (input, _) = peek(alt((space1, eof))).parse(input)?;
    let (input, rest) = rest(input)?;
    let has_bare_octets =
        rest.split_whitespace().next().is_some_and(|word| digits_of(word) == word);
    let is_marked = colon.is_some() || prefix.is_some() && digits.len() > 2 && has_bare_octets;
    Ok((input, Offset { digits, is_marked, has_prefix: prefix.is_some(), rest }))
}

/// The octets of a row.
#[derive(Clone, Debug, Default)]
pub struct Octets<'a> {
    pub bytes: Vec<u8>,
    /// The word at which they end, if what follows is no text column.
    pub stray: Option<&'a str>,
}

impl<'a> Octets<'a> {
    pub fn parse(text: &'a str) -> Self {
        let words: Vec<_> = iterator(text, word).collect();
        let is_all_hex = words.iter().all(|word| group(word.text).is_some());
        let mut bytes = Vec::new();
        for word in words {
            let is_apart = word.gap > 1 || !is_all_hex;
            if !bytes.is_empty() && is_apart && is_text_of(word.line_from_here, &bytes) {
                break;
            }
            match group(word.text)
                .filter(|_| bytes.is_empty() || word.gap < COLUMN_GAP || is_all_hex)
            {
                Some(octets) => bytes.extend(octets),
                // Some print a dash in the middle of a row.
                None if word.text == "-" && bytes.len() == 8 => {}
                None => {
                    // Addresses in a text column may have been blanked out.
                    let is_column = word.gap > 1 && may_be_text_of(word.line_from_here, &bytes);
                    let is_comment = word.text.starts_with(['#', ';', '/', '}']);
                    return Self { bytes, stray: (!is_column && !is_comment).then_some(word.text) };
                }
            }
        }
        Self { bytes, stray: None }
    }
}

struct Word<'a> {
    /// The number of spaces before it.
    gap: usize,
    text: &'a str,
    line_from_here: &'a str,
}

fn word(input: &str) -> IResult<&str, Word<'_>> {
    let (line_from_here, gap) = space0(input)?;
    let (input, text) = take_till1(|character| character == ' ')(line_from_here)?;
    Ok((input, Word { gap: gap.len(), text, line_from_here }))
}

fn digits_of(word: &str) -> &str {
    let word = word.trim_end_matches(',');
    word.strip_prefix("0x").or(word.strip_prefix("0X")).unwrap_or(word)
}

/// The octets of a word such as `8847`, or `0x88,` in a C array.
fn group(word: &str) -> Option<Vec<u8>> {
    let (pairs, []) = digits_of(word).as_bytes().as_chunks() else { return None };
    let value = |digit: u8| char::from(digit).to_digit(16);
    let octet = |&[high, low]: &[u8; 2]| Some((value(high)? << 4 | value(low)?) as u8);
    pairs.iter().map(octet).collect::<Option<Vec<_>>>().filter(|octets| !octets.is_empty())
}

/// A column has a character for each octet, and at most a gap in the middle and a frame.
fn may_be_text_of(column: &str, bytes: &[u8]) -> bool {
    const MAX_ROW: usize = 64;
    bytes.len() <= MAX_ROW && column.chars().nth(bytes.len() + 4).is_none()
}

/// Programs differ in what they print for other octets, but not for letters and digits.
fn is_text_of(column: &str, bytes: &[u8]) -> bool {
    let telling = |byte: u8| byte.is_ascii_alphanumeric().then(|| byte.to_ascii_lowercase());
    may_be_text_of(column, bytes)
        && column.bytes().filter_map(telling).eq(bytes.iter().copied().filter_map(telling))
}
