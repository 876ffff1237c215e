//! Relates a frame's time to those of earlier frames, whichever batch and thread they went to.

use std::fmt;

use super::{Batch, Frame, Timestamp};

/// The times of the frames before some place in a capture. Frames without a time do not count.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Earlier {
    pub first: Timestamp,
    pub last: Timestamp,
}

/// The batch that a frame lies in, so that only a frame that is asked pays for its neighbours.
#[derive(Clone, Copy)]
pub(crate) struct InBatch<'a>(pub(super) &'a Batch);

impl fmt::Debug for InBatch<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("InBatch")
    }
}

impl Batch {
    /// Places the batch after `earlier`, and moves that to the batch's end.
    pub(super) fn follow(&mut self, earlier: &mut Option<Earlier>) {
        self.earlier = *earlier;
        *earlier = self.earlier_than(self.len());
    }

    /// What came before the frame at `index`, unless the capture starts with it.
    pub(super) fn earlier_than(&self, index: usize) -> Option<Earlier> {
        let mut times = (0..index).filter_map(|index| self.frame(index).time);
        let Some(last) = times.next_back() else { return self.earlier };
        let first = self.earlier.map(|earlier| earlier.first).or_else(|| times.next());
        Some(Earlier { first: first.unwrap_or(last), last })
    }
}

impl Frame<'_> {
    /// What came before it, if it was read from a capture that does not start with it.
    pub(crate) fn earlier(&self) -> Option<Earlier> {
        let (batch, index) = self.place()?;
        batch.earlier_than(index)
    }

    /// How many digits of a second its capture's clock tells.
    pub(crate) fn time_digits(&self) -> u8 {
        self.place().map_or(9, |(batch, index)| batch.records[index].resolution.digits())
    }

    fn place(&self) -> Option<(&Batch, usize)> {
        let InBatch(batch) = self.batch?;
        // As a rule, the frames of a batch are numbered in a row.
        let in_row = self.number.wrapping_sub(batch.records.first()?.number) as usize;
        if batch.records.get(in_row).is_some_and(|record| record.number == self.number) {
            return Some((batch, in_row));
        }
        let index = batch.records.binary_search_by_key(&self.number, |record| record.number);
        Some((batch, index.ok()?))
    }
}
