//! Places in a run of captures, and counts of them.

use arrayvec::ArrayVec;

/// A frame of one of the captures that are read together. Earlier positions compare less.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Position {
    /// The index of the capture, in the order given.
    pub file: usize,
    /// The frame number in it.
    pub frame: u64,
}

/// How often something happened in one capture, and in which frames first.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Tally {
    pub count: u64,
    /// In rising order.
    pub frames: ArrayVec<u64, { Tally::KEPT_FRAMES }>,
}

impl Tally {
    pub const KEPT_FRAMES: usize = 10;

    pub fn of(frame: u64) -> Self {
        Self { count: 1, frames: [frame].into_iter().collect() }
    }

    pub fn first(&self) -> u64 {
        self.frames.first().copied().unwrap_or(0)
    }

    /// The result does not depend on the order of merging, so threads may do it in any.
    #[inline]
    pub fn merge(&mut self, other: &Self) {
        self.count += other.count;
        for &frame in &other.frames {
            if self.frames.is_full() {
                if self.frames[Self::KEPT_FRAMES - 1] <= frame {
                    return;
                }
                self.frames.pop();
            }
            self.frames.insert(self.frames.partition_point(|&kept| kept < frame), frame);
        }
    }
}
