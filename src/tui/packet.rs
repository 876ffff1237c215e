//! The selected packet, decoded in full.

use std::collections::HashMap;

use crate::capture::Frame;
use crate::fields::{Field, Item, Summary, Tree};
use crate::lint::{Analysis, Explanation, Finding, Journey, Judge, Rule, Step};
use crate::network::{HopKind, Limit, Limits, Member, Path};

/// Names a line of the tree in a way that carries over to other packets: the field, and how many
/// lines before it have the same one.
pub(super) type ItemKey = (Field, usize);

pub(super) struct Packet {
    pub number: u64,
    pub data: Vec<u8>,
    pub summary: Summary,
    pub keys: Vec<ItemKey>,
    pub explanation: Explanation,
    tree: Tree,
}

/// One place of the hop stepper.
#[derive(Clone, Copy)]
pub(super) struct Stop<'a> {
    /// The index of the journey in the explanation.
    pub way: usize,
    pub journey: &'a Journey,
    /// None for a stack that cannot be followed.
    pub hop: Option<(&'a Path, &'a Step)>,
    all_findings: &'a [Finding],
}

impl Packet {
    pub fn new(analysis: &Analysis, judge: &mut Judge, frame: &Frame<'_>) -> Self {
        let (tree, mut summary) = (Tree::new(analysis, judge, frame), Summary::default());
        summary.read(analysis.decoder(), frame);
        let mut counts = HashMap::new();
        let key = |item: &Item| {
            (item.field, *counts.entry(item.field).and_modify(|count| *count += 1).or_insert(0))
        };
        Self {
            number: frame.number,
            data: frame.data.to_vec(),
            summary,
            keys: tree.items().iter().map(key).collect(),
            explanation: judge.explain(analysis, frame),
            tree,
        }
    }

    pub fn items(&self) -> &[Item] {
        self.tree.items()
    }

    pub fn has_children(&self, index: usize) -> bool {
        self.items().get(index + 1).is_some_and(|next| next.depth > self.items()[index].depth)
    }

    pub fn parent(&self, index: usize) -> Option<usize> {
        self.items()[..index].iter().rposition(|item| item.depth < self.items()[index].depth)
    }

    /// The smallest field that holds the byte at `offset`. Findings only point at bytes.
    pub fn item_at(&self, offset: usize) -> Option<usize> {
        let holders = self
            .items()
            .iter()
            .enumerate()
            .filter(|(_, item)| item.range.contains(&offset) && !item.field.needs_network());
        holders
            .min_by_key(|(_, item)| (item.range.len(), usize::MAX - item.depth))
            .map(|(index, _)| index)
    }

    /// Every hop of every stack, in order.
    pub fn stops(&self) -> Vec<Stop<'_>> {
        let mut stops = Vec::new();
        for (way, journey) in self.explanation.journeys.iter().enumerate() {
            let stop = |hop| Stop { way, journey, hop, all_findings: &self.explanation.findings };
            match journey.path.as_ref().filter(|_| !journey.steps.is_empty()) {
                Some(path) => {
                    stops.extend(journey.steps.iter().map(|step| stop(Some((path, step)))))
                }
                None => stops.push(stop(None)),
            }
        }
        stops
    }

    /// The index of the stop that `finding` blames, or else that of the packet's heaviest finding.
    pub fn stop_at_fault(&self, finding: Option<&Finding>) -> usize {
        let stops = self.stops();
        let mut findings = finding.into_iter().chain(&self.explanation.findings);
        findings
            .find_map(|finding| stops.iter().position(|stop| stop.is_blamed_by(finding)))
            .unwrap_or(0)
    }
}

impl<'a> Stop<'a> {
    fn is_blamed_by(&self, finding: &Finding) -> bool {
        match self.hop {
            Some((path, step)) => {
                let is_here = |node: &String| {
                    step.members.is_empty()
                        || self.members().any(|member| member.node.name == *node)
                };
                finding.hop_index == Some(step.hop)
                    && finding.path == Some(path.title())
                    && finding.node.as_ref().is_none_or(is_here)
            }
            None => finding.hop_index.is_none(),
        }
    }

    /// The routers here.
    pub fn members(self) -> impl Iterator<Item = &'a Member> {
        self.hop.into_iter().flat_map(|(path, step)| {
            step.members.iter().map(|&at| &path.hops[step.hop].members[at])
        })
    }

    /// The findings that arise here, heaviest first.
    pub fn findings(self) -> impl Iterator<Item = &'a Finding> {
        self.all_findings.iter().filter(move |finding| self.is_blamed_by(finding))
    }

    /// Whether the routers are known, and so is every limit that the packet puts to the test.
    pub fn is_checked(&self) -> bool {
        // A finding on no path says that part of the packet itself is missing.
        let is_cut = |it: &Finding| {
            matches!(it.rule, Rule::Unchecked | Rule::Truncated) && it.path.is_none()
        };
        !self.all_findings.iter().any(is_cut)
            && self.hop.is_some_and(|(path, step)| {
                !path.has_pushes
                    && path.hops[step.hop].kind == HopKind::Known
                    && step.checks.iter().all(|check| check.is_met.is_some())
            })
    }

    /// Whether a limit is broken, which gives no finding if the user allows its rule.
    pub fn breaks_limit(&self) -> bool {
        self.hop
            .is_some_and(|(_, step)| step.checks.iter().any(|check| check.is_met == Some(false)))
    }

    /// The least RLD that is known among the routers of the hop.
    pub fn rld(&self) -> Option<usize> {
        let limits = self.members().flat_map(|member| &member.limits);
        limits.filter_map(|limits| limits.effective().rld).min().map(usize::from)
    }

    /// The frame that advertised the broken limit, or else any limit of the hop.
    pub fn advertising_frame(&self) -> Option<u64> {
        let limits = self.members().flat_map(|member| &member.limits);
        let blamed = self.findings().find_map(|finding| finding.advertised_in);
        blamed
            .map(|position| position.frame)
            .or_else(|| limits.filter_map(advertising_frame).next())
    }
}

/// The newest frame that any of these limits came from.
pub(super) fn advertising_frame(limits: &Limits) -> Option<u64> {
    let positions = Limit::ALL.iter().filter_map(|&limit| limits.source(limit)?.position());
    positions.map(|position| position.frame).max()
}
