//! A path: the labels at the capture point, and the hops from there on.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::{Capabilities, Limits, Node, stable_id};

/// The most hops on a path, which is what a TTL can count.
pub(crate) const MAX_HOPS: usize = 255;
/// The most labels that name a path.
pub(crate) const MAX_PATH_LABELS: usize = 64;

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
    pub(crate) id: u64,
    /// What every router allows, if all are known and support MNA. The I2E size is the egress's.
    pub(crate) floor: Option<Capabilities>,
}

/// How a path is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PathOrigin {
    /// A `[[paths]]` table.
    Configuration,
    /// LSP Ping in traceroute mode.
    Traceroute,
    /// LSP Ping in ping mode, which shows only the egress.
    Ping,
    /// Segment identifiers, which show only the segment endpoints.
    Segments,
    /// It is not known: each label stands for a node with the `[default]` limits.
    Default,
}

impl PathOrigin {
    /// A lower-case word for it.
    pub fn name(self) -> &'static str {
        ["configuration", "traceroute", "ping", "segments", "default"][self as usize]
    }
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
    /// How many labels may have been popped when a packet arrives.
    pub(super) popped: RangeInclusive<usize>,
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
    /// The router, reached over any of its links.
    pub(super) fn over_any_link(node: Arc<Node>) -> Self {
        let lists_every_link =
            !node.links.is_empty() && node.links.iter().all(|link| link.neighbour.is_some());
        let own = (!lists_every_link).then_some(&node.limits);
        let limits = distinct(own.into_iter().chain(node.links.iter().map(|link| &link.limits)));
        Self { node, link: None, limits }
    }

    /// The router, reached or left over the links in `used`, and reached over one of `parallel`.
    pub(super) fn over_links(node: Arc<Node>, used: &[usize], parallel: &[usize]) -> Self {
        if used.is_empty() && parallel.is_empty() {
            return Self::over_any_link(node);
        }
        let is_special = |at: &&usize| !node.links[**at].overrides.is_empty();
        let parallel = if parallel.iter().any(|at| is_special(&at)) { parallel } else { &[] };
        let special = || used.iter().filter(is_special).chain(parallel).map(|&at| &node.links[at]);
        let mut limits = distinct(special().map(|link| &link.limits));
        if limits.is_empty() {
            limits.push(node.limits.clone());
        }
        let link = special().next().filter(|_| limits.len() == 1).map(|link| link.name.clone());
        Self { node, link, limits }
    }
}

fn distinct<'a>(candidates: impl Iterator<Item = &'a Limits>) -> Vec<Limits> {
    let mut found: Vec<Limits> = Vec::new();
    for limits in candidates {
        if found.iter().all(|other| other.values() != limits.values()) {
            found.push(limits.clone());
        }
    }
    found
}

impl Hop {
    pub(super) fn new(kind: HopKind, members: Vec<Member>) -> Self {
        Self { kind, members, pops: 0..=0, popped: 0..=0 }
    }

    /// A hop of these routers, or an unknown one if there are none.
    pub(super) fn of(members: Vec<Member>) -> Self {
        Self::new(if members.is_empty() { HopKind::Unknown } else { HopKind::Known }, members)
    }

    pub(super) fn gap() -> Self {
        Self::new(HopKind::Gap, Vec::new())
    }

    /// The number of labels that it pops, if that is certain.
    pub fn exact_pops(&self) -> Option<usize> {
        (self.pops.start() == self.pops.end()).then(|| *self.pops.start())
    }
}

impl Path {
    pub(super) fn new(labels: &[u32], hops: Vec<Hop>, origin: PathOrigin) -> Self {
        let mut path = Self {
            name: None,
            labels: labels.to_vec(),
            hops,
            origin,
            has_pushes: false,
            id: 0,
            floor: None,
        };
        path.id = stable_id(&path.title());
        path.floor = path.weakest();
        path
    }

    /// The labels, as in `16001/16002/16003`.
    pub fn title(&self) -> String {
        if self.origin == PathOrigin::Default {
            "default".to_owned()
        } else {
            join_labels(&self.labels)
        }
    }

    /// Whether the last label is sure to go at the egress or the hop before.
    #[inline]
    pub(crate) fn pops_last_label_late(&self) -> bool {
        self.hops
            .len()
            .checked_sub(2)
            .is_none_or(|at| *self.hops[at].popped.end() < self.labels.len())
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
