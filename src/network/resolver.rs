//! Finds the path of a packet, with its routers as they were at the packet's time.

use std::collections::{BTreeSet, HashMap};
use std::net::IpAddr;
use std::sync::Arc;

use super::advert::{self, Advert};
use super::directory::{Directory, Router};
use super::pops;
use super::segments::Segments;
use super::{
    Epoch, Hop, HopDeclaration, Limits, Link, MAX_PATH_LABELS, Member, MemberDeclaration, Network,
    Node, Path, PathDeclaration, PathOrigin, Source, stable_id,
};

/// Paths from segments are made on demand, so their number has no other bound.
const MAX_CACHED_PATHS: usize = 4096;

/// A router of the directory, or one that is known only by the address that it replies from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum NodeKey {
    Router(usize),
    Address(IpAddr),
}

/// Caches the nodes and paths of one epoch. Each thread has its own.
#[derive(Debug, Default)]
pub(crate) struct Resolver {
    /// The revision and epoch that the caches are for.
    state: Option<(u64, Epoch)>,
    directory_state: Option<(u64, (usize, usize))>,
    pub(super) directory: Arc<Directory>,
    nodes: HashMap<NodeKey, Arc<Node>>,
    named_paths: hashbrown::HashMap<Vec<u32>, Arc<[Path]>>,
    /// Those that end at their last segment, and those that may go on.
    segment_paths: [hashbrown::HashMap<Vec<u32>, Arc<[Path]>>; 2],
    /// By number of labels.
    default_paths: HashMap<usize, Arc<[Path]>>,
}

impl Resolver {
    #[inline]
    pub(super) fn turn_to(&mut self, network: &Network, epoch: Epoch) {
        if self.state != Some((network.revision(), epoch)) {
            let directory_state = Some((network.origin, network.link_state.state_at(epoch)));
            let is_current = self.directory_state == directory_state;
            let directory = if is_current {
                self.directory.clone()
            } else {
                Arc::new(Directory::new(network, epoch))
            };
            *self = Self {
                state: Some((network.revision(), epoch)),
                directory_state,
                directory,
                ..Self::default()
            };
        }
    }

    /// The ways that a packet with these forwarding labels may take. All must pass.
    pub fn paths_for(
        &mut self,
        network: &Network,
        epoch: Epoch,
        labels: &[u32],
    ) -> Option<Arc<[Path]>> {
        self.turn_to(network, epoch);
        // A path with no labels is for packets with none, not for all.
        let lengths = network.path_lengths.range(usize::from(!labels.is_empty())..=labels.len());
        let named = lengths.rev().find_map(|&length| self.named(network, &labels[..length]));
        let has_segments =
            !self.directory.by_sid.is_empty() || !self.directory.by_adjacency_sid.is_empty();
        let (known, is_open) =
            if has_segments { Segments::new(&self.directory, labels).extent() } else { (0, false) };
        match named {
            // Segments show more routers than a ping does, if there are several.
            Some(paths)
                if paths[0].labels.len()
                    + usize::from(paths[0].origin != PathOrigin::Ping || known < 2)
                    > known =>
            {
                Some(paths)
            }
            _ if known > 0 => Some(self.of_segments(network, &labels[..known], is_open)),
            _ => self.by_default(network, labels.len()),
        }
    }

    /// The declared or traced paths with exactly these labels.
    pub(super) fn named(&mut self, network: &Network, labels: &[u32]) -> Option<Arc<[Path]>> {
        if let Some(paths) = self.named_paths.get(labels) {
            return Some(paths.clone()).filter(|paths| !paths.is_empty());
        }
        let paths: Arc<[Path]> = match network.index.by_labels.get(labels) {
            Some(declared) => declared
                .iter()
                .map(|&at| self.declared_path(network, &network.topology.paths[at]))
                .collect(),
            None => {
                let paths = network.traces.get(labels)?.paths(labels, |answer| {
                    let node = self.node(network, self.key_at(answer.address));
                    // A reply speaks for the interface on this path, whatever links the IGP lists.
                    let has_replied =
                        node.addresses.iter().any(|address| network.adverts.contains_key(address));
                    match answer.interface.and_then(|id| link_named(&node, &id.to_string())) {
                        Some(link) => Member::over_links(node, &[link], &[]),
                        None if has_replied => {
                            Member { limits: vec![node.limits.clone()], link: None, node }
                        }
                        None => Member::over_any_link(node),
                    }
                });
                paths.into()
            }
        };
        remember(&mut self.named_paths, labels, &paths);
        Some(paths).filter(|paths| !paths.is_empty())
    }

    fn declared_path(&mut self, network: &Network, declared: &PathDeclaration) -> Path {
        let mut member = |member: &MemberDeclaration| {
            let by_name = network.index.by_name.get(&member.node).map(|&at| NodeKey::Router(at));
            let node = self
                .node(network, by_name.or_else(|| Some(self.key_at(member.node.parse().ok()?)))?);
            let link = member.interface.as_ref().and_then(|name| link_named(&node, name));
            Some(Member::over_links(node, link.as_slice(), &[]))
        };
        let hops = declared.hops.iter().map(|hop| match hop {
            HopDeclaration::Nodes(members) => {
                Hop::of(members.iter().filter_map(&mut member).collect())
            }
            HopDeclaration::Unknown => Hop::of(Vec::new()),
            HopDeclaration::Gap => Hop::gap(),
        });
        let mut path = Path::new(&declared.labels, hops.collect(), PathOrigin::Configuration);
        path.name.clone_from(&declared.name);
        path.has_pushes = declared.has_pushes;
        match &declared.pops {
            Some(ranges) => pops::plan_within(&mut path, ranges),
            None => pops::plan_usually(&mut path),
        }
        path
    }

