//! OSPFv2 (RFC 2328) and OSPFv3 (RFC 5340) packets, with RFC 8362 for OSPFv3's extended LSAs,
//! RFC 8476 for MSDs and RFCs 8665 and 8666 for segment routing.

mod information;
mod links;
mod prefixes;

use nom::number::complete::{be_i32, be_u16, be_u32};

use super::values::{Parsed, verify, whole};
use super::{Fact, Facts, Hello, IgpFault, Record, RecordId, RouterId, Update};
use crate::wire::Region;

const HELLO: u8 = 1;
const DATABASE_DESCRIPTION: u8 = 2;
const LINK_STATE_UPDATE: u8 = 4;
const LSA_HEADER_LENGTH: usize = 20;

fn router_id(input: &[u8]) -> Parsed<'_, RouterId> {
    let (input, id) = be_u32(input)?;
    Ok((input, RouterId::Ospf(id.into())))
}

/// The packet checksum is not checked: authentication replaces it, and real captures get it wrong.
pub(super) fn parse(packet: Region<'_>, update: &mut Update) -> Result<(), IgpFault> {
    let [version, kind, high, low] = *packet.array()?;
    let header_length = match version {
        2 => 24,
        3 => 16,
        _ => return Err(IgpFault::Malformed),
    };
    let body = packet.take(u16::from_be_bytes([high, low]).into()).skip(header_length);
    let area = packet.skip(8).word();
    match kind {
        HELLO => update.hello = hello(packet, body),
        DATABASE_DESCRIPTION => {
            let listed = area.ok().and_then(|area| description(body, version, area).ok());
            update.listed = listed.unwrap_or_default();
        }
        LINK_STATE_UPDATE => {
            let area = area?;
            let mut list = body.skip(4);
            for _ in 0..body.word()? {
                list = list.skip(lsa(list, version, area, &mut update.records)?);
            }
        }
        _ => {}
    }
    Ok(())
}

fn hello(packet: Region<'_>, body: Region<'_>) -> Option<Hello> {
    const FIXED_LENGTH: usize = 20;
    let (_, sender) = router_id(packet.skip(4).bytes()).ok()?;
    (body.wire_length() >= FIXED_LENGTH).then(|| Hello { sender, addresses: Vec::new() })
}

fn description(
    body: Region<'_>,
    version: u8,
    area: u32,
) -> Result<Vec<(RouterId, RecordId)>, IgpFault> {
    let list = whole(body, body.wire_length())?.skip(if version == 2 { 8 } else { 12 });
    let mut listed = Vec::new();
    for entry in list.bytes().chunks(LSA_HEADER_LENGTH) {
        let (_, header) = LsaHeader::parse(entry, version)?;
        if !header.is_purge() {
            listed.push((header.origin, header.record_id(area)));
        }
    }
    Ok(listed)
}

struct LsaHeader {
    version: u8,
    age: u16,
    kind: u16,
    id: u32,
    origin: RouterId,
    sequence: i32,
    checksum: u16,
    length: usize,
}

impl LsaHeader {
    fn parse(input: &[u8], version: u8) -> Parsed<'_, Self> {
        const DO_NOT_AGE: u16 = 0x8000;
        let (input, age) = be_u16(input)?;
        let (input, kind) = be_u16(input)?;
        let (input, id) = be_u32(input)?;
        let (input, origin) = router_id(input)?;
        let (input, sequence) = be_i32(input)?;
        let (input, checksum) = be_u16(input)?;
        let (input, length) = be_u16(input)?;
        // OSPFv2 has options where OSPFv3 has the high octet of its type.
        let kind = if version == 2 { kind & 0xff } else { kind };
        let age = age & !DO_NOT_AGE;
        let length = length.into();
        Ok((input, Self { version, age, kind, id, origin, sequence, checksum, length }))
    }

    fn is_purge(&self) -> bool {
        const MAX_AGE: u16 = 3600;
        self.age >= MAX_AGE
    }

    fn record_id(&self, area: u32) -> RecordId {
        let Self { version, kind, id, .. } = *self;
        let floods_everywhere = if version == 2 { kind == 11 } else { kind & 0x4000 != 0 };
        RecordId::Ospf { version, area: if floods_everywhere { 0 } else { area }, kind, id }
    }
}

/// Reads the LSA at the start of `list`, and returns its length.
fn lsa(
    list: Region<'_>,
    version: u8,
    area: u32,
    records: &mut Vec<Record>,
) -> Result<usize, IgpFault> {
    let (_, header) = LsaHeader::parse(list.array::<LSA_HEADER_LENGTH>()?, version)?;
    if header.length < LSA_HEADER_LENGTH {
        return Err(IgpFault::Malformed);
    }
    let lsa = whole(list, header.length)?;
    let mut facts = Vec::new();
    let outcome = read_body(&header, lsa.skip(LSA_HEADER_LENGTH), &mut facts);
    let states_limits =
        facts.iter().any(|(fact, _)| matches!(fact, Fact::NodeMsd { .. } | Fact::LinkMsd { .. }));
    records.push(Record {
        origin: header.origin,
        id: header.record_id(area),
        sequence: header.sequence.into(),
        timer: header.age,
        is_purge: header.is_purge(),
        range: lsa.range(),
        facts,
    });
    outcome?;
    // Anonymised captures have stale checksums, so only an LSA that states a limit needs one.
    if states_limits {
        verify(&lsa.bytes()[2..], header.checksum)?;
    }
    Ok(header.length)
}

fn read_body(header: &LsaHeader, body: Region<'_>, facts: &mut Facts) -> Result<(), IgpFault> {
    // A purge may be only a header.
    if body.bytes().is_empty() {
        return Ok(());
    }
    let function = header.kind & 0x1fff;
    let opaque_type = header.id >> 24;
    match (header.version, function, opaque_type) {
        (2, 1, _) => links::router_v2(body, facts),
        (3, 1, _) => links::router_v3(body, facts),
        (3, 33, _) => links::extended_router(body, facts),
        (2 | 3, 2, _) => links::attached_routers(body.skip(4), facts),
        (3, 34, _) => links::extended_network(body, facts),
        (2, 9..=11, 8) => links::extended_link(body, facts),
        (2, 9..=11, 4) | (3, 12, _) => information::read(body, facts),
        (2, 9..=11, 7) => prefixes::extended_prefixes(body, facts),
        (3, 9, _) => prefixes::intra_area(body, facts),
        (3, 41, _) => prefixes::extended_intra_area(body, facts),
        _ => Ok(()),
    }
}
