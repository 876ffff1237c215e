//! IS-IS link-state PDUs (ISO 10589), with RFC 8491 for MSDs and RFC 8667 for segment routing.

use nom::Parser;
use nom::bytes::complete::take;
use nom::multi::length_data;
use nom::number::complete::{be_u8, be_u16, be_u24, be_u32};

use super::{
    Fact, Facts, Flaw, Record, RecordId, RouterId, Sid, each, msds, prefix, remainder, verify,
    whole,
};
use crate::wire::Region;
use crate::wire::tlv::{RawTlv, Tlvs};

const HEADER_LENGTH: usize = 27;
/// The checksum covers the PDU from the LSP ID on.
const CHECKSUM_START: usize = 12;

fn system_id(input: &[u8]) -> nom::IResult<&[u8], RouterId, ()> {
    let (id, rest) = input.split_first_chunk().ok_or(nom::Err::Error(()))?;
    Ok((rest, RouterId::Isis(*id)))
}

pub(super) fn parse(packet: Region<'_>, records: &mut Vec<Record>) -> Result<(), Flaw> {
    let [_, _, _, id_length, kind] = *packet.array()?;
    let level = match kind & 0x1f {
        18 => 1,
        20 => 2,
        _ => return Ok(()),
    };
    let input = &packet.array::<HEADER_LENGTH>()?[8..];
    let (input, length) = be_u16::<_, ()>(input)?;
    let (input, lifetime) = be_u16::<_, ()>(input)?;
    let (input, origin) = system_id(input)?;
    let (input, pseudonode) = be_u8::<_, ()>(input)?;
    let (input, fragment) = be_u8::<_, ()>(input)?;
    let (input, sequence) = be_u32::<_, ()>(input)?;
    let (_, checksum) = be_u16::<_, ()>(input)?;
    if !matches!(id_length, 0 | 6) || usize::from(length) < HEADER_LENGTH {
        return Err(Flaw::Malformed);
    }
    let pdu = whole(packet, length.into())?;
    let (mut facts, mut instance) = (Vec::new(), 0);
    let outcome = each(Tlvs::narrow(pdu.skip(HEADER_LENGTH)), |tlv| {
        if tlv.kind == 7 {
            instance = tlv.value.u16_at(0).unwrap_or(0);
        }
        read_tlv(tlv, fragment, &mut facts)
    });
    let (id, is_purge) = (RecordId::Isis { instance, level, pseudonode, fragment }, lifetime == 0);
    records.push(Record {
        origin,
        id,
        sequence: sequence.into(),
        timer: lifetime,
        is_purge,
        range: pdu.range(),
        facts,
    });
    outcome?;
    // A purge may keep the checksum of the contents that it lost.
    if is_purge { Ok(()) } else { verify(&pdu.bytes()[CHECKSUM_START..], checksum) }
}

fn read_tlv(tlv: RawTlv<'_>, fragment: u8, facts: &mut Facts) -> Result<(), Flaw> {
    let value = tlv.value;
    // The multi-topology forms start with a topology number.
    let body = if matches!(tlv.kind, 222 | 235 | 237) { value.skip(2) } else { value };
    match tlv.kind {
        137 => facts.push((Fact::Hostname(value.bytes().to_vec()), value.range())),
        132 | 134 => facts
            .extend(value.words().iter().map(|&word| (Fact::Address(word.into()), value.range()))),
        140 | 232 => {
            let addresses = value.bytes().as_chunks::<16>().0;
            facts.extend(
                addresses.iter().map(|&octets| (Fact::Address(octets.into()), value.range())),
            );
        }
        242 => return router_capability(value, fragment, facts),
        22 | 222 => return links(body, facts),
        135 | 235 => return prefixes(body, false, facts),
        236 | 237 => return prefixes(body, true, facts),
        _ => {}
    }
    Ok(())
}

