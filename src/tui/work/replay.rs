//! Stored frames as a source.

use std::ops::Range;
use std::sync::atomic::Ordering;

use super::Shared;
use super::signalling::Signalling;
use crate::capture::store::Store;
use crate::capture::{Batch, Error, Source};

/// Yields a range of frames for a task. It keeps the task's position, and ends if that is cancelled.
pub(super) struct Replay<'a, State> {
    store: &'a Store,
    task: &'a Shared<State>,
    /// The frames still to come.
    pub frames: Range<u64>,
    pub dropped: u64,
    /// Stands in for the frames that the spool has dropped.
    pub signalling: Option<&'a Signalling>,
}

impl<'a, State> Replay<'a, State> {
    pub fn new(store: &'a Store, frames: Range<u64>, task: &'a Shared<State>) -> Self {
        Self { store, task, frames, dropped: 0, signalling: None }
    }
}

impl<State: Send> Source for Replay<'_, State> {
    fn fill(&mut self, batch: &mut Batch) -> Result<bool, Error> {
        batch.clear();
        let next = self.store.next_batch(self.frames.start).unwrap_or_default();
        let gone = self.frames.start..next.start.min(self.frames.end);
        if let Some(signalling) = self.signalling.filter(|_| !gone.is_empty()) {
            self.frames.start = gone.end;
            signalling.read(gone, batch);
            return Ok(true);
        }
        let next = next.start..next.end.min(self.frames.end);
        if next.is_empty() || self.task.is_cancelled() {
            self.frames.start = self.frames.end;
            return Ok(false);
        }
        self.frames.start = next.end;
        self.task.position.store(next.start, Ordering::Relaxed);
        self.store.read(next, batch).inspect_err(|_| self.frames.start = self.frames.end)?;
        Ok(true)
    }

    fn dropped(&mut self) -> u64 {
        self.dropped
    }
}
