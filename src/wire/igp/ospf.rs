//! OSPFv2 and OSPFv3 link-state updates, with RFC 8476 for MSDs and RFCs 8665 and 8666 for
//! segment routing.

use std::net::IpAddr;

use nom::number::complete::{be_i32, be_u16, be_u32};

use super::{
    Fact, Facts, Flaw, Record, RecordId, RouterId, Sid, each, msds, prefix, remainder, verify,
    whole,
};
use crate::wire::Region;
use crate::wire::tlv::{RawTlv, Tlvs};

const LINK_STATE_UPDATE: u8 = 4;
const LSA_HEADER_LENGTH: usize = 20;
const MAX_AGE: u16 = 3600;
const DO_NOT_AGE: u16 = 0x8000;
const POINT_TO_POINT: u8 = 1;

fn router_id(region: Region<'_>) -> Result<RouterId, Flaw> {
    Ok(RouterId::Ospf(region.word()?.into()))
}

/// The packet checksum is not checked: authentication replaces it, and real captures get it wrong.
pub(super) fn parse(packet: Region<'_>, records: &mut Vec<Record>) -> Result<(), Flaw> {
    let [version, kind, high, low] = *packet.array()?;
    let header_length = match (version, kind) {
        (2, LINK_STATE_UPDATE) => 24,
        (3, LINK_STATE_UPDATE) => 16,
        (2 | 3, _) => return Ok(()),
        _ => return Err(Flaw::Malformed),
    };
    let area = packet.skip(8).word()?;
    let body = packet.take(u16::from_be_bytes([high, low]).into()).skip(header_length);
    let mut list = body.skip(4);
    for _ in 0..body.word()? {
        list = list.skip(lsa(list, version, area, records)?);
    }
    Ok(())
}

/// Reads the LSA at the start of `list`, and returns its length.
fn lsa(list: Region<'_>, version: u8, area: u32, records: &mut Vec<Record>) -> Result<usize, Flaw> {
    let input = &list.array::<LSA_HEADER_LENGTH>()?[..];
    let (input, age) = be_u16::<_, ()>(input)?;
    let (input, kind) = be_u16::<_, ()>(input)?;
    let (input, id) = be_u32::<_, ()>(input)?;
    let (input, origin) = be_u32::<_, ()>(input)?;
    let (input, sequence) = be_i32::<_, ()>(input)?;
    let (input, checksum) = be_u16::<_, ()>(input)?;
    let (_, length) = be_u16::<_, ()>(input)?;
    if usize::from(length) < LSA_HEADER_LENGTH {
        return Err(Flaw::Malformed);
    }
    let lsa = whole(list, length.into())?;
    // OSPFv2 has options where OSPFv3 has the high octet of its type.
    let kind = if version == 2 { kind & 0xff } else { kind };
    let (body, mut facts) = (lsa.skip(LSA_HEADER_LENGTH), Vec::new());
    let mut read_tlvs = |skipped: usize, read: fn(RawTlv<'_>, &mut Facts) -> Result<(), Flaw>| {
        each(Tlvs::wide(body.skip(skipped)), |tlv| read(tlv, &mut facts))
    };
    let outcome = match (version, kind & 0x1fff, id >> 24) {
        (2, 9..=11, 4) | (3, 12, _) => read_tlvs(0, router_information),
        (2, 9..=11, 7) => read_tlvs(0, extended_prefix),
        (2, 9..=11, 8) => read_tlvs(0, extended_link),
        (3, 33, _) => read_tlvs(4, router_link),
        (3, 41, _) => read_tlvs(12, intra_area_prefix),
        _ => Ok(()),
    };
    let states_limits =
        facts.iter().any(|(fact, _)| matches!(fact, Fact::NodeMsd { .. } | Fact::LinkMsd { .. }));
    let floods_everywhere = if version == 2 { kind == 11 } else { kind & 0x4000 != 0 };
    let (area, timer) = (if floods_everywhere { 0 } else { area }, age & !DO_NOT_AGE);
    records.push(Record {
        origin: RouterId::Ospf(origin.into()),
        id: RecordId::Ospf { version, area, kind, id },
        sequence: sequence.into(),
        timer,
        is_purge: timer >= MAX_AGE,
        range: lsa.range(),
        facts,
    });
    outcome?;
    // Anonymised captures have stale checksums, so only a limit, which can cause an error, needs one.
    if states_limits {
        verify(&lsa.bytes()[2..], checksum)?;
    }
    Ok(length.into())
}

