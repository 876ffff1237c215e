//! The header that Junos puts before each packet of its own captures.

use nom::IResult;
use nom::Parser;
use nom::bytes::streaming::tag;
use nom::combinator::cond;
use nom::multi::length_data;
use nom::number::streaming::{be_u8, be_u16, le_u32};

use super::decoder::{Parsed, Step};
use super::link::{by_ether_type, osi};
use super::payload::checked_ip;
use super::undecoded::{Obstacle, Undecoded};
use super::{Protocol, Region};
use crate::capture::LinkType;

const MAGIC: &[u8] = b"MGC";
const LINK_HEADER_STRIPPED: u8 = 0x02;
const HAS_EXTENSIONS: u8 = 0x80;

const ATM2: LinkType = LinkType(135);
const ATM1: LinkType = LinkType(137);
const PPPOE: LinkType = LinkType(167);
const PPPOE_ATM: LinkType = LinkType(168);

/// Whether packets of this link type start with the header.
pub(super) fn has_header(link: LinkType) -> bool {
    matches!(link.0, 130..=137 | 164 | 167 | 168 | 178..=181 | 183)
}

/// Yields the type of the payload, if that stands in for the link header.
fn header(input: &[u8]) -> IResult<&[u8], Option<u32>> {
    let (input, _) = tag(MAGIC)(input)?;
    let (input, flags) = be_u8(input)?;
    let (input, _extensions) =
        cond(flags & HAS_EXTENSIONS != 0, length_data(be_u16)).parse(input)?;
    cond(flags & LINK_HEADER_STRIPPED != 0, le_u32).parse(input)
}

pub(super) fn juniper(region: Region<'_>, link: LinkType) -> Parsed<'_> {
    // Old releases write no header.
    let is_absent = region.bytes().get(..MAGIC.len()).is_some_and(|start| start != MAGIC);
    let (length, payload_type) = if is_absent { (0, None) } else { region.parse(header)? };
    let rest = region.skip(length);
    let (cookie_length, next) = match (payload_type, link) {
        (Some(payload_type), _) => (0, by_payload_type(payload_type, rest)?),
        (None, LinkType::JUNIPER_ETHERNET | PPPOE) => (0, Some(Protocol::Ethernet)),
        (None, LinkType::JUNIPER_PPP) => (0, Some(Protocol::Ppp)),
        (None, LinkType::JUNIPER_FRAME_RELAY) => (0, Some(Protocol::FrameRelay)),
        (None, LinkType::JUNIPER_CISCO_HDLC) => (0, Some(Protocol::CiscoHdlc)),
        (None, _) => {
            let found = behind_cookie(link, rest);
            let (length, next) = found.ok_or(Undecoded::new(Obstacle::JuniperCookie, link.0))?;
            (length, Some(next))
        }
    };
    Step::over(region, length + cookie_length, next)
}

fn by_payload_type(code: u32, payload: Region<'_>) -> Result<Option<Protocol>, Undecoded> {
    let version = payload.bytes().first().map(|first| first >> 4);
    // It is in the byte order of the routing engine.
    Ok(Some(match code.min(code.swap_bytes()) {
        2 | 3 if version.is_none_or(|version| version == 4) => Protocol::Ipv4,
        6 | 7 if version.is_none_or(|version| version == 6) => Protocol::Ipv6,
        4 | 5 | 8 | 32 => Protocol::Mpls,
        10 | 33 | 201 => return Ok(osi(payload)),
        200 => Protocol::Ppp,
        202 | 203 => Protocol::Llc,
        204 => Protocol::Ethernet,
        // ATM OAM and Q.933.
        205 | 206 => return Ok(None),
        207 => Protocol::FrameRelay,
        208 => Protocol::CiscoHdlc,
        code => checked_ip(payload).ok_or(Undecoded::new(Obstacle::JuniperPayload, code))?,
    }))
}

/// The length of what an ATM card puts before the packet, and the packet's first header.
fn behind_cookie(link: LinkType, rest: Region<'_>) -> Option<(usize, Protocol)> {
    let length = match link {
        PPPOE_ATM => return Some((2, by_ether_type(rest.u16_at(0)?)?)),
        ATM1 => 4,
        ATM2 => 8,
        _ => return None,
    };
    match rest.skip(length).array().ok()? {
        [0xaa, 0xaa, 3] | [0xfe, 0xfe, 3] => Some((length, Protocol::Llc)),
        _ => Some((length, checked_ip(rest.skip(length))?)),
    }
}
