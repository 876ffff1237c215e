//! What a comparison compares: a field, or something worked out from one.

use std::borrow::Cow;
use std::net::IpAddr;

use super::span::Span;
use crate::capture::Frame;
use crate::fields::{Extractor, Field, Kind, Value};
use crate::wire::{Decoder, Layer};

/// The frame that a filter is asked about.
pub(super) struct Subject<'a> {
    pub fields: &'a Extractor,
    pub frame: &'a Frame<'a>,
    pub decoder: &'a Decoder,
}

impl Subject<'_> {
    /// Where the payload of a protocol ends. Padding and trailers belong only to the link.
    fn end_of(&self, protocol: Field) -> usize {
        let (mut end, captured) = (0, self.frame.data.len());
        if protocol.is_of_link() {
            return captured;
        }
        self.decoder.decode(self.frame, |layer| {
            end = end.max(match layer {
                Layer::Header(header) | Layer::Routing(header) => header.region.range().end,
                Layer::Echo(echo, _) => echo.region().range().end,
                Layer::Data(data) => data.range().end,
                Layer::Stack(stack, post_stack, _) => {
                    stack.range_of(0..stack.depth()).end + 4 * post_stack.words()
                }
                Layer::QuotedStack(_) | Layer::Stop(_) => captured,
            });
        });
        end.min(captured)
    }
}

/// A field, in all layers of its protocol or in some.
#[derive(Clone, Debug)]
pub(super) struct Selection {
    pub field: Field,
    pub layers: Option<Vec<Span>>,
}