fn router_information(tlv: RawTlv<'_>, facts: &mut Facts) -> Result<(), Flaw> {
    match tlv.kind {
        7 => facts.push((Fact::Hostname(tlv.value.bytes().to_vec()), tlv.value.range())),
        9 | 14 => {
            let size = tlv.value.word()? >> 8;
            return each(Tlvs::wide(tlv.value.skip(4)), |sub| {
                // The SID/Label sub-TLV is type 1, and type 7 in OSPFv3's own registry.
                if matches!(sub.kind, 1 | 7) {
                    let first = Sid::parse(sub.value.bytes())?.value();
                    facts
                        .push((Fact::Block { first, size, is_local: tlv.kind == 14 }, tlv.range()));
                }
                Ok(())
            });
        }
        12 => return msds(tlv.value, true, false, facts),
        _ => {}
    }
    Ok(())
}

/// OSPFv2's Extended Prefix TLV, and the Extended Prefix Range TLV of a mapping server.
fn extended_prefix(tlv: RawTlv<'_>, facts: &mut Facts) -> Result<(), Flaw> {
    const INTRA_AREA: u8 = 1;
    let (length, is_own, address) = match (tlv.kind, tlv.value.array()) {
        (1, Ok(&[route_type, length, _, _])) => {
            (length, route_type <= INTRA_AREA, tlv.value.skip(4))
        }
        (2, Ok(&[length, _, high, low])) => {
            facts.push((
                Fact::MappedRange(u16::from_be_bytes([high, low])),
                tlv.value.take(4).range(),
            ));
            (length, false, tlv.value.skip(8))
        }
        (1 | 2, Err(shortfall)) => return Err(shortfall.into()),
        _ => return Ok(()),
    };
    // A default route is sent with or without its word of zeros.
    let is_sent = length > 0 || address.word() == Ok(0);
    let (rest, prefix) = prefix(address.bytes(), if is_sent { 4 } else { 0 }, false)?;
    prefix_sids(remainder(address, rest), 2, (prefix, length), is_own, facts)
}

/// OSPFv3's Intra-Area-Prefix TLV (RFC 8362).
fn intra_area_prefix(tlv: RawTlv<'_>, facts: &mut Facts) -> Result<(), Flaw> {
    if tlv.kind != 6 {
        return Ok(());
    }
    let length = tlv.value.array::<8>()?[4];
    let (rest, prefix) =
        prefix(tlv.value.skip(8).bytes(), 4 * usize::from(length).div_ceil(32), true)?;
    prefix_sids(remainder(tlv.value, rest), 4, (prefix, length), true, facts)
}

fn prefix_sids(
    list: Region<'_>,
    sub_type: u16,
    (prefix, length): (IpAddr, u8),
    is_own: bool,
    facts: &mut Facts,
) -> Result<(), Flaw> {
    const NO_PHP: u8 = 0x40;
    const MAPPING_SERVER: u8 = 0x20;
    const EXPLICIT_NULL: u8 = 0x10;
    each(Tlvs::wide(list), |sub| {
        if sub.kind == sub_type {
            let [flags, ..] = *sub.value.array::<4>()?;
            let sid = Sid::parse(sub.value.skip(4).bytes())?;
            let is_popped_before = flags & NO_PHP == 0 || flags & EXPLICIT_NULL != 0;
            let is_own = is_own && flags & MAPPING_SERVER == 0;
            facts.push((
                Fact::PrefixSid { prefix, length, sid, is_popped_before, is_own },
                sub.range(),
            ));
        }
        Ok(())
    })
}

/// OSPFv2's Extended Link TLV (RFC 7684).
fn extended_link(tlv: RawTlv<'_>, facts: &mut Facts) -> Result<(), Flaw> {
    link(tlv, 4, 12, [2, 3, 6], facts)
}

/// OSPFv3's Router-Link TLV (RFC 8362).
fn router_link(tlv: RawTlv<'_>, facts: &mut Facts) -> Result<(), Flaw> {
    link(tlv, 12, 16, [5, 6, 9], facts)
}

fn link(
    tlv: RawTlv<'_>,
    neighbour_at: usize,
    fixed_length: usize,
    [adjacency, lan_adjacency, msd]: [u16; 3],
    facts: &mut Facts,
) -> Result<(), Flaw> {
    if tlv.kind != 1 {
        return Ok(());
    }
    let fixed = whole(tlv.value, fixed_length)?;
    let neighbour =
        Some(router_id(fixed.skip(neighbour_at))?).filter(|_| fixed.bytes()[0] == POINT_TO_POINT);
    facts.push((Fact::Link { neighbour }, fixed.range()));
    each(Tlvs::wide(tlv.value.skip(fixed_length)), |sub| {
        let body = sub.value.skip(4);
        let (neighbour, sid) = match sub.kind {
            kind if kind == msd => return msds(sub.value, true, true, facts),
            kind if kind == adjacency => (None, body),
            kind if kind == lan_adjacency => (Some(router_id(body)?), body.skip(4)),
            _ => return Ok(()),
        };
        facts.push((Fact::AdjacencySid { sid: Sid::parse(sid.bytes())?, neighbour }, sub.range()));
        Ok(())
    })
}