fn router_capability(value: Region<'_>, fragment: u8, facts: &mut Facts) -> Result<(), Flaw> {
    const DOMAIN_WIDE: u8 = 0x01;
    const LEAKED_DOWN: u8 = 0x02;
    let [a, b, c, d, flags] = *value.array()?;
    let router_id = Fact::Address([a, b, c, d].into());
    let has_address =
        facts.iter().any(|(fact, _)| matches!(fact, Fact::Address(at) if at.is_ipv4()));
    let may_be_anothers =
        (has_address || fragment > 0) && facts.iter().all(|(fact, _)| *fact != router_id);
    // A border router passes on other routers' capabilities in its own LSP (RFC 7981, section 3).
    if flags & LEAKED_DOWN != 0 || flags & DOMAIN_WIDE != 0 && may_be_anothers {
        return Ok(());
    }
    facts.push((router_id, value.take(4).range()));
    each(Tlvs::narrow(value.skip(5)), |sub| match sub.kind {
        2 | 22 => {
            let mut input = sub.value.skip(1).bytes();
            while !input.is_empty() {
                let start = remainder(sub.value, input).offset();
                let (rest, (size, _kind, sid)) =
                    (be_u24::<_, ()>, be_u8, length_data(be_u8)).parse(input)?;
                let block =
                    Fact::Block { first: Sid::parse(sid)?.value(), size, is_local: sub.kind == 22 };
                facts.push((block, start..remainder(sub.value, rest).offset()));
                input = rest;
            }
            Ok(())
        }
        23 => msds(sub.value, false, false, facts),
        _ => Ok(()),
    })
}

fn links(mut list: Region<'_>, facts: &mut Facts) -> Result<(), Flaw> {
    while !list.bytes().is_empty() {
        let (input, neighbour) = system_id(list.bytes())?;
        let (input, pseudonode) = be_u8::<_, ()>(input)?;
        let (input, _metric) = be_u24::<_, ()>(input)?;
        let (input, length) = be_u8::<_, ()>(input)?;
        let sub_tlvs = whole(remainder(list, input), length.into())?;
        facts.push((
            Fact::Link { neighbour: (pseudonode == 0).then_some(neighbour) },
            list.take(7).range(),
        ));
        each(Tlvs::narrow(sub_tlvs), |sub| {
            // Both kinds of adjacency SID start with flags and a weight.
            let sid = sub.value.skip(2).bytes();
            let fact = match sub.kind {
                6 => Fact::Address((*sub.value.array::<4>()?).into()),
                12 => Fact::Address((*sub.value.array::<16>()?).into()),
                15 => return msds(sub.value, false, true, facts),
                31 => Fact::AdjacencySid { sid: Sid::parse(sid)?, neighbour: None },
                32 => {
                    let (sid, neighbour) = system_id(sid)?;
                    Fact::AdjacencySid { sid: Sid::parse(sid)?, neighbour: Some(neighbour) }
                }
                _ => return Ok(()),
            };
            facts.push((fact, sub.range()));
            Ok(())
        })?;
        list = remainder(list, input).skip(length.into());
    }
    Ok(())
}

fn prefixes(mut list: Region<'_>, is_ipv6: bool, facts: &mut Facts) -> Result<(), Flaw> {
    const LEAKED_DOWN: u8 = 0x80;
    const READVERTISED: u8 = 0x80;
    const NO_PHP: u8 = 0x20;
    const EXPLICIT_NULL: u8 = 0x10;
    while !list.bytes().is_empty() {
        let (input, _metric) = be_u32::<_, ()>(list.bytes())?;
        let (input, control) = be_u8::<_, ()>(input)?;
        let (input, length) =
            if is_ipv6 { be_u8::<_, ()>(input)? } else { (input, control & 0x3f) };
        let (input, prefix) = prefix(input, usize::from(length).div_ceil(8), is_ipv6)?;
        let has_sub_tlvs = control & if is_ipv6 { 0x20 } else { 0x40 } != 0;
        let (input, sub_length) = if has_sub_tlvs { be_u8::<_, ()>(input)? } else { (input, 0) };
        let (rest, _) = take::<_, _, ()>(sub_length)(input)?;
        each(Tlvs::narrow(remainder(list, input).take(sub_length.into())), |sub| {
            if sub.kind == 3 {
                let [flags, _algorithm] = *sub.value.array()?;
                let sid = Sid::parse(sub.value.skip(2).bytes())?;
                let is_popped_before = flags & NO_PHP == 0 || flags & EXPLICIT_NULL != 0;
                let is_own = flags & READVERTISED == 0 && control & LEAKED_DOWN == 0;
                facts.push((
                    Fact::PrefixSid { prefix, length, sid, is_popped_before, is_own },
                    sub.range(),
                ));
            }
            Ok(())
        })?;
        list = remainder(list, rest);
    }
    Ok(())
}
