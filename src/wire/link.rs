//! Link-layer headers.

use etherparse::{ArpPacketSlice, Ethernet2HeaderSlice, SingleVlanHeaderSlice};

use super::decoder::{Parsed, Step};
use super::frame_relay::{self, PayloadType};
use super::payload::ethernet_evidence;
use super::{Cooked, Header, Protocol, Region, juniper};
use crate::capture::LinkType;

/// Up to this value, an Ethernet type field is the length of an LLC frame.
pub(super) const MAX_LLC_LENGTH: u16 = 1500;
pub(super) const FIRST_ETHER_TYPE: u16 = 0x0600;
/// What Cisco's serial encapsulations use for OSI packets.
pub(super) const OSI_ETHER_TYPE: u16 = 0xfefe;
pub(super) const ISIS_NLPID: u8 = 0x83;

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
        LinkType::FRAME_RELAY => Protocol::FrameRelay,
        LinkType::LINUX_SLL => Protocol::Sll,
        LinkType::LINUX_SLL2 => Protocol::Sll2,
        LinkType::NULL | LinkType::LOOP => Protocol::Loopback,
        LinkType::MPLS => Protocol::Mpls,
        LinkType::IPV4 => Protocol::Ipv4,
        LinkType::IPV6 => Protocol::Ipv6,
        // Some systems write their own DLT_RAW, 12 or 14, into the file.
        LinkType::RAW | LinkType(12 | 14) if first >> 4 == 6 => Protocol::Ipv6,
        LinkType::RAW | LinkType(12 | 14) => Protocol::Ipv4,
        _ if juniper::has_header(link) => Protocol::Juniper,
        _ => return None,
    })
}

#[inline(always)]
pub(super) fn by_ether_type(ether_type: u16) -> Option<Protocol> {
    Some(match ether_type {
        0x8847 | 0x8848 => Protocol::Mpls,
        0x0800 => Protocol::Ipv4,
        0x86dd => Protocol::Ipv6,
        0x8100 => Protocol::Vlan,
        _ => return by_rare_ether_type(ether_type),
    })
}

/// Apart from the common types, so that those take few comparisons.
#[inline(never)]
fn by_rare_ether_type(ether_type: u16) -> Option<Protocol> {
    Some(match ether_type {
        0x9100 | 0x9200 => Protocol::Vlan,
        0x88a8 => Protocol::ServiceVlan,
        0x8864 => Protocol::Pppoe,
        0x880b => Protocol::Ppp,
        0x8870 => Protocol::Llc,
        0x8909 => Protocol::CiscoMetadata,
        0x6558 => Protocol::Ethernet,
        0x0806 => Protocol::Arp,
        0x8926 => Protocol::VnTag,
        0x893f => Protocol::ETag,
        0x88e7 => Protocol::BackboneTag,
        0xd28b => Protocol::Arista,
        0x88e5 => Protocol::Macsec,
        _ => return None,
    })
}

/// The EtherType by which a header names its payload, if it has one.
pub(super) fn ether_type_in(header: &Header<'_>) -> Option<u16> {
    use Protocol::{Arista, CiscoMetadata, ETag, Ethernet, Macsec, ServiceVlan, Vlan, VnTag};
    let bytes = header.region.bytes();
    let last = bytes.last_chunk().map(|&octets| u16::from_be_bytes(octets));
    match (header.protocol, bytes) {
        (Protocol::Gre | Protocol::Geneve | Protocol::CiscoHdlc, _) => header.region.u16_at(2),
        (Protocol::Sll | Protocol::Sll2, _) => Cooked::of(header)?.ether_type(),
        (Protocol::Snap, [0, 0, 0 | 0xf8, ..]) | (CiscoMetadata, [1, ..]) => last,
        (CiscoMetadata, _) => header.region.u16_at(0),
        (Macsec, [flags, ..]) if flags & 0x0c != 0 => None,
        (Ethernet | Vlan | ServiceVlan | VnTag | ETag | Arista | Macsec, _) => last,
        (Protocol::FrameRelay, _) => match frame_relay::header(bytes).ok()?.1 {
            PayloadType::EtherType(ether_type) => Some(ether_type),
            PayloadType::Nlpid(_) => None,
        },
        _ => None,
    }
}

/// A header of `length` bytes that ends in an Ethernet type-or-length field.
#[inline(always)]
pub(super) fn typed(region: Region<'_>, length: usize, ether_type: u16) -> Parsed<'_> {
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

pub(super) fn osi(payload: Region<'_>) -> Option<Protocol> {
    (payload.bytes().first() == Some(&ISIS_NLPID)).then_some(Protocol::Isis)
}

/// A header of `length` bytes before an OSI packet. Most senders add one octet of padding.
pub(super) fn before_osi(region: Region<'_>, length: usize) -> Parsed<'_> {
    match osi(region.skip(length + 1)) {
        Some(isis) => Step::over(region, length + 1, Some(isis)),
        None => Step::over(region, length, osi(region.skip(length))),
    }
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
        // A bridged frame. ATM puts two octets of padding before it, and Frame Relay none.
        [0, 0x80, 0xc2, 0, 1 | 7] => {
            let is_padded =
                region.u16_at(5) == Some(0) && ethernet_evidence(region.skip(7)).is_some();
            return Step::over(region, if is_padded { 7 } else { 5 }, Some(Protocol::Ethernet));
        }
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
        [_, _, 0xfe, 0xfe] => before_osi(region, 4),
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
