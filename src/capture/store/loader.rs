//! Reads a source to its end and adds its frames to a store.

use std::fs::File;
use std::ops::Range;
use std::sync::Arc;

use super::spool::{self, Spool};
use super::{Extent, Place, Store};
use crate::capture::batch::BATCH_BYTES;
use crate::capture::error::{ErrorKind, Fault};
use crate::capture::limits::MAX_SPOOL_BYTES;
use crate::capture::timeline::Earlier;
use crate::capture::{Batch, Error, Reader, Source};

/// A source that also adds each batch that it yields to a [`Store`].
///
/// After an error, the frames from before it stay in the store.
pub(crate) struct Loader {
    store: Store,
    origin: Origin,
}

enum Origin {
    InPlace(Box<Reader>, Arc<File>),
    Spooled(Box<dyn Source>, Spooler),
    /// The spool could not be written. Holds the source's last count of lost packets.
    Failed(u64),
}

impl Loader {
    /// Reads a plain regular file in place, and spools anything else.
    pub(crate) fn from_reader(reader: Reader) -> Result<Self, Error> {
        let name = reader.name().to_owned();
        match reader.plain_file() {
            Some(file) => Ok(Self::new(&name, Origin::InPlace(Box::new(reader), file))),
            None => Self::from_source(&name, reader),
        }
    }

    /// Spools a source whose frame numbers rise. Past the cap, the oldest frames are dropped.
    pub(crate) fn from_source(name: &str, source: impl Source + 'static) -> Result<Self, Error> {
        Self::with_spool_cap(name, source, MAX_SPOOL_BYTES)
    }

    /// As [`from_source`](Self::from_source), with a cap of `capacity` bytes.
    pub(crate) fn with_spool_cap(
        name: &str,
        source: impl Source + 'static,
        capacity: u64,
    ) -> Result<Self, Error> {
        let spool = Arc::new(Spool::create(capacity).map_err(|fault| fault.named(name))?);
        let spooler = Spooler { spool, end: 0, encoded: Vec::new() };
        Ok(Self::new(name, Origin::Spooled(Box::new(source), spooler)))
    }

    /// The store that this fills.
    pub(crate) fn store(&self) -> Store {
        self.store.clone()
    }

    fn new(name: &str, origin: Origin) -> Self {
        Self { store: Store { name: name.into(), extents: Arc::default() }, origin }
    }
}

impl Source for Loader {
    fn fill(&mut self, batch: &mut Batch) -> Result<bool, Error> {
        match &mut self.origin {
            Origin::InPlace(reader, file) => {
                let (start, decoder) = (reader.offset(), reader.decoder());
                let more = reader.fill(batch)?;
                if let (Some(decoder), false) = (decoder, batch.is_empty()) {
                    self.store.extents().push_back(Extent {
                        frames: numbers(batch, 0..batch.len()),
                        bytes: start..reader.offset(),
                        place: Place::Capture(Arc::clone(file), decoder),
                        earlier: batch.earlier,
                    });
                }
                Ok(more)
            }
            Origin::Spooled(source, spooler) => {
                let more = source.fill(batch)?;
                if let Err(fault) = spooler.append(batch, &self.store) {
                    self.origin = Origin::Failed(source.dropped());
                    return Err(fault.named(&self.store.name));
                }
                Ok(more)
            }
            Origin::Failed(_) => {
                batch.clear();
                Ok(false)
            }
        }
    }

    fn dropped(&mut self) -> u64 {
        match &mut self.origin {
            Origin::InPlace(reader, _) => reader.dropped(),
            Origin::Spooled(source, _) => source.dropped(),
            Origin::Failed(dropped) => *dropped,
        }
    }
}

/// The writing end of a spool.
struct Spooler {
    spool: Arc<Spool>,
    /// How many bytes have ever been written.
    end: u64,
    encoded: Vec<u8>,
}

impl Spooler {
    fn append(&mut self, batch: &Batch, store: &Store) -> Result<(), Fault> {
        let mut first = 0;
        for (index, frame) in batch.frames().enumerate() {
            spool::encode(&frame, &mut self.encoded);
            if self.encoded.len() as u64 >= self.extent_bytes() || index + 1 == batch.len() {
                self.write_encoded(
                    numbers(batch, first..index + 1),
                    batch.earlier_than(first),
                    store,
                )?;
                first = index + 1;
            }
        }
        Ok(())
    }

    fn write_encoded(
        &mut self,
        frames: Range<u64>,
        earlier: Option<Earlier>,
        store: &Store,
    ) -> Result<(), Fault> {
        let capacity = self.spool.capacity();
        if self.encoded.len() as u64 > capacity {
            let cause =
                format!("frame {} does not fit a spool of {capacity} bytes", frames.end - 1);
            return Err(Fault::new(ErrorKind::LimitExceeded, cause));
        }
        let bytes = self.end..self.end + self.encoded.len() as u64;
        let mut extents = store.extents();
        while extents.pop_front_if(|oldest| bytes.end - oldest.bytes.start > capacity).is_some() {}
        drop(extents);

        self.spool.write(bytes.start, &self.encoded)?;
        self.encoded.clear();
        self.end = bytes.end;

        let mut extents = store.extents();
        match extents.back_mut() {
            // A quiet link yields a packet at a time, which must not cost an entry each.
            Some(last) if bytes.end - last.bytes.start <= self.extent_bytes() => {
                last.frames.end = frames.end;
                last.bytes.end = bytes.end;
            }
            _ => {
                let place = Place::Spool(Arc::clone(&self.spool));
                extents.push_back(Extent { frames, bytes, place, earlier });
            }
        }
        Ok(())
    }

    /// Frames are dropped an extent at a time, so a small spool gets small extents.
    fn extent_bytes(&self) -> u64 {
        (self.spool.capacity() / 8).min(BATCH_BYTES as u64)
    }
}

/// The frame numbers of a part of `batch` that is not empty.
fn numbers(batch: &Batch, indices: Range<usize>) -> Range<u64> {
    batch.frame(indices.start).number..batch.frame(indices.end - 1).number + 1
}
