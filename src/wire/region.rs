//! A run of a packet's bytes that knows how much of itself was captured.

use std::ops::Range;

use etherparse::err::LenError;
use nom::{IResult, Needed};

use super::StopReason;

/// The length of a region whose end is not known, such as the payload of a first fragment.
const OPEN_ENDED: usize = usize::MAX / 2;
/// The length of a region that may end where its bytes do, or may have been cut there.
const PERHAPS_CUT: usize = OPEN_ENDED / 2;

/// Part of a frame: the bytes that were captured, and how many there were on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Region<'a> {
    bytes: &'a [u8],
    offset: usize,
    wire_length: usize,
}

/// Why a region cannot supply some bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shortfall {
    /// They may have been on the wire. This is never the sender's fault.
    NotCaptured,
    /// The enclosing packet ends before them.
    DoesNotFit,
}

impl<'a> Region<'a> {
    /// A region at the start of a frame, of which `bytes` were captured.
    #[inline]
    pub fn new(bytes: &'a [u8], wire_length: usize) -> Self {
        Self { bytes: &bytes[..bytes.len().min(wire_length)], offset: 0, wire_length }
    }

    /// A region that was captured whole.
    #[inline]
    pub fn whole(bytes: &'a [u8]) -> Self {
        Self::new(bytes, bytes.len())
    }

    /// The captured bytes.
    #[inline]
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// Where the captured bytes lie in the frame.
    #[inline]
    pub fn range(&self) -> Range<usize> {
        self.offset..self.offset + self.bytes.len()
    }

    #[inline]
    pub(crate) fn offset(&self) -> usize {
        self.offset
    }

    #[inline]
    pub(crate) fn wire_length(&self) -> usize {
        self.wire_length
    }

    /// Whether some of the region was not captured, or a mirror may have cut it.
    #[inline]
    pub fn is_cut(&self) -> bool {
        self.bytes.len() < self.wire_length
    }

    /// Why the first `length` bytes, which are not all here, are missing.
    pub(crate) fn shortfall(&self, length: usize) -> Shortfall {
        if length <= self.wire_length { Shortfall::NotCaptured } else { Shortfall::DoesNotFit }
    }

    /// Why etherparse found the region too short.
    #[inline]
    pub(super) fn lacks(&self, short: &LenError) -> StopReason {
        self.shortfall(short.required_len).into()
    }

    #[inline]
    pub(crate) fn array<const N: usize>(&self) -> Result<&'a [u8; N], Shortfall> {
        self.bytes.first_chunk().ok_or_else(|| self.shortfall(N))
    }

    #[inline]
    pub(crate) fn word(&self) -> Result<u32, Shortfall> {
        self.array().map(|bytes| u32::from_be_bytes(*bytes))
    }

    #[inline]
    pub(crate) fn u16_at(&self, at: usize) -> Option<u16> {
        self.bytes.get(at..)?.first_chunk().map(|bytes| u16::from_be_bytes(*bytes))
    }

    /// The captured 32-bit words.
    #[inline]
    pub(crate) fn words(&self) -> &'a [[u8; 4]] {
        self.bytes.as_chunks().0
    }

    #[inline]
    pub(crate) fn skip(&self, length: usize) -> Self {
        let captured = length.min(self.bytes.len());
        Self {
            bytes: &self.bytes[captured..],
            offset: self.offset + captured,
            wire_length: self.wire_length.saturating_sub(length),
        }
    }

    /// The first `length` bytes, or the whole region if it is shorter.
    #[inline]
    pub(crate) fn take(&self, length: usize) -> Self {
        self.resize(length.min(self.wire_length))
    }

    /// The region with the length that its own header states. A mirror port can cut a packet
    /// without a trace in the capture file, so a longer length counts as not captured.
    #[inline]
    pub(crate) fn resize(&self, wire_length: usize) -> Self {
        let bytes = &self.bytes[..self.bytes.len().min(wire_length)];
        Self { bytes, offset: self.offset, wire_length }
    }

    /// The region, known to go on beyond what this frame holds.
    #[inline]
    pub(crate) fn open_ended(&self) -> Self {
        self.resize(OPEN_ENDED)
    }

    /// The region as a mirror's copy, which may be cut without a trace.
    pub(super) fn perhaps_cut(&self) -> Self {
        let is_surely_cut = self.is_cut() && !self.is_perhaps_cut();
        self.resize(if is_surely_cut { OPEN_ENDED } else { PERHAPS_CUT })
    }

    #[inline]
    pub(super) fn is_perhaps_cut(&self) -> bool {
        self.has_unknown_length() && self.wire_length <= PERHAPS_CUT
    }

    #[inline]
    pub(super) fn has_unknown_length(&self) -> bool {
        self.wire_length > PERHAPS_CUT / 2
    }

    /// The length on the wire, unless a mirror has cut the region.
    #[inline]
    pub(super) fn likely_length(&self) -> usize {
        if self.is_perhaps_cut() { self.bytes.len() } else { self.wire_length }
    }

    /// The region, taken to end where its bytes do.
    pub(super) fn as_captured(&self) -> Self {
        self.resize(self.bytes.len())
    }

    /// The region without the last `length` octets that were captured.
    pub(super) fn without_last(&self, length: usize) -> Self {
        let bytes = &self.bytes[..self.bytes.len().saturating_sub(length)];
        Self {
            bytes,
            wire_length: if self.is_cut() { self.wire_length } else { bytes.len() },
            ..*self
        }
    }

    /// The region without the last `length` octets that were on the wire.
    pub(super) fn without_trailer(&self, length: usize) -> Self {
        if self.is_perhaps_cut() {
            return self.without_last(length);
        }
        self.take(self.wire_length.saturating_sub(length))
    }

    /// The `length` bytes from `start` on, which must fit the region.
    pub(super) fn part(&self, start: usize, length: usize) -> Result<Self, Shortfall> {
        let fits = start.checked_add(length).is_some_and(|end| end <= self.wire_length);
        if fits { Ok(self.skip(start).take(length)) } else { Err(Shortfall::DoesNotFit) }
    }

    /// Runs a streaming parser on the start of the region. Returns the length that it read, too.
    pub(super) fn parse<T>(
        &self,
        parser: impl FnOnce(&'a [u8]) -> IResult<&'a [u8], T>,
    ) -> Result<(usize, T), StopReason> {
        let missing = match parser(self.bytes) {
            Ok((rest, value)) => return Ok((self.bytes.len() - rest.len(), value)),
            Err(nom::Err::Incomplete(Needed::Size(missing))) => missing.get(),
            Err(nom::Err::Incomplete(Needed::Unknown)) => 1,
            Err(nom::Err::Error(_) | nom::Err::Failure(_)) => return Err(StopReason::Malformed),
        };
        Err(self.shortfall(self.bytes.len().saturating_add(missing)).into())
    }
}
