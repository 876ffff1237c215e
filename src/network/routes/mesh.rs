//! The shortest paths from all routers to one, for questions about every pair.

use std::sync::Arc;

use super::Resolver;
use crate::network::graph::{Graph, NextHops, Segment, Uncertainty};
use crate::network::learn::Network;
use crate::network::{Node, PrefixSid};

/// The routers and links, as they last were.
pub(crate) struct Mesh {
    graph: Arc<Graph>,
    pub nodes: Vec<Arc<Node>>,
}

/// How much is known of where a router sends packets for a destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Onward {
    Known,
    /// Records are missing, or the way is of a kind that is not computed.
    Unknown,
    NoWay,
}

/// The next hops of every router towards one destination. It is reused from one to the next.
#[derive(Debug, Default)]
pub(crate) struct Ways {
    /// Whether the hop before the destination pops its label.
    pub php: bool,
    /// By router.
    pub onward: Vec<Onward>,
    /// The routers with known next hops, each after all of those unless they loop.
    pub order: Vec<usize>,
    /// The index of each link and the router behind it, and where those of each router start.
    links: Vec<(usize, usize)>,
    starts: Vec<usize>,
    found: NextHops,
}

impl Ways {
    #[inline]
    pub fn next_hops(&self, router: usize) -> &[(usize, usize)] {
        &self.links[self.starts[router]..self.starts[router + 1]]
    }

    fn sort(&mut self) {
        let mut is_seen: Vec<_> = self.onward.iter().map(|&it| it != Onward::Known).collect();
        let mut pending = Vec::new();
        self.order.clear();
        for first in 0..is_seen.len() {
            if !std::mem::replace(&mut is_seen[first], true) {
                pending.push(first);
            }
            while let Some(&router) = pending.last() {
                match self.next_hops(router).iter().find(|&&(_, next)| !is_seen[next]) {
                    Some(&(_, next)) => {
                        is_seen[next] = true;
                        pending.push(next);
                    }
                    None => self.order.extend(pending.pop()),
                }
            }
        }
    }
}

impl Mesh {
    pub fn of(network: &Network) -> Self {
        let mut resolver = Resolver::default();
        let nodes = resolver.all_nodes(network);
        Self { graph: resolver.graph(), nodes }
    }

    /// The router that the user has named as the ingress.
    pub fn ingress(&self) -> Option<usize> {
        self.graph.directory.ingress
    }

    /// Whether the IGP or the configuration gives the router a place in the topology.
    pub fn is_linked(&self, router: usize) -> bool {
        let router = &self.graph.routers[router];
        !router.sids.is_empty() || router.links.iter().any(|link| link.metric.is_some())
    }

    /// Fills `ways` for the node SID of `destination`. One that has none is taken to ask for PHP.
    pub fn ways_to(&self, destination: usize, ways: &mut Ways) {
        let graph = &*self.graph;
        let is_own =
            |sid: &&PrefixSid| sid.follows_metrics && !graph.segments[&sid.index].is_anycast();
        let sids = &graph.routers[destination].sids;
        let index = sids.iter().find(is_own).map(|sid| sid.index);
        let mut segment = Segment::default();
        let own = sids.iter().filter(|sid| Some(sid.index) == index);
        segment.owners.extend(own.map(|&sid| (destination, sid)));
        if segment.owners.is_empty() {
            let sid = PrefixSid {
                index: 0,
                php: true,
                explicit_null: false,
                is_anycast: false,
                metric: 0,
                follows_metrics: true,
                area: None,
            };
            segment.owners.push((destination, sid));
        }
        ways.php = segment.owners[0].1.php;
        let trees = graph.edges.trees(&segment);
        ways.onward.clear();
        ways.links.clear();
        ways.starts.clear();
        for router in 0..graph.routers.len() {
            ways.starts.push(ways.links.len());
            if router == destination {
                ways.onward.push(Onward::Known);
                continue;
            }
            graph.edges.next_hops(router, &segment, &trees, &mut ways.found);
            ways.onward.push(match ways.found.uncertainty {
                None => {
                    ways.links.extend(&ways.found.links);
                    Onward::Known
                }
                Some(Uncertainty::MissingRecords | Uncertainty::NotComputed) => Onward::Unknown,
                Some(Uncertainty::NoWay) => Onward::NoWay,
            });
        }
        ways.starts.push(ways.links.len());
        ways.sort();
    }
}
