//! The TLVs of an LSP, with RFC 8491 for MSDs and RFC 8667 for segment routing.

use std::net::IpAddr;

use nom::Parser;
use nom::bytes::complete::take;
use nom::combinator::cond;
use nom::multi::length_data;
use nom::number::complete::{be_u8, be_u24, be_u32};

use super::system_id;
use crate::wire::Region;
use crate::wire::igp::values::{
    Holder, Parsed, each, flagged_sid, mask_length, msds, prefix, remainder, sid, whole,
};
use crate::wire::igp::{Fact, Facts, IgpFault, LanId, LastHop, Peer, RouterId};
use crate::wire::tlv::{RawTlv, Tlvs};

/// The bits of a narrow metric's octet that hold the metric.
const NARROW_METRIC: u8 = 0x3f;
/// The up/down bit of a prefix (RFC 5302).
const LEAKED_DOWN: u8 = 0x80;

pub(super) fn read(tlv: RawTlv<'_>, fragment: u8, facts: &mut Facts) -> Result<(), IgpFault> {
    let value = tlv.value;
    // The multi-topology forms start with a topology number (RFC 5120).
    let (topology, body) = match tlv.kind {
        222 | 235 | 237 => (value.u16_at(0).unwrap_or(0) & 0x0fff, value.skip(2)),
        _ => (0, value),
    };
    let address = |address: IpAddr| (Fact::Address(address), value.range());
    match tlv.kind {
        137 => facts.push((Fact::Hostname(value.bytes().to_vec()), value.range())),
        132 | 134 => facts.extend(value.words().iter().map(|&word| address(word.into()))),
        140 | 232 => {
            facts.extend(value.bytes().as_chunks::<16>().0.iter().map(|&at| address(at.into())))
        }
        242 => return router_capability(value, fragment, facts),
        2 => return narrow_links(value.skip(1), facts),
        22 | 222 => return links(body, topology, facts),
        128 => return narrow_prefixes(value, facts),
        135 | 235 => return prefixes(body, false, topology, facts),
        236 | 237 => return prefixes(body, true, topology, facts),
        _ => {}
    }
    Ok(())
}

fn router_capability(value: Region<'_>, fragment: u8, facts: &mut Facts) -> Result<(), IgpFault> {
    const DOMAIN_WIDE: u8 = 0x01;
    const FROM_LEVEL_2: u8 = 0x02;
    let [a, b, c, d, flags] = *value.array()?;
    let router_id = Fact::Address([a, b, c, d].into());
    let has_address = facts.iter().any(
        |(fact, _)| matches!(fact, Fact::Address(at) | Fact::InterfaceAddress(at) if at.is_ipv4()),
    );
    let may_be_anothers =
        (has_address || fragment > 0) && facts.iter().all(|(fact, _)| *fact != router_id);
    // A border router passes on other routers' capabilities in its own LSP (RFC 7981, section 3).
    if flags & FROM_LEVEL_2 != 0 || flags & DOMAIN_WIDE != 0 && may_be_anothers {
        return Ok(());
    }
    facts.push((router_id, value.take(4).range()));
    each(Tlvs::narrow(value.skip(5)), |sub| match sub.kind {
        2 => blocks(sub.value, false, facts),
        22 => blocks(sub.value, true, facts),
        23 => msds(sub.value, 1, Holder::Node, facts),
        _ => Ok(()),
    })
}

/// The SR-Capabilities or SRLB sub-TLV. The first of each counts (RFC 8667, section 3).
fn blocks(value: Region<'_>, is_local: bool, facts: &mut Facts) -> Result<(), IgpFault> {
    let is_same_kind =
        |fact: &Fact| matches!(*fact, Fact::Block { is_local: it, .. } if it == is_local);
    if facts.iter().any(|(fact, _)| is_same_kind(fact)) {
        return Ok(());
    }
    let mut list = value.skip(1);
    while !list.bytes().is_empty() {
        let (input, size) = be_u24::<_, ()>(list.bytes())?;
        let (input, _sub_type) = be_u8::<_, ()>(input)?;
        let (input, first) = length_data(be_u8::<_, ()>).parse(input)?;
        let rest = remainder(list, input);
        let block = Fact::Block { first: sid(first)?.value(), size, is_local };
        facts.push((block, list.offset()..rest.offset()));
        list = rest;
    }
    Ok(())
}

