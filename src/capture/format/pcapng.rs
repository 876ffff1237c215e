//! The pcapng format.
//!
//! pcap-parser reads the blocks that describe a capture. Packet blocks are decoded here: they
//! are the hot path, and it would build a list of options for each.

use std::sync::Arc;

use pcap_parser::{
    parse_interfacedescriptionblock_be, parse_interfacedescriptionblock_le,
    parse_sectionheaderblock,
};

use super::order::Order;
use super::{Drops, Scan, portable_link_type};
use crate::capture::batch::{NO_INTERFACE, Record};
use crate::capture::clock::Resolution;
use crate::capture::error::{ErrorKind, Fault};
use crate::capture::limits::{MAX_BLOCK_BYTES, MAX_INTERFACE_NAME_BYTES, MAX_INTERFACES};
use crate::capture::{self, Direction, LinkType};

pub(in crate::capture) const SECTION_HEADER: u32 = 0x0a0d_0d0a;
pub(in crate::capture) const INTERFACE_DESCRIPTION: u32 = 1;
const OBSOLETE_PACKET: u32 = 2;
const SIMPLE_PACKET: u32 = 3;
const INTERFACE_STATISTICS: u32 = 5;
pub(in crate::capture) const ENHANCED_PACKET: u32 = 6;
const JOURNAL_EXPORT: u32 = 9;
const CUSTOM: u32 = 0x0000_0bad;
const CUSTOM_NO_COPY: u32 = 0x4000_0bad;

pub(in crate::capture) const BYTE_ORDER_MAGIC: u32 = 0x1a2b_3c4d;

pub(in crate::capture) const END_OF_OPTIONS: u16 = 0;
pub(in crate::capture) const IF_NAME: u16 = 2;
pub(in crate::capture) const IF_TSRESOL: u16 = 9;
pub(in crate::capture) const IF_FCSLEN: u16 = 13;
const IF_TSOFFSET: u16 = 14;
pub(in crate::capture) const EPB_FLAGS: u16 = 2;
const EPB_DROPCOUNT: u16 = 4;
const ISB_IFDROP: u16 = 5;
const ISB_OSDROP: u16 = 7;

/// Where four bits of `epb_flags` give the FCS length in octets.
pub(in crate::capture) const FLAGS_FCS_SHIFT: u32 = 5;

/// A block is its type, its length, a body and its length again.
const FRAMING_BYTES: usize = 12;
const BODY_OFFSET: usize = 8;
/// The fields of an enhanced or obsolete packet block that come before the packet.
const PACKET_FIELDS_BYTES: usize = 20;

/// What a section has declared so far.
#[derive(Clone, Default)]
pub(super) struct Section {
    order: Order,
    /// Shared, because random access keeps a copy of the section for each batch.
    interfaces: Arc<Vec<Interface>>,
    /// What frames are told of each interface.
    pub identities: Arc<Vec<capture::Interface>>,
}

#[derive(Clone, Copy)]
struct Interface {
    id: u32,
    base_seconds: i64,
    snap_length: u32,
    link: LinkType,
    fcs_length: u8,
    resolution: Resolution,
}

impl Section {
    pub(super) fn scan(
        &mut self,
        bytes: &[u8],
        first_number: u64,
        records: &mut Vec<Record>,
        drops: &mut Drops,
    ) -> Scan {
        let mut consumed = 0;
        let next = loop {
            // Each arm gets its own copy of the loop, with no test of the byte order inside.
            consumed = match self.order {
                Order::Little => {
                    self.scan_plain_packets(Order::Little, bytes, consumed, first_number, records)
                }
                Order::Big => {
                    self.scan_plain_packets(Order::Big, bytes, consumed, first_number, records)
                }
            };
            let rest = &bytes[consumed..];
            let length = match self.block_length(rest) {
                Ok(length) if length <= rest.len() => length,
                incomplete_or_fault => break incomplete_or_fault,
            };
            // A batch has the interfaces of one section.
            if self.order.u32(rest, 0) == SECTION_HEADER && !records.is_empty() {
                break Ok(length);
            }
            match self.read_block(&rest[..length], drops) {
                Ok(None) => {}
                Ok(Some(record)) => records.push(Record {
                    number: first_number + records.len() as u64,
                    start: record.start + (consumed + BODY_OFFSET) as u32,
                    ..record
                }),
                Err(fault) => break Err(fault),
            }
            consumed += length;
        };
        Scan { consumed, next }
    }

