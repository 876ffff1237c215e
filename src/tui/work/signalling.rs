//! Keeps LSP Ping and IGP frames for longer than the spool does.
//!
//! A long capture must not lose the advertisements at its start when it is linted or learned anew.

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::capture::Batch;
use crate::wire::{Decoder, Layer};

/// Later frames last only as long as the spool has them.
const MAX_BYTES: usize = 32 << 20;

#[derive(Default)]
struct Kept {
    frames: Batch,
    bytes: usize,
    /// The number of the last frame that was looked at.
    seen: u64,
}

/// Clones share the frames.
#[derive(Clone, Default)]
pub(super) struct Signalling(Arc<Mutex<Kept>>);

impl Signalling {
    pub fn keep(&self, decoder: &Decoder, batch: &Batch) {
        let mut kept = self.kept();
        for frame in batch.frames() {
            if frame.number <= kept.seen || kept.bytes >= MAX_BYTES {
                continue;
            }
            let mut is_signalling = false;
            decoder.decode(&frame, |layer| {
                is_signalling |= matches!(layer, Layer::Echo(..) | Layer::Routing(_))
            });
            if is_signalling {
                kept.frames.push(&frame);
                kept.bytes += frame.data.len();
            }
            kept.seen = frame.number;
        }
    }

    /// Appends those of `frames` that were kept.
    pub fn read(&self, frames: Range<u64>, batch: &mut Batch) {
        let kept = self.kept();
        kept.frames
            .frames()
            .filter(|frame| frames.contains(&frame.number))
            .for_each(|frame| batch.push(&frame));
    }

    fn kept(&self) -> MutexGuard<'_, Kept> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
