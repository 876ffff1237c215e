//! The fields of link, network and transport headers, each tied to its bits.

use super::dissect::{Sink, part};
use super::{Field as F, Kind, Value};
use crate::wire::{Basis, Header, Protocol};

/// A field, the offset and number of its octets, and its mask within them. 0 is all bits.
type Place = (F, usize, usize, u64);

const MAX_LLC_LENGTH: u16 = 1500;

pub(super) fn field_of(protocol: Protocol) -> F {
    layout(protocol).0
}

#[rustfmt::skip]
#[inline]
fn layout(protocol: Protocol) -> (F, &'static [Place]) {
    match protocol {
        Protocol::Ethernet => (F::ETH, &[
            (F::ETH_DST, 0, 6, 0), (F::ETH_ADDR, 0, 6, 0), (F::ETH_SRC, 6, 6, 0), (F::ETH_ADDR, 6, 6, 0),
        ]),
        Protocol::Vlan => (F::VLAN, &[(F::VLAN_PRIORITY, 0, 2, 0xe000), (F::VLAN_ID, 0, 2, 0xfff)]),
        Protocol::ServiceVlan => (F::IEEE8021AD, &[(F::IEEE8021AD_PRIORITY, 0, 2, 0xe000), (F::IEEE8021AD_ID, 0, 2, 0xfff)]),
        Protocol::Llc => (F::LLC, &[(F::LLC_DSAP, 0, 1, 0), (F::LLC_SSAP, 1, 1, 0)]),
        Protocol::Snap => (F::SNAP, &[]),
        Protocol::Ppp => (F::PPP, &[]),
        Protocol::Pppoe => (F::PPPOES, &[(F::PPPOE_SESSION_ID, 2, 2, 0)]),
        Protocol::CiscoHdlc => (F::CHDLC, &[(F::CHDLC_PROTOCOL, 2, 2, 0)]),
        Protocol::CiscoMetadata => (F::CMD, &[]),
        Protocol::Sll => (F::SLL, &[(F::SLL_PKTTYPE, 0, 2, 0), (F::SLL_ETYPE, 14, 2, 0)]),
        Protocol::Sll2 => (F::SLL, &[(F::SLL_ETYPE, 0, 2, 0), (F::SLL_IFINDEX, 4, 4, 0), (F::SLL_PKTTYPE, 10, 1, 0)]),
        Protocol::Loopback => (F::NULL, &[]),
        Protocol::Arp => (F::ARP, &[(F::ARP_OPCODE, 6, 2, 0)]),
        Protocol::ControlWord => (F::PWMCW, &[(F::PWMCW_SEQUENCE_NUMBER, 2, 2, 0)]),
        Protocol::Ach => (F::PWACH, &[(F::PWACH_VER, 0, 1, 0x0f), (F::PWACH_CHANNEL_TYPE, 2, 2, 0)]),
        Protocol::Ipv4 => (F::IP, &[
            (F::IP_VERSION, 0, 1, 0xf0), (F::IP_DSFIELD, 1, 1, 0), (F::IP_DSFIELD_DSCP, 1, 1, 0xfc),
            (F::IP_DSFIELD_ECN, 1, 1, 0x03), (F::IP_LEN, 2, 2, 0), (F::IP_ID, 4, 2, 0),
            (F::IP_FLAGS_DF, 6, 1, 0x40), (F::IP_FLAGS_MF, 6, 1, 0x20), (F::IP_TTL, 8, 1, 0), (F::IP_PROTO, 9, 1, 0),
            (F::IP_CHECKSUM, 10, 2, 0),
            (F::IP_SRC, 12, 4, 0), (F::IP_ADDR, 12, 4, 0), (F::IP_DST, 16, 4, 0), (F::IP_ADDR, 16, 4, 0),
        ]),
        Protocol::Ipv6 => (F::IPV6, &[
            (F::IPV6_TCLASS, 0, 2, 0x0ff0), (F::IPV6_FLOW, 1, 3, 0xf_ffff), (F::IPV6_PLEN, 4, 2, 0),
            (F::IPV6_NXT, 6, 1, 0), (F::IPV6_HLIM, 7, 1, 0),
            (F::IPV6_SRC, 8, 16, 0), (F::IPV6_ADDR, 8, 16, 0), (F::IPV6_DST, 24, 16, 0), (F::IPV6_ADDR, 24, 16, 0),
        ]),
        Protocol::Authentication => (F::AH, &[]),
        Protocol::Udp => (F::UDP, &[
            (F::UDP_SRCPORT, 0, 2, 0), (F::UDP_DSTPORT, 2, 2, 0), (F::UDP_PORT, 0, 2, 0), (F::UDP_PORT, 2, 2, 0),
            (F::UDP_LENGTH, 4, 2, 0), (F::UDP_CHECKSUM, 6, 2, 0),
        ]),
        Protocol::Tcp => (F::TCP, &[
            (F::TCP_SRCPORT, 0, 2, 0), (F::TCP_DSTPORT, 2, 2, 0), (F::TCP_PORT, 0, 2, 0), (F::TCP_PORT, 2, 2, 0),
            (F::TCP_SEQ_RAW, 4, 4, 0), (F::TCP_ACK_RAW, 8, 4, 0), (F::TCP_FLAGS, 12, 2, 0xfff),
            (F::TCP_FLAGS_ACK, 13, 1, 0x10), (F::TCP_FLAGS_PUSH, 13, 1, 0x08), (F::TCP_FLAGS_RESET, 13, 1, 0x04),
            (F::TCP_FLAGS_SYN, 13, 1, 0x02), (F::TCP_FLAGS_FIN, 13, 1, 0x01), (F::TCP_WINDOW_SIZE_VALUE, 14, 2, 0),
        ]),
        Protocol::Icmp => (F::ICMP, &[(F::ICMP_TYPE, 0, 1, 0), (F::ICMP_CODE, 1, 1, 0)]),
        Protocol::Icmpv6 => (F::ICMPV6, &[(F::ICMPV6_TYPE, 0, 1, 0), (F::ICMPV6_CODE, 1, 1, 0)]),
        Protocol::Gre => (F::GRE, &[(F::GRE_PROTO, 2, 2, 0)]),
        Protocol::Erspan => (F::ERSPAN, &[(F::ERSPAN_VERSION, 0, 1, 0xf0), (F::ERSPAN_SPANID, 2, 2, 0x3ff)]),
        Protocol::BareErspan => (F::ERSPAN, &[]),
        Protocol::Vxlan => (F::VXLAN, &[(F::VXLAN_VNI, 4, 3, 0)]),
        Protocol::Geneve => (F::GENEVE, &[(F::GENEVE_PROTO_TYPE, 2, 2, 0), (F::GENEVE_VNI, 4, 3, 0)]),
        Protocol::Juniper => (F::JUNIPER, &[(F::JUNIPER_DIRECTION, 3, 1, 1)]),
        Protocol::FrameRelay => (F::FR, &[]),
        Protocol::VnTag => (F::VNTAG, &[(F::VNTAG_DST, 0, 2, 0x3fff), (F::VNTAG_SRC, 2, 2, 0xfff), (F::VNTAG_ETYPE, 4, 2, 0)]),
        Protocol::ETag => (F::ETAG, &[(F::ETAG_ECID_BASE, 2, 2, 0xfff), (F::ETAG_ETYPE, 6, 2, 0)]),
        Protocol::BackboneTag => (F::IEEE8021AH, &[(F::IEEE8021AH_ISID, 1, 3, 0)]),
        Protocol::Arista => (F::AVSP, &[(F::AVSP_VER, 2, 2, 0)]),
        Protocol::Macsec => (F::MACSEC, &[(F::MACSEC_PN, 2, 4, 0)]),
        Protocol::Tzsp => (F::TZSP, &[(F::TZSP_ENCAP, 2, 2, 0)]),
        Protocol::Sflow => (F::SFLOW, &[]),
        Protocol::Ipfix => (F::CFLOW, &[(F::CFLOW_OD_ID, 12, 4, 0)]),
        Protocol::Sample => (F::SAMPLE, &[]),
        Protocol::Shim => (F::SHIM, &[]),
        Protocol::Mpls => (F::MPLS, &[]),
        Protocol::Echo => (F::ECHO, &[]),
        Protocol::Isis => (F::ISIS, &[(F::ISIS_TYPE, 4, 1, 0x1f)]),
        Protocol::Ospf => (F::OSPF, &[
            (F::OSPF_VERSION, 0, 1, 0), (F::OSPF_MSG, 1, 1, 0), (F::OSPF_SRCROUTER, 4, 4, 0), (F::OSPF_AREA_ID, 8, 4, 0),
        ]),
    }
}