fn peer(input: &[u8]) -> Parsed<'_, Peer> {
    let (input, id) = system_id(input)?;
    let (input, pseudonode) = be_u8(input)?;
    let peer = match pseudonode {
        0 => Peer::Router(RouterId::Isis(id)),
        _ => Peer::Lan(LanId::Isis(id, pseudonode)),
    };
    Ok((input, peer))
}

/// The IS Neighbours TLV of ISO 10589.
fn narrow_links(mut list: Region<'_>, facts: &mut Facts) -> Result<(), IgpFault> {
    while !list.bytes().is_empty() {
        let (input, metric) = be_u8::<_, ()>(list.bytes())?;
        let (input, _other_metrics) = be_u24::<_, ()>(input)?;
        let (input, peer) = peer(input)?;
        let rest = remainder(list, input);
        let metric = Some((metric & NARROW_METRIC).into());
        let link = Fact::Link { peer, metric, local_id: None, topology: 0 };
        facts.push((link, list.offset()..rest.offset()));
        list = rest;
    }
    Ok(())
}

/// The Extended IS Reachability TLV (RFC 5305, section 3).
fn links(mut list: Region<'_>, topology: u16, facts: &mut Facts) -> Result<(), IgpFault> {
    while !list.bytes().is_empty() {
        let (input, peer) = peer(list.bytes())?;
        let (input, metric) = be_u24::<_, ()>(input)?;
        let (input, length) = be_u8::<_, ()>(input)?;
        let rest = remainder(list, input);
        let sub_tlvs = whole(rest, length.into())?;
        let link = Fact::Link { peer, metric: Some(metric), local_id: None, topology };
        facts.push((link, list.take(10).range()));
        each(Tlvs::narrow(sub_tlvs), |sub| {
            let fact = match sub.kind {
                6 => Some(Fact::InterfaceAddress((*sub.value.array::<4>()?).into())),
                12 => Some(Fact::InterfaceAddress((*sub.value.array::<16>()?).into())),
                15 => return msds(sub.value, 1, Holder::Link, facts),
                31 => adjacency_sid(sub.value.bytes(), false)?,
                32 => adjacency_sid(sub.value.bytes(), true)?,
                _ => None,
            };
            facts.extend(fact.map(|fact| (fact, sub.range())));
            Ok(())
        })?;
        list = rest.skip(length.into());
    }
    Ok(())
}

/// RFC 8667, section 2.2.
fn adjacency_sid(input: &[u8], is_lan: bool) -> Result<Option<Fact>, IgpFault> {
    const VALUE_AND_LOCAL: u8 = 0x30;
    const SET: u8 = 0x08;
    let (input, flags) = be_u8::<_, ()>(input)?;
    let (input, _weight) = be_u8::<_, ()>(input)?;
    let (input, neighbour) = cond(is_lan, system_id.map(RouterId::Isis)).parse(input)?;
    let sid = flagged_sid(input, flags, VALUE_AND_LOCAL)?;
    Ok(sid.map(|sid| Fact::AdjacencySid { sid, neighbour, is_set: flags & SET != 0 }))
}

/// The IP Internal Reachability TLV (RFC 1195, section 5.3.4).
fn narrow_prefixes(mut list: Region<'_>, facts: &mut Facts) -> Result<(), IgpFault> {
    while !list.bytes().is_empty() {
        let (input, control) = be_u8::<_, ()>(list.bytes())?;
        let (input, _other_metrics) = be_u24::<_, ()>(input)?;
        let (input, prefix) = prefix(input, 4, false)?;
        let (input, mask) = be_u32::<_, ()>(input)?;
        let rest = remainder(list, input);
        if let Some(length) = mask_length(mask).filter(|_| control & LEAKED_DOWN == 0) {
            let metric = (control & NARROW_METRIC).into();
            facts.push((Fact::Prefix { prefix, length, metric }, list.offset()..rest.offset()));
        }
        list = rest;
    }
    Ok(())
}

