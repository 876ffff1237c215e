//! The classic pcap format.

use pcap_parser::parse_pcap_header;

use super::order::Order;
use super::{Scan, portable_link_type};
use crate::capture::LinkType;
use crate::capture::batch::{NO_INTERFACE, Record};
use crate::capture::clock::Resolution;
use crate::capture::error::{ErrorKind, Fault};
use crate::capture::limits::{MAX_BLOCK_BYTES, MAX_PACKET_BYTES};

pub(in crate::capture) const MICROSECOND_MAGIC: u32 = 0xa1b2_c3d4;
const NANOSECOND_MAGIC: u32 = 0xa1b2_3c4d;
/// Kuznetzov's variant, whose records also name an interface, a protocol and a packet type.
const MODIFIED_MAGIC: u32 = 0xa1b2_cd34;

pub(super) const FILE_HEADER_BYTES: usize = 24;
const RECORD_HEADER_BYTES: usize = 16;
const MODIFIED_RECORD_HEADER_BYTES: usize = 24;

/// In the link type's word: the top four bits count the 16-bit words of FCS.
const FCS_PRESENT: u32 = 1 << 26;

/// What the file header says about every record.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    order: Order,
    header_bytes: usize,
    max_captured: usize,
    link: LinkType,
    fcs_length: u8,
    resolution: Resolution,
}

pub(super) fn has_magic(head: &[u8]) -> bool {
    magic(head).is_some()
}

fn magic(head: &[u8]) -> Option<(Order, u32)> {
    let word = head.first_chunk::<4>()?;
    [Order::Little, Order::Big]
        .map(|order| (order, order.u32(word, 0)))
        .into_iter()
        .find(|(_, magic)| [MICROSECOND_MAGIC, NANOSECOND_MAGIC, MODIFIED_MAGIC].contains(magic))
}

impl Layout {
    pub(super) fn parse(head: &[u8]) -> Result<Self, Fault> {
        let cut_off = || Fault::cut_off("the file header");
        let (order, magic) = magic(head).ok_or_else(cut_off)?;
        let mut bytes = *head.first_chunk::<FILE_HEADER_BYTES>().ok_or_else(cut_off)?;
        // pcap-parser lacks the big-endian modified magic. The rest of that header is ordinary.
        if order == Order::Big {
            bytes[..4].copy_from_slice(&MICROSECOND_MAGIC.to_be_bytes());
        }
        let (_, header) = parse_pcap_header(&bytes).map_err(|_| cut_off())?;
        if header.version_major != 2 {
            let (major, minor) = (header.version_major, header.version_minor);
            let cause = format!("pcap version {major}.{minor} is not supported, only version 2");
            return Err(Fault::new(ErrorKind::UnsupportedFormat, cause));
        }
        let link_word = header.network.0.cast_unsigned();
        Ok(Self {
            order,
            header_bytes: match magic {
                MODIFIED_MAGIC => MODIFIED_RECORD_HEADER_BYTES,
                _ => RECORD_HEADER_BYTES,
            },
            max_captured: (header.snaplen as usize).clamp(MAX_PACKET_BYTES, MAX_BLOCK_BYTES),
            link: portable_link_type(link_word as u16),
            fcs_length: if link_word & FCS_PRESENT == 0 { 0 } else { (link_word >> 28) as u8 * 2 },
            resolution: match magic {
                NANOSECOND_MAGIC => Resolution::NANOSECONDS,
                _ => Resolution::MICROSECONDS,
            },
        })
    }

    pub(super) fn scan(self, bytes: &[u8], first_number: u64, records: &mut Vec<Record>) -> Scan {
        // Each arm gets its own copy of the loop, with no test of the byte order inside.
        match self.order {
            Order::Little => self.scan_in(Order::Little, bytes, first_number, records),
            Order::Big => self.scan_in(Order::Big, bytes, first_number, records),
        }
    }

    #[inline(always)]
    fn scan_in(
        self,
        order: Order,
        bytes: &[u8],
        mut number: u64,
        records: &mut Vec<Record>,
    ) -> Scan {
        let mut consumed = 0;
        let next = loop {
            let rest = &bytes[consumed..];
            let Some(header) = rest.first_chunk::<RECORD_HEADER_BYTES>() else {
                break Ok(self.header_bytes);
            };
            let captured = order.u32(header, 8);
            if captured as usize > self.max_captured {
                break Err(oversized(captured, self.max_captured));
            }
            let record_bytes = self.header_bytes + captured as usize;
            if rest.len() < record_bytes {
                break Ok(record_bytes);
            }
            records.push(Record {
                number,
                base_seconds: order.u32(header, 0).into(),
                ticks: order.u32(header, 4).into(),
                start: (consumed + self.header_bytes) as u32,
                captured,
                length: order.u32(header, 12),
                interface: NO_INTERFACE,
                direction: None,
                may_be_cut: false,
                link: self.link,
                fcs_length: self.fcs_length,
                resolution: self.resolution,
            });
            number += 1;
            consumed += record_bytes;
        };
        Scan { consumed, next }
    }
}

#[cold]
fn oversized(captured: u32, limit: usize) -> Fault {
    Fault::corrupt(format_args!("a packet claims {captured} bytes, past the limit of {limit}"))
}
