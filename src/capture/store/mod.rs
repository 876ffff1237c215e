//! Random access to a capture while it is still being read.
//!
//! One thread drives a [`Loader`], and any number read through the [`Store`]. Memory holds one
//! small entry for each batch of about 256 KiB and nothing for a packet: a frame is fetched by
//! reading its batch again.

mod loader;
mod spool;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub(crate) use loader::Loader;

use super::error::Fault;
use super::format::{Decoder, Drops};
use super::input::shrank;
use super::timeline::Earlier;
use super::{Batch, Error, Frame};
use crate::os::FileExt;
use spool::Spool;

/// The frames that have been loaded so far. Clones share them.
#[derive(Clone)]
pub(crate) struct Store {
    name: Arc<str>,
    /// In order of frame number.
    extents: Arc<Mutex<VecDeque<Extent>>>,
}

/// Where one batch of frames is kept.
#[derive(Clone)]
struct Extent {
    frames: Range<u64>,
    bytes: Range<u64>,
    place: Place,
    earlier: Option<Earlier>,
}

#[derive(Clone)]
enum Place {
    /// In the capture itself, with the decoder as it was at the first byte.
    Capture(Arc<File>, Decoder),
    Spool(Arc<Spool>),
}

impl Store {
    /// The name of the input.
    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// The numbers of the frames that can be read. The start moves on when the spool is full.
    pub(crate) fn frames(&self) -> Range<u64> {
        let extents = self.extents();
        match (extents.front(), extents.back()) {
            (Some(first), Some(last)) => first.frames.start..last.frames.end,
            _ => 1..1,
        }
    }

    /// Whether the frames are copies in a spool, which may drop the oldest.
    pub(crate) fn is_spooled(&self) -> bool {
        self.extents().front().is_some_and(|first| matches!(first.place, Place::Spool(_)))
    }

    /// The first available frames from `number` on that one [`read`](Self::read) can fetch.
    ///
    /// To share a scan among threads, each takes a range and leaves its end as the next `number`.
    pub(crate) fn next_batch(&self, number: u64) -> Option<Range<u64>> {
        self.extent_from(number).map(|extent| extent.frames.start.max(number)..extent.frames.end)
    }

    /// The last available frames before `number` that one [`read`](Self::read) can fetch.
    pub(crate) fn previous_batch(&self, number: u64) -> Option<Range<u64>> {
        let extents = self.extents();
        let after = extents.partition_point(|extent| extent.frames.start < number);
        let frames = &extents.get(after.checked_sub(1)?)?.frames;
        Some(frames.start..frames.end.min(number))
    }

    /// Replaces the batch's content with a range from [`next_batch`](Self::next_batch). The batch
    /// is left empty if the spool has dropped those frames since.
    ///
    /// If the file has shrunk, the frames that remain are in the batch despite the error.
    pub(crate) fn read(&self, frames: Range<u64>, batch: &mut Batch) -> Result<(), Error> {
        let result = self.read_around(frames.start, batch);
        let skipped = batch.records.partition_point(|record| record.number < frames.start);
        batch.earlier = batch.earlier_than(skipped);
        batch.records.retain(|record| frames.contains(&record.number));
        result
    }

    /// A reader of single frames, for one thread.
    pub(crate) fn cursor(&self) -> Cursor {
        Cursor { store: self.clone(), batch: Batch::default() }
    }

    /// Reads the whole batch that holds frame `number`, if there is one.
    fn read_around(&self, number: u64, batch: &mut Batch) -> Result<(), Error> {
        batch.clear();
        let Some(extent) = self.extent_from(number).filter(|found| found.frames.contains(&number))
        else {
            return Ok(());
        };
        // No lock is held while reading, so a slow disk never stalls the other threads.
        self.read_extent(extent, batch).map_err(|fault| fault.named(&self.name))
    }

    fn read_extent(&self, extent: Extent, batch: &mut Batch) -> Result<(), Fault> {
        let Extent { frames, bytes, place, earlier } = extent;
        batch.earlier = earlier;
        let length = (bytes.end - bytes.start) as usize;
        match place {
            Place::Capture(file, mut decoder) => {
                let count = read_up_to(&file, bytes.start, batch.buffer(length))?;
                let scan = decoder.scan(batch, count, &mut Drops::default());
                if count < length {
                    return Err(shrank());
                }
                if scan.consumed < length || decoder.frames + 1 != frames.end {
                    batch.clear();
                    return Err(Fault::corrupt("the file has changed since it was opened"));
                }
            }
            Place::Spool(spool) => {
                spool.read(bytes.start, batch.buffer(length))?;
                // An extent is removed before it is overwritten: if still listed, it was intact.
                if self.extents().front().is_some_and(|first| first.bytes.start <= bytes.start) {
                    spool::decode(batch, length);
                }
            }
        }
        Ok(())
    }

    /// The extent that holds frame `number`, or else the first after it.
    fn extent_from(&self, number: u64) -> Option<Extent> {
        let extents = self.extents();
        extents.get(extents.partition_point(|extent| extent.frames.end <= number)).cloned()
    }

    fn extents(&self) -> MutexGuard<'_, VecDeque<Extent>> {
        self.extents.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Fetches single frames. It keeps the last batch, so a frame's neighbours cost no I/O.
pub(crate) struct Cursor {
    store: Store,
    batch: Batch,
}

impl Cursor {
    /// Frame `number`, unless it is not loaded yet or the spool has dropped it.
    pub(crate) fn frame(&mut self, number: u64) -> Result<Option<Frame<'_>>, Error> {
        if self.index_of(number).is_none()
            && let Err(error) = self.store.read_around(number, &mut self.batch)
            && self.index_of(number).is_none()
        {
            return Err(error);
        }
        Ok(self.index_of(number).map(|index| self.batch.frame(index)))
    }

    fn index_of(&self, number: u64) -> Option<usize> {
        self.batch.records.binary_search_by_key(&number, |record| record.number).ok()
    }
}

/// Fills `buffer` from `offset`, or as much of it as the file still has.
fn read_up_to(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match file.read_at(&mut buffer[filled..], offset + filled as u64) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}
