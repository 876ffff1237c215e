//! What the IGPs and the configuration say about each router's place in the topology.

use std::net::IpAddr;
use std::ops::Range;

use hashbrown::{HashMap, HashSet};

use super::directory::Directory;
use super::links::{self, RouterLink, area_of};
use crate::network::learn::{Epoch, Network, Version};
use crate::network::node::index_of;
use crate::network::{Area, NodeDeclaration, PrefixSid};
use crate::wire::igp::{Fact, LastHop, RecordId, Sid};
use crate::wire::mpls::Label;

/// The algorithms up to this one follow the IGP's metrics (RFC 8402, section 3.1.1).
const STRICT_SHORTEST_PATH: u8 = 1;

#[derive(Clone, Debug, Default)]
pub struct Router {
    pub links: Vec<RouterLink>,
    pub srgb: Vec<Range<u32>>,
    pub srlb: Vec<Range<u32>>,
    /// In the order of their indices.
    pub sids: Vec<PrefixSid>,
    pub is_overloaded: bool,
    pub is_partial: bool,
    /// Whether some link has limits of its own.
    pub has_link_limits: bool,
}

/// The routers of `directory`, as they were at `epoch`.
pub fn read(network: &Network, directory: &Directory, epoch: Epoch) -> Vec<Router> {
    let records_of =
        |ids: &[_]| ids.iter().flat_map(|&id| network.link_state.records(id, epoch)).collect();
    let records: Vec<Vec<&Version>> =
        directory.routers.iter().map(|router| records_of(&router.ids)).collect();
    let mut routers = vec![Router::default(); records.len()];
    let mut prefixes = Prefixes::default();
    for (at, (router, records)) in routers.iter_mut().zip(&records).enumerate() {
        router.read(network.topology.nodes.get(at), records, &mut prefixes);
    }
    let srgbs: Vec<_> = routers.iter().map(|router| &router.srgb[..]).collect();
    let advertised = links::read(network, directory, &records, &srgbs);
    for (at, (router, (links, is_partial))) in routers.iter_mut().zip(advertised).enumerate() {
        router.is_partial = is_partial;
        router.links = links;
        if let Some(node) = network.topology.nodes.get(at) {
            let declares_links = node.interfaces.iter().any(|interface| interface.metric.is_some());
            router.is_partial = node
                .is_partial
                .filter(|_| records[at].is_empty())
                .unwrap_or(is_partial && !declares_links);
            router.has_link_limits =
                node.interfaces.iter().any(|interface| !interface.capabilities.is_empty());
            links::declare(&mut router.links, node, directory);
        }
        router.has_link_limits |= router.links.iter().any(|link| link.advertised.is_some());
        for sid in &mut router.sids {
            sid.follows_metrics &= !prefixes.disputed.contains(&sid.index);
        }
    }
    mark_undescribed(&mut routers, &records, &network.topology.nodes);
    forget_sole_area(&mut routers);
    routers
}

/// Which prefix each SID index stands for.
#[derive(Default)]
struct Prefixes {
    by_index: HashMap<u32, (IpAddr, u8)>,
    /// The indices that stand for several.
    disputed: HashSet<u32>,
}

impl Router {
    /// Whether it has no place in the topology. It may then be any router of it, under an address
    /// that nothing else gives.
    pub fn is_stranger(&self) -> bool {
        self.links.is_empty() && self.srgb.is_empty() && !self.is_partial
    }

    /// Whether its SRGB may be in a record that is missing.
    pub fn may_have_unseen_srgb(&self) -> bool {
        self.is_partial && self.srgb.is_empty()
    }

