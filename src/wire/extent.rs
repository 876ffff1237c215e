//! Where a packet's content really ends, when the capture's lengths say otherwise.
//!
//! A capture may keep the frame's CRC without saying so, a mirror may or may not have cut the
//! packet, and a stack without an S bit runs on into its payload. Checksums settle these. They are
//! worked out only for the few packets whose reading depends on them.

use etherparse::checksum::Sum16BitWords;

use super::echo::{Echo, EchoFault};
use super::mpls::{PostStack, Stack};
use super::payload::{checked_ip, fills};
use super::{CodePoints, Protocol, Region, ip};

pub(super) const FCS_LENGTH: usize = 4;
/// The CRC-32 of any frame together with its right FCS.
const FCS_RESIDUE: u32 = 0x2144_df1c;
/// The most that follows a stack in a frame that was padded, even behind two tags and with an FCS.
const MAX_PADDED_LENGTH: usize = 54;

/// The Ethernet frames that a region lies in.
#[derive(Clone, Copy)]
pub(super) struct Frames<'a> {
    /// All that was captured.
    pub data: &'a [u8],
    pub innermost: Region<'a>,
}

impl<'a> Frames<'a> {
    /// The region without those of its last octets that are a frame's CRC, if any are.
    pub fn without_fcs(self, region: Region<'a>) -> Option<Region<'a>> {
        let outermost = (self.innermost.offset() > 0).then(|| Region::whole(self.data));
        [Some(self.innermost), outermost].into_iter().flatten().find_map(|frame| {
            let content_end = frame.range().end.checked_sub(FCS_LENGTH)?;
            let excess = region.range().end.saturating_sub(content_end).min(region.bytes().len());
            if excess == 0 || !has_fcs(frame.bytes()) {
                return None;
            }
            // A mirror that cuts a frame may give it a new CRC, where inner lengths expect content.
            let shorter = region.without_last(excess);
            Some(if frame.is_cut() { shorter.resize(region.wire_length()) } else { shorter })
        })
    }
}

fn has_fcs(frame: &[u8]) -> bool {
    let mut crc = flate2::Crc::new();
    crc.update(frame);
    crc.sum() == FCS_RESIDUE
}

/// A better region to read the stack from, if the reading of `region` ran into its end.
#[inline(never)]
pub(super) fn of_stack<'a>(
    region: Region<'a>,
    depth: usize,
    post_stack: &PostStack<'a>,
    frames: Frames<'a>,
) -> Option<Region<'a>> {
    let after = region.skip(4 * depth);
    let reaches_end = after.bytes().len() < 4 * post_stack.words() + FCS_LENGTH;
    if (reaches_end || post_stack.faults().next().is_some())
        && let Some(shorter) = frames.without_fcs(region)
    {
        return Some(shorter);
    }
    // An IP packet that ends where the mirror's copy does shows that nothing was cut.
    let is_whole = region.is_perhaps_cut()
        && post_stack.is_cut()
        && (0..after.words().len()).any(|word| sure_ip(after.skip(4 * word), false).is_some());
    is_whole.then(|| region.as_captured())
}

/// The octets from the top of a stack of `depth` entries to the end of its packet. An IP header
/// beneath it tells them even if a mirror has cut the packet, or the capture has kept its CRC.
#[inline(never)]
pub(crate) fn labelled_length(region: Region<'_>, depth: usize) -> usize {
    let payload = region.skip(4 * depth);
    let stated = match payload.bytes().first().map(|first| first >> 4) {
        Some(4) => payload.u16_at(2).map(usize::from),
        Some(6) => payload.u16_at(4).map(|length| 40 + usize::from(length)),
        _ => None,
    };
    let may_differ = |&length: &usize| {
        region.has_unknown_length() || length + FCS_LENGTH == payload.wire_length()
    };
    match stated.filter(may_differ).filter(|_| checked_ip(payload).is_some()) {
        Some(length) => 4 * depth + length,
        None if region.has_unknown_length() => region.bytes().len(),
        None => region.wire_length(),
    }
}

/// The index of the entry at which an IP packet starts, though no S bit came before it.
#[inline(always)]
pub(super) fn ip_within(stack: &Stack<'_>, region: Region<'_>) -> Option<(usize, Protocol)> {
    let entries = region.words().iter().enumerate().take(stack.depth()).skip(1);
    entries
        .filter(|(_, entry)| matches!(entry[0], 0x45..=0x4f | 0x60..=0x6f))
        .find_map(|(index, _)| Some((index, sure_ip(region.skip(4 * index), true)?)))
}

/// The version of an IP packet that fills the region. Entries of a sound stack pass one 16-bit test
/// now and then, so this takes two.
#[inline(never)]
fn sure_ip(region: Region<'_>, may_be_cut: bool) -> Option<Protocol> {
    let version = checked_ip(region)?;
    if version == Protocol::Ipv6 {
        return has_sound_transport(region).then_some(version);
    }
    let (length, available) = (usize::from(region.u16_at(2)?), region.likely_length());
    let is_padded = length <= available && available <= MAX_PADDED_LENGTH;
    // Where the length is not known, the fragment offset and the protocol stand in for it.
    let is_cut = may_be_cut
        && region.has_unknown_length()
        && length > region.bytes().len()
        && ip::ipv4(region).is_ok_and(|step| step.next.is_some());
    (fills(region, length) || is_padded || is_cut).then_some(version)
}

/// IPv6 has no checksum of its own.
fn has_sound_transport(packet: Region<'_>) -> bool {
    let Ok(step) = ip::ipv6(packet) else { return false };
    let length = step.rest.wire_length();
    let number = match step.next {
        Some(Protocol::Udp) => return step.rest.u16_at(4).map(usize::from) == Some(length),
        Some(Protocol::Tcp) => 6,
        Some(Protocol::Icmpv6) => 58,
        _ => return false,
    };
    let sum = Sum16BitWords::new()
        .add_slice(packet.bytes().get(8..40).unwrap_or_default())
        .add_4bytes((length as u32).to_be_bytes())
        .add_2bytes([0, number])
        .add_slice(step.rest.bytes());
    sum.ones_complement() == 0
}

/// Under an ACH, an echo message has no length of its own.
#[inline(never)]
pub(super) fn of_echo<'a>(region: Region<'a>, frames: Frames<'a>) -> Region<'a> {
    let region = frames.without_fcs(region).unwrap_or(region);
    if !region.is_perhaps_cut() {
        return region;
    }
    let mut ends_early = false;
    Echo::new(region.as_captured(), &[], CodePoints::default()).parse(|fault| {
        ends_early |= matches!(fault, EchoFault::ShortHeader(_) | EchoFault::Overrun(_));
    });
    if ends_early { region } else { region.as_captured() }
}

/// An IGP packet states its length, so only a mirror's new CRC can get into it.
#[inline(never)]
pub(super) fn of_routing<'a>(region: Region<'a>, frames: Frames<'a>) -> Region<'a> {
    if frames.innermost.is_cut() { frames.without_fcs(region).unwrap_or(region) } else { region }
}
