//! Works out what follows a label stack: by the configuration, then by signals, then by a guess.

use super::decode_as::{self, Selector, Target};
use super::decoder::{Parsed, Step};
use super::extent::FCS_LENGTH;
use super::link::{FIRST_ETHER_TYPE, MAX_LLC_LENGTH, by_ether_type};
use super::mpls::{Label, Stack};
use super::{Basis, Decoder, Protocol, Region, ip};

/// An Ethernet frame is padded to this length, so a shorter packet may have bytes after it.
const MIN_ETHERNET_FRAME: usize = 64;

type Identified = (Option<Protocol>, Basis);

/// Whether this is surely IP with TCP or UDP that leads nowhere, as most payloads are.
#[inline(always)]
pub(super) fn is_user_traffic(payload: Region<'_>) -> bool {
    match user_traffic_version(payload) {
        Some(Protocol::Ipv4) => payload.words().first_chunk().is_some_and(|it| sums_up(it, &[])),
        Some(_) => checked_ip(payload).is_some(),
        None => false,
    }
}

/// The version of an IP packet with no options, whose TCP or UDP ports lead nowhere.
#[inline(always)]
pub(super) fn user_traffic_version(packet: Region<'_>) -> Option<Protocol> {
    const TCP: u8 = 6;
    const UDP: u8 = 17;
    // With less than a UDP header, a walk would have a cut to report.
    let (version, number, transport) = match packet.bytes() {
        bytes @ [0x45, ..] if bytes.len() >= 28 && packet.u16_at(2)? >= 28 => {
            (Protocol::Ipv4, bytes[9], &bytes[20..28])
        }
        bytes @ [0x60..=0x6f, ..] if bytes.len() >= 48 && packet.u16_at(4)? >= 8 => {
            (Protocol::Ipv6, bytes[6], &bytes[40..48])
        }
        _ => return None,
    };
    let port = |at: usize| u16::from_be_bytes([transport[at], transport[at + 1]]);
    // Both protocols take the same test, so that their mixture costs no wrong guesses of a branch.
    let is_transport = (1_u64 << TCP | 1 << UDP).unbounded_shr(number.into()) & 1 == 1;
    (is_transport && !ip::may_lead_on(port(0), port(2))).then_some(version)
}

