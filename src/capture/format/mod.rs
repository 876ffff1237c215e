//! Finds the frames in the bytes of a capture file. Nothing here does I/O.

mod drops;
mod foreign;
mod order;
pub(super) mod pcap;
pub(super) mod pcapng;

pub(super) use drops::Drops;
pub(super) use foreign::Origin;
pub(super) use order::Order;

use super::error::Fault;
use super::{Batch, LinkType};

/// How many bytes tell the formats apart.
pub(super) const MAGIC_BYTES: usize = 4;

/// All that must be known to go on decoding from a record boundary. It is cheap to clone.
#[derive(Clone)]
pub(super) struct Decoder {
    format: Format,
    /// How many frames came before.
    pub frames: u64,
}

#[derive(Clone)]
enum Format {
    Pcap(pcap::Layout),
    Pcapng(pcapng::Section),
}

/// How far a pass over some bytes got.
pub(super) struct Scan {
    /// The length of the whole, sound records at the start.
    pub consumed: usize,
    /// How many bytes of the next record are needed to get further, or what is wrong with it.
    pub next: Result<usize, Fault>,
}

impl Decoder {
    /// How much of a file that starts with `head` must be given to [`Self::new`].
    pub(super) fn header_bytes(head: &[u8]) -> usize {
        if pcap::has_magic(head) { pcap::FILE_HEADER_BYTES } else { MAGIC_BYTES }
    }

    /// The decoder for a file that starts with `head`, and the offset of its first record.
    pub(super) fn new(head: &[u8], origin: Origin<'_>) -> Result<(Self, usize), Fault> {
        let (format, start) = if pcap::has_magic(head) {
            (Format::Pcap(pcap::Layout::parse(head)?), pcap::FILE_HEADER_BYTES)
        } else if head.starts_with(&pcapng::SECTION_HEADER.to_le_bytes()) {
            (Format::Pcapng(pcapng::Section::default()), 0)
        } else {
            return Err(foreign::explain(head, origin));
        };
        Ok((Self { format, frames: 0 }, start))
    }

    /// Replaces the batch's frames with the whole ones in the first `length` bytes of its buffer.
    pub(super) fn scan(&mut self, batch: &mut Batch, length: usize, drops: &mut Drops) -> Scan {
        let (bytes, records) = (&batch.bytes[..length], &mut batch.records);
        records.clear();
        let first_number = self.frames + 1;
        let scan = match &mut self.format {
            Format::Pcap(layout) => layout.scan(bytes, first_number, records),
            Format::Pcapng(section) => {
                let scan = section.scan(bytes, first_number, records, drops);
                batch.interfaces.clone_from(&section.identities);
                scan
            }
        };
        self.frames += records.len() as u64;
        scan
    }

    /// The fault of a file that ends inside a record.
    pub(super) fn cut_off(&self) -> Fault {
        Fault::cut_off(match self.format {
            Format::Pcap(_) => "a packet",
            Format::Pcapng(_) => "a block",
        })
    }
}

/// libpcap's own numbers (`DLT_*`) equal the portable ones except for a few, which old files
/// hold too.
pub(super) fn portable_link_type(number: u16) -> LinkType {
    match number {
        11 => LinkType(100),
        12 if cfg!(target_os = "openbsd") => LinkType::LOOP,
        12 | 14 => LinkType::RAW,
        19 => LinkType(106),
        _ => LinkType(number),
    }
}
