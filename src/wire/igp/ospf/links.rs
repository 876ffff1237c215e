//! The LSAs that describe links and LANs.

use std::net::Ipv4Addr;

use nom::Parser;
use nom::bytes::complete::take;
use nom::combinator::cond;
use nom::number::complete::{be_u8, be_u16, be_u24, be_u32};

use super::information::msd_width;
use super::router_id;
use crate::wire::Region;
use crate::wire::igp::values::{Holder, each, flagged_sid, mask_length, msds, remainder};
use crate::wire::igp::{Fact, Facts, IgpFault, LanId, Peer, RouterId};
use crate::wire::tlv::{RawTlv, Tlvs};

const POINT_TO_POINT: u8 = 1;
const TRANSIT: u8 = 2;
const STUB: u8 = 3;
const VIRTUAL: u8 = 4;

/// The types of a link's sub-TLVs, which the two versions number differently.
struct SubTypes {
    adjacency_sid: u16,
    lan_adjacency_sid: u16,
    msd: u16,
}

const V2: SubTypes = SubTypes { adjacency_sid: 2, lan_adjacency_sid: 3, msd: 6 };
const V3: SubTypes = SubTypes { adjacency_sid: 5, lan_adjacency_sid: 6, msd: 9 };

/// OSPFv2's Router-LSA (RFC 2328, section A.4.2).
pub(super) fn router_v2(body: Region<'_>, facts: &mut Facts) -> Result<(), IgpFault> {
    /// RFC 8770.
    const HOST: u8 = 0x80;
    let (input, flags) = be_u8::<_, ()>(body.bytes())?;
    let (input, _reserved) = be_u8::<_, ()>(input)?;
    let (input, count) = be_u16::<_, ()>(input)?;
    if flags & HOST != 0 {
        facts.push((Fact::NoTransit, body.take(1).range()));
    }
    let mut list = remainder(body, input);
    for _ in 0..count {
        let (input, id) = be_u32::<_, ()>(list.bytes())?;
        let (input, data) = be_u32::<_, ()>(input)?;
        let (input, kind) = be_u8::<_, ()>(input)?;
        let (input, tos_count) = be_u8::<_, ()>(input)?;
        let (input, metric) = be_u16::<_, ()>(input)?;
        let (input, _tos_metrics) = take::<_, _, ()>(4 * usize::from(tos_count))(input)?;
        let place = list.take(12);
        if kind != STUB {
            link_v2(kind, id, data, Some(metric.into()), place, facts);
        } else if let Some(length) = mask_length(data) {
            let prefix = Ipv4Addr::from(id).into();
            facts.push((Fact::Prefix { prefix, length, metric: metric.into() }, place.range()));
        }
        list = remainder(list, input);
    }
    Ok(())
}

/// Adds an OSPFv2 link, and tells whether it leads to a router or a LAN.
fn link_v2(
    kind: u8,
    id: u32,
    data: u32,
    metric: Option<u32>,
    place: Region<'_>,
    facts: &mut Facts,
) -> bool {
    let peer = match kind {
        POINT_TO_POINT | VIRTUAL => Peer::Router(RouterId::Ospf(id.into())),
        TRANSIT => Peer::Lan(LanId::Ospf2(id.into())),
        _ => return false,
    };
    facts.push((Fact::Link { peer, metric, local_id: Some(data), topology: 0 }, place.range()));
    // An unnumbered link has an interface index here, and no host has an address in 0.0.0.0/8.
    if data >> 24 != 0 {
        facts.push((Fact::InterfaceAddress(Ipv4Addr::from(data).into()), place.range()));
    }
    true
}

/// OSPFv2's Extended Link LSA, whose first Extended Link TLV counts (RFC 7684, section 3.1).
pub(super) fn extended_link(body: Region<'_>, facts: &mut Facts) -> Result<(), IgpFault> {
    let Some(tlv) = first_of_type(1, body)? else { return Ok(()) };
    let (input, kind) = be_u8::<_, ()>(tlv.value.bytes())?;
    let (input, _reserved) = be_u24::<_, ()>(input)?;
    let (input, id) = be_u32::<_, ()>(input)?;
    let (input, data) = be_u32::<_, ()>(input)?;
    if link_v2(kind, id, data, None, tlv.value.take(12), facts) {
        sub_tlvs(remainder(tlv.value, input), &V2, facts)?;
    }
    Ok(())
}

/// OSPFv3's Router-LSA (RFC 5340, section A.4.3).
pub(super) fn router_v3(body: Region<'_>, facts: &mut Facts) -> Result<(), IgpFault> {
    let mut list = options_v3(body, facts)?;
    while !list.bytes().is_empty() {
        link_v3(list, facts)?;
        list = list.skip(LINK_V3_LENGTH);
    }
    Ok(())
}

