//! The tags that switches put between an Ethernet header and its payload, other than VLAN tags.

use etherparse::MacsecHeaderSlice;
use etherparse::err::macsec::HeaderSliceError;
use nom::IResult;
use nom::bytes::streaming::take;
use nom::number::streaming::{be_u8, be_u16, be_u24, be_u32};

use super::decoder::{Parsed, Step};
use super::link::typed;
use super::undecoded::{Obstacle, Undecoded};
use super::{Protocol, Region, StopReason};

/// The integrity check value of every standard MACsec cipher suite.
const MACSEC_ICV_LENGTH: usize = 16;
const ARISTA_TIMESTAMP: u16 = 1;

/// Cisco's VN-Tag.
pub(super) fn vn_tag(region: Region<'_>) -> Parsed<'_> {
    let (length, ether_type) = region.parse(|input| {
        let (input, _destination_interface) = be_u16(input)?;
        let (input, _source_interface) = be_u16(input)?;
        be_u16(input)
    })?;
    typed(region, length, ether_type)
}

/// The E-Tag of IEEE 802.1BR.
pub(super) fn e_tag(region: Region<'_>) -> Parsed<'_> {
    let (length, ether_type) = region.parse(|input| {
        let (input, _priority_and_ingress_channel) = be_u16(input)?;
        let (input, _group_and_channel) = be_u16(input)?;
        let (input, _ingress_channel_extension) = be_u8(input)?;
        let (input, _channel_extension) = be_u8(input)?;
        be_u16(input)
    })?;
    typed(region, length, ether_type)
}

/// The I-Tag of provider backbone bridging (IEEE 802.1ah). The customer's frame follows.
pub(super) fn backbone_tag(region: Region<'_>) -> Parsed<'_> {
    let (length, _service) = region.parse(|input| {
        let (input, _priority_and_flags) = be_u8(input)?;
        be_u24(input)
    })?;
    Step::over(region, length, Some(Protocol::Ethernet))
}

/// Arista's timestamp header.
pub(super) fn arista(region: Region<'_>) -> Parsed<'_> {
    let (length, ether_type) = region.parse(arista_header)?;
    let unknown = || Undecoded::new(Obstacle::AristaSubtype, region.u16_at(0).unwrap_or(0));
    typed(region, length, ether_type.ok_or_else(unknown)?)
}

fn arista_header(input: &[u8]) -> IResult<&[u8], Option<u16>> {
    let (input, subtype) = be_u16(input)?;
    let (input, _timescale) = be_u8(input)?;
    let (input, format) = be_u8(input)?;
    let seconds_length = match (subtype, format >> 4) {
        (ARISTA_TIMESTAMP, 1) => 4_usize,
        (ARISTA_TIMESTAMP, 2) => 2,
        _ => return Ok((input, None)),
    };
    let (input, _seconds) = take(seconds_length)(input)?;
    let (input, _nanoseconds) = be_u32(input)?;
    let (input, ether_type) = be_u16(input)?;
    Ok((input, Some(ether_type)))
}

/// The SecTAG of IEEE 802.1AE. `region` ends with the integrity check value.
pub(super) fn macsec(region: Region<'_>) -> Parsed<'_> {
    let tag = MacsecHeaderSlice::from_slice(region.bytes()).map_err(|error| match error {
        HeaderSliceError::Len(short) => region.lacks(&short),
        HeaderSliceError::Content(_) => StopReason::Malformed,
    })?;
    let length = tag.header_len();
    let Some(ether_type) = tag.next_ether_type() else {
        return Step::over(region, length, None);
    };
    let secured = match tag.expected_payload_len() {
        Some(short_length) => region.take(length + short_length),
        None => region.without_trailer(MACSEC_ICV_LENGTH),
    };
    typed(secured, length, ether_type.0)
}
