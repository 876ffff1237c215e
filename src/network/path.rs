//! A path: the labels at the capture point, and the hops from there on.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::{Crossing, Limit, Limits, Node, PathDeclaration, PathOrigin};

/// The way that packets with certain labels take.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Path {
    /// The name that the configuration gives it.
    pub name: Option<String>,
    /// The forwarding labels on top of the stack at the capture point.
    pub labels: Vec<u32>,
    /// The hops. The last is the egress.
    pub hops: Vec<Hop>,
    /// How it is known.
    pub origin: PathOrigin,
    /// Whether some hop pushes labels, so that stacks may be deeper than the walk shows.
    pub has_pushes: bool,
    /// The same as a configuration would say it.
    pub(crate) declaration: PathDeclaration,
}

/// One step of a path.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Hop {
    /// Whether the step is known.
    pub kind: HopKind,
    /// The routers that may be at this step. Several share the load, and all must pass.
    pub members: Vec<Member>,
    /// How many labels it may pop. 0 is a swap.
    pub pops: RangeInclusive<usize>,
}

/// What is known of a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum HopKind {
    /// The routers are known, though their limits may not be.
    Known,
    /// One router that did not answer.
    Unknown,
    /// Any number of routers, or none.
    Gap,
}

/// A router at a step of a path.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Member {
    /// The router.
    pub node: Arc<Node>,
    /// The name of the link whose limits apply, if it is known and has limits of its own.
    pub link: Option<String>,
    /// The limits that apply. There are several when they depend on a link that is not known.
    pub limits: Vec<Limits>,
}

impl Member {
    pub(super) fn new(node: Arc<Node>, crossing: Crossing) -> Self {
        let mut limits: Vec<Limits> = Vec::new();
        for found in Limit::ALL.iter().flat_map(|&limit| node.limits_for(limit, crossing)) {
            if limits.iter().all(|other| other.values() != found.values()) {
                limits.push(found.clone());
            }
        }
        let link = crossing.named.or(crossing.out).map(|link| &node.links[link]);
        let link = link.filter(|link| !link.overrides.is_empty()).map(|link| link.name.clone());
        Self { node, link, limits }
    }
}

impl Hop {
    /// The number of labels that it pops, if that is certain.
    pub fn exact_pops(&self) -> Option<usize> {
        (self.pops.start() == self.pops.end()).then(|| *self.pops.start())
    }
}

impl Path {
    pub(super) fn new(declaration: PathDeclaration, hops: Vec<Hop>) -> Self {
        let PathDeclaration { name, labels, origin, has_pushes, .. } = declaration.clone();
        Self { name, labels, hops, origin, has_pushes, declaration }
    }

    /// The labels, as in `16001/16002/16003`.
    pub fn title(&self) -> String {
        if self.origin == PathOrigin::Default {
            "default".to_owned()
        } else {
            join_labels(&self.labels)
        }
    }

    /// Whether every hop is known.
    pub fn is_complete(&self) -> bool {
        self.hops.iter().all(|hop| hop.kind == HopKind::Known)
    }

    /// The number of the hop with this index, from 1, unless a gap before it hides that.
    pub fn hop_number(&self, index: usize) -> Option<usize> {
        self.hops.iter().take(index + 1).all(|hop| hop.kind != HopKind::Gap).then_some(index + 1)
    }
}

pub(crate) fn join_labels(labels: &[u32]) -> String {
    if labels.is_empty() {
        return "(no label)".to_owned();
    }
    labels.iter().map(u32::to_string).collect::<Vec<_>>().join("/")
}
