//! The hot loop: reduces frames to shapes and counts them, on several threads.

use super::Error;
use super::backlog::{Backlog, Outbox};
use super::counts::Counts;
use super::table::LOOKUPS_AT_ONCE;
use crate::capture::parallel::Worker;
use crate::capture::{Batch, Frame};
use crate::lint::Analysis;
use crate::lint::findings::Groups;
use crate::lint::shape::{ShapeSpan, Shaper};
use crate::network::{Epoch, Tally};
use crate::wire::Decoder;

/// Chooses the frames to report on. Each thread has its own.
pub(crate) trait Selector: Send {
    fn selects(&mut self, frame: &Frame<'_>) -> bool;
}

/// All that the threads hand their results to.
#[derive(Debug)]
pub struct Totals {
    pub analysis: Analysis,
    pub backlog: Backlog,
    /// The signalling findings.
    pub groups: Groups,
    pub packets: u64,
    /// The MNA frames that wait for the encoding to be settled, and their epochs.
    undecided: Batch,
    undecided_epochs: Vec<Epoch>,
}

impl Totals {
    pub fn new(analysis: Analysis) -> Self {
        Self {
            analysis,
            backlog: Backlog::default(),
            groups: Groups::default(),
            packets: 0,
            undecided: Batch::default(),
            undecided_epochs: Vec::new(),
        }
    }

    /// Counts the frames that waited for the encoding.
    pub fn release_undecided(&mut self, outbox: &mut Outbox) {
        let mut shaper = Shaper::with(self.analysis.shape_options());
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
    is_signalling: bool,
    needs_templates: bool,
}

/// One thread's counts.
pub struct Collector {
    decoder: Decoder,
    is_encoding_settled: bool,
    selector: Option<Box<dyn Selector>>,
    shaper: Shaper,
    /// The shapes that wait to be looked up, each with the index of its frame.
    spans: Vec<(u32, ShapeSpan)>,
    /// For the batch in hand: the index and shape of each frame that has one to count, and the
    /// index at which each epoch starts.
    ids: Vec<(u32, u32)>,
    epoch_starts: Vec<(usize, Epoch)>,
    ordered: Vec<Ordered>,
    /// The indices of the frames that wait for the encoding, and so are not counted here.
    deferred: Vec<u32>,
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
            shaper: Shaper::with(analysis.shape_options()),
            spans: Vec::new(),
            ids: Vec::new(),
            epoch_starts: Vec::new(),
            ordered: Vec::new(),
            deferred: Vec::new(),
            selected: 0,
            counts: Counts::new(analysis.file(), budget),
        }
    }

    /// The counts that have not been handed over yet.
    pub fn into_outbox(self) -> Outbox {
        self.counts.outbox
    }

    /// Notes what else the frame that was just read needs, and returns whether it is selected.
    #[inline(never)]
    fn sort_out(&mut self, batch: &Batch, index: usize) -> bool {
        let is_selected =
            self.selector.as_mut().is_none_or(|selector| selector.selects(&batch.frame(index)));
        let awaits_encoding = !self.is_encoding_settled && self.shaper.holds_nas;
        let Shaper { is_signalling, needs_templates, .. } = self.shaper;
        if is_signalling || awaits_encoding {
            self.ordered.push(Ordered {
                index,
                is_selected,
                awaits_encoding,
                is_signalling,
                needs_templates,
            });
        }
        self.selected -= u64::from(!is_selected);
        is_selected
    }

    /// Moves the waiting shapes to `ids`.
    #[inline(never)]
    fn look_up(&mut self) {
        let (shaper, table) = (&self.shaper, &mut self.counts.shapes);
        table.warm(self.spans.iter().map(|&(_, span)| shaper.get(span)));
        self.ids.extend(
            self.spans.iter().map(|&(index, span)| (index, table.intern(shaper.get(span)))),
        );
        self.spans.clear();
        self.shaper.clear();
    }

