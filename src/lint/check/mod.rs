//! Runs the rules on a shape: first those about encoding, then those about its routes and hops.

mod certainty;
mod hops;

use std::fmt;

use super::findings::Reporter;
use super::packet::Packet;
use super::rules::hop::RoutedStack;
use super::rules::malformed::{self, Soundness};
use super::rules::unchecked::{self, MAX_WALKED_DEPTH, Missing, Obstacle};
use super::rules::{STACK_RULES, capture, carrier};
use super::shape::{self, Segment, StackShape, Word};
use crate::network::{Epoch, Network, Resolver};
use crate::wire::mpls::StackEnd;

/// How far an MNA packet was checked against capabilities. The worst compares greatest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Coverage {
    NoMna,
    Checked,
    Unchecked,
}

/// Finds the routes of stacks. It keeps its buffers and routes from one to the next.
#[derive(Debug, Default)]
pub(super) struct RouteFinder {
    resolver: Resolver,
    packet: Packet,
}

impl RouteFinder {
    /// One for another thread, which shares the shortest paths.
    pub fn sibling(&self) -> Self {
        Self { resolver: self.resolver.sibling(), packet: Packet::default() }
    }

    /// The stack with its routes, if it can be walked.
    #[inline]
    pub fn route<'a>(
        &'a mut self,
        shape: &'a StackShape<'a>,
        soundness: Soundness,
        network: &'a Network,
        epoch: Epoch,
    ) -> Result<RoutedStack<'a>, Obstacle> {
        match soundness {
            Soundness::Sound if shape.stack.end() == StackEnd::NotCaptured => {
                Err(Obstacle::NotCaptured)
            }
            Soundness::Sound if shape.stack.depth() > MAX_WALKED_DEPTH => Err(Obstacle::TooDeep),
            Soundness::Sound => {
                self.packet.read(shape);
                let resolved =
                    self.resolver.resolve(network, epoch, shape.point, &self.packet.outline.labels);
                let length =
                    shape.length.filter(|&length| length > network.mtu_floor(epoch).into());
                Ok(RoutedStack { shape, packet: &self.packet, resolved, length })
            }
            Soundness::Unreadable | Soundness::Faulty => Err(Obstacle::Unreadable),
        }
    }
}

/// Judges shapes.
#[derive(Default)]
pub(super) struct Checker {
    pub routes: RouteFinder,
    hops: hops::HopChecker,
    missing: Vec<Missing>,
}

impl fmt::Debug for Checker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Checker").finish_non_exhaustive()
    }
}

impl Checker {
    pub fn new(routes: RouteFinder) -> Self {
        Self { routes, ..Self::default() }
    }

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
                Segment::Undecoded(undecoded) => carrier::undecoded(reporter, undecoded),
                Segment::TooDeep => capture::too_deep(reporter),
            }
        }
        coverage
    }

    pub fn stack(
        &mut self,
        shape: &StackShape<'_>,
        network: &Network,
        epoch: Epoch,
        reporter: &mut Reporter<'_>,
    ) -> Coverage {
        let (soundness, holds_nas) = (malformed::check(shape, reporter), shape.stack.holds_nas());
        let stack = match self.routes.route(shape, soundness, network, epoch) {
            Ok(stack) => stack,
            Err(_) if !holds_nas => return Coverage::NoMna,
            Err(_) if soundness == Soundness::Faulty => return Coverage::Unchecked,
            Err(obstacle) => {
                unchecked::report_obstacle(obstacle, shape, reporter);
                return Coverage::Unchecked;
            }
        };
        self.missing.clear();
        for violation in self.hops.check(&stack, &mut self.missing) {
            violation.report(&stack, reporter);
        }
        for rule in STACK_RULES {
            rule(&stack, &mut self.missing, reporter);
        }
        let obstacle = Obstacle::of(&stack).filter(|_| holds_nas);
        if let Some(obstacle) = obstacle {
            unchecked::report_obstacle(obstacle, shape, reporter);
        } else if !self.missing.is_empty() {
            unchecked::report_missing(&mut self.missing, &stack, reporter);
        }
        match holds_nas {
            false => Coverage::NoMna,
            true if obstacle.is_none() && self.missing.is_empty() => Coverage::Checked,
            true => Coverage::Unchecked,
        }
    }
}
