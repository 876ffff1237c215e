//! The values that IS-IS and OSPF encode alike.

use std::collections::BTreeSet;
use std::net::IpAddr;

use nom::Parser;
use nom::bytes::complete::take;
use nom::combinator::fail;

use super::{Fact, Facts, IgpFault, Sid};
use crate::wire::Region;
use crate::wire::tlv::{RawTlv, Tlvs};

pub(super) type Parsed<'a, T> = nom::IResult<&'a [u8], T, ()>;

/// The first `length` bytes of `region`, which must all have been captured.
pub(super) fn whole(region: Region<'_>, length: usize) -> Result<Region<'_>, IgpFault> {
    if region.bytes().len() < length {
        return Err(region.shortfall(length).into());
    }
    Ok(region.take(length))
}

/// What is left of `region` once a parser has reduced its bytes to `rest`.
pub(super) fn remainder<'a>(region: Region<'a>, rest: &[u8]) -> Region<'a> {
    region.skip(region.bytes().len() - rest.len())
}

pub(super) fn each<'a>(
    list: Tlvs<'a>,
    mut read: impl FnMut(RawTlv<'a>) -> Result<(), IgpFault>,
) -> Result<(), IgpFault> {
    list.into_iter().try_for_each(|item| read(item?))
}

/// A prefix of which `octets` octets are sent.
pub(super) fn prefix(input: &[u8], octets: usize, is_ipv6: bool) -> Parsed<'_, IpAddr> {
    if octets > if is_ipv6 { 16 } else { 4 } {
        return fail().parse(input);
    }
    let (input, sent) = take(octets)(input)?;
    let mut address = [0; 16];
    address[..octets].copy_from_slice(sent);
    let [a, b, c, d, ..] = address;
    Ok((input, if is_ipv6 { address.into() } else { [a, b, c, d].into() }))
}

/// The length of the prefix that an IPv4 mask stands for, unless it has gaps.
pub(super) fn mask_length(mask: u32) -> Option<u8> {
    (mask.leading_ones() == mask.count_ones()).then_some(mask.count_ones() as u8)
}

/// Three octets are a label and four are an index.
pub(super) fn sid(value: &[u8]) -> Result<Sid, IgpFault> {
    match *value {
        [a, b, c] => Ok(Sid::Label(u32::from_be_bytes([0, a & 0x0f, b, c]))),
        [a, b, c, d] => Ok(Sid::Index(u32::from_be_bytes([a, b, c, d]))),
        _ => Err(IgpFault::Malformed),
    }
}

/// A SID whose V and L flags are the bits `value_and_local` of `flags`. A label has both and an
/// index neither, and any other SID is ignored (RFC 8667, section 2.1.1.1; RFC 8665, section 5).
pub(super) fn flagged_sid(
    value: &[u8],
    flags: u8,
    value_and_local: u8,
) -> Result<Option<Sid>, IgpFault> {
    let sid = sid(value)?;
    let wanted = match sid {
        Sid::Label(_) => value_and_local,
        Sid::Index(_) => 0,
    };
    Ok((flags & value_and_local == wanted).then_some(sid))
}

/// What a list of MSDs speaks for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Holder {
    Node,
    Link,
}

/// Reads MSD pairs whose type and value each take `width` octets. The first of each type counts.
pub(super) fn msds(
    list: Region<'_>,
    width: usize,
    holder: Holder,
    facts: &mut Facts,
) -> Result<(), IgpFault> {
    let bytes = list.bytes();
    if !bytes.len().is_multiple_of(2 * width) {
        return Err(IgpFault::Malformed);
    }
    let number =
        |octets: &[u8]| octets.iter().fold(0, |number, &octet| number << 8 | u16::from(octet));
    let mut stated = stated_msds(holder, facts);
    for (pair, at) in bytes.chunks(2 * width).zip((list.offset()..).step_by(2 * width)) {
        let (kind, value) = (number(&pair[..width]), number(&pair[width..]));
        let fact = match holder {
            Holder::Node => Fact::NodeMsd { kind, value },
            Holder::Link => Fact::LinkMsd { kind, value },
        };
        if stated.insert(kind) {
            facts.push((fact, at..at + 2 * width));
        }
    }
    Ok(())
}

/// The MSD types that the record has already given for its node, or for its last link.
fn stated_msds(holder: Holder, facts: &Facts) -> BTreeSet<u16> {
    let mut kinds = BTreeSet::new();
    for (fact, _) in facts.iter().rev() {
        match (holder, fact) {
            (Holder::Link, Fact::Link { .. }) => break,
            (Holder::Link, Fact::LinkMsd { kind, .. })
            | (Holder::Node, Fact::NodeMsd { kind, .. }) => kinds.insert(*kind),
            _ => continue,
        };
    }
    kinds
}

/// Checks the Fletcher checksum (ISO 8473) that `bytes` hold. A checksum of 0 was not computed.
pub(super) fn verify(bytes: &[u8], checksum: u16) -> Result<(), IgpFault> {
    let sums = bytes.iter().fold((0, 0), |(a, b): (u64, u64), &octet| {
        (a + u64::from(octet), b + a + u64::from(octet))
    });
    if checksum == 0 || sums.0 % 255 == 0 && sums.1 % 255 == 0 {
        Ok(())
    } else {
        Err(IgpFault::Checksum)
    }
}
