//! Works out the verdict on a shape, and on single frames.

use std::sync::Arc;

use super::checks::breach::Scene;
use super::checks::encoding::{self, Soundness};
use super::checks::unchecked::{self, MAX_WALKED_DEPTH, Obstacle, Unknown};
use super::checks::{capability, capture};
use super::claim::{Claim, Sink};
use super::demand::Packet;
use super::shape::{self, Segment, Shaper, StackShape, Word};
use super::table::ShapeTable;
use super::{Analysis, Finding, Marks};
use crate::capture::Frame;
use crate::network::{Epoch, Network, Path, Resolver};
use crate::wire::mpls::StackEnd;

/// The memory for cached verdicts. Past it they are forgotten, which costs only time.
const CACHE_BYTES: usize = 4 << 20;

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
            self.unknowns.clear();
            self.checker.check(
                &Scene { shape, packet: &self.packet, path },
                sink,
                &mut self.unknowns,
            );
            if is_checked && !self.unknowns.is_empty() {
                unchecked::report_unknowns(&self.unknowns, shape, path, sink);
                is_checked = false;
            }
        }
        if is_checked { Coverage::Checked } else { Coverage::Unchecked }
    }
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
    /// For each shape, the revision and epoch in which it was last judged, and the verdict.
    verdicts: Vec<(Option<(u64, Epoch)>, Marks)>,
}

impl Judge {
    /// The rules that `frame` breaks. This is fast: a verdict is worked out once for a shape.
    pub fn marks(&mut self, analysis: &Analysis, frame: &Frame<'_>) -> Marks {
        self.shaper.read(analysis.decoder(), frame);
        let (context, mut marks) = (analysis.context(analysis.file()), Marks::default());
        if !self.shaper.shape().words.is_empty() {
            if self.shapes.bytes() + size_of_val(&self.verdicts[..]) > CACHE_BYTES {
                self.shapes.clear();
                self.verdicts.clear();
            }
            let id = self.shapes.intern(self.shaper.shape()) as usize;
            self.verdicts.resize(self.shapes.len(), (None, marks));
            let epoch = analysis.network.epoch_at(analysis.position_of(frame));
            let state = Some((analysis.network.revision(), epoch));
            if self.verdicts[id].0 != state {
                let mut add = |claim: &Claim<'_>| marks.add(claim.rule, claim.severity);
                self.examiner.examine(
                    self.shaper.shape().words,
                    &analysis.network,
                    epoch,
                    &mut Sink::new(context, &mut add),
                );
                self.verdicts[id] = (state, marks);
            }
            marks = self.verdicts[id].1;
        }
        if self.shaper.is_signalling {
            analysis.recall(
                frame,
                &mut Sink::new(context, &mut |claim| marks.add(claim.rule, claim.severity)),
            );
        }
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
