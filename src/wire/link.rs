//! Link-layer headers.

use etherparse::{ArpPacketSlice, Ethernet2HeaderSlice, SingleVlanHeaderSlice};

use super::decoder::{Parsed, Step};
use super::{Protocol, Region};
use crate::capture::LinkType;

/// Up to this value, an Ethernet type field is the length of an LLC frame.
pub(super) const MAX_LLC_LENGTH: u16 = 1500;
const ISIS_NLPID: u8 = 0x83;

#[inline]
pub(super) fn first_protocol(link: LinkType, region: Region<'_>) -> Option<Protocol> {
    if link == LinkType::ETHERNET {
        return Some(Protocol::Ethernet);
    }
    let first = region.bytes().first().copied().unwrap_or(0);
    Some(match link {
        LinkType::PPP | LinkType::PPP_HDLC if matches!(first, 0x0f | 0x8f) => Protocol::CiscoHdlc,
        LinkType::PPP | LinkType::PPP_HDLC => Protocol::Ppp,
        LinkType::PPPOE => Protocol::Pppoe,
        LinkType::CISCO_HDLC => Protocol::CiscoHdlc,
        LinkType::LINUX_SLL => Protocol::Sll,
        LinkType::LINUX_SLL2 => Protocol::Sll2,
        LinkType::NULL | LinkType::LOOP => Protocol::Loopback,
        LinkType::MPLS => Protocol::Mpls,
        LinkType::IPV4 => Protocol::Ipv4,
        LinkType::IPV6 => Protocol::Ipv6,
        // Some systems write their own DLT_RAW, 12 or 14, into the file.
        LinkType::RAW | LinkType(12 | 14) if first >> 4 == 6 => Protocol::Ipv6,
        LinkType::RAW | LinkType(12 | 14) => Protocol::Ipv4,
        _ => return None,
    })
}

#[inline(always)]
pub(super) fn by_ether_type(ether_type: u16) -> Option<Protocol> {
    Some(match ether_type {
        0x8847 | 0x8848 => Protocol::Mpls,
        0x0800 => Protocol::Ipv4,
        0x86dd => Protocol::Ipv6,
        0x8100 | 0x9100 | 0x9200 => Protocol::Vlan,
        0x88a8 => Protocol::ServiceVlan,
        0x8864 => Protocol::Pppoe,
        0x880b => Protocol::Ppp,
        0x8870 => Protocol::Llc,
        0x8909 => Protocol::CiscoMetadata,
        0x6558 => Protocol::Ethernet,
        0x0806 => Protocol::Arp,
        _ => return None,
    })
}

/// A header of `length` bytes that ends in an Ethernet type-or-length field.
#[inline(always)]
fn typed(region: Region<'_>, length: usize, ether_type: u16) -> Parsed<'_> {
    if ether_type <= MAX_LLC_LENGTH {
        return Step::over(
            region.take(length + usize::from(ether_type)),
            length,
            Some(Protocol::Llc),
        );
    }
    Step::over(region, length, by_ether_type(ether_type))
}

#[inline(always)]
pub(super) fn ethernet(region: Region<'_>) -> Parsed<'_> {
    let header =
        Ethernet2HeaderSlice::from_slice(region.bytes()).map_err(|_| region.shortfall(14))?;
    typed(region, 14, header.ether_type().0)
}

#[inline]
pub(super) fn vlan(region: Region<'_>) -> Parsed<'_> {
    let tag = SingleVlanHeaderSlice::from_slice(region.bytes()).map_err(|_| region.shortfall(4))?;
    typed(region, 4, tag.ether_type().0)
}

fn osi(payload: Region<'_>) -> Option<Protocol> {
    (payload.bytes().first() == Some(&ISIS_NLPID)).then_some(Protocol::Isis)
}

pub(super) fn llc(region: Region<'_>) -> Parsed<'_> {
    let next = match region.array()? {
        [0xaa, 0xaa, 0x03] => Some(Protocol::Snap),
        [0xfe, 0xfe, 0x03] => osi(region.skip(3)),
        _ => None,
    };
    Step::over(region, 3, next)
}

pub(super) fn snap(region: Region<'_>) -> Parsed<'_> {
    let next = match *region.array()? {
        [0, 0, 0 | 0xf8, high, low] => by_ether_type(u16::from_be_bytes([high, low])),
        _ => None,
    };
    Step::over(region, 5, next)
}

pub(super) fn ppp(region: Region<'_>) -> Parsed<'_> {
    let framing = if region.array()? == &[0xff] { 2 } else { 0 };
    let field = region.skip(framing);
    // An odd first octet is a protocol field compressed to one octet.
    let (length, protocol) = match field.array()? {
        [octet] if octet & 1 == 1 => (1, u16::from(*octet)),
        _ => (2, u16::from_be_bytes(*field.array()?)),
    };
    let next = match protocol {
        0x0021 => Some(Protocol::Ipv4),
        0x0057 => Some(Protocol::Ipv6),
        0x0281 | 0x0283 => Some(Protocol::Mpls),
        0x0023 => osi(field.skip(length)),
        _ => None,
    };
    Step::over(region, framing + length, next)
}

pub(super) fn pppoe(region: Region<'_>) -> Parsed<'_> {
    let [_, code, _, _, high, low] = *region.array()?;
    let length = usize::from(u16::from_be_bytes([high, low]));
    Step::over(region.resize(6 + length), 6, (code == 0).then_some(Protocol::Ppp))
}

pub(super) fn cisco_hdlc(region: Region<'_>) -> Parsed<'_> {
    match *region.array()? {
        // Most senders put one octet of padding before an OSI packet.
        [_, _, 0xfe, 0xfe] => match osi(region.skip(5)) {
            Some(isis) => Step::over(region, 5, Some(isis)),
            None => Step::over(region, 4, osi(region.skip(4))),
        },
        [_, _, high, low] => Step::over(region, 4, by_ether_type(u16::from_be_bytes([high, low]))),
    }
}

pub(super) fn cisco_metadata(region: Region<'_>) -> Parsed<'_> {
    // After an Ethernet header it starts with version 1. In GRE the next type comes first.
    let (length, ether_type) = match *region.array::<8>()? {
        [1, .., high, low] | [high, low, ..] => (8, u16::from_be_bytes([high, low])),
    };
    Step::over(region, length, by_ether_type(ether_type))
}

pub(super) fn loopback(region: Region<'_>) -> Parsed<'_> {
    // The address family is in either byte order, and each system has its own number for IPv6.
    let next = match *region.array()? {
        [2, 0, 0, 0] | [0, 0, 0, 2] => Some(Protocol::Ipv4),
        [10 | 23 | 24 | 28 | 30, 0, 0, 0] | [0, 0, 0, 10 | 23 | 24 | 28 | 30] => {
            Some(Protocol::Ipv6)
        }
        _ => None,
    };
    Step::over(region, 4, next)
}

pub(super) fn arp(region: Region<'_>) -> Parsed<'_> {
    let packet =
        ArpPacketSlice::from_slice(region.bytes()).map_err(|short| region.lacks(&short))?;
    let length = packet.slice().len();
    Step::over(region.take(length), length, None)
}
