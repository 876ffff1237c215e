//! The LSAs that describe prefixes and their SIDs.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use nom::number::complete::{be_u8, be_u16, be_u24, be_u32};

use crate::wire::Region;
use crate::wire::igp::values::{Parsed, each, flagged_sid, prefix, remainder};
use crate::wire::igp::{Fact, Facts, IgpFault, LastHop};
use crate::wire::tlv::Tlvs;

/// A prefix, and what its TLV says about the SIDs beneath it.
#[derive(Clone, Copy)]
struct Subject {
    version: u8,
    prefix: IpAddr,
    length: u8,
    is_own: bool,
    is_node: bool,
}

/// OSPFv2's Extended Prefix LSA (RFC 7684), with the ranges of a mapping server (RFC 8665).
pub(super) fn extended_prefixes(body: Region<'_>, facts: &mut Facts) -> Result<(), IgpFault> {
    const INTRA_AREA: u8 = 1;
    const NODE: u8 = 0x40;
    let mut seen = BTreeSet::new();
    each(Tlvs::wide(body), |tlv| {
        let input = tlv.value.bytes();
        let (input, subject) = match tlv.kind {
            1 => {
                let (input, route_type) = be_u8::<_, ()>(input)?;
                let (input, length) = be_u8::<_, ()>(input)?;
                let (input, _family) = be_u8::<_, ()>(input)?;
                let (input, flags) = be_u8::<_, ()>(input)?;
                let (input, prefix) = prefix_v2(input, length)?;
                // The first TLV for a prefix counts (RFC 7684, section 2.1).
                if !seen.insert((prefix, length)) {
                    return Ok(());
                }
                (
                    input,
                    Subject {
                        version: 2,
                        prefix,
                        length,
                        is_own: route_type <= INTRA_AREA,
                        is_node: flags & NODE != 0,
                    },
                )
            }
            2 => {
                let (input, length) = be_u8::<_, ()>(input)?;
                let (input, _family) = be_u8::<_, ()>(input)?;
                let (input, size) = be_u16::<_, ()>(input)?;
                let (input, _flags) = be_u32::<_, ()>(input)?;
                let (input, prefix) = prefix_v2(input, length)?;
                facts.push((Fact::MappedRange(size), tlv.value.take(4).range()));
                (input, Subject { version: 2, prefix, length, is_own: false, is_node: false })
            }
            _ => return Ok(()),
        };
        prefix_sids(remainder(tlv.value, input), subject, facts)
    })
}

/// A default route is sent with or without its word of zeros.
fn prefix_v2(input: &[u8], length: u8) -> Parsed<'_, IpAddr> {
    let is_sent = length > 0 || input.starts_with(&[0; 4]);
    prefix(input, if is_sent { 4 } else { 0 }, false)
}

/// OSPFv3's form of a prefix (RFC 5340, section A.4.1).
struct PrefixV3 {
    address: IpAddr,
    length: u8,
    is_routed: bool,
    is_node: bool,
    /// Reserved in the extended LSAs, which have a wider one.
    metric: u16,
}

impl PrefixV3 {
    fn parse(input: &[u8]) -> Parsed<'_, Self> {
        const NO_UNICAST: u8 = 0x01;
        const NODE: u8 = 0x20;
        let (input, length) = be_u8(input)?;
        let (input, options) = be_u8(input)?;
        let (input, metric) = be_u16(input)?;
        let (input, address) = prefix(input, 4 * usize::from(length).div_ceil(32), true)?;
        Ok((
            input,
            Self {
                address,
                length,
                is_routed: options & NO_UNICAST == 0,
                is_node: options & NODE != 0,
                metric,
            },
        ))
    }

    fn fact(&self, metric: u32) -> Fact {
        Fact::Prefix { prefix: self.address, length: self.length, metric }
    }
}

/// Reads which LSA the prefixes belong to: true for a router's, false for a LAN's.
fn refers_to_router(input: &[u8]) -> Parsed<'_, bool> {
    let (input, kind) = be_u16(input)?;
    let (input, _id) = be_u32(input)?;
    let (input, _origin) = be_u32(input)?;
    Ok((input, matches!(kind & 0x1fff, 1 | 33)))
}

