//! Shortest paths, and whether a missing record could change them.
//!
//! All that is missing is taken as one more router, joined to everything that could be joined to
//! it at the least possible cost. A route is known if a way through that router would be longer.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use super::links::RouterLink;
use super::routers::Router;
use crate::network::{Area, MAX_METRIC, PrefixSid};

/// Routes in a graph with more links are not computed.
const MAX_LINKS: usize = 1 << 20;
/// How many distances are kept. Past that they are worked out again, which costs only time.
const MAX_KEPT_DISTANCES: usize = 1 << 25;
const UNREACHABLE: u32 = u32::MAX;

/// A link that carries shortest paths, seen from one of its ends.
#[derive(Clone, Copy, Debug)]
struct Edge {
    /// The router at the other end.
    router: usize,
    /// Its index on the router that sends over it.
    link: usize,
    metric: u32,
    area: Option<Area>,
}

#[derive(Debug, Default)]
pub struct Edges {
    /// By router.
    outgoing: Vec<Vec<Edge>>,
    incoming: Vec<Vec<Edge>>,
    is_overloaded: Vec<bool>,
    has_partial_routers: bool,
    /// By router, the least distance to what is missing.
    to_missing: Vec<u32>,
    /// The routers that what is missing may lead to, and the least metric of that.
    from_missing: Vec<(usize, u32)>,
    kept_distances: AtomicUsize,
}

/// The distances to a segment's owners in one area.
#[derive(Debug)]
pub struct Tree {
    area: Option<Area>,
    /// By router.
    distances: Vec<u32>,
    from_missing: u32,
}

/// A prefix SID index, and the routers that own it. Several make an anycast segment.
#[derive(Debug, Default)]
pub struct Segment {
    /// One for each owner and area.
    pub owners: Vec<(usize, PrefixSid)>,
    distances: OnceLock<Arc<[Tree]>>,
}

impl Segment {
    /// The SID that this router owns.
    pub fn sid_of(&self, router: usize) -> Option<&PrefixSid> {
        self.owners.iter().find(|(owner, _)| *owner == router).map(|(_, sid)| sid)
    }

    /// Each owner, once.
    pub fn routers(&self) -> impl Iterator<Item = usize> {
        self.owners.chunk_by(|a, b| a.0 == b.0).map(|areas| areas[0].0)
    }

    pub fn is_anycast(&self) -> bool {
        self.owners.iter().any(|(_, sid)| sid.is_anycast) || self.routers().nth(1).is_some()
    }
}

/// Why the next hops that were computed may not be the real ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Uncertainty {
    MissingRecords,
    /// The way crosses areas, or follows a flexible algorithm or another topology.
    NotComputed,
    NoWay,
}

/// Where a router sends packets for a segment.
#[derive(Debug, Default)]
pub struct NextHops {
    /// The index of each link, and the router behind it.
    pub links: Vec<(usize, usize)>,
    pub uncertainty: Option<Uncertainty>,
    /// Whether a router whose records are missing could be a nearer owner.
    pub may_end_elsewhere: bool,
}

/// An area of `None` is part of every area.
fn share_area(a: Option<Area>, b: Option<Area>) -> bool {
    a.is_none() || b.is_none() || a == b
}

impl Edges {
    pub fn new(routers: &[Router]) -> Self {
        let mut edges = Self {
            outgoing: vec![Vec::new(); routers.len()],
            incoming: vec![Vec::new(); routers.len()],
            is_overloaded: routers.iter().map(|router| router.is_overloaded).collect(),
            has_partial_routers: routers.iter().any(|router| router.is_partial),
            ..Self::default()
        };
        let is_too_large =
            routers.iter().map(|router| router.links.len()).sum::<usize>() > MAX_LINKS;
        let peers: Vec<_> = routers.iter().map(sorted_peers).collect();
        let links_between = |from: usize, to: usize| {
            let first = peers[from].partition_point(|&(peer, _)| peer < to);
            peers[from][first..]
                .iter()
                .take_while(move |&&(peer, _)| peer == to)
                .map(|&(_, link)| link)
        };
        let mut to_missing = Vec::new();
        for (at, router) in routers.iter().enumerate().filter(|_| !is_too_large) {
            if router.is_partial {
                to_missing.push((at, 0));
                edges.from_missing.push((at, 1));
            }
            for (index, link) in
                router.links.iter().enumerate().filter(|(_, link)| link.metric < Some(MAX_METRIC))
            {
                let Some(peer) = link.peer else {
                    // A LAN leads on to its routers at no cost.
                    to_missing.extend(link.metric.map(|metric| (at, metric)));
                    edges.from_missing.extend(link.metric.map(|_| (at, 0)));
                    continue;
                };
                let back =
                    || links_between(peer, at).filter(|back| share_area(back.area, link.area));
                let is_two_way = back().any(|back| back.metric.is_some());
                if let Some(metric) = link.metric.filter(|_| is_two_way) {
                    // With metric 0, routers would send packets back and forth.
                    if metric == 0 {
                        to_missing.push((at, 0));
                        edges.from_missing.push((peer, 0));
                    }
                    let edge =
                        Edge { router: peer, link: index, metric: metric.max(1), area: link.area };
                    edges.outgoing[at].push(edge);
                    edges.incoming[peer].push(Edge { router: at, ..edge });
                } else if (routers[peer].is_partial || back().next().is_some())
                    && (link.metric.is_some()
                        || links_between(at, peer).all(|link| link.metric.is_none()))
                {
                    to_missing.push((at, link.metric.unwrap_or(0)));
                    edges.from_missing.push((at, 1));
                }
            }
        }
        edges.to_missing = edges.distances(&to_missing, None);
        edges
    }

