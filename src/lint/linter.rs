//! Lints whole captures.

use std::fmt;
use std::io;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::backlog::{Block, Outbox, Record};
use super::checks::{capture, signalling};
use super::claim::{Claim, Sink};
use super::collector::{Census, Collector};
use super::groups::Groups;
use super::judge::{Coverage, Examiner};
use super::{Analysis, Group, Settings, Severity, Statistics, statistics};
use crate::capture::{self as frames, Frame, Source, parallel};
use crate::network::{LimitExceeded, Tally};
use crate::wire::mpls::Encoding;

/// The memory for the shapes that all threads together are counting.
const SHAPE_BUDGET: usize = 12 << 20;

/// Why a capture could not be read to its end. What came before is still reported.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The capture is unreadable, corrupt or cut off.
    #[error(transparent)]
    Capture(#[from] frames::Error),
    /// It describes more of a network than is kept.
    #[error(transparent)]
    Limit(#[from] LimitExceeded),
    /// The temporary file for distinct stacks could not be used.
    #[error("cannot keep distinct stacks in a temporary file: {0}; free some space, or set TMPDIR")]
    Spill(io::Error),
}

/// Chooses the frames to report on. Each thread has its own.
pub(crate) trait Selector: Send {
    fn selects(&mut self, frame: &Frame<'_>) -> bool;
}

/// The counts of a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The packets that were read.
    pub packets: u64,
    /// Those that hold a NAS.
    pub mna_packets: u64,
    /// The MNA packets that were checked against every limit that applies.
    pub checked: u64,
    /// The other MNA packets, malformed ones included.
    pub unchecked: u64,
    /// The packets that the capture lost.
    pub dropped: u64,
    /// The groups of findings that are errors.
    pub errors: u64,
    /// Those that are warnings.
    pub warnings: u64,
    /// Those that are notes.
    pub notes: u64,
}

/// The result of a run.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The names of the captures.
    pub files: Vec<String>,
    /// The findings: errors first, and within a severity in the order of the captures.
    pub groups: Vec<Group>,
    /// The counts.
    pub summary: Summary,
}

/// Reads captures that share what they teach, and reports on them all.
///
/// The report is the same for a file and a pipe, and with any number of threads.
pub struct Linter {
    census: Census,
    threads: usize,
    /// For each file, the draft encoding that was detected and the packets that were lost.
    files: Vec<(Option<Encoding>, u64)>,
}

impl fmt::Debug for Linter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Linter")
            .field("files", &self.analysis().file_names())
            .finish_non_exhaustive()
    }
}

impl Linter {
    /// A linter that uses up to four cores.
    pub fn new(settings: Settings) -> Self {
        Self {
            census: Census::new(Analysis::new(settings)),
            threads: parallel::default_threads(),
            files: Vec::new(),
        }
    }

