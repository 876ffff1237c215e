//! The graph at one time, and what each label means in it.

use std::ops::Range;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::directory::Directory;
use super::routers::{self, Router};
use super::shortest::{Edges, Segment};
use crate::network::learn::{Epoch, Network};
use crate::network::node::index_of;

#[derive(Debug, Default)]
pub struct Graph {
    pub directory: Arc<Directory>,
    pub routers: Vec<Router>,
    pub segments: HashMap<u32, Segment>,
    /// The routers that have each adjacency SID.
    pub adjacency_holders: HashMap<u32, Vec<usize>>,
    /// The different SRGBs in use.
    pub srgbs: Vec<Vec<Range<u32>>>,
    /// The different SRLBs.
    srlbs: Vec<Vec<Range<u32>>>,
    /// The routers of which some records are missing.
    pub partial: Vec<usize>,
    pub edges: Edges,
}

impl Graph {
    pub fn new(network: &Network, directory: Arc<Directory>, epoch: Epoch) -> Self {
        let mut routers = routers::read(network, &directory, epoch);
        let mut graph = Self { directory, ..Self::default() };
        for (at, router) in routers.iter().enumerate() {
            for &sid in &router.sids {
                graph.segments.entry(sid.index).or_default().owners.push((at, sid));
            }
            for &label in router.links.iter().flat_map(|link| &link.adjacency_sids) {
                let holders = graph.adjacency_holders.entry(label).or_default();
                if holders.last() != Some(&at) {
                    holders.push(at);
                }
            }
        }
        // A prefix's metric only tells its owners apart.
        for sid in routers.iter_mut().flat_map(|router| &mut router.sids) {
            if !graph.segments[&sid.index].is_anycast() {
                sid.metric = 0;
            }
        }
        let distinct = |block: fn(&Router) -> &Vec<Range<u32>>| {
            let blocks: HashSet<_> =
                routers.iter().map(block).filter(|ranges| !ranges.is_empty()).collect();
            blocks.into_iter().cloned().collect()
        };
        graph.srgbs = distinct(|router| &router.srgb);
        graph.srlbs = distinct(|router| &router.srlb);
        graph.partial = (0..routers.len()).filter(|&at| routers[at].is_partial).collect();
        graph.edges = Edges::new(&routers);
        Self { routers, ..graph }
    }

    /// The SID index that a label stands for in every SRGB that holds it.
    pub fn agreed_index(&self, label: u32) -> Option<u32> {
        let mut indices = self.srgbs.iter().filter_map(|srgb| index_of(srgb, label));
        indices.next().filter(|&first| indices.all(|other| other == first))
    }

    pub fn is_in_some_srgb(&self, label: u32) -> bool {
        self.srgbs.iter().flatten().any(|range| range.contains(&label))
    }

    /// Whether some router could read the label as a SID.
    pub fn may_be_sid(&self, label: u32) -> bool {
        self.is_in_some_srgb(label)
            || self.srlbs.iter().flatten().any(|range| range.contains(&label))
            || self.adjacency_holders.contains_key(&label)
    }
}
