//! The control protocols that are known by their port or number, and not decoded.

use super::Field;
use crate::wire::{Header, Protocol, Region};

const LDP_PORT: u16 = 646;
const BGP_PORT: u16 = 179;
const RSVP_PORT: u16 = 3455;
const RSVP_NUMBER: u8 = 46;
/// One hop (RFC 5881), many hops (RFC 5883), link aggregation (RFC 7130) and seamless (RFC 7881).
const BFD_PORTS: [u16; 4] = [3784, 4784, 6784, 7784];
/// Plain (RFC 5885), and for continuity and connectivity checks (RFC 6428).
const BFD_CHANNELS: [u16; 3] = [0x0007, 0x0022, 0x0023];

/// The protocol of `payload`, which follows `header` and was not decoded.
pub(super) fn after(header: &Header<'_>, payload: Region<'_>) -> Option<Field> {
    let (region, protocol) = (header.region, header.protocol);
    let has_port = |port| region.u16_at(0) == Some(port) || region.u16_at(2) == Some(port);
    match protocol {
        // A keep-alive probe repeats one byte, which is no message.
        Protocol::Tcp if payload.wire_length() == 1 => None,
        Protocol::Udp | Protocol::Tcp if has_port(LDP_PORT) => Some(Field::LDP),
        Protocol::Tcp if has_port(BGP_PORT) => Some(Field::BGP),
        Protocol::Udp if has_port(RSVP_PORT) => Some(Field::RSVP),
        Protocol::Udp if BFD_PORTS.into_iter().any(has_port) => Some(Field::BFD),
        Protocol::Ach if BFD_CHANNELS.contains(&region.u16_at(2)?) => Some(Field::BFD),
        Protocol::Ipv4 if region.bytes().get(9) == Some(&RSVP_NUMBER) => Some(Field::RSVP),
        Protocol::Ipv6 if next_headers(region).last() == Some(RSVP_NUMBER) => Some(Field::RSVP),
        _ => None,
    }
}

/// The Next Header of an IPv6 header, and of each of its extension headers.
pub(super) fn next_headers(ipv6: Region<'_>) -> impl Iterator<Item = u8> {
    let bytes = ipv6.bytes();
    let extensions = bytes.get(40..).filter(|rest| !rest.is_empty());
    let each = std::iter::successors(extensions, |header| {
        header.get(8 + 8 * usize::from(*header.get(1)?)..).filter(|rest| !rest.is_empty())
    });
    bytes.get(6).copied().into_iter().chain(each.map(|header| header[0]))
}