/// In a frame, a term has any number of values.
#[derive(Clone, Debug)]
pub(super) enum Term {
    Values(Selection),
    /// The bytes of a protocol's header.
    Header(Selection),
    /// Those, and its payload.
    Packet(Selection),
    Slice(Box<Term>, Vec<Span>),
    Masked(Box<Term>, Value<'static>),
    Call(Function, Box<Term>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Function {
    Count,
    Len,
    Lower,
    Upper,
    String,
}

type Passes<'a> = &'a mut dyn FnMut(&Value<'_>) -> bool;

impl Selection {
    /// Whether it takes the field's value with this index.
    fn takes(&self, index: usize, subject: &Subject<'_>) -> bool {
        self.layers.as_ref().is_none_or(|spans| {
            let (layer, layers) = subject.fields.layer_of(self.field, index);
            spans.iter().any(|span| span.indices(layers).contains(&(layer as i64)))
        })
    }

    fn any_bytes(&self, has_payload: bool, subject: &Subject<'_>, passes: Passes<'_>) -> bool {
        subject.fields.ranges(self.field).iter().enumerate().any(|(index, range)| {
            let end = if has_payload { subject.end_of(self.field) } else { range.end };
            let bytes =
                subject.frame.data.get(range.start..end).filter(|_| self.takes(index, subject));
            bytes.is_some_and(|bytes| passes(&bytes.into()))
        })
    }
}

impl Term {
    pub fn kind(&self) -> Kind {
        match self {
            Self::Values(selection) => selection.field.kind(),
            Self::Header(_) | Self::Packet(_) | Self::Slice(..) => Kind::Bytes,
            Self::Masked(inner, _) => inner.kind(),
            Self::Call(Function::Count | Function::Len, _) => Kind::Number(32),
            Self::Call(Function::Lower | Function::Upper | Function::String, _) => Kind::Text,
        }
    }

    /// The field whose names for values apply.
    pub fn field(&self) -> Option<Field> {
        match self {
            Self::Values(selection) => Some(selection.field),
            Self::Masked(inner, _) => inner.field(),
            Self::Header(_) | Self::Packet(_) | Self::Slice(..) | Self::Call(..) => None,
        }
    }

    /// Whether any of its values passes.
    #[inline]
    pub fn any(&self, subject: &Subject<'_>, mut passes: impl FnMut(&Value<'_>) -> bool) -> bool {
        if let Self::Values(Selection { field, layers: None }) = self {
            return subject.fields.values(*field).iter().any(passes);
        }
        self.any_worked_out(subject, &mut passes)
    }

    fn any_worked_out(&self, subject: &Subject<'_>, passes: Passes<'_>) -> bool {
        match self {
            Self::Values(selection) => {
                let mut values = subject.fields.values(selection.field).iter().enumerate();
                values.any(|(index, value)| selection.takes(index, subject) && passes(value))
            }
            Self::Header(selection) => selection.any_bytes(false, subject, passes),
            Self::Packet(selection) => selection.any_bytes(true, subject, passes),
            Self::Slice(inner, spans) => inner.any_worked_out(subject, &mut |value| {
                let bytes = bytes_of(value);
                let parts: Option<Vec<_>> = spans.iter().map(|span| span.of(&bytes)).collect();
                parts.is_some_and(|parts| passes(&Value::Bytes(parts.concat().into())))
            }),
            Self::Masked(inner, mask) => inner.any_worked_out(subject, &mut |value| {
                masked(value, mask).is_some_and(|value| passes(&value))
            }),
            Self::Call(function, inner) => function.any(inner, subject, passes),
        }
    }
}

impl Function {
    pub const ALL: [(&str, Self); 5] = [
        ("count", Self::Count),
        ("len", Self::Len),
        ("lower", Self::Lower),
        ("upper", Self::Upper),
        ("string", Self::String),
    ];

    fn any(self, argument: &Term, subject: &Subject<'_>, passes: Passes<'_>) -> bool {
        let convert: fn(&Value<'_>, Kind) -> Value<'static> = match self {
            Self::Count => {
                let mut count = 0_u64;
                argument.any_worked_out(subject, &mut |_| {
                    count += 1;
                    false
                });
                // As in Wireshark, an absent field has no count, rather than one of 0.
                return count > 0 && passes(&count.into());
            }
            Self::Len => |value, _| (bytes_of(value).len() as u64).into(),
            Self::Lower => {
                |value, kind| Value::Text(text_of(value, kind).to_ascii_lowercase().into())
            }
            Self::Upper => {
                |value, kind| Value::Text(text_of(value, kind).to_ascii_uppercase().into())
            }
            Self::String => |value, kind| Value::Text(text_of(value, kind).into()),
        };
        argument.any_worked_out(subject, &mut |value| passes(&convert(value, argument.kind())))
    }
}

fn text_of(value: &Value<'_>, kind: Kind) -> String {
    let mut text = String::new();
    value.write_exact(kind, &mut text);
    text
}

/// Whether values of this kind are a row of bytes, which has a length and can be sliced.
pub(super) fn has_bytes(kind: Kind) -> bool {
    matches!(kind, Kind::Bytes | Kind::Text | Kind::Mac | Kind::Ipv4 | Kind::Ipv6)
}

pub(super) fn bytes_of<'a>(value: &'a Value<'_>) -> Cow<'a, [u8]> {
    match value {
        Value::Bytes(bytes) => Cow::Borrowed(bytes),
        Value::Text(text) => text.as_bytes().into(),
        Value::Mac(mac) => mac.into(),
        Value::Address(IpAddr::V4(address)) => address.octets().to_vec().into(),
        Value::Address(IpAddr::V6(address)) => address.octets().to_vec().into(),
        Value::Present | Value::Number(_) | Value::Time(_) => Cow::Borrowed(&[]),
    }
}

/// The bits of `value` that `mask` has too. Bytes need a mask of their own length.
fn masked(value: &Value<'_>, mask: &Value<'_>) -> Option<Value<'static>> {
    match (value, mask) {
        (Value::Number(number), Value::Number(mask)) => Some(Value::Number(number & mask)),
        (Value::Bytes(bytes), Value::Bytes(mask)) if bytes.len() == mask.len() => {
            Some(Value::Bytes(bytes.iter().zip(&**mask).map(|(byte, mask)| byte & mask).collect()))
        }
        _ => None,
    }
}
