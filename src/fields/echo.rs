//! The fields of LSP Ping, with the MNA TLVs.

use std::net::IpAddr;
use std::ops::Range;

use super::dissect::{Sink, part};
use super::{Field as F, Value};
use crate::capture::Timestamp;
use crate::lint::Names;
use crate::network::{self, Limit};
use crate::wire::echo::{
    Capability, DownstreamMapping, Echo, EchoHeader, Fec, Interface, InterfaceId, Numbering,
    ReceivedStack, Response, Tlv, VERSION, tlv_name,
};
use crate::wire::mpls::{Encoding, OpcodeSet};
use crate::wire::tlv::{RawTlv, Tlvs};

/// The seconds from NTP's epoch, 1900, to 1970.
const NTP_TO_UNIX: i64 = 2_208_988_800;

pub(super) fn message(echo: &Echo<'_>, names: &Names, sink: &mut impl Sink) {
    let (range, header) = (echo.region().range(), echo.header());
    sink.open(F::ECHO, range.clone(), || match header {
        Some(header) => {
            format!("LSP Ping, {}", header.message_type.name().unwrap_or("unknown message"))
        }
        None => "LSP Ping, with an incomplete header".to_owned(),
    });
    if let Some(header) = header {
        fixed_part(echo, &header, &range, sink);
    }
    for raw in
        echo.tlvs().flatten().filter(|_| header.is_some_and(|header| header.version == VERSION))
    {
        let name = tlv_name(raw.kind, echo.code_points());
        sink.open(F::ECHO_TLV, raw.range(), || {
            name.map_or(format!("TLV {}", raw.kind), str::to_owned)
        });
        type_and_length(&raw, [F::ECHO_TLV_TYPE, F::ECHO_TLV_LEN], sink);
        tlv_value(echo, &raw, names, sink);
        sink.close();
    }
    sink.close();
}

fn fixed_part(echo: &Echo<'_>, header: &EchoHeader, range: &Range<usize>, sink: &mut impl Sink) {
    let code = header.return_code.0;
    sink.put(F::ECHO_VERSION, part(range, 0, 2), header.version);
    sink.put(F::ECHO_FLAGS, part(range, 2, 2), header.flags);
    sink.put(F::ECHO_MSG_TYPE, part(range, 4, 1), header.message_type.0);
    sink.put(F::ECHO_REPLY_MODE, part(range, 5, 1), header.reply_mode);
    let refusal =
        || (code == echo.code_points().not_supported_code).then(|| "MNA not supported".to_owned());
    sink.put_explained(F::ECHO_RETURN_CODE, part(range, 6, 1), code.into(), refusal);
    sink.put(F::ECHO_RETURN_SUBCODE, part(range, 7, 1), header.return_subcode);
    sink.put(F::ECHO_SENDER_HANDLE, part(range, 8, 4), header.handle);
    sink.put(F::ECHO_SEQUENCE, part(range, 12, 4), header.sequence);
    for (field, at, ntp) in
        [(F::ECHO_TIMESTAMP_SENT, 16, header.sent), (F::ECHO_TIMESTAMP_REC, 24, header.received)]
    {
        // Seconds with the high bit clear are of the era that starts in 2036 (RFC 4330).
        let seconds = (ntp >> 32) as i64 + if ntp >> 63 == 0 { 1 << 32 } else { 0 } - NTP_TO_UNIX;
        let time = Timestamp {
            seconds,
            nanoseconds: (((ntp & 0xffff_ffff) * 1_000_000_000) >> 32) as u32,
        };
        sink.put(
            field,
            part(range, at, 8),
            Value::Time(if ntp == 0 { Timestamp::default() } else { time }),
        );
    }
}

fn type_and_length(raw: &RawTlv<'_>, [kind, length]: [F; 2], sink: &mut impl Sink) {
    sink.put(kind, part(&raw.range(), 0, 2), raw.kind);
    sink.put(length, part(&raw.range(), 2, 2), raw.value.wire_length() as u64);
}

fn tlv_value(echo: &Echo<'_>, raw: &RawTlv<'_>, names: &Names, sink: &mut impl Sink) {
    let (range, sub_tlvs) = (raw.value.range(), Tlvs::wide(raw.value).flatten());
    if raw.kind == echo.code_points().query_tlv || raw.kind == echo.code_points().response_tlv {
        sink.put(F::MNA, raw.range(), Value::Present);
    }
    match Tlv::parse(*raw, echo, |_| {}) {
        Tlv::TargetFec(fecs) => sub_tlvs.zip(&fecs).for_each(|(raw, found)| fec(&raw, found, sink)),
        Tlv::Downstream(mapping) => downstream(&range, &mapping, sink),
        Tlv::Received(stack) => received(&range, &stack, sink),
        Tlv::Pad(padding) => {
            if let Some(&action) = padding.first() {
                sink.put(F::ECHO_TLV_PAD_ACTION, part(&range, 0, 1), action);
            }
        }
        Tlv::Errored(_) => sub_tlvs.for_each(|quoted| {
            let name = || tlv_name(quoted.kind, echo.code_points()).map(str::to_owned);
            sink.put_explained(F::ECHO_TLV_ERRORED_TYPE, quoted.range(), quoted.kind.into(), name);
        }),
        Tlv::Query(query) => {
            sink.open(F::MNA_QUERY, raw.range(), || F::MNA_QUERY.title().to_owned());
            sink.put_explained(F::MNA_QUERY_FLAGS, part(&range, 0, 1), query.flags.into(), || {
                Some(if matches!(query.flags & 0xf0, 0 | 0xf0) {
                    "everything".to_owned()
                } else {
                    format!("{:#04x}", query.flags)
                })
            });
            sink.close();
        }
        Tlv::Response(found) => response(raw, &found, names, sink),
        Tlv::Other(_) => sink.put(F::ECHO_TLV_VALUE, range, raw.value.bytes()),
    }
}

