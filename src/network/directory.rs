//! Joins what the configuration and the IGPs say about each router.

use std::collections::{HashMap, HashSet};
use std::net::IpAddr;
use std::ops::Range;

use super::advert::Advert;
use super::declared::TopologyIndex;
use super::link_state::{Version, apply_msd, node_capabilities};
use super::node::{index_of, label_at};
use super::{Capabilities, Epoch, Network, NodeDeclaration, PrefixSid, Source};
use crate::wire::CodePoints;
use crate::wire::igp::{Fact, LastHop, Peer, RouterId, Sid};
use crate::wire::mpls::Label;

/// The names that an IGP router goes by.
pub(super) struct Identity {
    id: RouterId,
    hostname: Option<String>,
    addresses: Vec<IpAddr>,
}

impl Identity {
    pub fn of(id: RouterId, records: &[&Version]) -> Self {
        let mut identity = Self { id, hostname: None, addresses: Vec::new() };
        if let RouterId::Ospf(address) = id {
            identity.addresses.push(address.into());
        }
        for fact in records.iter().flat_map(|record| &record.facts) {
            match *fact {
                Fact::Hostname(ref name) => {
                    let name = String::from_utf8_lossy(name).trim_end_matches('\0').to_owned();
                    identity.hostname = Some(name).filter(|name| !name.is_empty());
                }
                Fact::Address(address) if !address.is_unspecified() => {
                    identity.addresses.push(address)
                }
                Fact::InterfaceAddress(address) if matches!(id, RouterId::Isis(_)) => {
                    identity.addresses.push(address)
                }
                _ => {}
            }
        }
        identity
    }

    pub fn name(&self) -> String {
        let address = || self.addresses.first().map(IpAddr::to_string);
        self.hostname.clone().or_else(address).unwrap_or_else(|| self.id.to_string())
    }

    /// The configured node with one of these addresses, or else with this name.
    pub fn declared_in(&self, index: &TopologyIndex) -> Option<usize> {
        let by_address = self.addresses.iter().find_map(|address| index.by_address.get(address));
        by_address.or_else(|| index.by_name.get(&self.name())).copied()
    }
}

/// A router of the configuration or an IGP.
#[derive(Clone, Debug, Default)]
pub(super) struct Router {
    pub name: String,
    pub addresses: Vec<IpAddr>,
    pub declared: Capabilities,
    pub adverts: Vec<Advert>,
    pub srgb: Vec<Range<u32>>,
    pub srlb: Vec<Range<u32>>,
    pub sids: Vec<PrefixSid>,
    pub links: Vec<RouterLink>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct RouterLink {
    pub name: String,
    pub neighbour: Option<usize>,
    pub adjacency_sids: Vec<u32>,
    pub declared: Capabilities,
    pub advertised: Option<(Capabilities, Source)>,
}

/// The routers at one time. The configured ones come first, in their order.
#[derive(Clone, Debug, Default)]
pub(super) struct Directory {
    pub routers: Vec<Router>,
    pub by_address: HashMap<IpAddr, usize>,
    /// The owners of each prefix SID index. Several make an anycast segment.
    pub by_sid: hashbrown::HashMap<u32, Vec<usize>>,
    /// The routers that have each adjacency SID, and on which link.
    pub by_adjacency_sid: hashbrown::HashMap<u32, Vec<(usize, usize)>>,
    /// The different SRGBs in use.
    pub srgbs: Vec<Vec<Range<u32>>>,
}

impl Directory {
    pub fn new(network: &Network, epoch: Epoch) -> Self {
        let declared =
            network.topology.nodes.iter().map(|node| Router::declared(node, &network.index));
        let mut directory = Self {
            routers: declared.collect(),
            by_address: network.index.by_address.clone(),
            ..Self::default()
        };
        let mut names: HashSet<String> = network.index.by_name.keys().cloned().collect();
        let mut by_id = HashMap::new();
        let databases =
            network.link_state.routers().map(|id| (id, network.link_state.records(id, epoch)));
        let speaking: Vec<_> = databases
            .filter(|(_, records)| records.iter().any(|record| !record.facts.is_empty()))
            .collect();
        for (id, records) in &speaking {
            by_id.insert(
                *id,
                directory.admit(&Identity::of(*id, records), &network.index, &mut names),
            );
        }
        let link_names: Vec<_> =
            directory.routers.iter().map(|router| router.name.clone()).collect();
        for (id, records) in &speaking {
            let neighbour = |id: RouterId| {
                by_id.get(&id).map_or_else(
                    || (None, id.to_string()),
                    |&at| (Some(at), link_names[at].clone()),
                )
            };
            let router = &mut directory.routers[by_id[id]];
            router.absorb(records, &network.code_points, neighbour);
            router.absorb_limits(
                records.iter().copied().chain(network.link_state.later_limits(*id, epoch)),
                &network.code_points,
            );
        }
        directory.index_segments(&speaking, &by_id);
        directory
    }

