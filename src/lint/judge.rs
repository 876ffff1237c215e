//! Judges single frames, and caches the verdict on each shape.

use std::sync::Arc;

use super::check::{Checker, Coverage};
use super::engine::table::{LOOKUPS_AT_ONCE, ShapeTable};
use super::findings::{LazyFinding, Reporter};
use super::place::Advisor;
use super::shape::{ShapeSpan, Shaper};
use super::{Analysis, Finding, Marks};
use crate::capture::{Batch, Frame};
use crate::network::Epoch;

/// The memory for cached verdicts. Past it they are forgotten, which costs only time.
const CACHE_BYTES: usize = 4 << 20;
/// How many shapes have their findings cached in full, and the most words that such a shape has.
const MAX_WORDED: usize = 4096;
const MAX_WORDED_LENGTH: usize = 64;
const UNJUDGED: u32 = u32::MAX;

/// Stands for one shape. Indices are small, and start again in each generation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ShapeId {
    pub generation: u32,
    pub index: u32,
}

/// Which stack a remedy gives.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Remedies {
    /// None.
    General,
    /// One for all frames of this shape, without the data of the actions.
    OfShape,
    /// One with the data of this frame.
    OfFrame,
}

/// Judges single frames by what an [`Analysis`] has learned, in any order.
///
/// It caches what it has worked out for the last analysis, so use one for each thread. The frames
/// must be of the analysis's current capture.
#[derive(Debug, Default)]
pub struct Judge {
    pub(super) shaper: Shaper,
    pub(super) checker: Checker,
    advisor: Advisor,
    shapes: ShapeTable,
    generation: u32,
    /// The revision of the network and the epoch that `verdicts` hold for.
    state: (u64, Epoch),
    /// By shape, an index into `outcomes`, or `UNJUDGED`. Few shapes differ in their verdict, so
    /// this stays small enough for the processor's cache.
    verdicts: Vec<u32>,
    /// The shapes that have one.
    judged: Vec<u32>,
    outcomes: Vec<Marks>,
    /// By file and shape, the findings in full. They hold as long as `verdicts` do.
    worded: hashbrown::HashMap<(usize, u32), Arc<[Finding]>>,
    /// The shapes of a run of frames, and whether each frame is signalling.
    run: Vec<(ShapeSpan, bool)>,
}

impl Judge {
    /// The rules that `frame` breaks. This is fast: a verdict is worked out once for a shape.
    pub fn marks(&mut self, analysis: &Analysis, frame: &Frame<'_>) -> Marks {
        self.shaper.options = analysis.shape_options();
        let span = self.shaper.read(analysis.decoder(), frame);
        self.marks_of(span, self.shaper.is_signalling, analysis, frame).0
    }

    /// Replaces `marks` with those of each frame of `batch`, and its shape.
    pub(crate) fn mark_all(
        &mut self,
        analysis: &Analysis,
        batch: &Batch,
        marks: &mut Vec<(Marks, Option<ShapeId>)>,
    ) {
        marks.clear();
        self.shaper.options = analysis.shape_options();
        let mut run = std::mem::take(&mut self.run);
        for start in (0..batch.len()).step_by(LOOKUPS_AT_ONCE) {
            let indices = start..batch.len().min(start + LOOKUPS_AT_ONCE);
            self.shaper.clear();
            run.clear();
            run.extend(indices.clone().map(|index| {
                (
                    self.shaper.read_another(analysis.decoder(), &batch.frame(index)),
                    self.shaper.is_signalling,
                )
            }));
            self.shapes.warm(run.iter().map(|&(span, _)| self.shaper.get(span)));
            marks.extend(indices.zip(&run).map(|(index, &(span, is_signalling))| {
                self.marks_of(span, is_signalling, analysis, &batch.frame(index))
            }));
        }
        self.run = run;
    }

    #[inline(always)]
    fn marks_of(
        &mut self,
        span: ShapeSpan,
        is_signalling: bool,
        analysis: &Analysis,
        frame: &Frame<'_>,
    ) -> (Marks, Option<ShapeId>) {
        let (shape, mut marks, mut shape_id) = (self.shaper.get(span), Marks::default(), None);
        if !shape.words.is_empty() {
            let state = (
                analysis.network.revision(),
                analysis.network.epoch_at(analysis.position_of(frame)),
            );
            let is_full = self.shapes.bytes() > CACHE_BYTES;
            if std::mem::replace(&mut self.state, state) != state || is_full {
                self.judged.drain(..).for_each(|id| self.verdicts[id as usize] = UNJUDGED);
                self.outcomes.clear();
                if !self.worded.is_empty() {
                    self.worded.clear();
                }
            }
            if is_full {
                self.shapes.clear();
                self.generation += 1;
            }
            let id = self.shapes.intern(shape);
            shape_id = Some(ShapeId { generation: self.generation, index: id });
            let known =
                self.verdicts.get(id as usize).and_then(|&at| self.outcomes.get(at as usize));
            marks = known.copied().unwrap_or_else(|| self.judge_anew(id, analysis));
        }
        if is_signalling {
            let mut add = |finding: &LazyFinding<'_>| marks.add(finding.rule, finding.severity);
            analysis.recall(frame, &mut Reporter::new(analysis.context(analysis.file()), &mut add));
        }
        (marks, shape_id)
    }