/// OSPFv3's E-Router-LSA (RFC 8362, section 4.1).
pub(super) fn extended_router(body: Region<'_>, facts: &mut Facts) -> Result<(), IgpFault> {
    const ROUTER_LINK: u16 = 1;
    each(Tlvs::wide(options_v3(body, facts)?), |tlv| {
        if tlv.kind == ROUTER_LINK && link_v3(tlv.value, facts)? {
            sub_tlvs(tlv.value.skip(LINK_V3_LENGTH), &V3, facts)?;
        }
        Ok(())
    })
}

/// Reads the first word of a Router-LSA, and returns what follows it.
fn options_v3<'a>(body: Region<'a>, facts: &mut Facts) -> Result<Region<'a>, IgpFault> {
    const ROUTER: u32 = 0x10;
    let (input, _flags) = be_u8::<_, ()>(body.bytes())?;
    let (input, options) = be_u24::<_, ()>(input)?;
    if options & ROUTER == 0 {
        facts.push((Fact::NoTransit, body.take(4).range()));
    }
    Ok(remainder(body, input))
}

const LINK_V3_LENGTH: usize = 16;

/// Adds an OSPFv3 link, and tells whether it leads to a router or a LAN.
fn link_v3(link: Region<'_>, facts: &mut Facts) -> Result<bool, IgpFault> {
    let (input, kind) = be_u8::<_, ()>(link.bytes())?;
    let (input, _reserved) = be_u8::<_, ()>(input)?;
    let (input, metric) = be_u16::<_, ()>(input)?;
    let (input, interface) = be_u32::<_, ()>(input)?;
    let (input, neighbour_interface) = be_u32::<_, ()>(input)?;
    let (_, neighbour) = be_u32::<_, ()>(input)?;
    let peer = match kind {
        POINT_TO_POINT | VIRTUAL => Peer::Router(RouterId::Ospf(neighbour.into())),
        TRANSIT => Peer::Lan(LanId::Ospf3(neighbour.into(), neighbour_interface)),
        _ => return Ok(false),
    };
    let metric = Some(metric.into());
    let fact = Fact::Link { peer, metric, local_id: Some(interface), topology: 0 };
    facts.push((fact, link.take(LINK_V3_LENGTH).range()));
    Ok(true)
}

fn sub_tlvs(list: Region<'_>, types: &SubTypes, facts: &mut Facts) -> Result<(), IgpFault> {
    let mut has_msds = false;
    each(Tlvs::wide(list), |sub| {
        // The first Link MSD sub-TLV counts (RFC 8476, section 3).
        if sub.kind == types.msd && !has_msds {
            has_msds = true;
            msds(sub.value, msd_width(sub.value), Holder::Link, facts)?;
        } else if sub.kind == types.adjacency_sid || sub.kind == types.lan_adjacency_sid {
            let fact = adjacency_sid(sub.value.bytes(), sub.kind == types.lan_adjacency_sid)?;
            facts.extend(fact.map(|fact| (fact, sub.range())));
        }
        Ok(())
    })
}

/// RFC 8665, section 6, and RFC 8666, section 7.
fn adjacency_sid(input: &[u8], is_lan: bool) -> Result<Option<Fact>, IgpFault> {
    const VALUE_AND_LOCAL: u8 = 0x60;
    const GROUP: u8 = 0x10;
    let (input, flags) = be_u8::<_, ()>(input)?;
    let (input, _topology_and_weight) = be_u24::<_, ()>(input)?;
    let (input, neighbour) = cond(is_lan, router_id).parse(input)?;
    let sid = flagged_sid(input, flags, VALUE_AND_LOCAL)?;
    Ok(sid.map(|sid| Fact::AdjacencySid { sid, neighbour, is_set: flags & GROUP != 0 }))
}

/// The routers on a LAN, which a Network-LSA lists after its first word.
pub(super) fn attached_routers(mut list: Region<'_>, facts: &mut Facts) -> Result<(), IgpFault> {
    while !list.bytes().is_empty() {
        let (input, router) = router_id(list.bytes())?;
        let peer = Peer::Router(router);
        let link = Fact::Link { peer, metric: Some(0), local_id: None, topology: 0 };
        facts.push((link, list.take(4).range()));
        list = remainder(list, input);
    }
    Ok(())
}

/// OSPFv3's E-Network-LSA, whose first Attached-Routers TLV counts (RFC 8362, section 3.3).
pub(super) fn extended_network(body: Region<'_>, facts: &mut Facts) -> Result<(), IgpFault> {
    first_of_type(2, body.skip(4))?.map_or(Ok(()), |tlv| attached_routers(tlv.value, facts))
}

/// The whole list must be sound.
fn first_of_type(kind: u16, list: Region<'_>) -> Result<Option<RawTlv<'_>>, IgpFault> {
    let mut first = None;
    each(Tlvs::wide(list), |tlv| {
        if tlv.kind == kind {
            first.get_or_insert(tlv);
        }
        Ok(())
    })?;
    Ok(first)
}
