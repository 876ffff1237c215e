//! Everything learned about the network, and when.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;
use std::sync::atomic::{AtomicU64, Ordering};

use super::HopDeclaration::{Gap, Nodes};
use super::advert::{self, Advert};
use super::declared::TopologyIndex;
use super::directory::Identity;
use super::exchange::{Exchanges, Reply, Request};
use super::link_state::{Database, Novelty, node_capabilities};
use super::trace::{Answer, Probe, ProbeKey, Reach, Trace};
use super::{
    Capabilities, Difference, MAX_PATH_LABELS, NodeDeclaration, Position, Sighting, Source, Tally,
    Topology,
};
use crate::capture::Timestamp;
use crate::wire::CodePoints;
use crate::wire::echo::{CapabilityKind, MessageType, ReturnCode};
use crate::wire::igp::Record;
use crate::wire::mpls::Encoding;

const MAX_NODES: usize = 65_536;
const MAX_PATHS: usize = 65_536;
/// Counts each distance probed on each path, and each answer there.
const MAX_HOP_RECORDS: usize = 262_144;
const MAX_ANSWERS_FOR_A_HOP: usize = 256;
/// Counts only those that say something new.
const MAX_ADVERTISEMENTS: usize = 131_072;

/// Counts the advertisements that may have changed a limit. Packets of one epoch are judged by the
/// same ones. A node's first advertisement also applies to earlier packets, so it starts no epoch.
pub(crate) type Epoch = u32;

/// A capture that describes more of a network than is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("frame {}: more than {limit} {what}; split the capture, or filter its signalling", position.frame)]
pub struct LimitExceeded {
    what: &'static str,
    limit: usize,
    position: Position,
}

/// Revisions are unique in the process, so that a cache cannot take one network for another.
fn fresh_revision() -> u64 {
    static LAST: AtomicU64 = AtomicU64::new(0);
    LAST.fetch_add(1, Ordering::Relaxed) + 1
}

fn within(
    count: usize,
    limit: usize,
    what: &'static str,
    position: Position,
) -> Result<(), LimitExceeded> {
    if count < limit { Ok(()) } else { Err(LimitExceeded { what, limit, position }) }
}

/// Something remarkable that only earlier frames or the configuration show.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Event {
    /// A response lacks sub-TLVs that its query asked for.
    Missing {
        node: String,
        kinds: Vec<CapabilityKind>,
    },
    /// A reply to a query has neither a response nor a refusal.
    Evaded {
        node: String,
        code: ReturnCode,
    },
    Changed {
        node: String,
        differences: Vec<Difference>,
    },
    /// The configuration disagrees.
    Conflict {
        node: String,
        differences: Vec<Difference>,
    },
    /// The configuration has another node at this hop of the path with these labels.
    OtherHop {
        node: String,
        labels: Vec<u32>,
        hop: usize,
    },
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Network {
    pub(super) topology: Topology,
    pub(super) index: TopologyIndex,
    pub(super) code_points: CodePoints,
    pub(super) adverts: BTreeMap<IpAddr, Vec<Advert>>,
    pub(super) traces: hashbrown::HashMap<Vec<u32>, Trace>,
    /// The numbers of labels that name some declared or answered path.
    pub(super) path_lengths: BTreeSet<usize>,
    pub(super) link_state: Database,
    exchanges: Exchanges,
    /// Where each epoch after the first starts.
    epoch_starts: Vec<Position>,
    advert_count: usize,
    hop_records: usize,
    revision: u64,
    /// The revision that it started with.
    pub(super) origin: u64,
}

impl Network {
    pub fn new(topology: Topology, code_points: CodePoints) -> Self {
        let path_lengths = topology.paths.iter().map(|path| path.labels.len()).collect();
        Self {
            index: TopologyIndex::new(&topology),
            topology,
            code_points,
            path_lengths,
            revision: fresh_revision(),
            origin: fresh_revision(),
            ..Self::default()
        }
    }

    /// Rises whenever anything is learned. Only copies of one network share a revision.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// The epoch of the frames that follow all that was learned.
    pub fn epoch(&self) -> Epoch {
        self.epoch_starts.len() as Epoch
    }

    pub fn epoch_at(&self, position: Position) -> Epoch {
        self.epoch_starts.partition_point(|&start| start < position) as Epoch
    }

    fn declared_at(&self, address: IpAddr) -> Option<&NodeDeclaration> {
        self.index.by_address.get(&address).map(|&at| &self.topology.nodes[at])
    }

    /// The configured name of the node at `address`, or else the address.
    pub fn name_at(&self, address: Option<IpAddr>) -> String {
        let Some(address) = address else { return "the responder".to_owned() };
        self.declared_at(address).map_or_else(|| address.to_string(), |node| node.name.clone())
    }

