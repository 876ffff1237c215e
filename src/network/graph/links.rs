//! Reads each router's links. A LAN becomes a link to each other router on it.

use std::ops::Range;

use hashbrown::{HashMap, HashSet};

use super::directory::Directory;
use crate::network::learn::{Network, Version, apply_msd};
use crate::network::node::label_at;
use crate::network::{Area, Capabilities, MAX_METRIC, NodeDeclaration, Source};
use crate::wire::igp::{Fact, LanId, Peer, RecordId, Sid};

/// Routes over a larger LAN are not computed: its links are the square of this.
const MAX_ROUTERS_ON_A_LAN: usize = 256;

#[derive(Clone, Debug, Default)]
pub struct RouterLink {
    /// The index of its interface in the node's declaration.
    pub declared: Option<usize>,
    /// With a metric but no peer, it leads to a LAN whose routers are not known.
    pub peer: Option<usize>,
    pub metric: Option<u32>,
    pub area: Option<Area>,
    pub adjacency_sids: Vec<u32>,
    pub advertised: Option<Box<(Capabilities, Source)>>,
}

/// A link as its router's records give it.
struct Advertised {
    peer: Peer,
    area: Area,
    local_id: Option<u32>,
    metric: Option<u32>,
    /// Each label, with the router on a LAN that it leads to.
    sids: Vec<(u32, Option<usize>)>,
    limits: Option<Box<(Capabilities, Source)>>,
}

#[derive(Default)]
struct Lan {
    designated: Option<usize>,
    /// The routers that its records list, and those whose records list it.
    members: Vec<usize>,
    attached: HashSet<usize>,
    is_described: bool,
    lacks_records: bool,
}

pub fn area_of(id: RecordId) -> Area {
    match id {
        RecordId::Isis { instance, level, .. } => Area::Isis { instance, level },
        RecordId::Ospf { version, area, .. } => Area::Ospf { version, id: area },
    }
}

/// Whether a record is the one without which a router takes no part in its area.
fn is_base(record: &Version) -> bool {
    match record.id {
        RecordId::Isis { pseudonode, fragment, .. } => (pseudonode, fragment) == (0, 0),
        RecordId::Ospf { kind, .. } => matches!(kind & 0x1fff, 1 | 33),
    }
}

/// Each router's links, and whether some of its records are missing.
pub fn read(
    network: &Network,
    directory: &Directory,
    records: &[Vec<&Version>],
    srgbs: &[&[Range<u32>]],
) -> Vec<(Vec<RouterLink>, bool)> {
    let has_base = |router: usize, area: Area| {
        records[router].iter().any(|record| is_base(record) && area_of(record.id) == area)
    };
    let mut partial = vec![false; records.len()];
    let mut lans: HashMap<(Area, LanId), Lan> = HashMap::new();
    for (origin, id) in network.link_state.missing() {
        match (id.lan(origin), directory.of_id(origin)) {
            (Some(lan), _) => lans.entry((area_of(id), lan)).or_default().lacks_records = true,
            (None, Some(router)) => partial[router] = true,
            (None, None) => {}
        }
    }
    let mut advertised = Vec::new();
    for (router, records) in records.iter().enumerate() {
        let mut links = Vec::new();
        for record in records {
            let area = area_of(record.id);
            let named = record.facts.iter().filter_map(|fact| match *fact {
                Fact::Link { peer: Peer::Router(id), .. }
                | Fact::AdjacencySid { neighbour: Some(id), .. } => directory.of_id(id),
                _ => None,
            });
            named.clone().for_each(|peer| partial[peer] |= !has_base(peer, area));
            if let Some(id) = record.lan {
                let lan = lans.entry((area, id)).or_default();
                lan.is_described |= !matches!(record.id, RecordId::Isis { fragment: 1.., .. });
                lan.designated = lan.designated.or((!record.is_purge).then_some(router));
                lan.members.extend(named);
                continue;
            }
            let has_base = has_base(router, area);
            partial[router] |= !has_base
                && record
                    .facts
                    .iter()
                    .any(|fact| matches!(fact, Fact::Link { .. } | Fact::PrefixSid { .. }));
            for facts in record.facts.chunk_by(|_, next| !matches!(next, Fact::Link { .. })) {
                if let Some(link) =
                    Advertised::read(facts, record, srgbs[router], network, directory)
                {
                    link.add_to(&mut links, has_base);
                }
            }
        }
        for link in &links {
            if let Peer::Lan(id) = link.peer {
                lans.entry((link.area, id)).or_default().attached.insert(router);
            }
        }
        advertised.push(links);
    }
    let resolve = |(router, advertised): (usize, Vec<Advertised>)| {
        let mut links = Vec::new();
        for link in advertised {
            match link.peer {
                Peer::Router(id) => {
                    link.resolve(directory.of_id(id), link.metric, true, &mut links)
                }
                Peer::Lan(id) => {
                    link.resolve_lan(router, &lans[&(link.area, id)], &partial, &mut links)
                }
            }
        }
        (links, partial[router])
    };
    advertised.into_iter().enumerate().map(resolve).collect()
}