    /// The fast path: a run of sound enhanced packet blocks without options, from offset `at`.
    /// Returns the offset of the first block that is anything else.
    #[inline(always)]
    fn scan_plain_packets(
        &self,
        order: Order,
        bytes: &[u8],
        mut at: usize,
        first_number: u64,
        records: &mut Vec<Record>,
    ) -> usize {
        const DATA_OFFSET: usize = BODY_OFFSET + PACKET_FIELDS_BYTES;
        const OVERHEAD: usize = FRAMING_BYTES + PACKET_FIELDS_BYTES;
        let interfaces = self.interfaces.as_slice();
        while let Some(head) = bytes[at..].first_chunk::<DATA_OFFSET>()
            && order.u32(head, 0) == ENHANCED_PACKET
            && let length @ OVERHEAD..=MAX_BLOCK_BYTES = order.u32(head, 4) as usize
            && let Some(block) = bytes[at..].get(..length)
            && order.u32(block, length - 4) as usize == length
            && let Some(interface) = interfaces.get(order.u32(head, BODY_OFFSET) as usize)
            && let record = interface.packet(order, &head[BODY_OFFSET..])
            && u64::from(record.captured).next_multiple_of(4) == (length - OVERHEAD) as u64
        {
            let number = first_number + records.len() as u64;
            records.push(Record { number, start: (at + DATA_OFFSET) as u32, ..record });
            at += length;
        }
        at
    }

    /// The length of the block that starts `bytes`, or of as much as it takes to tell.
    fn block_length(&self, bytes: &[u8]) -> Result<usize, Fault> {
        let Some(head) = bytes.first_chunk::<FRAMING_BYTES>() else {
            return Ok(FRAMING_BYTES);
        };
        let order = match self.order.u32(head, 0) {
            SECTION_HEADER => [Order::Little, Order::Big]
                .into_iter()
                .find(|order| order.u32(head, BODY_OFFSET) == BYTE_ORDER_MAGIC)
                .ok_or_else(|| Fault::corrupt("a section header has no byte-order magic"))?,
            _ => self.order,
        };
        let length = order.u32(head, 4) as usize;
        if length < FRAMING_BYTES || !length.is_multiple_of(4) {
            return Err(Fault::corrupt(format_args!("a block cannot be {length} bytes long")));
        }
        if length > MAX_BLOCK_BYTES {
            let cause =
                format!("a block claims {length} bytes, past the limit of {MAX_BLOCK_BYTES}");
            return Err(Fault::new(ErrorKind::LimitExceeded, cause));
        }
        Ok(length)
    }

    /// Reads any whole block. A frame comes back unnumbered, and placed within the block's body.
    fn read_block(&mut self, block: &[u8], drops: &mut Drops) -> Result<Option<Record>, Fault> {
        let (body, trailer) = block[BODY_OFFSET..].split_at(block.len() - FRAMING_BYTES);
        if trailer != &block[4..BODY_OFFSET] {
            return Err(Fault::corrupt("the lengths at the two ends of a block differ"));
        }
        match self.order.u32(block, 0) {
            SECTION_HEADER => self.start(block, drops).map(|()| None),
            INTERFACE_DESCRIPTION => self.add_interface(block).map(|()| None),
            INTERFACE_STATISTICS => self.count_drops(body, drops).map(|()| None),
            kind @ (ENHANCED_PACKET | OBSOLETE_PACKET) => self.packet(kind, body, drops).map(Some),
            SIMPLE_PACKET => self.simple_packet(body).map(Some),
            CUSTOM | CUSTOM_NO_COPY => custom_entry(body).map(Some),
            JOURNAL_EXPORT => Ok(Some(journal_entry(body))),
            _ => Ok(None),
        }
    }