    fn read(
        &mut self,
        declared: Option<&NodeDeclaration>,
        records: &[&Version],
        prefixes: &mut Prefixes,
    ) {
        let own = || records.iter().filter(|record| record.lan.is_none());
        let facts = || own().flat_map(|record| record.facts.iter().map(|fact| (record.id, fact)));
        // Of several label blocks, those in the lowest record count (RFC 8665 and RFC 8667).
        let block = |declared: Option<&Vec<Range<u32>>>, is_local| {
            let advertised = own().map(|record| label_block(&record.facts, is_local));
            declared
                .cloned()
                .into_iter()
                .chain(advertised)
                .find(|ranges| !ranges.is_empty())
                .unwrap_or_default()
        };
        self.srgb = block(declared.map(|node| &node.srgb), false);
        self.srlb = block(declared.map(|node| &node.srlb), true);
        self.is_overloaded = declared.is_some_and(|node| node.is_overloaded)
            || facts().any(|(_, fact)| *fact == Fact::NoTransit);
        self.sids = declared.map_or(Vec::new(), |node| node.sids.clone());
        let configured = self.sids.len();
        let mut metrics = HashMap::new();
        for (id, fact) in facts() {
            if let Fact::Prefix { prefix, length, metric } = *fact {
                metrics.entry((area_of(id), prefix, length)).or_insert(metric);
            }
        }
        let mut seen = HashSet::new();
        for (id, fact) in facts() {
            let Fact::PrefixSid {
                prefix,
                length,
                sid,
                last_hop,
                is_own: true,
                is_node,
                algorithm,
                topology,
            } = *fact
            else {
                continue;
            };
            let index = match sid {
                Sid::Index(index) => Some(index),
                Sid::Label(label) => index_of(&self.srgb, label),
            };
            let area = area_of(id);
            // In OSPF, the lowest LSA that has a prefix counts (RFC 7684, section 2).
            let is_first = seen.insert((area, prefix, length, algorithm, topology))
                || matches!(id, RecordId::Isis { .. });
            let Some(index) = index.filter(|&index| {
                is_first && self.sids[..configured].iter().all(|sid| sid.index != index)
            }) else {
                continue;
            };
            let first = *prefixes.by_index.entry(index).or_insert((prefix, length));
            if first != (prefix, length) && first.0.is_ipv4() == prefix.is_ipv4() {
                prefixes.disputed.insert(index);
            }
            self.sids.push(PrefixSid {
                index,
                php: last_hop == LastHop::Pop,
                explicit_null: last_hop == LastHop::ExplicitNull,
                is_anycast: !is_node,
                metric: metrics.get(&(area, prefix, length)).copied().unwrap_or(0),
                follows_metrics: algorithm <= STRICT_SHORTEST_PATH && topology == 0,
                area: Some(area),
            });
        }
        self.sids.sort_by_key(|sid| (sid.index, sid.area));
        self.sids.dedup_by_key(|sid| (sid.index, sid.area));
    }
}

fn label_block(facts: &[Fact], local: bool) -> Vec<Range<u32>> {
    let ranges = facts.iter().filter_map(|fact| match *fact {
        Fact::Block { first, size, is_local } if is_local == local => {
            Some(first..first.saturating_add(size).min(Label::MAX.0 + 1))
        }
        _ => None,
    });
    ranges.filter(|range| !range.is_empty()).collect()
}

/// A configured link may lead to a node whose own links nothing describes.
fn mark_undescribed(routers: &mut [Router], records: &[Vec<&Version>], nodes: &[NodeDeclaration]) {
    let declared =
        routers.iter().flat_map(|router| &router.links).filter(|link| link.declared.is_some());
    for peer in declared.filter_map(|link| link.metric.and(link.peer)).collect::<Vec<_>>() {
        let router = &mut routers[peer];
        router.is_partial |= records[peer].is_empty()
            && nodes.get(peer).is_none_or(|node| node.is_partial.is_none())
            && router.links.iter().all(|link| link.peer.is_none());
    }
}

/// With one area there is nothing to tell apart.
fn forget_sole_area(routers: &mut [Router]) {
    let mut areas: Vec<&mut Option<Area>> = Vec::new();
    for Router { links, sids, .. } in routers {
        areas.extend(links.iter_mut().map(|link| &mut link.area));
        areas.extend(sids.iter_mut().map(|sid| &mut sid.area));
    }
    let first = areas.iter().find_map(|area| **area);
    if areas.iter().all(|area| area.is_none() || **area == first) {
        areas.into_iter().for_each(|area| *area = None);
    }
}