/// Adds an address under the field of its family, and returns the offset after it.
fn address(
    range: &Range<usize>,
    at: usize,
    address: IpAddr,
    [ipv4, ipv6]: [F; 2],
    sink: &mut impl Sink,
) -> usize {
    let (field, length) = if address.is_ipv4() { (ipv4, 4) } else { (ipv6, 16) };
    sink.put(field, part(range, at, length), address);
    at + length
}

fn fec(raw: &RawTlv<'_>, fec: &Fec, sink: &mut impl Sink) {
    let range = raw.value.range();
    sink.open(F::FEC, raw.range(), || match fec {
        Fec::Ldp { prefix, length } => format!("FEC, LDP {prefix}/{length}"),
        Fec::Bgp { prefix, length } => format!("FEC, BGP {prefix}/{length}"),
        Fec::Generic { prefix, length } => format!("FEC, {prefix}/{length}"),
        Fec::PrefixSid { prefix, length, .. } => format!("FEC, prefix SID of {prefix}/{length}"),
        Fec::Rsvp { endpoint, tunnel_id, .. } => {
            format!("FEC, RSVP tunnel {tunnel_id} to {endpoint}")
        }
        Fec::AdjacencySid { .. } => "FEC, adjacency SID".to_owned(),
        Fec::Nil(label) => format!("FEC, nil, label {}", label.0),
        Fec::Other(other) => format!("FEC of type {}", other.kind),
    });
    type_and_length(raw, [F::FEC_TYPE, F::FEC_LEN], sink);
    let mut prefixed = |prefix: IpAddr, length: u8, fields: [F; 2], masks: [F; 2]| {
        let at = address(&range, 0, prefix, fields, sink);
        sink.put(masks[usize::from(prefix.is_ipv6())], part(&range, at, 1), length);
        at + 1
    };
    match *fec {
        Fec::Ldp { prefix, length } => {
            _ = prefixed(
                prefix,
                length,
                [F::FEC_LDP_IPV4, F::FEC_LDP_IPV6],
                [F::FEC_LDP_IPV4_MASK, F::FEC_LDP_IPV6_MASK],
            )
        }
        Fec::Bgp { prefix, length } => {
            _ = prefixed(prefix, length, [F::FEC_BGP_IPV4, F::FEC_BGP_IPV6], [F::FEC_BGP_LEN; 2])
        }
        Fec::Generic { prefix, length } => {
            _ = prefixed(
                prefix,
                length,
                [F::FEC_GEN_IPV4, F::FEC_GEN_IPV6],
                [F::FEC_GEN_IPV4_MASK, F::FEC_GEN_IPV6_MASK],
            )
        }
        Fec::PrefixSid { prefix, length, protocol } => {
            let at =
                prefixed(prefix, length, [F::FEC_IGP_IPV4, F::FEC_IGP_IPV6], [F::FEC_IGP_MASK; 2]);
            sink.put(F::FEC_IGP_PROTOCOL, part(&range, at, 1), protocol);
        }
        Fec::Rsvp { endpoint, tunnel_id, sender, lsp_id, .. } => {
            let size =
                address(&range, 0, endpoint, [F::FEC_RSVP_IPV4_EP, F::FEC_RSVP_IPV6_EP], sink);
            sink.put(F::FEC_RSVP_IP_TUN_ID, part(&range, size + 2, 2), tunnel_id);
            let at = address(
                &range,
                2 * size + 4,
                sender,
                [F::FEC_RSVP_IPV4_SENDER, F::FEC_RSVP_IPV6_SENDER],
                sink,
            );
            sink.put(F::FEC_RSVP_IP_LSP_ID, part(&range, at + 2, 2), lsp_id);
        }
        Fec::AdjacencySid { adjacency_type, protocol, ref identifiers } => {
            sink.put(F::FEC_IGP_ADJ_TYPE, part(&range, 0, 1), adjacency_type);
            sink.put(F::FEC_IGP_PROTOCOL, part(&range, 1, 1), protocol);
            sink.put(F::FEC_VALUE, part(&range, 4, identifiers.len()), &identifiers[..]);
        }
        Fec::Nil(label) => sink.put(F::FEC_NIL_LABEL, part(&range, 0, 3), label.0),
        Fec::Other(_) => sink.put(F::FEC_VALUE, range, raw.value.bytes()),
    }
    sink.close();
}

