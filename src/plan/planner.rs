//! Plans the stack of one frame. The linter's verdict on the planned packet decides whether it fits.

use super::packet::Carrier;
use super::{Cut, Error, Usage};
use crate::capture::Frame;
use crate::lint::place::parse_stack;
use crate::lint::{Analysis, Finding, Judge, Rule, Severity};
use crate::network::Limit;
use crate::wire::mpls::notation;

/// Plans stacks by what an [`Analysis`] has learned.
#[derive(Debug)]
pub struct Planner<'a> {
    analysis: &'a Analysis,
    judge: Judge,
    places_entropy: bool,
}

/// A stack, and the packet that carries it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Planned {
    /// The stack in the notation, with all its data.
    pub text: String,
    /// Its entries, from the top.
    pub entries: Vec<u32>,
    /// The words from the bottom of the stack to the end of its last post-stack header.
    pub post_stack: Vec<u32>,
    carrier: Carrier,
}

impl Planned {
    /// The frame that was planned for, with this stack in it.
    pub fn frame<'a>(&'a self, wish: &Frame<'a>) -> Frame<'a> {
        self.carrier.frame(wish)
    }
}

/// Shorter sub-stacks with which a wish would meet the known limits.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Shortened {
    /// The sub-stacks that have to shrink.
    pub cuts: Vec<Cut>,
    /// The stack if each loses its last entries.
    pub stack: Planned,
}

/// The answer to a wish.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plan {
    /// Whether the stack is checked in full, and gets no error and no warning.
    pub fits: bool,
    /// The stack with the fewest entries that meets the known limits. If there is none, it is the
    /// one that exceeds them the least.
    pub stack: Planned,
    /// What it needs of each router, in the order of the hops.
    pub usage: Vec<Usage>,
    /// Its findings, heaviest first.
    pub findings: Vec<Finding>,
    /// What would fit instead, if shorter sub-stacks are enough.
    pub shortened: Option<Shortened>,
    /// Whether every placement was covered. If not, a shorter stack may fit.
    pub is_exhaustive: bool,
}

impl Plan {
    /// Whether something is known to be in the way, and not just evidence missing.
    pub fn is_blocked(&self) -> bool {
        self.findings.iter().any(is_in_the_way)
    }

    /// The limits that are in the way. The stack would meet them all if each were what it needs.
    pub fn shortfalls(&self) -> Vec<Usage> {
        let mut found: Vec<Usage> = Vec::new();
        let is_reported = |usage: &&Usage| {
            self.findings.iter().any(|it| it.limit.is_some_and(|it| it.0 == usage.limit))
        };
        for usage in self.usage.iter().filter(|usage| usage.is_broken()).filter(is_reported) {
            match found.iter_mut().find(|it| (&it.node, it.limit) == (&usage.node, usage.limit)) {
                Some(same) => same.add(usage),
                None => found.push(usage.clone()),
            }
        }
        found
    }

    /// Whether nothing is in the way but the [`Self::shortfalls`].
    pub fn is_only_short_of_limits(&self) -> bool {
        self.findings.iter().filter(|it| is_in_the_way(it)).all(|it| it.limit.is_some())
    }

    /// Each router with the limits that it has not stated. Routers that are not known have no name.
    pub fn unknown(&self) -> Vec<(Option<&str>, Vec<Limit>)> {
        let mut found: Vec<(Option<&str>, Vec<Limit>)> = Vec::new();
        for usage in self.usage.iter().filter(|usage| usage.allowed.is_none()) {
            match found.iter_mut().find(|(node, _)| *node == usage.node.as_deref()) {
                Some((_, limits)) if limits.contains(&usage.limit) => {}
                Some((_, limits)) => limits.push(usage.limit),
                None => found.push((usage.node.as_deref(), vec![usage.limit])),
            }
        }
        found
    }
}

fn is_in_the_way(finding: &Finding) -> bool {
    finding.severity != Severity::Note && finding.rule != Rule::Unchecked
}

impl<'a> Planner<'a> {
    /// A planner that places HBH copies.
    pub fn new(analysis: &'a Analysis) -> Self {
        Self { analysis, judge: Judge::default(), places_entropy: false }
    }

    /// Says whether to place entropy pairs too (RFC 8662, section 8). Those of a wish may then move.
    pub fn with_entropy(self, places_entropy: bool) -> Self {
        Self { places_entropy, ..self }
    }

    /// Plans the stack of `wish`, for the place and the time at which that frame was captured.
    pub fn plan(&mut self, wish: &Frame<'_>) -> Result<Plan, Error> {
        let carrier = Carrier::of(wish, self.analysis.decoder())?;
        let (frame, range) = (carrier.frame(wish), carrier.stack.clone());
        let placed = self.judge.place(self.analysis, &frame, range, self.places_entropy);
        let placed = placed.ok_or(Error::NoStack)?;
        let stack = self.planned(&carrier, &placed.stack);
        let (findings, is_checked) = self.judge.verdict(self.analysis, &stack.frame(wish));
        let shortened = placed.shortened.and_then(|(cuts, stack)| {
            let stack = self.planned(&carrier, &stack);
            let (findings, _) = self.judge.verdict(self.analysis, &stack.frame(wish));
            (!findings.iter().any(is_in_the_way)).then_some(Shortened { cuts, stack })
        });
        let mut plan = Plan {
            fits: false,
            stack,
            usage: placed.usage,
            findings,
            shortened,
            is_exhaustive: !placed.is_cut,
        };
        plan.fits =
            is_checked && placed.is_routed && !plan.is_blocked() && plan.unknown().is_empty();
        plan.shortened.take_if(|_| plan.fits);
        Ok(plan)
    }

    fn planned(&self, carrier: &Carrier, bytes: &[u8]) -> Planned {
        let (stack, post_stack) = parse_stack(bytes, self.analysis.decoder().encoding);
        let mut entries: Vec<_> =
            bytes.as_chunks().0.iter().map(|&it| u32::from_be_bytes(it)).collect();
        Planned {
            text: notation::print(&stack, &post_stack),
            post_stack: entries.split_off(stack.depth()),
            entries,
            carrier: carrier.with_stack(bytes),
        }
    }
}
