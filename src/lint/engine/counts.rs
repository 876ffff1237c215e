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
    first_frames: Vec<[u64; Tally::KEPT_FRAMES]>,
    /// The shapes with a count.
    seen: Vec<u32>,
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
        self.first_frames.resize(self.shapes.len(), [0; _]);
        for (id, frame) in packets {
            let count = &mut self.counts[id as usize];
            *count += 1;
            if *count <= Tally::KEPT_FRAMES as u64 {
                if *count == 1 {
                    self.seen.push(id);
                }
                self.first_frames[id as usize][*count as usize - 1] = frame();
            }
        }
    }

    /// Forgets the shapes if they have outgrown the budget.
    pub fn trim(&mut self) {
        let tallies = size_of_val(&self.counts[..]) + size_of_val(&self.first_frames[..]);
        if self.shapes.bytes() + tallies + size_of_val(&self.seen[..]) > self.budget {
            self.drain();
            self.shapes.clear();
        }
    }

    /// Moves the counts to the outbox.
    pub fn drain(&mut self) {
        for id in self.seen.drain(..) {
            let count = std::mem::take(&mut self.counts[id as usize]);
            let kept = count.min(Tally::KEPT_FRAMES as u64) as usize;
            let frames = &self.first_frames[id as usize][..kept];
            self.outbox.open().push(self.file, self.epoch, count, frames, self.shapes.get(id));
        }
    }
}
