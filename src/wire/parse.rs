//! What the nom parsers of the wire formats share: their error, and the readers of octets and bits.

use nom::bytes::complete::take;
use nom::error::{ErrorKind, ParseError};

/// The input ends before a field does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("needs {needed} octets, but has {available}")]
pub(crate) struct TooShort {
    pub needed: usize,
    pub available: usize,
}

/// nom's own parsers do not say how much they lack, so each format takes its octets through
/// [`octets`], which does.
impl ParseError<&[u8]> for TooShort {
    #[inline(always)]
    fn from_error_kind(input: &[u8], _: ErrorKind) -> Self {
        Self { needed: input.len() + 1, available: input.len() }
    }

    fn append(_: &[u8], _: ErrorKind, inner: Self) -> Self {
        inner
    }
}

pub(super) type Parsed<'a, T> = nom::IResult<&'a [u8], T, TooShort>;

/// The next `N` octets.
#[inline(always)]
pub(super) fn octets<const N: usize>(input: &[u8]) -> Parsed<'_, [u8; N]> {
    let (rest, taken) = take(N)(input)
        .map_err(|error| error.map(|short: TooShort| TooShort { needed: N, ..short }))?;
    Ok((rest, std::array::from_fn(|at| taken[at])))
}

/// The next 32-bit word, to be read field by field.
#[inline(always)]
pub(super) fn word(input: &[u8]) -> Parsed<'_, Word> {
    let (rest, octets) = octets(input)?;
    Ok((rest, Word(u32::from_be_bytes(octets))))
}

/// The unread bits of a word, the next one highest. nom's bit parsers loop over octets, whereas
/// each field of this compiles to a shift.
#[derive(Clone, Copy, Debug)]
pub(super) struct Word(pub u32);

impl Word {
    /// The next 1 to 31 bits.
    #[inline(always)]
    pub fn bits(&mut self, width: u32) -> u32 {
        let value = self.0 >> (32 - width);
        self.0 <<= width;
        value
    }

    /// The next bit.
    #[inline(always)]
    pub fn flag(&mut self) -> bool {
        self.bits(1) == 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_says_needed_and_available() {
        let error = octets::<16>(&[0; 5]).unwrap_err();
        assert_eq!(error, nom::Err::Error(TooShort { needed: 16, available: 5 }));
    }
}