    /// Sets the number of threads.
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads: threads.max(1), ..self }
    }

    /// What has been learned so far.
    pub fn analysis(&self) -> &Analysis {
        &self.census.analysis
    }

    /// Reads a capture to its end. After an error, the frames before it still count.
    pub fn read(&mut self, name: &str, source: &mut dyn Source) -> Result<(), Error> {
        self.read_selected(name, source, || None)
    }

    /// Learns from every frame, but reports only on those that the selectors choose.
    pub(crate) fn read_selected(
        &mut self,
        name: &str,
        source: &mut dyn Source,
        selector: impl Fn() -> Option<Box<dyn Selector>>,
    ) -> Result<(), Error> {
        let census = &mut self.census;
        census.analysis.begin_file(name);
        let collector =
            |_| Collector::new(&census.analysis, selector(), SHAPE_BUDGET / self.threads);
        let mut collectors: Vec<_> = (0..self.threads).map(collector).collect();
        let mut outcome = parallel::run(source, &mut collectors, census);
        let mut undecided = Outbox::default();
        census.analysis.close_vote();
        census.release_undecided(&mut undecided);
        for mut outbox in
            [undecided].into_iter().chain(collectors.into_iter().map(Collector::into_outbox))
        {
            outcome = outcome.and(census.receive(&mut outbox));
        }
        self.files.push((census.analysis.detected_draft(), source.dropped()));
        outcome
    }

    /// Judges all that was read.
    pub fn finish(mut self) -> Result<Report, Error> {
        let mut groups = std::mem::take(&mut self.census.groups);
        let analysis = &self.census.analysis;
        let mut summary = Summary { packets: self.census.packets, ..Summary::default() };
        let verdicts =
            self.fold(|(examiner, groups, covered): &mut (Examiner, Groups, [u64; 3]), record| {
                groups.begin_packets();
                let mut add = |claim: &Claim<'_>| groups.add(claim, record.file, &record.tally);
                let mut sink = Sink::new(analysis.context(record.file), &mut add);
                covered[examiner.examine(record.shape, &analysis.network, record.epoch, &mut sink)
                    as usize] += record.tally.count;
            })?;
        for (_, found, covered) in verdicts {
            groups.merge(found);
            summary.checked += covered[Coverage::Checked as usize];
            summary.unchecked += covered[Coverage::Unchecked as usize];
        }
        summary.mna_packets = summary.checked + summary.unchecked;
        summary.dropped = self.files.iter().map(|&(_, dropped)| dropped).sum();
        groups.merge(self.closing_findings(&summary));
        let groups = groups.into_sorted();
        let count = |severity| {
            groups.iter().filter(|group| group.finding.severity == severity).count() as u64
        };
        (summary.errors, summary.warnings, summary.notes) =
            (count(Severity::Error), count(Severity::Warning), count(Severity::Note));
        Ok(Report { files: analysis.file_names().to_vec(), groups, summary })
    }

    /// Sums up the traffic that was read.
    pub fn statistics(self) -> Result<Statistics, Error> {
        let analysis = &self.census.analysis;
        let parts = self.fold(|sums: &mut statistics::Sums, record| sums.add(record, analysis))?;
        Ok(statistics::combine(self.census.packets, parts))
    }

    /// The findings that only the end of the captures shows.
    fn closing_findings(&self, summary: &Summary) -> Groups {
        let (analysis, mut groups) = (&self.census.analysis, Groups::default());
        let mut add = |file: usize, tally: &Tally, check: &dyn Fn(&mut Sink<'_>)| {
            groups.begin_packets();
            check(&mut Sink::new(analysis.context(file), &mut |claim| {
                groups.add(claim, file, tally)
            }));
        };
        let counting = |count| Tally { count, ..Tally::default() };
        for (labels, file, tally) in analysis.network.unanswered() {
            add(file, tally, &|sink| signalling::unanswered(labels, sink));
        }
        for (file, &(draft, dropped)) in self.files.iter().enumerate() {
            draft.into_iter().for_each(|draft| {
                add(file, &counting(1), &|sink| capture::legacy_encoding(sink, draft))
            });
            if dropped > 0 {
                add(file, &counting(dropped), &|sink| capture::dropped(sink, dropped));
            }
        }
        if summary.mna_packets == 0 && !self.files.is_empty() {
            add(0, &counting(1), &capture::no_mna);
        }
        groups
    }

    /// Visits every record of the backlog, and returns each thread's state.
    fn fold<State: Default + Send>(
        &self,
        visit: impl Fn(&mut State, &Record<'_>) + Sync,
    ) -> Result<Vec<State>, Error> {
        let (backlog, next) = (&self.census.backlog, AtomicUsize::new(0));
        let work = || {
            let (mut state, mut buffer) = (State::default(), Block::default());
            loop {
                let index = next.fetch_add(1, Ordering::Relaxed);
                if index >= backlog.len() {
                    return Ok(state);
                }
                backlog
                    .get(index, &mut buffer)
                    .map_err(Error::Spill)?
                    .records()
                    .for_each(|record| visit(&mut state, &record));
            }
        };
        std::thread::scope(|scope| {
            let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, work).ok();
            let helpers: Vec<_> = (1..self.threads.min(backlog.len())).filter_map(spawn).collect();
            let joined = helpers.into_iter().map(|helper| {
                helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            });
            [work()].into_iter().chain(joined).collect()
        })
    }
}