    fn of_segments(&mut self, network: &Network, labels: &[u32], is_open: bool) -> Arc<[Path]> {
        if let Some(paths) = self.segment_paths[usize::from(is_open)].get(labels) {
            return paths.clone();
        }
        let directory = self.directory.clone();
        let paths = [Segments::new(&directory, labels)
            .path(is_open, |at| self.node(network, NodeKey::Router(at)))]
        .into();
        remember(&mut self.segment_paths[usize::from(is_open)], labels, &paths);
        paths
    }

    /// A path on which each label leads to one node with the default limits.
    fn by_default(&mut self, network: &Network, labels: usize) -> Option<Arc<[Path]>> {
        let capabilities =
            network.topology.default.as_ref().filter(|_| labels <= MAX_PATH_LABELS)?;
        let paths = self.default_paths.entry(labels).or_insert_with(|| {
            let (name, limits) = (
                "[default]".to_owned(),
                Limits::default().overlay(capabilities, Source::Configuration),
            );
            let node = Arc::new(Node { id: stable_id(&name), name, limits, ..Node::default() });
            let hops = vec![Hop::of(vec![Member::over_any_link(node)]); labels.max(1)];
            let mut path = Path::new(&vec![0; labels], hops, PathOrigin::Default);
            pops::plan_usually(&mut path);
            [path].into()
        });
        Some(paths.clone())
    }

    pub(super) fn key_at(&self, address: IpAddr) -> NodeKey {
        self.directory
            .by_address
            .get(&address)
            .map_or(NodeKey::Address(address), |&at| NodeKey::Router(at))
    }

    pub(super) fn node(&mut self, network: &Network, key: NodeKey) -> Arc<Node> {
        let (directory, epoch) = (&self.directory, self.state.map_or(0, |(_, epoch)| epoch));
        let node = self.nodes.entry(key).or_insert_with(|| {
            Arc::new(match key {
                NodeKey::Router(at) => describe(&directory.routers[at], directory, network, epoch),
                NodeKey::Address(address) => {
                    let router = Router {
                        name: address.to_string(),
                        addresses: vec![address],
                        ..Router::default()
                    };
                    describe(&router, directory, network, epoch)
                }
            })
        });
        node.clone()
    }
}

fn remember(
    cache: &mut hashbrown::HashMap<Vec<u32>, Arc<[Path]>>,
    labels: &[u32],
    paths: &Arc<[Path]>,
) {
    if cache.len() == MAX_CACHED_PATHS {
        cache.clear();
    }
    cache.insert(labels.to_vec(), paths.clone());
}

fn link_named(node: &Node, name: &str) -> Option<usize> {
    node.links.iter().position(|link| link.name == name)
}

/// The configuration overrides advertisements, and within each a link overrides its node.
fn describe(router: &Router, directory: &Directory, network: &Network, epoch: Epoch) -> Node {
    let replies =
        || router.addresses.iter().filter_map(|address| Some(&network.adverts.get(address)?[..]));
    let histories: Vec<&[Advert]> = replies().chain([&router.adverts[..]]).collect();
    let advertised = advert::resolve(&histories, epoch, None);
    let configured = |limits: Limits| limits.overlay(&router.declared, Source::Configuration);
    let limits = configured(advertised.clone());
    let links = router.links.iter().map(|link| {
        let (own, source) = link.advertised.unwrap_or((Default::default(), Source::Configuration));
        Link {
            name: link.name.clone(),
            neighbour: link.neighbour.map(|at| directory.routers[at].name.clone()),
            adjacency_sids: link.adjacency_sids.clone(),
            overrides: own.overridden_by(&link.declared),
            limits: configured(advertised.clone().overlay(&own, source))
                .overlay(&link.declared, Source::Configuration),
        }
    });
    let mut links: Vec<Link> = links.collect();
    let interfaces: BTreeSet<_> =
        replies().flatten().filter_map(|advert| advert.interface).collect();
    let on =
        |interface| (interface, configured(advert::resolve(&histories, epoch, Some(interface))));
    let interfaces: Vec<_> = interfaces.into_iter().map(on).collect();
    // Interfaces are only worth telling apart if their limits differ.
    if interfaces.iter().any(|(_, own)| own.values() != limits.values()) {
        for (name, own) in interfaces.into_iter().map(|(id, own)| (id.to_string(), own)) {
            if links.iter().all(|link| link.name != name) {
                links.push(Link { name, overrides: *own.values(), limits: own, ..Link::default() });
            }
        }
    }
    let (name, addresses) = (router.name.clone(), router.addresses.clone());
    Node {
        id: stable_id(&name),
        name,
        addresses,
        limits,
        links,
        srgb: router.srgb.clone(),
        srlb: router.srlb.clone(),
        sids: router.sids.clone(),
    }
}
