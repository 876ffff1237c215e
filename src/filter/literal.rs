//! Reads a value as the term that it is compared with needs it.

use std::net::IpAddr;

use ipnet::IpNet;
use regex::bytes::{Regex, RegexBuilder};

use super::term::Term;
use crate::capture::Timestamp;
use crate::fields::{Field, Kind, Value, parse_date};
use crate::lint::Rule;
use crate::text::suggestion;

/// The most memory that a compiled regular expression, and its cache, may each take.
const MAX_PATTERN_BYTES: usize = 256 << 10;

/// The values from `low` to `high`. A network is all its addresses; most literals are one value.
#[derive(Clone, Debug)]
pub(super) struct Literal {
    pub low: Value<'static>,
    pub high: Value<'static>,
}

impl Literal {
    pub fn of(value: Value<'static>) -> Self {
        Self { low: value.clone(), high: value }
    }

    /// `name` is how the filter spells `term`.
    pub fn parse(term: &Term, name: &str, bytes: &[u8], is_quoted: bool) -> Result<Self, String> {
        let text = &text_with(bytes, |byte| char::from(byte).into());
        let wrong =
            |wanted: &str| format!("`{}` is not {wanted}, which {name} holds", text.escape_debug());
        let kind = term.kind();
        Ok(Self::of(match kind {
            Kind::Protocol | Kind::Group => {
                return Err(format!("{name} has no value; name it alone to test for it"));
            }
            Kind::Flag => match &*text.to_lowercase() {
                "true" => true.into(),
                "false" => false.into(),
                _ => (number(text).ok_or_else(|| wrong("0 or 1"))? != 0).into(),
            },
            Kind::Number(_) | Kind::Hex(_) | Kind::FrameNumber => {
                let named = || {
                    let field = term.field()?;
                    (0..=255).find(|&value| {
                        field.value_name(value).is_some_and(|name| name.eq_ignore_ascii_case(text))
                    })
                };
                number(text).or_else(named).ok_or_else(|| wrong("a number"))?.into()
            }
            Kind::Ipv4 | Kind::Ipv6 => {
                let network =
                    text.parse::<IpAddr>().map(IpNet::from).or_else(|_| text.parse::<IpNet>()).ok();
                let network =
                    network.filter(|network| network.addr().is_ipv4() == (kind == Kind::Ipv4));
                let network = network.ok_or_else(|| wrong(&format!("an {}", kind.name())))?;
                return Ok(Self {
                    low: network.network().into(),
                    high: network.broadcast().into(),
                });
            }
            Kind::Mac => Value::Mac(
                octets(text)
                    .and_then(|octets| octets.try_into().ok())
                    .ok_or_else(|| wrong("a MAC address"))?,
            ),
            Kind::Time => {
                Value::Time(time(text).ok_or_else(|| wrong("a number of seconds since 1970"))?)
            }
            Kind::Duration => Value::Time(time(text).ok_or_else(|| wrong("a number of seconds"))?),
            Kind::Date => Value::Time(
                parse_date(text).ok_or_else(|| wrong("a date, as in \"2024-01-31 21:02:14\""))?,
            ),
            Kind::Bytes if is_quoted => Value::Bytes(bytes.to_vec().into()),
            Kind::Bytes => {
                Value::Bytes(octets(text).ok_or_else(|| wrong("hex bytes, as in 01:ff"))?.into())
            }
            Kind::Text => Value::Text(text.clone().into()),
        }))
    }
}

/// The bytes as text, with `replace` for each that is not UTF-8.
fn text_with(bytes: &[u8], replace: impl Fn(u8) -> String) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|&byte| replace(byte)));
    }
    text
}

/// A regular expression over bytes. As in Wireshark, it ignores letter case.
pub(super) fn pattern(bytes: &[u8]) -> Result<Regex, String> {
    let built = RegexBuilder::new(&text_with(bytes, |byte| format!("\\x{byte:02x}")))
        .unicode(false)
        .case_insensitive(true)
        .size_limit(MAX_PATTERN_BYTES)
        .dfa_size_limit(MAX_PATTERN_BYTES)
        .build();
    built.map_err(|error| {
        // A syntax error draws the pattern first, and ends with its cause.
        let message = error.to_string();
        let cause = message.lines().last().unwrap_or_default().trim_start_matches("error: ");
        format!("bad regular expression: {}", cause.trim_end_matches('.'))
    })
}

/// A misspelled rule would select nothing, which looks like a clean capture.
pub(super) fn check_rule_id(field: Field, text: &str) -> Result<(), String> {
    let ids = || Rule::ALL.iter().map(|rule| rule.id());
    if !matches!(field.name(), "mna.finding" | "mna.error" | "mna.lint.rule")
        || ids().any(|id| id == text)
    {
        return Ok(());
    }
    Err(format!("`{}` is not a rule{}", text.escape_debug(), suggestion(text, ids())))
}

/// Decimal, or hexadecimal, binary or octal as in C.
pub(super) fn number(text: &str) -> Option<u64> {
    let (digits, radix) = match text.as_bytes() {
        [b'0', b'x' | b'X', ..] => (&text[2..], 16),
        [b'0', b'b' | b'B', ..] => (&text[2..], 2),
        [b'0', _, ..] => (&text[1..], 8),
        _ => (text, 10),
    };
    u64::from_str_radix(digits, radix).ok()
}

fn octets(text: &str) -> Option<Vec<u8>> {
    if text.starts_with("0x") {
        return Some(vec![number(text)?.try_into().ok()?]);
    }
    let pairs = text.split([':', '-', '.']).map(|group| group.as_bytes().chunks(2));
    pairs.flatten().map(|pair| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok()).collect()
}

/// Seconds, with a sign and a fraction.
fn time(text: &str) -> Option<Timestamp> {
    let (seconds, fraction) = text.split_once('.').unwrap_or((text, ""));
    let nanoseconds = format!("{seconds}{}", format!("{fraction:0<9}").get(..9)?);
    Some(Timestamp::from_nanoseconds(nanoseconds.parse().ok()?))
}