/// `prefix` is a control word or ACH that came before the post-stack headers, and `version` is what
/// [`checked_ip`] says of the payload.
#[inline(always)]
pub(super) fn identify(
    stack: &Stack<'_>,
    prefix: Option<(Protocol, Region<'_>)>,
    payload: Region<'_>,
    version: Option<Protocol>,
    decoder: &Decoder,
) -> (Target, Basis) {
    let has_bindings = !decoder.payloads.is_empty() || !decoder.decode_as.is_empty();
    let may_be_named =
        version.is_none() || has_bindings || prefix.is_some() || stack.has_explicit_null();
    if may_be_named && let Some(target) = named(*stack, prefix, payload, decoder) {
        return (target, Basis::Signalled);
    }
    let (protocol, basis) =
        if version.is_some() { (version, Basis::CheckedGuess) } else { guess(payload) };
    (protocol.into(), basis)
}

#[inline(never)]
fn named(
    stack: Stack<'_>,
    prefix: Option<(Protocol, Region<'_>)>,
    payload: Region<'_>,
    decoder: &Decoder,
) -> Option<Target> {
    if let Some((Protocol::Ach, header)) = prefix {
        return Some(header.u16_at(2).and_then(by_channel_type).into());
    }
    let [above, bottom] = stack.labels().fold([None; 2], |[_, last], label| [last, Some(label)]);
    let (bottom, nibble) = (bottom?, first_nibble(payload));
    let Some(target) = bound(above, bottom, decoder) else {
        let protocol = match (bottom, nibble?) {
            (Label::IPV4_EXPLICIT_NULL, 4) => Protocol::Ipv4,
            (Label::IPV6_EXPLICIT_NULL, 6) => Protocol::Ipv6,
            (Label::GAL, 1) => Protocol::Ach,
            _ => return None,
        };
        return Some(Some(protocol).into());
    };
    let protocol = match target.protocol {
        Some(Protocol::ControlWord) if prefix.is_some() => Some(Protocol::Ethernet),
        // A pseudowire with a control word carries its OAM behind an ACH.
        Some(Protocol::ControlWord) if nibble == Some(1) && target.offset == 0 => {
            Some(Protocol::Ach)
        }
        other => other,
    };
    Some(Target { protocol, ..target })
}

/// What the user says of the bottom label, or of the one above if the bottom one is a flow label
/// (RFC 6391).
fn bound(above: Option<Label>, bottom: Label, decoder: &Decoder) -> Option<Target> {
    let of = |Label(label)| {
        decode_as::find(&decoder.decode_as, Selector::Label, label)
            .or_else(|| decoder.payloads.get(&label).map(|&payload| payload.into()))
    };
    let of_above =
        above.filter(|above| above.is_forwarding() && bottom.is_forwarding()).and_then(of);
    // Beneath a pseudowire's label, any value is a flow label.
    let of_pseudowire = of_above.filter(|target| {
        matches!(target.protocol, Some(Protocol::Ethernet | Protocol::ControlWord))
    });
    of_pseudowire.or_else(|| of(bottom)).or(of_above)
}

#[inline(always)]
fn first_nibble(region: Region<'_>) -> Option<u8> {
    region.bytes().first().map(|octet| octet >> 4)
}

/// The IP version of a packet whose length, and checksum if it has one, are right.
#[inline(always)]
pub(super) fn checked_ip(region: Region<'_>) -> Option<Protocol> {
    let first = *region.bytes().first()?;
    match first >> 4 {
        4 => {
            let header = region.words().get(..usize::from(first & 0x0f))?;
            let (fixed, options) = header.split_first_chunk::<5>()?;
            let is_sound =
                sums_up(fixed, options) && usize::from(region.u16_at(2)?) >= 4 * header.len();
            is_sound.then_some(Protocol::Ipv4)
        }
        6 => fills(region, 40 + usize::from(region.u16_at(4)?)).then_some(Protocol::Ipv6),
        _ => None,
    }
}

/// Whether the checksum of an IPv4 header is right.
#[inline(always)]
fn sums_up(fixed: &[[u8; 4]; 5], options: &[[u8; 4]]) -> bool {
    let add = |sum, word: &[u8; 4]| sum + u64::from(u32::from_ne_bytes(*word));
    // A one's complement sum of all ones is a multiple of 0xffff.
    options.iter().fold(fixed.iter().fold(0, add), add) % 0xffff == 0
}

#[inline]
pub(super) fn fills(region: Region<'_>, length: usize) -> bool {
    let available = region.likely_length();
    available == length || available == length + FCS_LENGTH
}

#[inline(never)]
fn guess(payload: Region<'_>) -> Identified {
    let nibble = first_nibble(payload);
    let bare = ethernet_evidence(payload);
    let behind_word = if nibble == Some(0) { ethernet_evidence(payload.skip(4)) } else { None };
    let is_ach = payload.array() == Ok(&[0x10, 0]);
    let fits = |length: Option<u16>, extra: usize| {
        length.is_none_or(|length| usize::from(length) + extra <= payload.wire_length())
    };
    // Read four octets late, a tagged frame looks like an untagged one. And the control word of an
    // Ethernet pseudowire starts with a zero octet.
    let lacks_word = payload.u16_at(12).is_some_and(is_vlan) || payload.array() != Ok(&[0]);
    match (bare, behind_word, nibble) {
        (Some(Basis::CheckedGuess), ..) => (Some(Protocol::Ethernet), Basis::CheckedGuess),
        (Some(basis), Some(Basis::WeakGuess), _) if lacks_word => (Some(Protocol::Ethernet), basis),
        (_, Some(basis), _) => (Some(Protocol::ControlWord), basis),
        _ if is_ach && checked_ip(payload.skip(4)).is_some() => {
            (Some(Protocol::Ach), Basis::CheckedGuess)
        }
        (.., Some(4)) if payload.u16_at(2).is_some_and(|length| fills(payload, length.into())) => {
            (Some(Protocol::Ipv4), Basis::WeakGuess)
        }
        (Some(basis), ..) => (Some(Protocol::Ethernet), basis),
        _ if is_ach => (Some(Protocol::Ach), Basis::WeakGuess),
        (.., Some(4)) if fits(payload.u16_at(2), 0) => (Some(Protocol::Ipv4), Basis::WeakGuess),
        (.., Some(6)) if fits(payload.u16_at(4), 40) => (Some(Protocol::Ipv6), Basis::WeakGuess),
        (.., Some(0)) if checked_ip(payload.skip(4)).is_some() => {
            (Some(Protocol::ControlWord), Basis::CheckedGuess)
        }
        _ => (None, Basis::WeakGuess),
    }
}

fn is_vlan(ether_type: u16) -> bool {
    matches!(by_ether_type(ether_type), Some(Protocol::Vlan | Protocol::ServiceVlan))
}

/// How well the bytes bear out that an Ethernet frame starts here.
pub(super) fn ethernet_evidence(frame: Region<'_>) -> Option<Basis> {
    const MAX_TAGS: usize = 4;
    let mut rest = frame.skip(12);
    for tags in 0..=MAX_TAGS {
        let ether_type = rest.u16_at(0)?;
        rest = rest.skip(2);
        return match by_ether_type(ether_type) {
            Some(Protocol::Vlan | Protocol::ServiceVlan) => {
                rest = rest.skip(2);
                continue;
            }
            Some(ip @ (Protocol::Ipv4 | Protocol::Ipv6)) if checked_ip(rest) == Some(ip) => {
                Some(Basis::CheckedGuess)
            }
            Some(Protocol::Arp) if rest.array() == Ok(&[0, 1, 8, 0, 6, 4]) => {
                Some(Basis::CheckedGuess)
            }
            Some(_) => Some(Basis::WeakGuess),
            None if ether_type <= MAX_LLC_LENGTH => {
                let length = usize::from(ether_type);
                let is_padded =
                    length <= rest.likely_length() && rest.likely_length() < MIN_ETHERNET_FRAME;
                let has_llc = matches!(rest.array(), Ok([dsap, ssap, 3]) if dsap == ssap);
                (has_llc && (is_padded || fills(rest, length))).then_some(Basis::WeakGuess)
            }
            None if tags > 0 && ether_type >= FIRST_ETHER_TYPE => Some(Basis::WeakGuess),
            // Slow protocols, PPPoE discovery, EAPOL, LLDP, PTP and CFM.
            None => matches!(ether_type, 0x8809 | 0x8863 | 0x888e | 0x88cc | 0x88f7 | 0x8902)
                .then_some(Basis::WeakGuess),
        };
    }
    None
}

pub(super) fn control_word(region: Region<'_>) -> Parsed<'_> {
    let rest = region.skip(4);
    let ip = checked_ip(rest).filter(|_| ethernet_evidence(rest) != Some(Basis::CheckedGuess));
    Step::over(region, 4, ip.or(Some(Protocol::Ethernet)))
}

fn by_channel_type(channel_type: u16) -> Option<Protocol> {
    match channel_type {
        0x0021 => Some(Protocol::Ipv4),
        0x0057 => Some(Protocol::Ipv6),
        0x0025 => Some(Protocol::Echo),
        _ => None,
    }
}

pub(super) fn ach(region: Region<'_>) -> Parsed<'_> {
    Step::over(region, 4, region.u16_at(2).and_then(by_channel_type))
}