/// The Extended IP Reachability TLV (RFC 5305, section 4) and its IPv6 form (RFC 5308).
fn prefixes(
    mut list: Region<'_>,
    is_ipv6: bool,
    topology: u16,
    facts: &mut Facts,
) -> Result<(), IgpFault> {
    const IPV6_EXTERNAL: u8 = 0x40;
    while !list.bytes().is_empty() {
        let (input, metric) = be_u32::<_, ()>(list.bytes())?;
        let (input, control) = be_u8::<_, ()>(input)?;
        let (input, length) =
            if is_ipv6 { be_u8::<_, ()>(input)? } else { (input, control & 0x3f) };
        let (input, prefix) = prefix(input, usize::from(length).div_ceil(8), is_ipv6)?;
        let has_sub_tlvs = control & if is_ipv6 { 0x20 } else { 0x40 } != 0;
        let (input, sub_length) = if has_sub_tlvs { be_u8::<_, ()>(input)? } else { (input, 0) };
        let (rest, _) = take::<_, _, ()>(sub_length)(input)?;
        let sub_tlvs = remainder(list, input).take(sub_length.into());

        let is_foreign = control & LEAKED_DOWN != 0 || is_ipv6 && control & IPV6_EXTERNAL != 0;
        let is_own = !is_foreign && !is_passed_on(sub_tlvs);
        if is_own && topology == 0 {
            facts.push((Fact::Prefix { prefix, length, metric }, list.offset()..sub_tlvs.offset()));
        }
        each(Tlvs::narrow(sub_tlvs), |sub| {
            if sub.kind == PREFIX_SID {
                let fact = prefix_sid(sub.value.bytes(), (prefix, length), is_own, topology)?;
                facts.extend(fact.map(|fact| (fact, sub.range())));
            }
            Ok(())
        })?;
        list = remainder(list, rest);
    }
    Ok(())
}

const PREFIX_SID: u16 = 3;

/// Whether a prefix's sub-TLVs say that it comes from another level or protocol. The Prefix
/// Attribute Flags (RFC 7794) overrule a SID's R flag (RFC 8667, section 2.1.1.2).
fn is_passed_on(sub_tlvs: Region<'_>) -> bool {
    const ATTRIBUTE_FLAGS: u16 = 4;
    const EXTERNAL_OR_READVERTISED: u8 = 0xc0;
    const SID_READVERTISED: u8 = 0x80;
    let has_flag = |kind: u16, mask: u8| {
        let sub = Tlvs::narrow(sub_tlvs).flatten().find(|sub| sub.kind == kind)?;
        Some(sub.value.bytes().first()? & mask != 0)
    };
    has_flag(ATTRIBUTE_FLAGS, EXTERNAL_OR_READVERTISED)
        .or_else(|| has_flag(PREFIX_SID, SID_READVERTISED))
        .unwrap_or(false)
}

/// RFC 8667, section 2.1.
fn prefix_sid(
    input: &[u8],
    (prefix, length): (IpAddr, u8),
    is_own: bool,
    topology: u16,
) -> Result<Option<Fact>, IgpFault> {
    const NODE: u8 = 0x40;
    const NO_PHP: u8 = 0x20;
    const EXPLICIT_NULL: u8 = 0x10;
    const VALUE_AND_LOCAL: u8 = 0x0c;
    let (input, flags) = be_u8::<_, ()>(input)?;
    let (input, algorithm) = be_u8::<_, ()>(input)?;
    let sid = flagged_sid(input, flags, VALUE_AND_LOCAL)?;
    let last_hop = LastHop::from_flags(flags & NO_PHP != 0, flags & EXPLICIT_NULL != 0);
    Ok(sid.map(|sid| Fact::PrefixSid {
        prefix,
        length,
        sid,
        last_hop,
        is_own,
        is_node: flags & NODE != 0,
        algorithm,
        topology,
    }))
}