    pub fn learn_echo(
        &mut self,
        sighting: &Sighting<'_>,
        encoding: Encoding,
        events: &mut Vec<(Position, Event)>,
    ) -> Result<(), LimitExceeded> {
        match sighting.message.header.message_type {
            MessageType::REQUEST => {
                let request = sighting.request();
                let probe = self.probe(&request.probe, sighting.position)?;
                if request.query.is_some() && sighting.is_reported {
                    probe.count_query(sighting.position);
                }
                let reply = self.exchanges.add_request(sighting, &request);
                reply.map_or(Ok(()), |reply| self.pair(&request, &reply, events))
            }
            MessageType::REPLY => {
                let reply = sighting.reply(&self.code_points, encoding);
                self.advertise(&reply, events)?;
                let requests = self.exchanges.add_reply(sighting, &reply);
                requests.iter().try_for_each(|request| self.pair(request, &reply, events))
            }
            _ => Ok(()),
        }
    }

    fn probe(&mut self, key: &ProbeKey, position: Position) -> Result<&mut Probe, LimitExceeded> {
        let labels = &key.labels[..key.labels.len().min(MAX_PATH_LABELS + 1)];
        if !self.traces.contains_key(labels) {
            within(self.traces.len(), MAX_PATHS, "paths", position)?;
        }
        let trace = self.traces.entry_ref(labels).or_default();
        let at = match trace.find(key.reach) {
            Ok(at) => at,
            Err(at) => {
                within(self.hop_records, MAX_HOP_RECORDS, "probed hops and answers", position)?;
                self.hop_records += 1;
                trace.probes.reserve_exact(1);
                trace.probes.insert(
                    at,
                    Probe { reach: key.reach, answers: Vec::new(), unanswered: Some(Vec::new()) },
                );
                at
            }
        };
        Ok(&mut trace.probes[at])
    }

    fn pair(
        &mut self,
        request: &Request,
        reply: &Reply,
        events: &mut Vec<(Position, Event)>,
    ) -> Result<(), LimitExceeded> {
        let (position, labels) = (reply.position, &request.probe.labels);
        let node = self.name_at(reply.source);
        if let Some(query) = request.query {
            self.probe(&request.probe, position)?.unanswered = None;
            let event = match &reply.response {
                _ if reply.is_response_partial || reply.is_refusal => None,
                Some(response) => Some(response.missing(query))
                    .filter(|kinds| !kinds.is_empty())
                    .map(|kinds| Event::Missing { node: node.clone(), kinds }),
                None => Some(Event::Evaded { node: node.clone(), code: reply.code }),
            };
            events.extend(
                event.map(|event| (position, event)).filter(|event| !events.contains(event)),
            );
        }
        let Some(address) = reply.source.filter(|_| (1..=MAX_PATH_LABELS).contains(&labels.len()))
        else {
            return Ok(());
        };
        if let Reach::Expires { label: 0, ttl } = request.probe.reach
            && self.declares_other_hop(labels, ttl.into(), address)
        {
            events.push((
                position,
                Event::OtherHop { node, labels: labels.clone(), hop: ttl.into() },
            ));
        }
        let probe = self.probe(&request.probe, position)?;
        let known = probe.answers.len();
        if probe.add(Answer::new(address, request, reply)) {
            let added = probe.answers.len() - known;
            self.revision = fresh_revision();
            self.path_lengths.insert(labels.len());
            if added > 0 {
                within(known, MAX_ANSWERS_FOR_A_HOP, "routers at one hop", position)?;
                within(self.hop_records, MAX_HOP_RECORDS, "probed hops and answers", position)?;
                self.hop_records += 1;
            }
        }
        Ok(())
    }

    /// Whether every declared path with these labels has other routers at this hop. A router may
    /// reply from an address that the configuration lacks, so only a declared address counts.
    fn declares_other_hop(&self, labels: &[u32], hop: usize, address: IpAddr) -> bool {
        let (Some(paths), Some(node)) =
            (self.index.by_labels.get(labels), self.declared_at(address))
        else {
            return false;
        };
        paths.iter().map(|&at| &self.topology.paths[at].hops).all(|hops| {
            let reached = &hops[..hop.min(hops.len())];
            let is_other = |name: &str| name != node.name && name.parse() != Ok(address);
            !reached.contains(&Gap)
                && matches!(reached.last(), Some(Nodes(members)) if members.iter().all(|member| is_other(&member.node)))
        })
    }