/// OSPFv3's Intra-Area-Prefix-LSA (RFC 5340, section A.4.10).
pub(super) fn intra_area(body: Region<'_>, facts: &mut Facts) -> Result<(), IgpFault> {
    let (input, count) = be_u16::<_, ()>(body.bytes())?;
    let (input, is_routers) = refers_to_router(input)?;
    let mut list = remainder(body, input);
    for _ in 0..count {
        let (input, prefix) = PrefixV3::parse(list.bytes())?;
        let rest = remainder(list, input);
        if is_routers && prefix.is_routed {
            facts.push((prefix.fact(prefix.metric.into()), list.offset()..rest.offset()));
        }
        list = rest;
    }
    Ok(())
}

/// OSPFv3's E-Intra-Area-Prefix-LSA (RFC 8362, section 4.8).
pub(super) fn extended_intra_area(body: Region<'_>, facts: &mut Facts) -> Result<(), IgpFault> {
    const INTRA_AREA_PREFIX: u16 = 6;
    let (input, _reserved) = be_u16::<_, ()>(body.bytes())?;
    let (input, is_routers) = refers_to_router(input)?;
    each(Tlvs::wide(remainder(body, input)), |tlv| {
        if tlv.kind != INTRA_AREA_PREFIX {
            return Ok(());
        }
        let (input, _reserved) = be_u8::<_, ()>(tlv.value.bytes())?;
        let (input, metric) = be_u24::<_, ()>(input)?;
        let (input, prefix) = PrefixV3::parse(input)?;
        let sub_tlvs = remainder(tlv.value, input);
        if is_routers && prefix.is_routed {
            facts.push((prefix.fact(metric), tlv.offset..sub_tlvs.offset()));
        }
        let subject = Subject {
            version: 3,
            prefix: prefix.address,
            length: prefix.length,
            is_own: true,
            is_node: prefix.is_node,
        };
        prefix_sids(sub_tlvs, subject, facts)
    })
}

/// Several SIDs for one prefix, topology and algorithm are all ignored (RFC 8665, section 5).
fn prefix_sids(list: Region<'_>, subject: Subject, facts: &mut Facts) -> Result<(), IgpFault> {
    let sub_type = if subject.version == 2 { 2 } else { 4 };
    let mut sids: BTreeMap<_, Facts> = BTreeMap::new();
    each(Tlvs::wide(list), |sub| {
        if sub.kind == sub_type
            && let Some(fact @ Fact::PrefixSid { topology, algorithm, .. }) =
                prefix_sid(sub.value.bytes(), subject)?
        {
            sids.entry((topology, algorithm)).or_default().push((fact, sub.range()));
        }
        Ok(())
    })?;
    facts.extend(sids.into_values().filter(|alike| alike.len() == 1).flatten());
    Ok(())
}

/// RFC 8665, section 5, and RFC 8666, section 6.
fn prefix_sid(input: &[u8], subject: Subject) -> Result<Option<Fact>, IgpFault> {
    const NO_PHP: u8 = 0x40;
    const MAPPING_SERVER: u8 = 0x20;
    const EXPLICIT_NULL: u8 = 0x10;
    const VALUE_AND_LOCAL: u8 = 0x0c;
    let (input, flags) = be_u8::<_, ()>(input)?;
    let (input, topology, algorithm) = if subject.version == 2 {
        let (input, _reserved) = be_u8::<_, ()>(input)?;
        let (input, topology) = be_u8::<_, ()>(input)?;
        let (input, algorithm) = be_u8::<_, ()>(input)?;
        (input, topology.into(), algorithm)
    } else {
        let (input, algorithm) = be_u8::<_, ()>(input)?;
        let (input, _reserved) = be_u16::<_, ()>(input)?;
        (input, 0, algorithm)
    };
    let sid = flagged_sid(input, flags, VALUE_AND_LOCAL)?;
    let Subject { prefix, length, .. } = subject;
    let last_hop = LastHop::from_flags(flags & NO_PHP != 0, flags & EXPLICIT_NULL != 0);
    let is_own = subject.is_own && flags & MAPPING_SERVER == 0;
    Ok(sid.map(|sid| Fact::PrefixSid {
        prefix,
        length,
        sid,
        last_hop,
        is_own,
        is_node: subject.is_node,
        algorithm,
        topology,
    }))
}
