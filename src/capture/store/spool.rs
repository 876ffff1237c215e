//! A ring of frames in a temporary file that has no name, and so never outlives the process.

use std::fs::File;
use std::{env, io};

use crate::capture::batch::{NO_INTERFACE, Record};
use crate::capture::clock::Resolution;
use crate::capture::error::{ErrorKind, Fault};
use crate::capture::format::Order;
use crate::capture::{Batch, Direction, Frame, Interface, LinkType};
use crate::os::FileExt;

/// What a frame takes in the spool besides its data and the name of its interface.
pub(super) const HEADER_BYTES: usize = 40;

const HAS_NAME: u8 = 1;
const MAY_BE_CUT: u8 = 2;

/// Positions count all bytes ever written, and wrap around the file.
pub(super) struct Spool {
    file: File,
    capacity: u64,
}

impl Spool {
    pub(super) fn create(capacity: u64) -> Result<Self, Fault> {
        Ok(Self { file: tempfile::tempfile().map_err(failure)?, capacity })
    }

    pub(super) fn capacity(&self) -> u64 {
        self.capacity
    }

    pub(super) fn write(&self, position: u64, bytes: &[u8]) -> Result<(), Fault> {
        let (offset, before_wrap) = self.locate(position, bytes.len());
        let (head, tail) = bytes.split_at(before_wrap);
        self.file.write_all_at(head, offset).map_err(failure)?;
        self.file.write_all_at(tail, 0).map_err(failure)
    }

    pub(super) fn read(&self, position: u64, buffer: &mut [u8]) -> Result<(), Fault> {
        let (offset, before_wrap) = self.locate(position, buffer.len());
        let (head, tail) = buffer.split_at_mut(before_wrap);
        self.file.read_exact_at(head, offset).map_err(failure)?;
        self.file.read_exact_at(tail, 0).map_err(failure)
    }

    /// The file offset of `position`, and how much of `length` fits before the file's end.
    fn locate(&self, position: u64, length: usize) -> (u64, usize) {
        let offset = position % self.capacity;
        (offset, (self.capacity - offset).min(length as u64) as usize)
    }
}

/// Appends a frame. Unlike pcapng, this keeps its number and needs no earlier block to be read.
pub(super) fn encode(frame: &Frame<'_>, output: &mut Vec<u8>) {
    let time = frame.time.unwrap_or_default();
    output.extend_from_slice(&frame.number.to_le_bytes());
    output.extend_from_slice(&time.seconds.to_le_bytes());
    output.extend_from_slice(&time.nanoseconds.to_le_bytes());
    output.extend_from_slice(&(frame.data.len() as u32).to_le_bytes());
    output.extend_from_slice(&frame.length.to_le_bytes());
    output.extend_from_slice(&frame.link.0.to_le_bytes());
    output.extend_from_slice(&[frame.fcs_length, frame.time.is_some().into()]);
    let name = frame.interface.and_then(|interface| interface.name.as_deref());
    let flags =
        if name.is_some() { HAS_NAME } else { 0 } | if frame.may_be_cut { MAY_BE_CUT } else { 0 };
    output.extend_from_slice(&frame.interface.map_or(NO_INTERFACE, |used| used.id).to_le_bytes());
    output.extend_from_slice(&(name.map_or(0, str::len) as u16).to_le_bytes());
    output.extend_from_slice(&[flags, frame.direction.map_or(0, |way| way as u8)]);
    output.extend_from_slice(name.unwrap_or_default().as_bytes());
    output.extend_from_slice(frame.data);
}

/// Appends a record for each frame that [`encode`] put in the first `length` bytes of the batch.
pub(super) fn decode(batch: &mut Batch, length: usize) {
    let buffer = std::mem::take(&mut batch.bytes);
    let bytes = &buffer[..length];
    let order = Order::Little;
    let mut at = 0;
    while let Some(header) = bytes.get(at..at + HEADER_BYTES) {
        let name_at = at + HEADER_BYTES;
        let start = name_at + usize::from(order.u16(header, 36));
        let name = bytes.get(name_at..start).filter(|_| header[38] & HAS_NAME != 0);
        let interface = match order.u32(header, 32) {
            NO_INTERFACE => NO_INTERFACE,
            id => {
                batch.index_of(&Interface::new(id, name.and_then(|name| str::from_utf8(name).ok())))
            }
        };
        let record = Record {
            interface,
            may_be_cut: header[38] & MAY_BE_CUT != 0,
            direction: Direction::from_code(header[39].into()),
            number: order.u64(header, 0),
            base_seconds: order.u64(header, 8).cast_signed(),
            ticks: order.u32(header, 16).into(),
            captured: order.u32(header, 20),
            length: order.u32(header, 24),
            link: LinkType(order.u16(header, 28)),
            fcs_length: header[30],
            resolution: if header[31] == 0 { Resolution::NO_TIME } else { Resolution::NANOSECONDS },
            start: start as u32,
        };
        at = start + record.captured as usize;
        batch.records.push(record);
    }
    batch.bytes = buffer;
}

fn failure(error: io::Error) -> Fault {
    let kind = error.kind();
    let cause = format!(
        "cannot keep its packets in {}: {kind}; set TMPDIR to a writable directory with room",
        env::temp_dir().display()
    );
    Fault::new(ErrorKind::Io(kind), cause)
}