    fn advertise(
        &mut self,
        reply: &Reply,
        events: &mut Vec<(Position, Event)>,
    ) -> Result<(), LimitExceeded> {
        let (address, capabilities) = match (reply.source, &reply.response) {
            (Some(address), _) if reply.is_refusal => {
                (address, Capabilities { mna: Some(false), ..Capabilities::default() })
            }
            (Some(address), Some(response)) => (address, Capabilities::from_response(response)),
            _ => return Ok(()),
        };
        let (position, interface) = (reply.position, reply.interface);
        let declared = self.declared_at(address);
        let aliases = declared.map_or(std::slice::from_ref(&address), |node| &node.addresses);
        let histories: Vec<_> =
            aliases.iter().filter_map(|alias| Some(&self.adverts.get(alias)?[..])).collect();
        let held = *advert::resolve(&histories, self.epoch(), interface).values();
        let name = || self.name_at(Some(address));
        events.extend(
            declared.and_then(|node| conflict(node, &capabilities)).map(|event| (position, event)),
        );
        events.extend(change(name, &held, &capabilities).map(|event| (position, event)));
        // A repeat still counts if the IGP has spoken since, because the newest advertisement wins.
        let newest = histories.iter().filter_map(|history| history.last()?.source.position()).max();
        let is_outdated = newest < self.link_state.last_msd;
        if held.overridden_by(&capabilities) == held && !is_outdated {
            return Ok(());
        }
        let is_first = histories.is_empty() && self.link_state.last_msd.is_none();
        if !self.adverts.contains_key(&address) {
            within(self.adverts.len(), MAX_NODES, "nodes", position)?;
        }
        let epoch = self.revise(position, !is_first)?;
        let history = self.adverts.entry(address).or_insert_with(|| Vec::with_capacity(1));
        history.push(Advert { capabilities, source: Source::Echo(position), epoch, interface });
        Ok(())
    }

    /// Makes room for an advertisement, and returns its epoch.
    fn revise(&mut self, position: Position, starts_epoch: bool) -> Result<Epoch, LimitExceeded> {
        within(self.advert_count, MAX_ADVERTISEMENTS, "different advertisements", position)?;
        self.advert_count += 1;
        self.revision = fresh_revision();
        if starts_epoch {
            self.epoch_starts.push(position);
        }
        Ok(self.epoch())
    }

    pub fn learn_record(
        &mut self,
        record: &Record,
        position: Position,
        time: Option<Timestamp>,
        events: &mut Vec<(Position, Event)>,
    ) -> Result<(), LimitExceeded> {
        let novelty = self.link_state.weigh(record, time);
        if novelty == Novelty::Stale {
            return Ok(());
        }
        if !self.link_state.knows(record.origin) {
            within(self.link_state.router_count(), MAX_NODES, "nodes", position)?;
        }
        let advertised =
            node_capabilities(record.facts.iter().map(|(fact, _)| fact), &self.code_points);
        let has_limits = !advertised.is_empty() && !record.is_purge;
        let held = has_limits.then(|| {
            let records = self.link_state.records(record.origin, self.epoch());
            node_capabilities(records.iter().flat_map(|version| &version.facts), &self.code_points)
        });
        let may_override = held.is_some_and(|held| !held.is_empty() || !self.adverts.is_empty());
        let epoch = self.revise(position, novelty == Novelty::Changed || may_override)?;
        self.link_state.store(record, position, time, epoch);
        if let Some(held) = held {
            self.link_state.last_msd = Some(position);
            let identity =
                Identity::of(record.origin, &self.link_state.records(record.origin, epoch));
            let declared = identity.declared_in(&self.index).map(|at| &self.topology.nodes[at]);
            let name = || declared.map_or_else(|| identity.name(), |node| node.name.clone());
            events.extend(
                declared
                    .and_then(|node| conflict(node, &advertised))
                    .map(|event| (position, event)),
            );
            events.extend(change(name, &held, &advertised).map(|event| (position, event)));
        }
        Ok(())
    }

    /// The queries to which neither they nor any retry got a reply: labels, file and frames.
    pub fn unanswered(&self) -> impl Iterator<Item = (&[u32], usize, &Tally)> {
        self.traces.iter().flat_map(|(labels, trace)| {
            let tallies = trace.probes.iter().flat_map(|probe| probe.unanswered.iter().flatten());
            tallies.map(move |(file, tally)| (&labels[..], *file, tally))
        })
    }

    /// The labels of a query that is among [`Self::unanswered`].
    pub fn unanswered_labels(&self, sighting: &Sighting<'_>) -> Option<Vec<u32>> {
        let request = (sighting.message.header.message_type == MessageType::REQUEST)
            .then(|| sighting.request())?;
        let mut labels = request.probe.labels;
        labels.truncate(MAX_PATH_LABELS + 1);
        let trace = self.traces.get(&labels)?;
        request
            .query
            .and(trace.probes[trace.find(request.probe.reach).ok()?].unanswered.as_ref())
            .map(|_| labels)
    }
}

/// How an advertisement contradicts a configured node, unless it matches one of its interfaces.
fn conflict(node: &NodeDeclaration, advertised: &Capabilities) -> Option<Event> {
    let differences = Difference::between(&node.capabilities, advertised);
    let on_interfaces = node
        .interfaces
        .iter()
        .map(|interface| node.capabilities.overridden_by(&interface.capabilities));
    let is_explained = differences.is_empty()
        || on_interfaces.into_iter().any(|held| Difference::between(&held, advertised).is_empty());
    (!is_explained).then(|| Event::Conflict { node: node.name.clone(), differences })
}

fn change(
    name: impl Fn() -> String,
    held: &Capabilities,
    advertised: &Capabilities,
) -> Option<Event> {
    let differences = Difference::between(held, advertised);
    (!differences.is_empty()).then(|| Event::Changed { node: name(), differences })
}