/// Adds the interface at offset 4, and returns the offset after it.
fn interface(
    range: &Range<usize>,
    interface: &Interface,
    fields: [[F; 2]; 2],
    index_field: F,
    sink: &mut impl Sink,
) -> usize {
    let at = address(range, 4, interface.router, fields[0], sink);
    match interface.id {
        InterfaceId::Address(own) => address(range, at, own, fields[1], sink),
        InterfaceId::Index(index) => {
            sink.put(index_field, part(range, at, 4), index);
            at + 4
        }
    }
}

fn downstream(range: &Range<usize>, mapping: &DownstreamMapping, sink: &mut impl Sink) {
    let (mtu, addresses, label) = if mapping.is_detailed {
        (
            F::ECHO_DD_MAP_MTU,
            [[F::DD_MAP_DS_IP, F::DD_MAP_DS_IPV6], [F::DD_MAP_INT_IP, F::DD_MAP_INT_IPV6]],
            F::ECHO_SUBTLV_LABEL,
        )
    } else {
        (
            F::DS_MAP_MTU,
            [[F::DS_MAP_DS_IP, F::DS_MAP_DS_IPV6], [F::DS_MAP_INT_IP, F::DS_MAP_INT_IPV6]],
            F::DS_MAP_MP_LABEL,
        )
    };
    sink.put(mtu, part(range, 0, 2), mapping.mtu);
    let at = interface(range, &mapping.downstream, addresses, F::DS_MAP_IF_INDEX, sink);
    if mapping.is_detailed {
        sink.put(F::DD_MAP_RETURN_CODE, part(range, at, 1), mapping.codes[0]);
        sink.put(F::DD_MAP_RETURN_SUBCODE, part(range, at + 1, 1), mapping.codes[1]);
    }
    for entry in &mapping.labels {
        sink.put_explained(label, part(range, at + 4, range.len()), entry.label().0.into(), || {
            entry.label().name().map(str::to_owned)
        });
    }
}

fn received(range: &Range<usize>, stack: &ReceivedStack, sink: &mut impl Sink) {
    let addresses =
        [[F::ILSO_IPV4_ADDR, F::ILSO_IPV6_ADDR], [F::ILSO_IPV4_INT_ADDR, F::ILSO_IPV6_INT_ADDR]];
    let first = interface(range, &stack.interface, addresses, F::ILSO_INT_INDEX, sink);
    for (entry, at) in stack.entries.iter().zip((first..).step_by(4)) {
        sink.put(F::ILSO_IPV4_LABEL, part(range, at, 3), entry.label().0);
        sink.put(F::ILSO_IPV4_TTL, part(range, at + 3, 1), entry.ttl());
    }
}

fn response(tlv: &RawTlv<'_>, response: &Response, names: &Names, sink: &mut impl Sink) {
    let revision = if response.numbering == Numbering::Draft02 { "-02" } else { "-03 and -04" };
    sink.open(F::MNA_CAP, tlv.range(), || {
        format!("{}, numbered as in {revision}", F::MNA_CAP.title())
    });
    for (raw, capability) in Tlvs::wide(tlv.value).flatten().zip(&response.capabilities) {
        let range = raw.value.range();
        sink.open(F::MNA_CAP_TLV, raw.range(), || {
            format!(
                "Sub-TLV {}, {}",
                raw.kind,
                capability.kind().map_or("not understood", |kind| kind.name())
            )
        });
        type_and_length(&raw, [F::MNA_CAP_TLV_TYPE, F::MNA_CAP_TLV_LEN], sink);
        for (at, (limit, value)) in Limit::stated_in(capability).into_iter().enumerate() {
            let Some(field) = F::of_limit(limit) else { continue };
            match value {
                network::Value::Flag(flag) => sink.put(field, part(&range, at, 1), u8::from(flag)),
                network::Value::Size(size) => sink.put(field, part(&range, at, 1), size as u8),
                network::Value::Opcodes(set) => opcodes(field, &range, set, names, sink),
            }
        }
        if let Capability::Other(_) = capability {
            sink.put(F::MNA_CAP_TLV_VALUE, range, raw.value.bytes());
        }
        sink.close();
    }
    sink.close();
}

fn opcodes(field: F, bitmap: &Range<usize>, set: OpcodeSet, names: &Names, sink: &mut impl Sink) {
    for opcode in set.iter() {
        let name = || Some(names.opcode(opcode, Encoding::Rfc9994).to_owned());
        sink.put_explained(
            field,
            part(bitmap, usize::from(opcode.0 / 8), 1),
            opcode.0.into(),
            name,
        );
    }
}
