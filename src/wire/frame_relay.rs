//! Frame Relay, in the encapsulations of RFC 2427 and of Cisco.

use nom::IResult;
use nom::Parser;
use nom::bytes::streaming::{tag, take_while_m_n};
use nom::combinator::opt;
use nom::number::streaming::{be_u8, be_u16};

use super::decoder::{Parsed, Step};
use super::link::{ISIS_NLPID, OSI_ETHER_TYPE, before_osi, by_ether_type};
use super::{Protocol, Region};

const UNNUMBERED_INFORMATION: &[u8] = &[0x03];
const PADDING: &[u8] = &[0];

/// How a frame names its payload.
#[derive(Clone, Copy, Debug)]
pub(super) enum PayloadType {
    Nlpid(u8),
    EtherType(u16),
}

pub(super) fn header(input: &[u8]) -> IResult<&[u8], PayloadType> {
    let (input, _address) = take_while_m_n(1, 3, |octet: u8| octet & 1 == 0)(input)?;
    let (input, _last_of_address) = be_u8(input)?;
    let (input, control) = opt(tag(UNNUMBERED_INFORMATION)).parse(input)?;
    if control.is_none() {
        return be_u16.map(PayloadType::EtherType).parse(input);
    }
    let (input, _) = opt(tag(PADDING)).parse(input)?;
    be_u8.map(PayloadType::Nlpid).parse(input)
}

pub(super) fn frame_relay(region: Region<'_>) -> Parsed<'_> {
    let (length, payload_type) = region.parse(header)?;
    let next = match payload_type {
        // An OSI packet's first octet is its NLPID.
        PayloadType::Nlpid(ISIS_NLPID) => return before_osi(region, length - 1),
        PayloadType::Nlpid(0x80) => Some(Protocol::Snap),
        PayloadType::Nlpid(0x8e) => Some(Protocol::Ipv6),
        PayloadType::Nlpid(0xcc) => Some(Protocol::Ipv4),
        PayloadType::Nlpid(0xcf) => Some(Protocol::Ppp),
        PayloadType::Nlpid(_) => None,
        PayloadType::EtherType(OSI_ETHER_TYPE) => return before_osi(region, length),
        PayloadType::EtherType(ether_type) => by_ether_type(ether_type),
    };
    Step::over(region, length, next)
}
