//! Lists of type-length-value items, as LSP Ping, OSPF and IS-IS use them.

use std::ops::Range;

use super::{EncodeError, Region, Shortfall, fit};

/// One item of a list, with its value not yet interpreted.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RawTlv<'a> {
    pub kind: u16,
    /// Where the type field starts in the frame.
    pub offset: usize,
    /// The value, without padding. It fits its parent, but may not have been captured whole.
    pub value: Region<'a>,
}

impl RawTlv<'_> {
    pub fn range(&self) -> Range<usize> {
        self.offset..self.value.range().end
    }
}

/// An item whose header or value is not all there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct BrokenTlv {
    pub kind: Option<u16>,
    pub offset: usize,
    pub shortfall: Shortfall,
}

/// Walks a list. A broken item is the last.
#[derive(Clone, Debug)]
pub(crate) struct Tlvs<'a> {
    rest: Region<'a>,
    is_wide: bool,
}

impl<'a> Tlvs<'a> {
    /// Two-octet types and lengths, with values padded to four octets.
    pub fn wide(list: Region<'a>) -> Self {
        Self { rest: list, is_wide: true }
    }

    /// One-octet types and lengths, with no padding.
    pub fn narrow(list: Region<'a>) -> Self {
        Self { rest: list, is_wide: false }
    }

    fn split(&mut self, list: Region<'a>) -> Result<RawTlv<'a>, BrokenTlv> {
        let offset = list.offset();
        let broken = |kind, shortfall| BrokenTlv { kind, offset, shortfall };
        let (kind, length, body, alignment) = if self.is_wide {
            let word = list.word().map_err(|shortfall| broken(None, shortfall))?;
            ((word >> 16) as u16, word as usize & 0xffff, list.skip(4), 4)
        } else {
            let [kind, length] = *list.array().map_err(|shortfall| broken(None, shortfall))?;
            (kind.into(), length.into(), list.skip(2), 1)
        };
        if length > body.wire_length() {
            return Err(broken(Some(kind), Shortfall::DoesNotFit));
        }
        self.rest = body.skip(length.next_multiple_of(alignment));
        Ok(RawTlv { kind, offset, value: body.take(length) })
    }
}

impl<'a> Iterator for Tlvs<'a> {
    type Item = Result<RawTlv<'a>, BrokenTlv>;

    fn next(&mut self) -> Option<Self::Item> {
        let list = std::mem::replace(&mut self.rest, Region::whole(&[]));
        (list.wire_length() > 0).then(|| self.split(list))
    }
}

/// Appends an item of the wide form.
pub(crate) fn write_wide(out: &mut Vec<u8>, kind: u16, value: &[u8]) -> Result<(), EncodeError> {
    let length = fit("TLV length", value.len(), u16::MAX.into())? as u16;
    out.extend(kind.to_be_bytes());
    out.extend(length.to_be_bytes());
    out.extend(value);
    out.resize(out.len() + value.len().next_multiple_of(4) - value.len(), 0);
    Ok(())
}