    fn learn(
        &mut self,
        frame: &Frame<'_>,
        ordered: &Ordered,
        totals: &mut Totals,
    ) -> Result<(), Error> {
        let epoch = totals.analysis.network.epoch();
        let is_read_right = totals.analysis.is_encoding_settled()
            && totals.analysis.decoder().encoding == self.decoder.encoding;
        let mut awaits_encoding = ordered.awaits_encoding && !is_read_right;
        if !awaits_encoding && !ordered.is_signalling {
            return Ok(());
        }
        // Only now are all the templates before this frame known.
        if ordered.needs_templates && ordered.is_selected {
            self.shaper.read(totals.analysis.decoder(), frame);
            awaits_encoding = !self.is_encoding_settled && self.shaper.holds_nas;
            let shape = self.shaper.shape();
            let is_counted = !awaits_encoding && !shape.words.is_empty();
            let id = is_counted.then(|| self.counts.shapes.intern(shape));
            let index = ordered.index as u32;
            let start = self.ids.partition_point(|&(other, _)| other < index);
            let end = self.ids.partition_point(|&(other, _)| other <= index);
            self.ids.splice(start..end, id.map(|id| (index, id)));
        }
        if awaits_encoding && ordered.is_selected {
            self.deferred.push(ordered.index as u32);
            totals.undecided.push(frame);
            totals.undecided_epochs.push(epoch);
        }
        totals.groups.begin_packets();
        totals.analysis.learn_and_report(
            frame,
            ordered.is_selected,
            &mut |position, finding| {
                totals.groups.add(finding, position.file, &Tally::of(position.frame));
            },
        )?;
        if totals.analysis.network.epoch() != epoch {
            self.epoch_starts.push((ordered.index + 1, totals.analysis.network.epoch()));
        }
        Ok(())
    }
}

impl Worker<Totals> for Collector {
    type Error = Error;

    fn prepare(&mut self, batch: &Batch) {
        self.ids.clear();
        self.ordered.clear();
        self.selected = batch.len() as u64;
        let takes_all = self.selector.is_none() && self.is_encoding_settled;
        for (index, frame) in batch.frames().enumerate() {
            let span = self.shaper.read_another(&self.decoder, &frame);
            let is_counted = takes_all && !self.shaper.is_signalling || self.sort_out(batch, index);
            if is_counted && !span.is_empty() {
                self.spans.push((index as u32, span));
                if self.spans.len() == LOOKUPS_AT_ONCE {
                    self.look_up();
                }
            } else {
                self.shaper.forget_last();
            }
        }
        self.look_up();
    }

    fn commit(&mut self, batch: &Batch, totals: &mut Totals) -> Result<(), Error> {
        self.epoch_starts.clear();
        self.epoch_starts.push((0, totals.analysis.network.epoch()));
        let ordered = std::mem::take(&mut self.ordered);
        let learned = ordered.iter().try_for_each(|item| {
            self.learn(&batch.frame(item.index), item, totals).inspect_err(|_| {
                // Reading ends here, so the rest of the batch does not count.
                self.selected = self.selected.saturating_sub((batch.len() - item.index - 1) as u64);
                self.ids.retain(|&(index, _)| index as usize <= item.index);
            })
        });
        self.ordered = ordered;
        // A small MTU has been learned, so that the lengths of more packets count.
        if self.shaper.options != totals.analysis.shape_options() && learned.is_ok() {
            self.shaper.options = totals.analysis.shape_options();
            self.prepare(batch);
        }
        if !self.deferred.is_empty() {
            self.ids.retain(|(index, _)| self.deferred.binary_search(index).is_err());
            self.deferred.clear();
        }
        totals.packets += self.selected;
        if !self.is_encoding_settled && totals.analysis.is_encoding_settled() {
            (self.decoder.encoding, self.is_encoding_settled) =
                (totals.analysis.decoder().encoding, true);
            totals.release_undecided(&mut self.counts.outbox);
        }
        let has_full_block = self.counts.outbox.0.len() > 1;
        learned.and(if has_full_block { totals.receive(&mut self.counts.outbox) } else { Ok(()) })
    }

    fn conclude(&mut self, batch: &Batch) {
        let place = |start| self.ids.partition_point(|&(index, _)| (index as usize) < start);
        let ends = self.epoch_starts.iter().skip(1).map(|&(start, _)| start).chain([batch.len()]);
        for (&(start, epoch), end) in self.epoch_starts.iter().zip(ends) {
            let ids = self.ids[place(start)..place(end)].iter();
            let number = |index| move || batch.frame(index as usize).number;
            self.counts.add(epoch, ids.map(|&(index, id)| (id, number(index))));
        }
        self.counts.trim();
    }

    fn retire(&mut self) {
        self.counts.drain();
    }
}
