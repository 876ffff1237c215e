//! Works out the verdict on a shape, and on single frames.

use std::sync::Arc;

use super::checks::breach::Scene;
use super::checks::encoding::{self, Soundness};
use super::checks::unchecked::{self, MAX_WALKED_DEPTH, Obstacle, Unknown};
use super::checks::{capability, capture, screen};
use super::claim::{Claim, Sink};
use super::demand::Packet;
use super::shape::{self, Kept, Segment, Shaper, StackShape, Word};
use super::table::{LOOKUPS_AT_ONCE, ShapeTable};
use super::{Analysis, Finding, Marks};
use crate::capture::{Batch, Frame};
use crate::network::{Epoch, Network, Path, Resolver};
use crate::wire::mpls::StackEnd;

/// The memory for cached verdicts. Past it they are forgotten, which costs only time.
const CACHE_BYTES: usize = 4 << 20;
const UNJUDGED: u32 = u32::MAX;

/// How far an MNA packet was checked against capabilities. The worst compares greatest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Coverage {
    NoMna,
    Checked,
    Unchecked,
}

/// Judges shapes. It keeps its buffers and paths from one to the next.
#[derive(Debug, Default)]
pub(super) struct Examiner {
    resolver: Resolver,
    pub packet: Packet,
    checker: capability::Checker,
    unknowns: Vec<Unknown>,
}

impl Examiner {
    pub fn examine(
        &mut self,
        shape: &[Word],
        network: &Network,
        epoch: Epoch,
        sink: &mut Sink<'_>,
    ) -> Coverage {
        let mut coverage = Coverage::NoMna;
        for segment in shape::segments(shape) {
            match segment {
                Segment::Stack(stack) => {
                    sink.is_guessing = stack.is_guessed();
                    coverage = coverage.max(self.stack(&stack, network, epoch, sink));
                    sink.is_guessing = false;
                }
                Segment::NotCaptured => {
                    capture::truncated(sink, "a header that may hide a sub-stack")
                }
                Segment::UnknownLink(link) => capture::unknown_link(sink, link),
                Segment::TooDeep => capture::too_deep(sink),
            }
        }
        coverage
    }

    /// Reads a stack into `self.packet` and finds its paths, if it can be walked.
    pub fn route(
        &mut self,
        shape: &StackShape<'_>,
        soundness: Soundness,
        network: &Network,
        epoch: Epoch,
    ) -> Result<Arc<[Path]>, Obstacle> {
        match soundness {
            Soundness::Sound if shape.stack.end() == StackEnd::NotCaptured => {
                Err(Obstacle::NotCaptured)
            }
            Soundness::Sound if shape.stack.depth() > MAX_WALKED_DEPTH => Err(Obstacle::TooDeep),
            Soundness::Sound => {
                self.packet.read(shape);
                self.resolver
                    .paths_for(network, epoch, &self.packet.outline.labels)
                    .ok_or(Obstacle::NoPath)
            }
            _ => Err(Obstacle::Unreadable),
        }
    }

    fn stack(
        &mut self,
        shape: &StackShape<'_>,
        network: &Network,
        epoch: Epoch,
        sink: &mut Sink<'_>,
    ) -> Coverage {
        let soundness = encoding::check(shape, sink);
        if soundness != Soundness::Sound && !shape.stack.holds_nas() {
            return Coverage::NoMna;
        }
        let paths = match self.route(shape, soundness, network, epoch) {
            Ok(paths) => paths,
            Err(_) if soundness == Soundness::Faulty => return Coverage::Unchecked,
            Err(obstacle) => {
                unchecked::report_obstacle(obstacle, shape, sink);
                return Coverage::Unchecked;
            }
        };
        let obstacle = shape
            .is_post_stack_cut()
            .then_some(Obstacle::NotCaptured)
            .or(shape.is_overfull().then_some(Obstacle::TooManyPsmhs));
        let mut is_checked = obstacle.is_none();
        obstacle.into_iter().for_each(|obstacle| unchecked::report_obstacle(obstacle, shape, sink));
        for path in paths.iter() {
            let scene = Scene { shape, packet: &self.packet, path };
            if screen::is_plainly_fine(&scene) {
                continue;
            }
            self.unknowns.clear();
            self.checker.check(&scene, sink, &mut self.unknowns);
            if is_checked && !self.unknowns.is_empty() {
                unchecked::report_unknowns(&self.unknowns, shape, path, sink);
                is_checked = false;
            }
        }
        if is_checked { Coverage::Checked } else { Coverage::Unchecked }
    }
}

