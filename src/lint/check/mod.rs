//! Runs the rules on a shape: first those about encoding, then those about each hop.

mod fast_path;
mod hops;

use std::sync::Arc;

use super::findings::Reporter;
use super::packet::Packet;
use super::rules::capture;
use super::rules::malformed::{self, Soundness};
use super::rules::unchecked::{self, MAX_WALKED_DEPTH, Obstacle, Unknown};
use super::rules::violation::StackOnPath;
use super::shape::{self, Segment, StackShape, Word};
use crate::network::{Duty, Epoch, Network, Path, Resolver};
use crate::wire::mpls::StackEnd;

/// How far an MNA packet was checked against capabilities. The worst compares greatest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Coverage {
    NoMna,
    Checked,
    Unchecked,
}

/// Judges shapes. It keeps its buffers and paths from one to the next.
#[derive(Debug, Default)]
pub(super) struct Checker {
    resolver: Resolver,
    pub packet: Packet,
    hops: hops::HopChecker,
    duties: Vec<Duty>,
    unknowns: Vec<Unknown>,
}

impl Checker {
    pub fn check(
        &mut self,
        shape: &[Word],
        network: &Network,
        epoch: Epoch,
        reporter: &mut Reporter<'_>,
    ) -> Coverage {
        let mut coverage = Coverage::NoMna;
        for segment in shape::segments(shape) {
            match segment {
                Segment::Stack(stack) => {
                    reporter.is_guessing = stack.is_guessed();
                    coverage = coverage.max(self.stack(&stack, network, epoch, reporter));
                    reporter.is_guessing = false;
                }
                Segment::NotCaptured => {
                    capture::truncated(reporter, "a header that may hide a sub-stack")
                }
                Segment::UnknownLink(link) => capture::unknown_link(reporter, link),
                Segment::TooDeep => capture::too_deep(reporter),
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
        reporter: &mut Reporter<'_>,
    ) -> Coverage {
        let soundness = malformed::check(shape, reporter);
        if soundness != Soundness::Sound && !shape.stack.holds_nas() {
            return Coverage::NoMna;
        }
        let paths = match self.route(shape, soundness, network, epoch) {
            Ok(paths) => paths,
            Err(_) if soundness == Soundness::Faulty => return Coverage::Unchecked,
            Err(obstacle) => {
                unchecked::report_obstacle(obstacle, shape, reporter);
                return Coverage::Unchecked;
            }
        };
        let obstacle = shape
            .is_post_stack_cut()
            .then_some(Obstacle::NotCaptured)
            .or(shape.is_overfull().then_some(Obstacle::TooManyPsmhs));
        let mut is_checked = obstacle.is_none();
        if let Some(obstacle) = obstacle {
            unchecked::report_obstacle(obstacle, shape, reporter);
        }
        for path in paths.iter() {
            let stack = StackOnPath { shape, packet: &self.packet, path };
            if fast_path::passes(&stack, &mut self.duties) {
                continue;
            }
            self.unknowns.clear();
            self.hops.check(&stack, reporter, &mut self.unknowns);
            if is_checked && !self.unknowns.is_empty() {
                unchecked::report_unknowns(&self.unknowns, shape, path, reporter);
                is_checked = false;
            }
        }
        if is_checked { Coverage::Checked } else { Coverage::Unchecked }
    }
}