    fn start(&mut self, block: &[u8], drops: &mut Drops) -> Result<(), Fault> {
        let (_, header) =
            parse_sectionheaderblock(block).map_err(|_| too_short("section header"))?;
        if header.major_version != 1 {
            let (major, minor) = (header.major_version, header.minor_version);
            let cause = format!("pcapng version {major}.{minor} is not supported, only version 1");
            return Err(Fault::new(ErrorKind::UnsupportedFormat, cause));
        }
        let order = if header.big_endian() { Order::Big } else { Order::Little };
        *self = Self { order, ..Self::default() };
        drops.start_section();
        Ok(())
    }

    fn add_interface(&mut self, block: &[u8]) -> Result<(), Fault> {
        if self.interfaces.len() == MAX_INTERFACES {
            let cause = format!("a section has more interfaces than the limit of {MAX_INTERFACES}");
            return Err(Fault::new(ErrorKind::LimitExceeded, cause));
        }
        let parsed = match self.order {
            Order::Little => parse_interfacedescriptionblock_le(block),
            Order::Big => parse_interfacedescriptionblock_be(block),
        };
        let (_, description) = parsed.map_err(|_| too_short("interface description"))?;
        let mut name = None;
        let mut interface = Interface {
            id: self.interfaces.len() as u32,
            base_seconds: 0,
            snap_length: description.snaplen,
            link: portable_link_type(description.linktype.0 as u16),
            fcs_length: 0,
            resolution: Resolution::MICROSECONDS,
        };
        // pcap-parser's own reading of the time options ignores the byte order.
        for option in description.options.iter().take_while(|o| o.code.0 != END_OF_OPTIONS) {
            match (option.code.0, option.as_bytes().unwrap_or_default()) {
                (IF_NAME, text) => name = Some(interface_name(text)),
                (IF_TSRESOL, &[code]) => interface.resolution = Resolution::from_code(code),
                (IF_TSOFFSET, value) if value.len() == 8 => {
                    interface.base_seconds = self.order.u64(value, 0).cast_signed();
                }
                // Writers disagree on the unit, but no FCS is under 8 bits or over 7 octets.
                (IF_FCSLEN, &[octets @ ..8]) => interface.fcs_length = octets,
                (IF_FCSLEN, &[bits]) => interface.fcs_length = bits / 8,
                _ => {}
            }
        }
        Arc::make_mut(&mut self.identities).push(capture::Interface { id: interface.id, name });
        Arc::make_mut(&mut self.interfaces).push(interface);
        Ok(())
    }

    fn count_drops(&self, body: &[u8], drops: &mut Drops) -> Result<(), Fault> {
        let (fields, options) = body.split_at_checked(12).ok_or_else(|| too_short("statistics"))?;
        let id = self.order.u32(fields, 0);
        self.interface(id)?;
        for (code, value) in self.options(options).filter(|(_, value)| value.len() == 8) {
            match code {
                ISB_IFDROP => drops.of(id).by_interface = self.order.u64(value, 0),
                ISB_OSDROP => drops.of(id).by_system = self.order.u64(value, 0),
                _ => {}
            }
        }
        Ok(())
    }

    fn packet(&self, kind: u32, body: &[u8], drops: &mut Drops) -> Result<Record, Fault> {
        let order = self.order;
        let (fields, rest) =
            body.split_at_checked(PACKET_FIELDS_BYTES).ok_or_else(|| too_short("packet"))?;
        let (id, mut lost) = match (kind, order.u16(fields, 2)) {
            (ENHANCED_PACKET, _) => (order.u32(fields, 0), 0),
            // All ones means that the count is unknown.
            (_, u16::MAX) => (order.u16(fields, 0).into(), 0),
            (_, lost) => (order.u16(fields, 0).into(), lost.into()),
        };
        let mut record = self.interface(id)?.packet(order, fields);
        if record.captured as usize > rest.len() {
            return Err(overflowing_packet(record.captured));
        }
        for (code, value) in self.options(&rest[(record.captured as usize).next_multiple_of(4)..]) {
            match (code, value.len()) {
                (EPB_FLAGS, 4) => {
                    let flags = order.u32(value, 0);
                    record.direction = Direction::from_code(flags & 3);
                    if let octets @ 1.. = flags >> FLAGS_FCS_SHIFT & 0xf {
                        record.fcs_length = octets as u8;
                    }
                }
                (EPB_DROPCOUNT, 8) => lost = order.u64(value, 0),
                _ => {}
            }
        }
        if lost > 0 {
            drops.add_between_packets(id, lost);
        }
        Ok(record)
    }

