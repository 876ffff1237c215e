//! The value of a field, and how it prints.

use std::borrow::Cow;
use std::net::IpAddr;

use super::Kind;
use super::digits::{push_address, push_hex, push_hex_number, push_nanoseconds, push_number};
use super::time::{push_date, push_duration};
use crate::capture::Timestamp;
use crate::text::printable;

/// The value of a field.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// A protocol or group, which is only present or not.
    Present,
    /// A number or a flag.
    Number(u64),
    /// An IP address.
    Address(IpAddr),
    /// A MAC address.
    Mac([u8; 6]),
    /// A time.
    Time(Timestamp),
    /// Text, which may come from the capture and hold any character.
    Text(Cow<'a, str>),
    /// Bytes.
    Bytes(Cow<'a, [u8]>),
}

macro_rules! from_number {
    ($($number:ty),*) => {$(
        impl From<$number> for Value<'_> {
            #[inline]
            fn from(number: $number) -> Self {
                Self::Number(number.into())
            }
        }
    )*};
}
from_number!(bool, u8, u16, u32, u64);

impl From<IpAddr> for Value<'_> {
    fn from(address: IpAddr) -> Self {
        Self::Address(address)
    }
}

impl<'a> From<&'a str> for Value<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(text.into())
    }
}

impl<'a> From<&'a [u8]> for Value<'a> {
    fn from(bytes: &'a [u8]) -> Self {
        Self::Bytes(bytes.into())
    }
}

impl Value<'_> {
    /// A value that borrows nothing.
    #[inline]
    pub fn into_owned(self) -> Value<'static> {
        match self {
            Self::Present => Value::Present,
            Self::Number(number) => Value::Number(number),
            Self::Address(address) => Value::Address(address),
            Self::Mac(mac) => Value::Mac(mac),
            Self::Time(time) => Value::Time(time),
            Self::Text(text) => Value::Text(text.into_owned().into()),
            Self::Bytes(bytes) => Value::Bytes(bytes.into_owned().into()),
        }
    }

    /// Appends the value as `tshark -T fields` prints one of this kind, with control characters
    /// spelled out.
    #[inline(always)]
    pub fn write(&self, kind: Kind, out: &mut String) {
        // Most values are these, and where the field is known, so is the arm.
        match (self, kind) {
            (Self::Number(number), Kind::Number(_) | Kind::Flag) => push_number(out, *number),
            _ => self.write_any(kind, out),
        }
    }

    fn write_any(&self, kind: Kind, out: &mut String) {
        match (self, kind) {
            (Self::Number(number), Kind::Hex(bits)) => push_hex_number(out, *number, bits / 4),
            (Self::Number(number), _) => push_number(out, *number),
            (Self::Present, _) => out.push('1'),
            (Self::Address(address), _) => push_address(out, *address),
            (Self::Mac(mac), _) => push_hex(out, mac, Some(':')),
            (Self::Time(span), Kind::Duration) => push_duration(out, *span),
            (Self::Time(time), Kind::Date) => push_date(out, *time),
            (Self::Time(time), _) => {
                out.push_str(itoa::Buffer::new().format(time.seconds));
                push_nanoseconds(out, time.nanoseconds);
            }
            (Self::Text(text), _) => out.push_str(&printable(text)),
            (Self::Bytes(bytes), _) => push_hex(out, bytes, None),
        }
    }

    /// As [`Self::write`], but text stays as it is. The caller must escape it.
    pub(crate) fn write_exact(&self, kind: Kind, out: &mut String) {
        if let Self::Text(text) = self { out.push_str(text) } else { self.write(kind, out) }
    }
}