    /// Finds or adds the router with this identity.
    fn admit(
        &mut self,
        identity: &Identity,
        index: &TopologyIndex,
        names: &mut HashSet<String>,
    ) -> usize {
        // One router may run two IGPs. Interface addresses can repeat, so only its own one counts.
        let in_other_igp =
            identity.addresses.first().filter(|_| matches!(identity.id, RouterId::Ospf(_)));
        let known =
            identity.declared_in(index).or_else(|| self.by_address.get(in_other_igp?).copied());
        let at = known.unwrap_or_else(|| {
            let mut name = identity.name();
            let is_anothers_address =
                name.parse().is_ok_and(|address| !identity.addresses.contains(&address));
            if matches!(name.as_str(), "?" | "...")
                || is_anothers_address
                || !names.insert(name.clone())
            {
                name = format!("{name} ({})", identity.id);
            }
            self.routers.push(Router { name, ..Router::default() });
            self.routers.len() - 1
        });
        identity.addresses.iter().for_each(|&address| self.claim(address, at));
        at
    }

    fn claim(&mut self, address: IpAddr, router: usize) {
        if let std::collections::hash_map::Entry::Vacant(free) = self.by_address.entry(address) {
            free.insert(router);
            self.routers[router].addresses.push(address);
        }
    }

    fn index_segments(
        &mut self,
        speaking: &[(RouterId, Vec<&Version>)],
        by_id: &HashMap<RouterId, usize>,
    ) {
        for (at, router) in self.routers.iter().enumerate() {
            router.sids.iter().for_each(|sid| self.by_sid.entry(sid.index).or_default().push(at));
            for (link_at, link) in router.links.iter().enumerate() {
                link.adjacency_sids.iter().for_each(|&label| {
                    self.by_adjacency_sid.entry(label).or_default().push((at, link_at))
                });
            }
        }
        let srgbs: HashSet<_> = self
            .routers
            .iter()
            .map(|router| &router.srgb)
            .filter(|srgb| !srgb.is_empty())
            .collect();
        self.srgbs = srgbs.into_iter().cloned().collect();
        // A host prefix with a SID that nobody else has is a loopback address of its router.
        for (id, records) in speaking {
            for fact in records.iter().flat_map(|record| &record.facts) {
                if let Fact::PrefixSid { prefix, length, sid, is_own: true, .. } = *fact
                    && length == if prefix.is_ipv4() { 32 } else { 128 }
                    && self.by_sid.get(&sid.value()).is_none_or(|owners| owners.len() == 1)
                {
                    self.claim(prefix, by_id[id]);
                }
            }
        }
    }
}

impl Router {
    fn declared(node: &NodeDeclaration, index: &TopologyIndex) -> Self {
        let links = node.interfaces.iter().map(|interface| RouterLink {
            name: interface.name.clone(),
            neighbour: interface
                .neighbour
                .as_ref()
                .and_then(|name| index.by_name.get(name).copied()),
            adjacency_sids: interface.adjacency_sids.clone(),
            declared: interface.capabilities,
            advertised: None,
        });
        Self {
            name: node.name.clone(),
            addresses: node.addresses.clone(),
            declared: node.capabilities,
            srgb: node.srgb.clone(),
            srlb: node.srlb.clone(),
            sids: node.sids.clone(),
            links: links.collect(),
            ..Self::default()
        }
    }

