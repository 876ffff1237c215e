//! The hot loop: reduces frames to shapes and counts them, on several threads.

use super::Analysis;
use super::backlog::{Backlog, Outbox};
use super::groups::Groups;
use super::linter::{Error, Selector};
use super::shape::{Kept, Shaper};
use super::table::{LOOKUPS_AT_ONCE, ShapeTable};
use crate::capture::parallel::Worker;
use crate::capture::{Batch, Frame};
use crate::network::{Epoch, Tally};
use crate::wire::Decoder;

/// Stands for a frame that has no shape to count.
const UNCOUNTED: u32 = u32::MAX;

/// All that the threads hand their results to.
#[derive(Debug)]
pub(super) struct Census {
    pub analysis: Analysis,
    pub backlog: Backlog,
    /// The signalling findings.
    pub groups: Groups,
    pub packets: u64,
    /// The MNA frames that wait for the encoding to be settled, and their epochs.
    undecided: Batch,
    undecided_epochs: Vec<Epoch>,
}

impl Census {
    pub fn new(analysis: Analysis) -> Self {
        let (backlog, groups, undecided) = Default::default();
        Self { analysis, backlog, groups, packets: 0, undecided, undecided_epochs: Vec::new() }
    }

    /// Counts the frames that waited for the encoding.
    pub fn release_undecided(&mut self, outbox: &mut Outbox) {
        let mut shaper = Shaper::default();
        for (frame, epoch) in self.undecided.frames().zip(self.undecided_epochs.drain(..)) {
            shaper.read(self.analysis.decoder(), &frame);
            outbox.open().push(
                self.analysis.file(),
                epoch,
                1,
                &[frame.number],
                shaper.shape().words,
            );
        }
        self.undecided.clear();
    }

    /// Takes all the blocks, even if some cannot be spilled.
    pub fn receive(&mut self, outbox: &mut Outbox) -> Result<(), Error> {
        let outcomes: Vec<_> = outbox.0.drain(..).map(|block| self.backlog.add(block)).collect();
        outcomes.into_iter().collect::<Result<(), _>>().map_err(Error::Spill)
    }
}

/// A frame that has to be handled in the order of the capture.
struct Ordered {
    index: usize,
    is_selected: bool,
    awaits_encoding: bool,
}

/// One thread's counts.
pub(super) struct Collector {
    decoder: Decoder,
    is_encoding_settled: bool,
    selector: Option<Box<dyn Selector>>,
    shaper: Shaper,
    kept: Vec<Kept>,
    /// For the batch in hand: each frame's shape, and the index at which each epoch starts.
    ids: Vec<u32>,
    epoch_starts: Vec<(usize, Epoch)>,
    ordered: Vec<Ordered>,
    selected: u64,
    counts: Counts,
}

impl Collector {
    /// `budget` is the memory that its shapes may take before they move to the backlog.
    pub fn new(analysis: &Analysis, selector: Option<Box<dyn Selector>>, budget: usize) -> Self {
        Self {
            decoder: analysis.decoder().clone(),
            is_encoding_settled: analysis.is_encoding_settled(),
            selector,
            shaper: Shaper::default(),
            kept: Vec::new(),
            ids: Vec::new(),
            epoch_starts: Vec::new(),
            ordered: Vec::new(),
            selected: 0,
            counts: Counts { file: analysis.file(), budget, ..Counts::default() },
        }
    }

    /// The counts that have not been handed over yet.
    pub fn into_outbox(self) -> Outbox {
        self.counts.outbox
    }

    fn learn(
        &mut self,
        frame: &Frame<'_>,
        ordered: &Ordered,
        census: &mut Census,
    ) -> Result<(), Error> {
        let epoch = census.analysis.network.epoch();
        if ordered.awaits_encoding && ordered.is_selected {
            census.undecided.push(frame);
            census.undecided_epochs.push(epoch);
        }
        census.groups.begin_packets();
        census.analysis.learn_and_report(frame, ordered.is_selected, &mut |position, claim| {
            census.groups.add(claim, position.file, &Tally::of(position.frame));
        })?;
        if census.analysis.network.epoch() != epoch {
            self.epoch_starts.push((ordered.index + 1, census.analysis.network.epoch()));
        }
        Ok(())
    }
}

