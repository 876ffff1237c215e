//! Tells which header a dumped packet starts with, since the text does not say.

use etherparse::{Ipv4HeaderSlice, Ipv6HeaderSlice};

use crate::capture::LinkType;

/// The first of the link types for private use, which nothing decodes.
const UNKNOWN: LinkType = LinkType(147);
const MAX_LLC_LENGTH: u16 = 1500;
/// No link type starts with IS-IS, so a packet that does gets this Cisco HDLC header.
const BEFORE_ISIS: [u8; 4] = [0x8f, 0, 0xfe, 0xfe];

/// `top_label` is the one that the packet's heading names.
pub fn guess(packet: &mut Vec<u8>, top_label: Option<u32>) -> LinkType {
    let first_label = packet.first_chunk().map(|&entry| u32::from_be_bytes(entry) >> 12);
    let leads_on = |type_at: usize, payload_at: usize| {
        let payload = packet.get(payload_at..).unwrap_or_default();
        u16_at(packet, type_at).is_some_and(|ether_type| is_borne_out(ether_type, payload))
    };
    match packet[..] {
        [b'M', b'G', b'C', ..] => LinkType::JUNIPER_ETHERNET,
        _ if is_ip(packet) => LinkType::RAW,
        _ if leads_on(12, 14) => LinkType::ETHERNET,
        [0, ..=4, _, _, 0, ..=8, ..] if leads_on(14, 16) => LinkType::LINUX_SLL,
        [_, _, 0, 0, ..] if leads_on(0, 20) => LinkType::LINUX_SLL2,
        _ if top_label.is_some() && top_label == first_label => LinkType::MPLS,
        [0x0f | 0x8f, 0, ..] if leads_on(2, 4) => LinkType::CISCO_HDLC,
        [0x0f | 0x8f, 0, 0xfe, 0xfe, ..] => LinkType::CISCO_HDLC,
        [0xff, 3, ..] => LinkType::PPP,
        [0x83, _, 1, 0 | 6, _, 1, ..] => {
            packet.splice(..0, BEFORE_ISIS);
            LinkType::CISCO_HDLC
        }
        _ if after_stack(packet).is_some_and(|payload| payload.is_empty() || is_ip(payload)) => {
            LinkType::MPLS
        }
        // The decoder reports a type that it does not know, but takes any length for LLC.
        _ if u16_at(packet, 12) > Some(MAX_LLC_LENGTH) => LinkType::ETHERNET,
        _ => UNKNOWN,
    }
}

/// Whether these octets start an Ethernet frame.
pub fn starts_ethernet(row: &[u8]) -> bool {
    // A VLAN tag may end beyond the row.
    u16_at(row, 12).is_some_and(|kind| is_vlan(kind) || is_borne_out(kind, &row[14..]))
}

fn is_vlan(ether_type: u16) -> bool {
    matches!(ether_type, 0x8100 | 0x88a8 | 0x9100)
}

fn u16_at(bytes: &[u8], at: usize) -> Option<u16> {
    bytes.get(at..)?.first_chunk().map(|&octets| u16::from_be_bytes(octets))
}

fn is_borne_out(mut ether_type: u16, mut payload: &[u8]) -> bool {
    while is_vlan(ether_type)
        && let [_, _, high, low, rest @ ..] = payload
    {
        (ether_type, payload) = (u16::from_be_bytes([*high, *low]), rest);
    }
    matches!(
        (ether_type, payload),
        (0x8847 | 0x8848 | 0x8864 | 0x88e5 | 0x88e7 | 0x8926 | 0x893f | 0xd28b, _)
            | (0x0800, [0x45..=0x4f, ..])
            | (0x86dd, [0x60..=0x6f, ..])
            | (0x0806, [0, 1, 8, 0, ..])
            | (..=MAX_LLC_LENGTH, [0xaa, 0xaa, 3, ..] | [0xfe, 0xfe, 3, ..] | [0x42, 0x42, 3, ..])
    )
}

/// By its checksum or its exact length.
fn is_ip(packet: &[u8]) -> bool {
    let is_ipv4 = Ipv4HeaderSlice::from_slice(packet).is_ok_and(|header| {
        header.to_header().calc_header_checksum() == header.header_checksum()
            || usize::from(header.total_len()) == packet.len()
    });
    is_ipv4
        || Ipv6HeaderSlice::from_slice(packet)
            .is_ok_and(|header| 40 + usize::from(header.payload_length()) == packet.len())
}

/// What follows the first entry with an S bit.
fn after_stack(packet: &[u8]) -> Option<&[u8]> {
    let bottom = packet.as_chunks::<4>().0.iter().position(|entry| entry[2] & 1 == 1)?;
    packet.get(4 * bottom + 4..)
}