    #[inline(never)]
    fn judge_anew(&mut self, id: u32, analysis: &Analysis) -> Marks {
        /// How many outcomes are searched for an equal one.
        const SHARED: usize = 64;
        let mut marks = Marks::default();
        let mut add = |finding: &LazyFinding<'_>| marks.add(finding.rule, finding.severity);
        self.checker.check(
            self.shapes.get(id),
            &analysis.network,
            self.state.1,
            &mut Reporter::new(analysis.context(analysis.file()), &mut add),
        );
        let at =
            self.outcomes.iter().take(SHARED).position(|&other| other == marks).unwrap_or_else(
                || {
                    self.outcomes.push(marks);
                    self.outcomes.len() - 1
                },
            );
        self.verdicts.resize(self.verdicts.len().max(self.shapes.len()), UNJUDGED);
        self.verdicts[id as usize] = at as u32;
        self.judged.push(id);
        marks
    }

    /// As [`Self::findings`]. Once the analysis is finished, they are worded once for a shape.
    pub(crate) fn shared_findings(
        &mut self,
        analysis: &Analysis,
        frame: &Frame<'_>,
    ) -> Arc<[Finding]> {
        self.shaper.options = analysis.shape_options();
        let span = self.shaper.read(analysis.decoder(), frame);
        let (_, shape) = self.marks_of(span, false, analysis, frame);
        let is_kept = analysis.is_finished()
            && !self.shaper.is_signalling
            && self.shaper.get(span).words.len() <= MAX_WORDED_LENGTH;
        let Some(shape) = shape.filter(|_| is_kept) else {
            return self.findings(analysis, frame).into();
        };
        let key = (analysis.file(), shape.index);
        if let Some(known) = self.worded.get(&key) {
            return known.clone();
        }
        let findings: Arc<[Finding]> = self.findings(analysis, frame).into();
        if self.worded.len() == MAX_WORDED {
            self.worded.clear();
        }
        self.worded.insert(key, findings.clone());
        findings
    }

    /// The findings of `frame` in full, notes included, heaviest first. Only remedies are cached.
    pub fn findings(&mut self, analysis: &Analysis, frame: &Frame<'_>) -> Vec<Finding> {
        let (mut findings, _) = self.check(analysis, frame, Remedies::OfShape);
        if self.shaper.is_signalling {
            let mut add = |finding: &LazyFinding<'_>| add_new(&mut findings, finding);
            analysis.recall(frame, &mut Reporter::new(analysis.context(analysis.file()), &mut add));
            findings.sort_by_key(|finding| (finding.severity, finding.rule));
        }
        findings
    }

    /// The findings of the stacks in `frame`, and whether none of them went unchecked.
    pub(crate) fn verdict(
        &mut self,
        analysis: &Analysis,
        frame: &Frame<'_>,
    ) -> (Vec<Finding>, bool) {
        let (findings, coverage) = self.check(analysis, frame, Remedies::General);
        (findings, coverage != Coverage::Unchecked)
    }

    pub(super) fn check(
        &mut self,
        analysis: &Analysis,
        frame: &Frame<'_>,
        remedies: Remedies,
    ) -> (Vec<Finding>, Coverage) {
        let mut findings = Vec::new();
        let mut add = |finding: &LazyFinding<'_>| add_new(&mut findings, finding);
        let mut reporter = Reporter::new(analysis.context(analysis.file()), &mut add);
        self.shaper.options = analysis.shape_options();
        self.shaper.read(analysis.decoder(), frame);
        let (network, shape) = (&analysis.network, self.shaper.shape().words);
        let epoch = network.epoch_at(analysis.position_of(frame));
        let coverage = self.checker.check(shape, network, epoch, &mut reporter);
        let octets = (remedies == Remedies::OfFrame).then_some(frame.data);
        for finding in findings.iter_mut().filter(|_| remedies != Remedies::General) {
            self.advisor.advise(&mut self.checker, analysis, shape, epoch, octets, finding);
        }
        findings.sort_by_key(|finding| (finding.severity, finding.rule));
        (findings, coverage)
    }
}

fn add_new(findings: &mut Vec<Finding>, finding: &LazyFinding<'_>) {
    let finding = finding.finding();
    if !findings.contains(&finding) {
        findings.push(finding);
    }
}
