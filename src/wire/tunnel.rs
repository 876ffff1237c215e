//! Tunnel and mirror headers.

use super::decoder::{Parsed, Step};
use super::link::by_ether_type;
use super::{Protocol, Region};

/// Mirrors that borrow an ordinary tunnel keep at least this much of a frame.
const SHORTEST_CUT_FRAME: usize = 64;

/// A header of `length` bytes. An Ethernet frame behind it may be a mirror's copy.
fn tunnelled(region: Region<'_>, length: usize, next: Option<Protocol>) -> Parsed<'_> {
    let mut step = Step::over(region, length, next)?;
    if next == Some(Protocol::Ethernet) && step.rest.wire_length() >= SHORTEST_CUT_FRAME {
        step.rest = step.rest.perhaps_cut();
    }
    Ok(step)
}

pub(super) fn gre(region: Region<'_>) -> Parsed<'_> {
    let [flags, version, high, low] = *region.array()?;
    let has_sequence = flags & 0x10 != 0;
    let has_acknowledgement = version & 0x87 == 0x81;
    let options = [flags & 0xc0 != 0, flags & 0x20 != 0, has_sequence, has_acknowledgement];
    let length = 4 + 4 * options.into_iter().filter(|&present| present).count();
    let next = match u16::from_be_bytes([high, low]) {
        // A source route, deprecated since RFC 2784, hides where the payload starts.
        _ if flags & 0x40 != 0 => None,

        0x88be if !has_sequence => Some(Protocol::BareErspan),
        0x88be | 0x22eb => Some(Protocol::Erspan),
        0x00fe if region.skip(length).bytes().first() == Some(&0x83) => Some(Protocol::Isis),
        ether_type => by_ether_type(ether_type),
    };
    tunnelled(region, length, next)
}

pub(super) fn erspan(region: Region<'_>) -> Parsed<'_> {
    let [first, _, flags, _] = *region.array()?;
    let was_truncated = flags & 0x04 != 0;
    let region = if was_truncated { region.open_ended() } else { region.perhaps_cut() };
    match first >> 4 {
        1 => Step::over(region, 8, Some(Protocol::Ethernet)),
        2 => {
            let [.., frame_type, options] = *region.array::<12>()?;
            let length = if options & 1 == 1 { 20 } else { 12 };
            let next = match (frame_type >> 2 & 0x1f, region.skip(length).bytes().first()) {
                (0, _) => Some(Protocol::Ethernet),
                (2, Some(0x60..0x70)) => Some(Protocol::Ipv6),
                (2, _) => Some(Protocol::Ipv4),
                _ => None,
            };
            Step::over(region, length, next)
        }
        _ => Step::over(region, 8, None),
    }
}

pub(super) fn vxlan(region: Region<'_>) -> Parsed<'_> {
    let [flags, _, _, protocol] = *region.array()?;
    let names_protocol = flags & 0x04 != 0;
    let next = match (names_protocol, protocol) {
        (false, _) | (true, 3) => Some(Protocol::Ethernet),
        (true, 1) => Some(Protocol::Ipv4),
        (true, 2) => Some(Protocol::Ipv6),
        (true, 5) => Some(Protocol::Mpls),
        _ => None,
    };
    tunnelled(region, 8, next)
}

pub(super) fn geneve(region: Region<'_>) -> Parsed<'_> {
    let [first, _, high, low] = *region.array()?;
    let length = 8 + 4 * usize::from(first & 0x3f);
    tunnelled(region, length, by_ether_type(u16::from_be_bytes([high, low])))
}