#[inline]
fn read(header: &Header<'_>, (field, at, length, mask): Place) -> Option<Value<'static>> {
    let octets = header.region.bytes().get(at..at + length)?;
    Some(match field.kind() {
        Kind::Mac => Value::Mac(*octets.first_chunk()?),
        Kind::Ipv4 => Value::Address((*octets.first_chunk::<4>()?).into()),
        Kind::Ipv6 => Value::Address((*octets.first_chunk::<16>()?).into()),
        _ => {
            let number = octets.iter().fold(0, |number, &octet| number << 8 | u64::from(octet));
            Value::Number(if mask == 0 { number } else { (number & mask) >> mask.trailing_zeros() })
        }
    })
}

#[inline]
fn put(header: &Header<'_>, place: Place, sink: &mut impl Sink) {
    if sink.wants_field(place.0)
        && let Some(value) = read(header, place)
    {
        sink.put(place.0, part(&header.region.range(), place.1, place.2), value);
    }
}

#[inline(always)]
pub(super) fn header(header: &Header<'_>, sink: &mut impl Sink) {
    if sink.wants(field_of(header.protocol).section()) {
        open(header, sink);
        sink.close();
    }
}

/// Starts the header's protocol, and adds its fixed fields.
pub(super) fn open(header: &Header<'_>, sink: &mut impl Sink) {
    let ((field, places), bytes) = (layout(header.protocol), header.region.bytes());
    sink.open_with(field, header.region.range(), |out| heading(header, out));
    places.iter().for_each(|&place| put(header, place, sink));
    let mut type_or_length = |at: usize, as_type, as_length| {
        let is_length = header.region.u16_at(at).is_some_and(|value| value <= MAX_LLC_LENGTH);
        put(header, (if is_length { as_length } else { as_type }, at, 2, 0), sink);
    };
    match header.protocol {
        Protocol::Ethernet => type_or_length(12, F::ETH_TYPE, F::ETH_LEN),
        Protocol::Vlan => type_or_length(2, F::VLAN_ETYPE, F::VLAN_LEN),
        Protocol::Ipv4 => {
            sink.put(F::IP_HDR_LEN, part(&header.region.range(), 0, 1), bytes.len() as u64)
        }
        Protocol::Ppp => {
            let length = 2 - bytes.len() % 2;
            put(header, (F::PPP_PROTOCOL, bytes.len() - length, length, 0), sink);
        }
        Protocol::FrameRelay
            if let [high, low, ..] = *bytes
                && low & 1 == 1 =>
        {
            let dlci = u64::from(high >> 2) << 4 | u64::from(low >> 4);
            sink.put(F::FR_DLCI, part(&header.region.range(), 0, 2), dlci);
        }
        Protocol::Sflow => {
            if bytes.get(7) == Some(&1) {
                put(header, (F::SFLOW_AGENT, 8, 4, 0), sink);
            }
            put(header, (F::SFLOW_NUMSAMPLES, bytes.len().saturating_sub(4), 4, 0), sink);
        }
        Protocol::Icmp if matches!(bytes.first(), Some(0 | 8 | 13..=18)) => {
            put(header, (F::ICMP_IDENT, 4, 2, 0), sink);
            put(header, (F::ICMP_SEQ, 6, 2, 0), sink);
        }
        _ => {}
    }
}

fn heading(header: &Header<'_>, out: &mut String) {
    let (field, places) = layout(header.protocol);
    out.push_str(field.title());
    for (titles, separator) in
        [(["Source", "Source port"], ", "), (["Destination", "Destination port"], " > ")]
    {
        let is_end = |place: &&Place| titles.contains(&place.0.title());
        if let Some((&place, value)) =
            places.iter().find(is_end).and_then(|place| Some((place, read(header, *place)?)))
        {
            out.push_str(separator);
            value.write(place.0.kind(), out);
        }
    }
    out.push_str(match header.basis {
        Basis::Signalled => "",
        Basis::CheckedGuess => " (guessed, and checked)",
        Basis::WeakGuess => " (guessed)",
        Basis::Quoted => " (quoted)",
    });
}