/// Stands for one shape. Indices are small, and start again in each generation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ShapeId {
    pub generation: u32,
    pub index: u32,
}

/// Judges single frames by what an [`Analysis`] has learned, in any order.
///
/// It caches what it has worked out, so use one for each analysis and thread. The frames must be
/// of the analysis's current capture.
#[derive(Debug, Default)]
pub struct Judge {
    pub(super) shaper: Shaper,
    pub(super) examiner: Examiner,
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
    /// The shapes of a run of frames, and whether each frame is signalling.
    run: Vec<(Kept, bool)>,
}

impl Judge {
    /// The rules that `frame` breaks. This is fast: a verdict is worked out once for a shape.
    pub fn marks(&mut self, analysis: &Analysis, frame: &Frame<'_>) -> Marks {
        let kept = self.shaper.read(analysis.decoder(), frame);
        self.marks_of(kept, self.shaper.is_signalling, analysis, frame).0
    }

    /// Replaces `marks` with those of each frame of `batch`, and its shape.
    pub(crate) fn mark_all(
        &mut self,
        analysis: &Analysis,
        batch: &Batch,
        marks: &mut Vec<(Marks, Option<ShapeId>)>,
    ) {
        marks.clear();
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
            self.shapes.warm(run.iter().map(|&(kept, _)| self.shaper.get(kept)));
            marks.extend(indices.zip(&run).map(|(index, &(kept, is_signalling))| {
                self.marks_of(kept, is_signalling, analysis, &batch.frame(index))
            }));
        }
        self.run = run;
    }

    #[inline(always)]
    fn marks_of(
        &mut self,
        kept: Kept,
        is_signalling: bool,
        analysis: &Analysis,
        frame: &Frame<'_>,
    ) -> (Marks, Option<ShapeId>) {
        let (shape, mut marks, mut shape_id) = (self.shaper.get(kept), Marks::default(), None);
        if !shape.words.is_empty() {
            let state = (
                analysis.network.revision(),
                analysis.network.epoch_at(analysis.position_of(frame)),
            );
            let is_full = self.shapes.bytes() > CACHE_BYTES;
            if std::mem::replace(&mut self.state, state) != state || is_full {
                self.judged.drain(..).for_each(|id| self.verdicts[id as usize] = UNJUDGED);
                self.outcomes.clear();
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
            let mut add = |claim: &Claim<'_>| marks.add(claim.rule, claim.severity);
            analysis.recall(frame, &mut Sink::new(analysis.context(analysis.file()), &mut add));
        }
        (marks, shape_id)
    }

    #[inline(never)]
    fn judge_anew(&mut self, id: u32, analysis: &Analysis) -> Marks {
        /// How many outcomes are searched for an equal one.
        const SHARED: usize = 64;
        let mut marks = Marks::default();
        let mut add = |claim: &Claim<'_>| marks.add(claim.rule, claim.severity);
        self.examiner.examine(
            self.shapes.get(id),
            &analysis.network,
            self.state.1,
            &mut Sink::new(analysis.context(analysis.file()), &mut add),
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

    /// The findings of `frame` in full, notes included, heaviest first. Nothing is cached.
    pub fn findings(&mut self, analysis: &Analysis, frame: &Frame<'_>) -> Vec<Finding> {
        let mut findings = Vec::new();
        let mut add = |claim: &Claim<'_>| {
            let finding = claim.finding();
            if !findings.contains(&finding) {
                findings.push(finding);
            }
        };
        let mut sink = Sink::new(analysis.context(analysis.file()), &mut add);
        self.shaper.read(analysis.decoder(), frame);
        let epoch = analysis.network.epoch_at(analysis.position_of(frame));
        self.examiner.examine(self.shaper.shape().words, &analysis.network, epoch, &mut sink);
        if self.shaper.is_signalling {
            analysis.recall(frame, &mut sink);
        }
        findings.sort_by_key(|finding| (finding.severity, finding.rule));
        findings
    }
}