impl Advertised {
    /// `facts` runs from one link's announcement to the next.
    fn read(
        facts: &[Fact],
        record: &Version,
        srgb: &[Range<u32>],
        network: &Network,
        directory: &Directory,
    ) -> Option<Self> {
        let Fact::Link { peer, metric, local_id, topology } = *facts.first()? else { return None };
        let (mut sids, mut limits) = (Vec::new(), Capabilities::default());
        for fact in facts {
            if let Fact::LinkMsd { kind, value } = *fact {
                apply_msd(&mut limits, kind, value, &network.code_points);
            } else if let Fact::AdjacencySid { sid, neighbour, .. } = *fact {
                let label = if let Sid::Index(index) = sid {
                    label_at(srgb, index)
                } else {
                    Some(sid.value())
                };
                sids.extend(
                    label.map(|label| (label, neighbour.and_then(|id| directory.of_id(id)))),
                );
            }
        }
        // An ERLD is a node's (RFC 9088, section 4).
        limits.erld = None;
        let limits = (!limits.is_empty()).then(|| Box::new((limits, Source::Igp(record.position))));
        let metric = if topology == 0 { metric } else { Some(MAX_METRIC) };
        Some(Self { peer, area: area_of(record.id), local_id, metric, sids, limits })
    }

    /// Without its router's base record, a link's metric does not count.
    fn add_to(mut self, links: &mut Vec<Self>, has_base: bool) {
        if self.metric.is_none() {
            // OSPFv2 gives SIDs and limits in an LSA of their own, of which the lowest counts.
            let is_same = |link: &&mut Self| {
                (link.peer, link.area, link.local_id) == (self.peer, self.area, self.local_id)
            };
            if let Some(link) = links.iter_mut().filter(|link| link.metric.is_some()).find(is_same)
            {
                link.sids.extend(self.sids);
                link.limits = link.limits.take().or(self.limits);
                return;
            }
        }
        self.metric = has_base.then(|| self.metric.unwrap_or(MAX_METRIC));
        links.push(self);
    }

    /// Adds the link to `peer`. `is_default` says that SIDs which name no router lead there.
    fn resolve(
        &self,
        peer: Option<usize>,
        metric: Option<u32>,
        is_default: bool,
        links: &mut Vec<RouterLink>,
    ) {
        let leads_there = |to: &Option<usize>| to.map_or(is_default, |to| Some(to) == peer);
        let adjacency_sids: Vec<_> =
            self.sids.iter().filter(|(_, to)| leads_there(to)).map(|&(label, _)| label).collect();
        let link = RouterLink {
            declared: None,
            peer,
            metric,
            area: Some(self.area),
            adjacency_sids,
            advertised: self.limits.clone(),
        };
        let is_useless = link.metric.is_none_or(|metric| metric >= MAX_METRIC)
            && link.adjacency_sids.is_empty()
            && link.peer.is_none();
        if !is_useless {
            links.push(link);
        }
    }

    fn resolve_lan(&self, router: usize, lan: &Lan, partial: &[bool], links: &mut Vec<RouterLink>) {
        let is_known =
            lan.is_described && !lan.lacks_records && lan.members.len() <= MAX_ROUTERS_ON_A_LAN;
        let is_on_it = |peer: usize| {
            lan.members.contains(&peer) && (lan.attached.contains(&peer) || partial[peer])
        };
        let listed = lan.members.iter().copied().filter(|_| is_known && is_on_it(router));
        let mut peers: Vec<_> = listed
            .chain(self.sids.iter().filter_map(|&(_, to)| to))
            .filter(|&peer| peer != router)
            .collect();
        peers.sort_unstable();
        peers.dedup();
        for peer in peers {
            let is_usable = !is_known || is_on_it(router) && is_on_it(peer);
            let metric = self.metric.map(|metric| if is_usable { metric } else { MAX_METRIC });
            self.resolve(Some(peer), metric, is_known && lan.designated == Some(peer), links);
        }
        if !is_known {
            self.resolve(None, self.metric, true, links);
        }
    }
}

/// Puts a node's configured interfaces first. Each takes in the advertised link that it describes.
pub fn declare(links: &mut Vec<RouterLink>, node: &NodeDeclaration, directory: &Directory) {
    let mut advertised = std::mem::take(links);
    for (at, interface) in node.interfaces.iter().enumerate() {
        let peer = interface.neighbour.as_ref().and_then(|name| directory.find(name));
        let sids = &interface.adjacency_sids;
        let is_same = |link: &RouterLink| {
            let has_same_sids = sids.is_empty()
                || link.adjacency_sids.is_empty()
                || sids.iter().any(|sid| link.adjacency_sids.contains(sid));
            peer.is_some()
                && link.peer == peer
                && has_same_sids
                && interface.area.is_none_or(|area| link.area == Some(area))
        };
        let same =
            advertised.iter().position(is_same).map(|at| advertised.remove(at)).unwrap_or_default();
        links.push(RouterLink {
            declared: Some(at),
            peer,
            metric: interface.metric.or(same.metric),
            area: interface.area.or(same.area),
            adjacency_sids: if sids.is_empty() { same.adjacency_sids } else { sids.clone() },
            advertised: same.advertised,
        });
    }
    links.extend(advertised);
}
