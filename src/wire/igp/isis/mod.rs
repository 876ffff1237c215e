//! IS-IS hellos, link-state PDUs and complete sequence number PDUs (ISO 10589).

mod tlvs;

use std::net::IpAddr;

use nom::number::complete::{be_u8, be_u16, be_u32};

use super::values::{Parsed, each, verify, whole};
use super::{Fact, Hello, IgpFault, Record, RecordId, RouterId, Update};
use crate::wire::Region;
use crate::wire::tlv::{RawTlv, Tlvs};

/// The part of the header that all PDUs share.
const COMMON_LENGTH: usize = 8;
/// The Instance Identifier TLV (RFC 8202).
const INSTANCE: u16 = 7;

fn system_id(input: &[u8]) -> Parsed<'_, [u8; 6]> {
    let (id, rest) = input.split_first_chunk().ok_or(nom::Err::Error(()))?;
    Ok((rest, *id))
}

pub(super) fn parse(packet: Region<'_>, update: &mut Update) -> Result<(), IgpFault> {
    let [_, _, _, id_length, kind] = *packet.array()?;
    let has_usual_ids = matches!(id_length, 0 | 6);
    match (kind & 0x1f, has_usual_ids) {
        (15 | 16, true) => update.hello = hello(packet, 27).ok(),
        (17, true) => update.hello = hello(packet, 20).ok(),
        (18, true) => return lsp(packet, 1, &mut update.records),
        (20, true) => return lsp(packet, 2, &mut update.records),
        (18 | 20, false) => return Err(IgpFault::Malformed),
        (24, true) => update.listed = csnp(packet, 1).unwrap_or_default(),
        (25, true) => update.listed = csnp(packet, 2).unwrap_or_default(),
        _ => {}
    }
    Ok(())
}

/// Hellos are padded to the MTU, so what a snapshot length left of one still counts.
fn hello(packet: Region<'_>, header_length: usize) -> Result<Hello, IgpFault> {
    let input = whole(packet, header_length)?.skip(COMMON_LENGTH).bytes();
    let (input, _circuit_type) = be_u8::<_, ()>(input)?;
    let (input, sender) = system_id(input)?;
    let (input, _holding_time) = be_u16::<_, ()>(input)?;
    let (_, length) = be_u16::<_, ()>(input)?;
    let mut addresses = Vec::new();
    let outcome = each(tlvs_of(packet, header_length, length)?, |tlv| {
        let value = tlv.value.bytes();
        match tlv.kind {
            132 => addresses.extend(value.as_chunks::<4>().0.iter().map(|&at| IpAddr::from(at))),
            232 | 233 => {
                addresses.extend(value.as_chunks::<16>().0.iter().map(|&at| IpAddr::from(at)))
            }
            _ => {}
        }
        Ok(())
    });
    match outcome {
        Ok(()) | Err(IgpFault::NotCaptured) => {
            Ok(Hello { sender: RouterId::Isis(sender), addresses })
        }
        Err(fault) => Err(fault),
    }
}

fn csnp(packet: Region<'_>, level: u8) -> Result<Vec<(RouterId, RecordId)>, IgpFault> {
    const HEADER_LENGTH: usize = 33;
    const LSP_ENTRIES: u16 = 9;
    let (_, length) = be_u16::<_, ()>(packet.skip(COMMON_LENGTH).bytes())?;
    let tlvs: Vec<RawTlv<'_>> =
        tlvs_of(whole(packet, length.into())?, HEADER_LENGTH, length)?.collect::<Result<_, _>>()?;
    let instance = tlvs.iter().find(|tlv| tlv.kind == INSTANCE).map_or(0, instance_of);
    let mut listed = Vec::new();
    for tlv in tlvs.iter().filter(|tlv| tlv.kind == LSP_ENTRIES) {
        for entry in tlv.value.bytes().chunks(16) {
            let (_, header) = LspHeader::parse(entry)?;
            if header.lifetime != 0 && header.sequence != 0 {
                listed.push((header.origin, header.id(instance, level)));
            }
        }
    }
    Ok(listed)
}

/// The TLVs of a PDU of `length` octets.
fn tlvs_of(packet: Region<'_>, header_length: usize, length: u16) -> Result<Tlvs<'_>, IgpFault> {
    if !(header_length..=packet.wire_length()).contains(&length.into()) {
        return Err(IgpFault::Malformed);
    }
    Ok(Tlvs::narrow(packet.take(length.into()).skip(header_length)))
}

fn instance_of(tlv: &RawTlv<'_>) -> u16 {
    tlv.value.u16_at(0).unwrap_or(0)
}

/// The part of an LSP's header that a CSNP repeats.
struct LspHeader {
    lifetime: u16,
    origin: RouterId,
    pseudonode: u8,
    fragment: u8,
    sequence: u32,
    checksum: u16,
}

impl LspHeader {
    fn parse(input: &[u8]) -> Parsed<'_, Self> {
        let (input, lifetime) = be_u16(input)?;
        let (input, origin) = system_id(input)?;
        let (input, pseudonode) = be_u8(input)?;
        let (input, fragment) = be_u8(input)?;
        let (input, sequence) = be_u32(input)?;
        let (input, checksum) = be_u16(input)?;
        let origin = RouterId::Isis(origin);
        Ok((input, Self { lifetime, origin, pseudonode, fragment, sequence, checksum }))
    }

    fn id(&self, instance: u16, level: u8) -> RecordId {
        RecordId::Isis { instance, level, pseudonode: self.pseudonode, fragment: self.fragment }
    }
}

fn lsp(packet: Region<'_>, level: u8, records: &mut Vec<Record>) -> Result<(), IgpFault> {
    const HEADER_LENGTH: usize = 27;
    /// The checksum covers the PDU from the LSP ID on.
    const CHECKSUM_START: usize = 12;
    const OVERLOAD: u8 = 0x04;
    let input = &packet.array::<HEADER_LENGTH>()?[COMMON_LENGTH..];
    let (input, length) = be_u16::<_, ()>(input)?;
    let (input, header) = LspHeader::parse(input)?;
    let (_, flags) = be_u8::<_, ()>(input)?;
    let pdu = whole(packet, length.into())?;
    let mut facts = Vec::new();
    if flags & OVERLOAD != 0 && header.pseudonode == 0 && header.fragment == 0 {
        facts.push((Fact::NoTransit, pdu.take(HEADER_LENGTH).skip(HEADER_LENGTH - 1).range()));
    }
    let mut instance = 0;
    let outcome = each(tlvs_of(pdu, HEADER_LENGTH, length)?, |tlv| {
        if tlv.kind == INSTANCE {
            instance = instance_of(&tlv);
        }
        tlvs::read(tlv, header.fragment, &mut facts)
    });
    let is_purge = header.lifetime == 0;
    records.push(Record {
        origin: header.origin,
        id: header.id(instance, level),
        sequence: header.sequence.into(),
        timer: header.lifetime,
        is_purge,
        range: pdu.range(),
        facts,
    });
    outcome?;
    // A purge may keep the checksum of the contents that it lost.
    if is_purge { Ok(()) } else { verify(&pdu.bytes()[CHECKSUM_START..], header.checksum) }
}
