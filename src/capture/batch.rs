//! A run of frames that owns its bytes.

use std::fmt;
use std::sync::Arc;

use super::clock::Resolution;
use super::timeline::{Earlier, InBatch};
use super::{Direction, Frame, Interface, LinkType};

/// How much a source puts in a batch: enough to make system calls cheap, and little enough to
/// stay in a core's cache until it is decoded.
pub(super) const BATCH_BYTES: usize = 256 << 10;

/// Stands for the interface of a frame whose capture names none.
pub(super) const NO_INTERFACE: u32 = u32::MAX;

/// Where a frame lies in its batch, and what the capture says about it.
#[derive(Clone, Copy)]
pub(super) struct Record {
    pub number: u64,
    pub base_seconds: i64,
    pub ticks: u64,
    pub start: u32,
    pub captured: u32,
    pub length: u32,
    /// An index into the batch's interfaces.
    pub interface: u32,
    pub direction: Option<Direction>,
    pub may_be_cut: bool,
    pub link: LinkType,
    pub fcs_length: u8,
    pub resolution: Resolution,
}

/// Frames in capture order. Reuse one: once it has grown, filling it allocates nothing.
#[derive(Default)]
pub struct Batch {
    /// Never shortened, so that reading into it needs no zeroing.
    pub(super) bytes: Vec<u8>,
    pub(super) records: Vec<Record>,
    /// What came before the first record.
    pub(super) earlier: Option<Earlier>,
    /// Shared with the pcapng section that the frames are from.
    pub(super) interfaces: Arc<Vec<Interface>>,
}

impl Batch {
    /// The number of frames.
    #[inline]
    pub fn len(&self) -> usize {
        self.records.len()
    }

    /// Whether it has no frames.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.records.is_empty()
    }

    /// The frame at `index`, from 0.
    ///
    /// # Panics
    ///
    /// If `index` is not below [`len`](Self::len).
    #[inline]
    pub fn frame(&self, index: usize) -> Frame<'_> {
        self.view(&self.records[index])
    }

    /// Every frame, in order.
    #[inline]
    pub fn frames(&self) -> impl Iterator<Item = Frame<'_>> {
        self.records.iter().map(|record| self.view(record))
    }

    /// Keeps only the first `len` frames.
    pub fn truncate(&mut self, len: usize) {
        self.records.truncate(len);
    }

    /// Removes every frame and keeps the memory.
    pub fn clear(&mut self) {
        self.records.clear();
        self.earlier = None;
    }

    /// Appends a copy of `frame`, with its number.
    ///
    /// # Panics
    ///
    /// If the batch would hold 4 GiB or more.
    pub fn push(&mut self, frame: &Frame<'_>) {
        let start = self.used_bytes();
        let end = start + frame.data.len();
        assert!(u32::try_from(end).is_ok(), "a batch holds less than 4 GiB");
        self.buffer(end)[start..].copy_from_slice(frame.data);
        let time = frame.time.unwrap_or_default();
        let interface = frame.interface.map_or(NO_INTERFACE, |used| self.index_of(used));
        self.records.push(Record {
            interface,
            direction: frame.direction,
            may_be_cut: frame.may_be_cut,
            number: frame.number,
            base_seconds: time.seconds,
            ticks: time.nanoseconds.into(),
            start: start as u32,
            captured: frame.data.len() as u32,
            length: frame.length,
            link: frame.link,
            fcs_length: frame.fcs_length,
            resolution: frame.time.map_or(Resolution::NO_TIME, |_| Resolution::NANOSECONDS),
        });
    }

    /// The place of `interface` among the batch's, to which it is added if it is new.
    pub(super) fn index_of(&mut self, interface: &Interface) -> u32 {
        if self.interfaces.get(interface.id as usize) == Some(interface) {
            return interface.id;
        }
        let known = self.interfaces.iter().rposition(|known| known == interface);
        known.unwrap_or_else(|| {
            let interfaces = Arc::make_mut(&mut self.interfaces);
            if self.records.is_empty() {
                interfaces.clear();
            }
            interfaces.push(interface.clone());
            interfaces.len() - 1
        }) as u32
    }

    /// Where the last frame's bytes end.
    pub(super) fn used_bytes(&self) -> usize {
        self.records.last().map_or(0, |last| last.start as usize + last.captured as usize)
    }

    /// The first `len` bytes of the buffer, which grows if it must.
    pub(super) fn buffer(&mut self, len: usize) -> &mut [u8] {
        if self.bytes.len() < len {
            self.bytes.resize(len, 0);
        }
        &mut self.bytes[..len]
    }

    #[inline(always)]
    fn view(&self, record: &Record) -> Frame<'_> {
        let start = record.start as usize;
        Frame {
            number: record.number,
            time: record.resolution.time(record.base_seconds, record.ticks),
            link: record.link,
            length: record.length,
            fcs_length: record.fcs_length,
            interface: self.interfaces.get(record.interface as usize),
            direction: record.direction,
            may_be_cut: record.may_be_cut,
            data: &self.bytes[start..start + record.captured as usize],
            batch: Some(InBatch(self)),
        }
    }
}

impl fmt::Debug for Batch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.frames()).finish()
    }
}