    fn simple_packet(&self, body: &[u8]) -> Result<Record, Fault> {
        let (field, data) = body.split_at_checked(4).ok_or_else(|| too_short("simple packet"))?;
        let Interface { snap_length, link, fcs_length, .. } = *self.interface(0)?;
        let length = self.order.u32(field, 0);
        let captured = if snap_length == 0 { length } else { length.min(snap_length) };
        if captured as usize > data.len() {
            return Err(overflowing_packet(captured));
        }
        Ok(Record {
            length,
            interface: 0,
            link,
            fcs_length,
            ..entry(field.len(), captured as usize)
        })
    }

    fn interface(&self, id: u32) -> Result<&Interface, Fault> {
        self.interfaces.get(id as usize).ok_or_else(|| {
            Fault::corrupt(format_args!("a block names interface {id}, which was not described"))
        })
    }

    /// Codes and values, up to the first option that does not fit: the packet is sound without it.
    fn options<'a>(&self, mut bytes: &'a [u8]) -> impl Iterator<Item = (u16, &'a [u8])> {
        let order = self.order;
        std::iter::from_fn(move || {
            let (header, rest) = bytes.split_first_chunk::<4>()?;
            let (code, length) = (order.u16(header, 0), usize::from(order.u16(header, 2)));
            let (padded, rest) = rest.split_at_checked(length.next_multiple_of(4))?;
            bytes = rest;
            (code != END_OF_OPTIONS).then_some((code, &padded[..length]))
        })
    }
}

impl Interface {
    /// Reads the fields that enhanced and obsolete packet blocks share.
    #[inline(always)]
    fn packet(&self, order: Order, fields: &[u8]) -> Record {
        Record {
            number: 0,
            base_seconds: self.base_seconds,
            ticks: u64::from(order.u32(fields, 4)) << 32 | u64::from(order.u32(fields, 8)),
            start: PACKET_FIELDS_BYTES as u32,
            captured: order.u32(fields, 12),
            length: order.u32(fields, 16),
            interface: self.id,
            direction: None,
            may_be_cut: false,
            link: self.link,
            fcs_length: self.fcs_length,
            resolution: self.resolution,
        }
    }
}

/// Some writers end the name with a NUL.
fn interface_name(option: &[u8]) -> String {
    let text = option.iter().take(MAX_INTERFACE_NAME_BYTES).take_while(|&&byte| byte != 0);
    String::from_utf8_lossy(&option[..text.count()]).into_owned()
}

/// A frame that is no packet and has no time.
fn entry(start: usize, length: usize) -> Record {
    Record {
        number: 0,
        base_seconds: 0,
        ticks: 0,
        start: start as u32,
        captured: length as u32,
        length: length as u32,
        interface: NO_INTERFACE,
        direction: None,
        may_be_cut: false,
        link: LinkType::NOT_A_PACKET,
        fcs_length: 0,
        resolution: Resolution::NO_TIME,
    }
}

/// Wireshark's frame is all that follows the enterprise number.
fn custom_entry(body: &[u8]) -> Result<Record, Fault> {
    let (enterprise, data) = body.split_at_checked(4).ok_or_else(|| too_short("custom"))?;
    Ok(entry(enterprise.len(), data.len()))
}

/// Wireshark's frame is the text without its padding, at the time that the text states.
fn journal_entry(body: &[u8]) -> Record {
    let length = body.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    let microseconds = body[..length]
        .split(|&byte| byte == b'\n')
        .find_map(|line| line.strip_prefix(b"__REALTIME_TIMESTAMP="))
        .and_then(|digits| str::from_utf8(digits).ok()?.parse().ok());
    match microseconds {
        Some(ticks) => Record { ticks, resolution: Resolution::MICROSECONDS, ..entry(0, length) },
        None => entry(0, length),
    }
}

fn too_short(block: &str) -> Fault {
    Fault::corrupt(format_args!("the {block} block is too short for its fields"))
}

fn overflowing_packet(captured: u32) -> Fault {
    Fault::corrupt(format_args!("a packet of {captured} bytes does not fit its block"))
}
