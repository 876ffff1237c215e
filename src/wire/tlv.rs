//! Lists of type-length-value items, as LSP Ping, OSPF and IS-IS use them.

use std::ops::Range;

use nom::Finish;

use super::parse::{Parsed, TooShort, octets, word};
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
    /// The octets that the item needs, header included, and those that are there.
    pub lengths: TooShort,
}

struct TlvHeader {
    kind: u16,
    length: usize,
}

/// The header of LSP Ping and OSPF. Its length leaves out the padding to four octets.
///
/// ```text
/// 0                               16                              31
/// |             Type              |            Length             |
/// ```
fn wide_header(input: &[u8]) -> Parsed<'_, TlvHeader> {
    let (rest, mut word) = word(input)?;
    let kind = word.bits(16) as u16;
    let length = word.bits(16) as usize;
    Ok((rest, TlvHeader { kind, length }))
}

/// The header of IS-IS.
///
/// ```text
/// 0               8               15
/// |     Type      |    Length     |
/// ```
fn narrow_header(input: &[u8]) -> Parsed<'_, TlvHeader> {
    let (rest, [kind, length]) = octets(input)?;
    Ok((rest, TlvHeader { kind: kind.into(), length: length.into() }))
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
        let broken = |kind, lengths: TooShort| BrokenTlv {
            kind,
            offset,
            shortfall: list.shortfall(lengths.needed),
            lengths,
        };
        let header = if self.is_wide { wide_header } else { narrow_header };
        let (rest, TlvHeader { kind, length }) =
            header(list.bytes()).finish().map_err(|lengths| broken(None, lengths))?;
        let header_length = list.bytes().len() - rest.len();
        let needed = header_length + length;
        if needed > list.wire_length() {
            return Err(broken(Some(kind), TooShort { needed, available: list.wire_length() }));
        }
        let body = list.skip(header_length);
        self.rest = body.skip(if self.is_wide { length.next_multiple_of(4) } else { length });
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_broken_item_says_needed_and_available() {
        let first_error = |list| {
            let broken = Tlvs::wide(list).find_map(Result::err).unwrap();
            (broken.shortfall, broken.lengths.needed, broken.lengths.available)
        };
        let item = [0, 1, 0, 9, 0xaa, 0xbb];
        assert_eq!(first_error(Region::whole(&item)), (Shortfall::DoesNotFit, 13, 6));
        assert_eq!(first_error(Region::whole(&item[..3])), (Shortfall::DoesNotFit, 4, 3));
        assert_eq!(first_error(Region::new(&item[..3], 16)), (Shortfall::NotCaptured, 4, 3));
    }
}
