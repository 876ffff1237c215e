//! Lints whole captures.

use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::check::{Checker, Coverage, RouteFinder};
use super::engine::backlog::{Block, CountedShape, Outbox};
use super::engine::collector::{Collector, Totals};
use super::findings::{Groups, LazyFinding, Reporter};
use super::rules::{capture, history};
use super::{
    Analysis, Error, Report, Selector, Settings, Severity, Statistics, Summary, place, statistics,
};
use crate::capture::{Source, parallel};
use crate::network::Tally;
use crate::wire::mpls::Encoding;

/// The memory for the shapes that all threads together are counting.
const SHAPE_BUDGET: usize = 12 << 20;

/// Reads captures that share what they teach, and reports on them all.
///
/// The report is the same for a file and a pipe, and with any number of threads.
pub struct Linter {
    totals: Totals,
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
            totals: Totals::new(Analysis::new(settings)),
            threads: parallel::default_threads(),
            files: Vec::new(),
        }
    }

    /// Sets the number of threads.
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads: threads.max(1), ..self }
    }

    /// Makes the report as long as its causes: a group then stands for a rule, a router and a limit,
    /// on any number of paths. Without this, each path has groups of its own.
    pub fn by_cause(mut self) -> Self {
        self.totals.groups = Groups::by_cause();
        self
    }

    /// What has been learned so far.
    pub fn analysis(&self) -> &Analysis {
        &self.totals.analysis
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
        let totals = &mut self.totals;
        totals.analysis.begin_file(name);
        let collector =
            |_| Collector::new(&totals.analysis, selector(), SHAPE_BUDGET / self.threads);
        let mut collectors: Vec<_> = (0..self.threads).map(collector).collect();
        let mut outcome = parallel::run(source, &mut collectors, totals);
        let mut undecided = Outbox::default();
        totals.analysis.settle_encoding();
        totals.release_undecided(&mut undecided);
        let mut counted =
            Outbox::merged(collectors.into_iter().map(Collector::into_outbox).collect());
        outcome = outcome.and(totals.receive(&mut undecided)).and(totals.receive(&mut counted));
        self.files.push((totals.analysis.detected_draft(), source.dropped()));
        outcome
    }

    /// Judges all that was read.
    pub fn finish(mut self) -> Result<Report, Error> {
        self.analysis().check_names()?;
        let empty = self.totals.groups.like();
        let mut groups = std::mem::replace(&mut self.totals.groups, empty.like());
        let analysis = &self.totals.analysis;
        let mut summary = Summary { packets: self.totals.packets, ..Summary::default() };
        let start = |routes| (Checker::new(routes), empty.like(), [0; 3]);
        let verdicts = self.fold(start, |(checker, groups, covered), counted| {
            groups.begin_packets();
            let CountedShape { file, epoch, tally, shape } = counted;
            let mut add = |finding: &LazyFinding<'_>| {
                groups.add_of_shape(finding, *file, tally, shape, *epoch)
            };
            let mut reporter = Reporter::new(analysis.context(counted.file), &mut add);
            let coverage =
                checker.check(counted.shape, &analysis.network, counted.epoch, &mut reporter);
            covered[coverage as usize] += counted.tally.count;
        })?;
        let mut checkers = Vec::new();
        for (checker, found, covered) in verdicts {
            checkers.push(checker);
            groups.merge(found);
            summary.checked += covered[Coverage::Checked as usize];
            summary.unchecked += covered[Coverage::Unchecked as usize];
        }
        place::advise_groups(&mut groups, analysis, checkers);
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
        let analysis = &self.totals.analysis;
        analysis.check_names()?;
        let parts =
            self.fold(statistics::Sums::new, |sums, counted| sums.add(counted, analysis))?;
        Ok(statistics::combine(self.totals.packets, parts))
    }

    /// The findings that only the end of the captures shows.
    fn closing_findings(&self, summary: &Summary) -> Groups {
        let (analysis, mut groups) = (&self.totals.analysis, self.totals.groups.like());
        let mut add = |file: usize, tally: &Tally, check: &dyn Fn(&mut Reporter<'_>)| {
            groups.begin_packets();
            check(&mut Reporter::new(analysis.context(file), &mut |finding| {
                groups.add(finding, file, tally)
            }));
        };
        let counting = |count| Tally { count, ..Tally::default() };
        for (labels, file, tally) in analysis.network.unanswered() {
            add(file, tally, &|reporter| history::unanswered(labels, reporter));
        }
        for (file, &(draft, dropped)) in self.files.iter().enumerate() {
            if let Some(draft) = draft {
                add(file, &counting(1), &|reporter| capture::legacy_encoding(reporter, draft));
            }
            if dropped > 0 {
                add(file, &counting(dropped), &|reporter| capture::dropped(reporter, dropped));
            }
        }
        if summary.mna_packets == 0 && !self.files.is_empty() {
            add(0, &counting(1), &capture::no_mna);
        }
        groups
    }

    /// Visits every counted shape of the backlog, and returns each thread's state.
    fn fold<State: Send>(
        &self,
        start: impl Fn(RouteFinder) -> State + Sync,
        visit: impl Fn(&mut State, &CountedShape<'_>) + Sync,
    ) -> Result<Vec<State>, Error> {
        let (backlog, next) = (&self.totals.backlog, AtomicUsize::new(0));
        let routes = RouteFinder::default();
        let work = || {
            let (mut state, mut buffer) = (start(routes.sibling()), Block::default());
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