    /// Adds what the router's records say. `neighbour` gives a router's index and name.
    fn absorb(
        &mut self,
        records: &[&Version],
        code_points: &CodePoints,
        neighbour: impl Fn(RouterId) -> (Option<usize>, String),
    ) {
        let blocks = |local: bool| {
            let of = |record: &&Version| -> Vec<_> {
                let ranges = record.facts.iter().filter_map(|fact| match *fact {
                    Fact::Block { first, size, is_local } if is_local == local => {
                        Some(first..first.saturating_add(size).min(Label::MAX.0 + 1))
                    }
                    _ => None,
                });
                ranges.filter(|range| !range.is_empty()).collect()
            };
            records.iter().rev().map(of).find(|ranges| !ranges.is_empty()).unwrap_or_default()
        };
        if self.srgb.is_empty() {
            self.srgb = blocks(false);
        }
        self.srlb.extend(blocks(true));
        for record in records {
            let source = Source::Igp(record.position);
            for fact in &record.facts {
                if let Fact::PrefixSid { sid, last_hop, is_own: true, .. } = *fact {
                    let php = last_hop != LastHop::Keep;
                    let index = match sid {
                        Sid::Index(index) => Some(index),
                        Sid::Label(label) => index_of(&self.srgb, label),
                    };
                    let is_new = |index: &u32| self.sids.iter().all(|known| known.index != *index);
                    self.sids.extend(index.filter(is_new).map(|index| PrefixSid { index, php }));
                }
            }
            for facts in record.facts.chunk_by(|_, next| !matches!(next, Fact::Link { .. })) {
                self.absorb_link(facts, source, code_points, &neighbour);
            }
        }
    }

    fn absorb_limits<'a>(
        &mut self,
        records: impl Iterator<Item = &'a Version>,
        code_points: &CodePoints,
    ) {
        let stating: Vec<_> = records.filter(|record| record.has_node_msds()).collect();
        for record in stating
            .iter()
            .filter(|record| !stating.iter().any(|other| other.id.outranks(record.id)))
        {
            let (capabilities, source) =
                (node_capabilities(&record.facts, code_points), Source::Igp(record.position));
            self.adverts.push(Advert {
                capabilities,
                source,
                epoch: record.epoch,
                interface: None,
            });
        }
        self.adverts.sort_by_key(|advert| advert.source.position());
    }

    /// `facts` runs from one link's announcement to the next.
    fn absorb_link(
        &mut self,
        facts: &[Fact],
        source: Source,
        code_points: &CodePoints,
        find: impl Fn(RouterId) -> (Option<usize>, String),
    ) {
        let Some(&Fact::Link { peer, .. }) = facts.first() else { return };
        let peer = if let Peer::Router(id) = peer { Some(id) } else { None };
        let mut overrides = Capabilities::default();
        // On a LAN each adjacency SID has its own neighbour, and so becomes a link of its own.
        let mut ends = vec![(peer, Vec::new())];
        for fact in facts {
            match *fact {
                Fact::LinkMsd { kind, value } => {
                    apply_msd(&mut overrides, kind, value, code_points)
                }
                Fact::AdjacencySid { sid, neighbour, .. } => {
                    let label = if let Sid::Index(index) = sid {
                        label_at(&self.srgb, index)
                    } else {
                        Some(sid.value())
                    };
                    match neighbour {
                        Some(_) => ends.push((neighbour, label.into_iter().collect())),
                        None => ends[0].1.extend(label),
                    }
                }
                _ => {}
            }
        }
        let advertised = (!overrides.is_empty()).then_some((overrides, source));
        for (end, adjacency_sids) in ends {
            let (neighbour, name) = end.map_or((None, "LAN".to_owned()), &find);
            let name = format!("to {name}");
            // The same link shows again at the other level, or in the configuration. Parallel links
            // that nothing tells apart may as well be one.
            let is_same = |link: &&mut RouterLink| {
                let limits = link.advertised.map_or(link.declared, |(values, _)| values);
                (link.neighbour, &link.adjacency_sids) == (neighbour, &adjacency_sids)
                    && (limits == overrides || !adjacency_sids.is_empty())
                    && link.name.starts_with(&name)
            };
            if let Some(link) = self.links.iter_mut().find(is_same) {
                link.advertised = advertised.or(link.advertised);
                continue;
            }
            let numbered = (self.links.len() + 1..).map(|number| format!("{name} #{number}"));
            let is_free = |name: &String| self.links.iter().all(|link| link.name != *name);
            let name = [name.clone()].into_iter().chain(numbered).find(is_free).unwrap_or_default();
            self.links.push(RouterLink {
                name,
                neighbour,
                adjacency_sids,
                advertised,
                ..RouterLink::default()
            });
        }
    }
}