    /// Dijkstra's algorithm, from every router to the nearest of `targets`, each at its own cost.
    fn distances(&self, targets: &[(usize, u32)], area: Option<Area>) -> Vec<u32> {
        let mut distances = vec![UNREACHABLE; self.incoming.len()];
        let mut queue = BinaryHeap::new();
        let key = |distance: u32, router: usize| Reverse(u64::from(distance) << 32 | router as u64);
        for &(router, cost) in targets {
            if cost < distances[router] {
                distances[router] = cost;
                queue.push(key(cost, router));
            }
        }
        while let Some(Reverse(nearest)) = queue.pop() {
            let (distance, router) = ((nearest >> 32) as u32, nearest as u32 as usize);
            let is_barred =
                self.is_overloaded[router] && !targets.iter().any(|&(target, _)| target == router);
            if distance > distances[router] || is_barred {
                continue;
            }
            for edge in self.incoming[router].iter().filter(|edge| share_area(edge.area, area)) {
                let through = distance.saturating_add(edge.metric);
                if through < distances[edge.router] {
                    distances[edge.router] = through;
                    queue.push(key(through, edge.router));
                }
            }
        }
        distances
    }

    fn tree(&self, segment: &Segment, area: Option<Area>) -> Tree {
        let owners = segment.owners.iter().filter(|(_, sid)| share_area(sid.area, area));
        let distances = self
            .distances(&owners.map(|&(owner, sid)| (owner, sid.metric)).collect::<Vec<_>>(), area);
        let exits =
            self.from_missing.iter().map(|&(router, cost)| distances[router].saturating_add(cost));
        Tree { area, from_missing: exits.min().unwrap_or(UNREACHABLE), distances }
    }

    fn shortest_from(
        &self,
        router: usize,
        segment: &Segment,
        tree: &Tree,
    ) -> impl Iterator<Item = (usize, usize)> {
        let distance = tree.distances[router];
        let is_shortest = move |edge: &&Edge| {
            tree.distances[edge.router].saturating_add(edge.metric) == distance
                && share_area(edge.area, tree.area)
                && (!self.is_overloaded[edge.router] || segment.sid_of(edge.router).is_some())
        };
        self.outgoing[router].iter().filter(is_shortest).map(|edge| (edge.link, edge.router))
    }

    /// The distances to `segment`, in each area that it is advertised in. IS-IS level 1 comes first.
    pub fn trees(&self, segment: &Segment) -> Arc<[Tree]> {
        if let Some(trees) = segment.distances.get() {
            return trees.clone();
        }
        // A configured SID with no area is in each area of its owner.
        let mut areas = Vec::new();
        for (owner, sid) in &segment.owners {
            let of_owner = self.incoming[*owner].iter().map(|edge| edge.area);
            areas.extend(sid.area.map_or_else(|| of_owner.collect(), |area| vec![Some(area)]));
        }
        areas.sort_unstable();
        areas.dedup();
        let trees: Arc<[Tree]> = areas.into_iter().map(|area| self.tree(segment, area)).collect();
        if self.kept_distances.fetch_add(trees.len() * self.incoming.len(), Ordering::Relaxed)
            < MAX_KEPT_DISTANCES
        {
            segment.distances.get_or_init(|| trees.clone());
        }
        trees
    }

    /// Fills `found` with the next hops of `router` towards `segment`, which it does not own.
    pub fn next_hops(
        &self,
        router: usize,
        segment: &Segment,
        trees: &[Tree],
        found: &mut NextHops,
    ) {
        let mut reaching = trees.iter().filter(|tree| tree.distances[router] != UNREACHABLE);
        let follows_metrics = segment.owners.iter().all(|(_, sid)| sid.follows_metrics);
        found.links.clear();
        let Some(tree) = reaching.next().filter(|_| follows_metrics) else {
            let is_in_other_area = || {
                trees.iter().any(|tree| {
                    self.outgoing[router].iter().any(|edge| !share_area(edge.area, tree.area))
                })
            };
            found.may_end_elsewhere = segment.is_anycast() && self.has_partial_routers;
            found.uncertainty = Some(match self.to_missing[router] {
                _ if !follows_metrics || is_in_other_area() => Uncertainty::NotComputed,
                UNREACHABLE => Uncertainty::NoWay,
                _ => Uncertainty::MissingRecords,
            });
            return;
        };
        found.links.extend(self.shortest_from(router, segment, tree));
        let (distance, to_missing) = (tree.distances[router], self.to_missing[router]);
        // Level 1 comes before level 2. Between other areas and IGPs, a router's own settings decide.
        let is_rival = |other: &Tree| {
            let are_levels = matches!((tree.area, other.area), (Some(Area::Isis { instance: a, .. }), Some(Area::Isis { instance: b, .. })) if a == b);
            let peers = |tree| {
                self.shortest_from(router, segment, tree)
                    .map(|(_, peer)| peer)
                    .collect::<BTreeSet<_>>()
            };
            !are_levels && peers(tree) != peers(other)
        };
        found.may_end_elsewhere =
            to_missing <= distance && self.has_partial_routers && segment.is_anycast();
        found.uncertainty = if to_missing.saturating_add(tree.from_missing) <= distance
            || found.may_end_elsewhere
        {
            Some(Uncertainty::MissingRecords)
        } else {
            reaching.any(is_rival).then_some(Uncertainty::NotComputed)
        };
    }
}

fn sorted_peers(router: &Router) -> Vec<(usize, &RouterLink)> {
    let mut peers: Vec<_> =
        router.links.iter().filter_map(|link| Some((link.peer?, link))).collect();
    peers.sort_by_key(|&(peer, _)| peer);
    peers
}
