//! Reads a value as the field that it is compared with needs it.

use std::net::IpAddr;

use ipnet::IpNet;

use crate::capture::Timestamp;
use crate::fields::{Field, Kind, Value};
use crate::lint::Rule;
use crate::text::suggestion;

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

    pub fn parse(field: Field, text: &str, is_quoted: bool) -> Result<Self, String> {
        let wrong = |wanted: &str| {
            format!("`{}` is not {wanted}, which {} holds", text.escape_debug(), field.name())
        };
        Ok(Self::of(match field.kind() {
            Kind::Protocol | Kind::Group => {
                return Err(format!("{} has no value; name it alone to test for it", field.name()));
            }
            Kind::Flag => match &*text.to_lowercase() {
                "true" => true.into(),
                "false" => false.into(),
                _ => (number(text).ok_or_else(|| wrong("0 or 1"))? != 0).into(),
            },
            Kind::Number(_) | Kind::Hex(_) | Kind::FrameNumber => {
                let named = || {
                    (0..=255).find(|&value| {
                        field.value_name(value).is_some_and(|name| name.eq_ignore_ascii_case(text))
                    })
                };
                number(text).or_else(named).ok_or_else(|| wrong("a number"))?.into()
            }
            Kind::Ipv4 | Kind::Ipv6 => {
                let network =
                    text.parse::<IpAddr>().map(IpNet::from).or_else(|_| text.parse::<IpNet>()).ok();
                let network = network
                    .filter(|network| network.addr().is_ipv4() == (field.kind() == Kind::Ipv4));
                let network =
                    network.ok_or_else(|| wrong(&format!("an {}", field.kind().name())))?;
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
            Kind::Bytes if is_quoted => Value::Bytes(text.as_bytes().to_vec().into()),
            Kind::Bytes => {
                Value::Bytes(octets(text).ok_or_else(|| wrong("hex bytes, as in 01:ff"))?.into())
            }
            Kind::Text => Value::Text(text.to_owned().into()),
        }))
    }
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
    let pairs = text.split([':', '-', '.']).map(|group| group.as_bytes().chunks(2));
    pairs.flatten().map(|pair| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok()).collect()
}

fn time(text: &str) -> Option<Timestamp> {
    let (seconds, fraction) = text.split_once('.').unwrap_or((text, ""));
    Some(Timestamp {
        seconds: seconds.parse().ok()?,
        nanoseconds: format!("{fraction:0<9}").get(..9)?.parse().ok()?,
    })
}
