//! Gives each router of a graph its limits, as they were at one time.
//!
//! The configuration overrides advertisements, the IGP overrides replies, and a link its node.
//! A reply that differs from its node's limits becomes a link, which its path then names.

use std::ops::Range;
use std::sync::Arc;

use hashbrown::HashSet;

use super::links::RouterLink;
use super::topology::Graph;
use crate::network::learn::{Advert, Epoch, Network, Replies};
use crate::network::{Capabilities, Limits, Link, Node, Source, join_labels, stable_id};

/// A node, with what the checks ask of it most often.
#[derive(Clone, Debug)]
pub struct Described {
    pub node: Arc<Node>,
    /// Whether its limits are the same on every link.
    pub is_uniform: bool,
    /// What it allows on every link, with the default for what it has not stated.
    pub floor: Capabilities,
    epochs: Range<Epoch>,
}

/// Describes routers on demand, and keeps each until its limits change.
#[derive(Clone, Debug, Default)]
pub struct Nodes(Vec<Option<Described>>);

impl Nodes {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    #[inline]
    pub fn describe(
        &mut self,
        network: &Network,
        graph: &Graph,
        router: usize,
        epoch: Epoch,
    ) -> &Described {
        if self.0.len() != graph.routers.len() {
            self.0.resize(graph.routers.len(), None);
        }
        self.0[router].take_if(|described| !described.epochs.contains(&epoch));
        self.0[router].get_or_insert_with(|| describe(network, graph, router, epoch))
    }

    /// A router as it was last described.
    #[inline]
    pub fn get(&self, router: usize) -> Option<&Described> {
        self.0.get(router)?.as_ref()
    }
}

#[inline(never)]
fn describe(network: &Network, graph: &Graph, router: usize, epoch: Epoch) -> Described {
    let evidence = Evidence::of(network, graph, router, epoch);
    let node = evidence.node();
    let default = network.topology.default.unwrap_or_default();
    let own = node.limits.effective();
    let on_links = || {
        node.links
            .iter()
            .filter(|link| !link.overrides.is_empty())
            .map(|link| link.limits.effective())
    };
    let with_default = |limits: Capabilities| default.overridden_by(&limits).normalised();
    Described {
        is_uniform: on_links().all(|limits| limits == own),
        floor: on_links()
            .fold(with_default(own), |floor, limits| floor.meet(&with_default(limits))),
        epochs: evidence.unchanged_epochs(),
        node: Arc::new(node),
    }
}

/// All that is said about one router's limits.
struct Evidence<'a> {
    network: &'a Network,
    graph: &'a Graph,
    router: usize,
    epoch: Epoch,
    replies: Vec<&'a Replies>,
    declared: Limits,
    igp: Limits,
}

impl<'a> Evidence<'a> {
    fn of(network: &'a Network, graph: &'a Graph, router: usize, epoch: Epoch) -> Self {
        let addresses = &graph.directory.routers[router].addresses;
        let replies = addresses.iter().filter_map(|address| network.replies.get(address)).collect();
        let declared =
            network.topology.nodes.get(router).map(|node| node.capabilities).unwrap_or_default();
        let declared = Limits::of(&declared, Source::Configuration);
        let mut evidence =
            Self { network, graph, router, epoch, replies, declared, igp: Limits::default() };
        evidence.igp = evidence.igp_at(epoch);
        evidence
    }

    fn igp_at(&self, epoch: Epoch) -> Limits {
        let ids = self.graph.directory.routers[self.router].ids.iter();
        ids.fold(Limits::default(), |limits, &id| {
            limits.overlaid(&self.network.link_state.limits(id, epoch))
        })
    }

    /// A router that advertises MNA in its IGP may still not know our experimental query.
    fn replied(&self, histories: &[&[Advert]]) -> Limits {
        Advert::resolve(histories, self.epoch, |advert| {
            !advert.is_unaware || self.igp.values().mna != Some(true)
        })
    }

    /// What one history of replies says, without the values that the IGP has changed since.
    fn replied_lately(&self, histories: &[&[Advert]]) -> Limits {
        let replied = self.replied(histories);
        let mut current = Limits::default();
        for (limit, value) in replied.values().known() {
            let Some(source) = replied.source(limit) else { continue };
            let is_outdated = source.position().is_some_and(|position| {
                let now = self.igp.values().get(limit).filter(|&now| now != value);
                let is_newer = self.igp.source(limit).and_then(Source::position) > Some(position);
                is_newer
                    && now.is_some()
                    && self.igp_at(self.network.epoch_at(position)).values().get(limit) != now
            });
            if !is_outdated {
                current.set(limit, value, source);
            }
        }
        current
    }

    fn node(&self) -> Node {
        let (names, router) =
            (&self.graph.directory.routers[self.router], &self.graph.routers[self.router]);
        let histories: Vec<_> = self.replies.iter().map(|replies| &replies.all[..]).collect();
        let advertised = self.replied(&histories).overlaid(&self.igp);
        let mut node = Node {
            name: names.name.clone(),
            addresses: names.addresses.clone(),
            limits: advertised.clone().overlaid(&self.declared),
            links: self.links(&advertised),
            srgb: router.srgb.clone(),
            srlb: router.srlb.clone(),
            sids: router.sids.clone(),
            is_overloaded: router.is_overloaded,
            is_partial: router.is_partial,
            macs: names.macs.clone(),
            id: stable_id(&names.name),
            links_by_trace: Vec::new(),
        };
        self.add_replies(&mut node, &advertised, &histories);
        let is_declared =
            self.network.topology.nodes.get(self.router).is_some_and(|node| node.has_transit_i2e);
        let replied = histories.iter().copied().flatten().find(|advert| advert.has_transit_i2e);
        if let Some(source) =
            replied.map(|advert| advert.source).or(is_declared.then_some(Source::Configuration))
        {
            node.limits.show_transit_i2e(source);
        }
        node
    }

