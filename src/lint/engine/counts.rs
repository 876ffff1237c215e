//! Counts the packets of each shape, within a budget of memory.

use super::backlog::Outbox;
use super::table::ShapeTable;
use crate::network::{Epoch, Tally};

/// The packets of each shape in one epoch.
#[derive(Default)]
pub(super) struct Counts {
    pub shapes: ShapeTable,
    file: usize,
    epoch: Epoch,
    /// By shape.
    counts: Vec<u64>,
    last_frames: Vec<u32>,
    /// The shapes with a count.
    seen: Vec<u32>,
    /// The first frames of each shape, as lists linked from the last to the first.
    frames: Vec<(u64, u32)>,
    budget: usize,
    pub outbox: Outbox,
}

impl Counts {
    pub fn new(file: usize, budget: usize) -> Self {
        Self { file, budget, ..Self::default() }
    }

    #[inline]
    pub fn add(&mut self, epoch: Epoch, packets: impl Iterator<Item = (u32, impl Fn() -> u64)>) {
        if epoch != self.epoch {
            self.drain();
            self.epoch = epoch;
        }
        self.counts.resize(self.shapes.len(), 0);
        self.last_frames.resize(self.shapes.len(), 0);
        for (id, frame) in packets {
            let count = &mut self.counts[id as usize];
            *count += 1;
            if *count <= Tally::KEPT_FRAMES as u64 {
                if *count == 1 {
                    self.seen.push(id);
                }
                let previous =
                    std::mem::replace(&mut self.last_frames[id as usize], self.frames.len() as u32);
                self.frames.push((frame(), previous));
            }
        }
    }

    /// Forgets the shapes if they have outgrown the budget.
    pub fn trim(&mut self) {
        if self.shapes.bytes() + size_of_val(&self.frames[..]) + 16 * self.shapes.len()
            > self.budget
        {
            self.drain();
            self.shapes.clear();
        }
    }

    /// Moves the counts to the outbox.
    pub fn drain(&mut self) {
        let mut frames = [0; Tally::KEPT_FRAMES];
        for id in self.seen.drain(..) {
            let count = std::mem::take(&mut self.counts[id as usize]);
            let kept = &mut frames[..count.min(Tally::KEPT_FRAMES as u64) as usize];
            let mut at = self.last_frames[id as usize];
            for frame in kept.iter_mut().rev() {
                (*frame, at) = self.frames[at as usize];
            }
            self.outbox.open().push(self.file, self.epoch, count, kept, self.shapes.get(id));
        }
        self.frames.clear();
    }
}