impl Worker<Census> for Collector {
    type Error = Error;

    fn prepare(&mut self, batch: &Batch) {
        self.ids.clear();
        self.ordered.clear();
        self.selected = 0;
        for start in (0..batch.len()).step_by(LOOKUPS_AT_ONCE) {
            self.shaper.clear();
            self.kept.clear();
            for index in start..batch.len().min(start + LOOKUPS_AT_ONCE) {
                let kept = self.shaper.read_another(&self.decoder, &batch.frame(index));
                let is_selected = self
                    .selector
                    .as_mut()
                    .is_none_or(|selector| selector.selects(&batch.frame(index)));
                let awaits_encoding = !self.is_encoding_settled && self.shaper.holds_nas;
                if self.shaper.is_signalling || awaits_encoding {
                    self.ordered.push(Ordered { index, is_selected, awaits_encoding });
                }
                self.kept.push(if is_selected && !awaits_encoding { kept } else { Kept::NOTHING });
                self.selected += u64::from(is_selected);
            }
            let (shapes, table) =
                (self.kept.iter().map(|&kept| self.shaper.get(kept)), &mut self.counts.shapes);
            table.warm(shapes.clone());
            self.ids.extend(
                shapes.map(
                    |shape| if shape.words.is_empty() { UNCOUNTED } else { table.intern(shape) },
                ),
            );
        }
    }

    fn commit(&mut self, batch: &Batch, census: &mut Census) -> Result<(), Error> {
        self.epoch_starts.clear();
        self.epoch_starts.push((0, census.analysis.network.epoch()));
        let ordered = std::mem::take(&mut self.ordered);
        let learned = ordered.iter().try_for_each(|item| {
            self.learn(&batch.frame(item.index), item, census).inspect_err(|_| {
                // Reading ends here, so the rest of the batch does not count.
                self.selected =
                    self.selected.saturating_sub((self.ids.len() - item.index - 1) as u64);
                self.ids.truncate(item.index + 1);
            })
        });
        self.ordered = ordered;
        census.packets += self.selected;
        if !self.is_encoding_settled && census.analysis.is_encoding_settled() {
            (self.decoder.encoding, self.is_encoding_settled) =
                (census.analysis.decoder().encoding, true);
            census.release_undecided(&mut self.counts.outbox);
        }
        let has_full_block = self.counts.outbox.0.len() > 1;
        learned.and(if has_full_block { census.receive(&mut self.counts.outbox) } else { Ok(()) })
    }

    fn conclude(&mut self, batch: &Batch) {
        let ends =
            self.epoch_starts.iter().skip(1).map(|&(start, _)| start).chain([self.ids.len()]);
        for (&(start, epoch), end) in self.epoch_starts.iter().zip(ends) {
            let ids = (start..end).zip(&self.ids[start..end]).filter(|&(_, &id)| id != UNCOUNTED);
            self.counts.add(epoch, ids.map(|(index, &id)| (id, move || batch.frame(index).number)));
        }
        self.counts.trim();
    }

    fn retire(&mut self) {
        self.counts.drain();
    }
}

/// The packets of each shape in one epoch.
#[derive(Default)]
struct Counts {
    shapes: ShapeTable,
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
    outbox: Outbox,
}

impl Counts {
    #[inline]
    fn add(&mut self, epoch: Epoch, packets: impl Iterator<Item = (u32, impl Fn() -> u64)>) {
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
    fn trim(&mut self) {
        if self.shapes.bytes() + size_of_val(&self.frames[..]) + 16 * self.shapes.len()
            > self.budget
        {
            self.drain();
            self.shapes.clear();
        }
    }

    /// Moves the counts to the outbox.
    fn drain(&mut self) {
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