    fn links(&self, advertised: &Limits) -> Vec<Link> {
        let interfaces =
            self.network.topology.nodes.get(self.router).map_or(&[][..], |node| &node.interfaces);
        let mut names: HashSet<String> =
            interfaces.iter().map(|interface| interface.name.clone()).collect();
        let describe = |(at, link): (usize, &RouterLink)| {
            let interface = link.declared.map(|at| &interfaces[at]);
            let neighbour = link.peer.map(|peer| self.graph.directory.routers[peer].name.clone());
            let name = interface.map(|interface| interface.name.clone());
            let name = name.unwrap_or_else(|| {
                free_name(format!("to {}", neighbour.as_deref().unwrap_or("LAN")), at, &mut names)
            });
            let own = link
                .advertised
                .as_deref()
                .map_or_else(Limits::default, |(values, source)| Limits::of(values, *source));
            let declared = interface.map(|interface| interface.capabilities).unwrap_or_default();
            let limits = advertised
                .clone()
                .overlaid(&own)
                .overlaid(&self.declared)
                .overlaid(&Limits::of(&declared, Source::Configuration));
            // What the node's configuration overrules is no longer the link's.
            let mut overrides = own.values().overridden_by(&declared);
            for (limit, value) in self.declared.values().known() {
                if own.values().get(limit).is_some() && declared.get(limit).is_none() {
                    overrides.set(limit, value);
                }
            }
            Link {
                name,
                neighbour,
                adjacency_sids: link.adjacency_sids.clone(),
                overrides,
                limits,
                metric: link.metric,
                area: link.area,
                peer: link.peer,
            }
        };
        self.graph.routers[self.router].links.iter().enumerate().map(describe).collect()
    }

    /// Adds a link for each different reply, unless the node has the same limits everywhere.
    fn add_replies(&self, node: &mut Node, advertised: &Limits, histories: &[&[Advert]]) {
        let limits_of = |histories: &[&[Advert]]| {
            advertised.clone().overlaid(&self.replied_lately(histories)).overlaid(&self.declared)
        };
        let by_trace = self.replies.iter().flat_map(|replies| &replies.by_trace);
        let mut replies: Vec<_> = by_trace
            .map(|(&(trace, interface), history)| (Some(trace), interface, limits_of(&[history])))
            .collect();
        replies.sort_by_key(|&(trace, ..)| trace);
        let newest = limits_of(histories);
        if newest.values() != node.limits.values() {
            replies.push((None, None, newest));
        }
        let is_uniform = replies.iter().all(|(.., limits)| limits.values() == node.limits.values());
        if is_uniform && node.links.iter().all(|link| link.overrides.is_empty()) {
            return;
        }
        let first = node.links.len();
        let mut names: HashSet<String> = node.links.iter().map(|link| link.name.clone()).collect();
        for (trace, interface, limits) in replies {
            let interface = interface.map(|id| id.to_string());
            // A configured interface of that name wins.
            if node.links[..first].iter().any(|link| Some(&link.name) == interface.as_ref()) {
                continue;
            }
            let same =
                node.links[first..].iter().position(|link| link.limits.values() == limits.values());
            let at = same.map_or(node.links.len(), |at| first + at);
            if same.is_none() {
                let path = trace
                    .map(|trace| format!("path {}", join_labels(self.network.trace_labels(trace))));
                let name = free_name(
                    interface.clone().or(path).unwrap_or_else(|| "reply".to_owned()),
                    at,
                    &mut names,
                );
                let overrides = Capabilities { msd: None, erld: None, ..*limits.values() };
                node.links.push(Link { name, overrides, limits, ..Link::default() });
            }
            node.links_by_trace.extend(trace.map(|trace| (trace, interface, at)));
        }
    }

    /// The epochs around this one in which nothing about the router's limits changes.
    fn unchanged_epochs(&self) -> Range<Epoch> {
        let ids = self.graph.directory.routers[self.router].ids.iter();
        let in_igp = ids.flat_map(|&id| self.network.link_state.changes_around(id, self.epoch));
        let histories =
            self.replies.iter().flat_map(|replies| replies.by_trace.values().chain([&replies.all]));
        let in_replies = histories.flat_map(|history| {
            let passed = history.partition_point(|advert| advert.epoch <= self.epoch);
            history[passed.saturating_sub(1)..].iter().take(2).map(|advert| advert.epoch)
        });
        in_igp.chain(in_replies).fold(0..Epoch::MAX, |epochs, change| {
            if change <= self.epoch {
                epochs.start.max(change)..epochs.end
            } else {
                epochs.start..epochs.end.min(change)
            }
        })
    }
}

/// `name`, or if that is taken, `name` with a number above `index`.
fn free_name(name: String, index: usize, taken: &mut HashSet<String>) -> String {
    let numbered = (index + 1..).map(|number| format!("{name} #{number}"));
    let free = [name.clone()]
        .into_iter()
        .chain(numbered)
        .find(|name| !taken.contains(name))
        .unwrap_or_default();
    taken.insert(free.clone());
    free
}
