//! Learns from LSP Ping: paths from requests, and limits from replies.

use std::collections::btree_map::Entry;
use std::net::IpAddr;

use super::advert::Advert;
use super::answer::Answer;
use super::event::Event;
use super::exchange::{Reply, Request, Sighting};
use super::identity::Sender;
use super::network::{LimitExceeded, MAX_NODES, Network, within};
use super::reach::{ProbeKey, Reach};
use super::trace::{Probe, Trace};
use crate::network::HopDeclaration::{Gap, Nodes};
use crate::network::{Capabilities, MAX_PATH_LABELS, PathOrigin, Position, Source, Tally};
use crate::wire::echo::{MessageType, Numbering, Response, ReturnCode};
use crate::wire::mpls::Encoding;

const MAX_PATHS: usize = 65_536;
/// Counts each distance probed on each path, and each answer there.
const MAX_HOP_RECORDS: usize = 262_144;
const MAX_ANSWERS_FOR_A_HOP: usize = 256;

type Events = Vec<(Position, Event)>;

impl Network {
    pub fn learn_echo(
        &mut self,
        sighting: &Sighting<'_>,
        encoding: Encoding,
        events: &mut Events,
    ) -> Result<(), LimitExceeded> {
        match sighting.message.header.message_type {
            MessageType::REQUEST => {
                let request = sighting.request();
                let (trace, probe) = self.probe(&request.probe, sighting.position)?;
                if self.traces[trace].note_flow(&request) {
                    self.revise();
                }
                if request.query.is_some() && sighting.is_reported {
                    self.traces[trace].probes[probe].count_query(sighting.position);
                }
                let reply = self.exchanges.add_request(sighting, &request);
                reply.map_or(Ok(()), |reply| self.pair(&request, &reply, events))
            }
            MessageType::REPLY => {
                let reply = sighting.reply(&self.code_points, encoding);
                let requests = self.exchanges.add_reply(sighting, &reply);
                self.advertise(&reply, &requests, events)?;
                requests.iter().try_for_each(|request| self.pair(request, &reply, events))
            }
            _ => Ok(()),
        }
    }

    /// The numbering that the responses from `address` have shown so far.
    pub fn numbering_at(&self, address: IpAddr) -> Option<Numbering> {
        self.replies.get(&address)?.numbering
    }

    fn find_trace(&self, key: &ProbeKey) -> Option<usize> {
        let traces = self.traces_by_labels.get(kept_labels(key))?;
        traces.iter().copied().find(|&at| self.traces[at].next_hop == key.next_hop)
    }

    /// The indices of a request's trace, and of its probe there.
    fn probe(
        &mut self,
        key: &ProbeKey,
        position: Position,
    ) -> Result<(usize, usize), LimitExceeded> {
        let trace = self.find_trace(key).unwrap_or(self.traces.len());
        if trace == self.traces.len() {
            within(trace, MAX_PATHS, "paths", position)?;
            let labels = kept_labels(key);
            self.traces_by_labels.entry_ref(labels).or_default().push(trace);
            self.traces.push(Trace {
                labels: labels.to_vec(),
                next_hop: key.next_hop,
                probes: Vec::new(),
                flows: Vec::new(),
            });
        }
        let at = match self.traces[trace].find(key.reach) {
            Ok(at) => at,
            Err(at) => {
                self.count_hop_record(position)?;
                let probes = &mut self.traces[trace].probes;
                probes.reserve_exact(1);
                probes.insert(
                    at,
                    Probe { reach: key.reach, answers: Vec::new(), unanswered: Some(Vec::new()) },
                );
                self.revise();
                at
            }
        };
        Ok((trace, at))
    }

    fn count_hop_record(&mut self, position: Position) -> Result<(), LimitExceeded> {
        within(self.hop_records, MAX_HOP_RECORDS, "probed hops and answers", position)?;
        self.hop_records += 1;
        Ok(())
    }

    fn pair(
        &mut self,
        request: &Request,
        reply: &Reply,
        events: &mut Events,
    ) -> Result<(), LimitExceeded> {
        let (position, labels) = (reply.position, &request.probe.labels);
        let node = self.name_at(reply.source);
        let (trace, probe) = self.probe(&request.probe, position)?;
        if let Some(query) = request.query {
            self.traces[trace].probes[probe].unanswered = None;
            let event = match &reply.response {
                _ if reply.is_response_partial || reply.is_refusal => None,
                Some(response) => Some(response.missing(query))
                    .filter(|kinds| !kinds.is_empty())
                    .map(|kinds| Event::Missing { node: node.clone(), kinds }),
                None => Some(Event::Evaded { node: node.clone(), code: reply.code }),
            };
            note(events, position, event);
        }
        let Some(address) = reply.source.filter(|_| (1..=MAX_PATH_LABELS).contains(&labels.len()))
        else {
            return Ok(());
        };
        if let Reach::Expires { label: 0, ttl } = request.probe.reach {
            if self.declares_other_hop(labels, ttl.into(), address) {
                events.push((
                    position,
                    Event::OtherHop { node, labels: labels.clone(), hop: ttl.into() },
                ));
            }
            if ttl == 1 {
                self.note_sender(request.probe.next_hop, Sender::FirstHop(address));
            }
        }
        let answer = Answer::new(address, request, reply);
        self.note_address(address);
        self.note_mtu(answer.mtu, position);
        self.advertise_on(trace, reply, &answer, events)?;
        for (address, router_id) in self.traces[trace].aliases(probe, &answer) {
            self.note_alias(address, router_id);
        }
        let probe = &mut self.traces[trace].probes[probe];
        let known = probe.answers.len();
        if probe.add(answer) {
            let is_new = probe.answers.len() > known;
            self.revise();
            self.note_path(labels);
            if is_new {
                within(known, MAX_ANSWERS_FOR_A_HOP, "routers at one hop", position)?;
                self.count_hop_record(position)?;
            }
        }
        Ok(())
    }

    fn note_address(&mut self, address: IpAddr) {
        if !self.replies.contains_key(&address) {
            self.replies.entry(address).or_default();
            self.revise_graph();
        }
    }

    fn note_alias(&mut self, address: IpAddr, router_id: IpAddr) {
        if let Entry::Vacant(free) = self.router_ids.entry(address) {
            free.insert(router_id);
            self.revise_graph();
        }
    }

    fn note_mtu(&mut self, mtu: Option<u16>, position: Position) {
        if let Some(mtu) = mtu.filter(|&mtu| mtu < self.mtu_floor(self.epoch())) {
            self.start_epoch(position);
            self.small_mtus.push((self.epoch(), mtu));
        }
    }

    /// Whether every declared path with these labels has other routers at this hop. A router may
    /// reply from an address that the configuration lacks, so only a declared address counts.
    fn declares_other_hop(&self, labels: &[u32], hop: usize, address: IpAddr) -> bool {
        let (Some(paths), Some(node)) =
            (self.declared_by_labels.get(labels), self.declared_at(address))
        else {
            return false;
        };
        paths.iter().map(|&at| &self.topology.paths[at]).all(|path| {
            let hops = &path.hops;
            let reached = &hops[..hop.min(hops.len())];
            let is_other = |name: &str| name != node.name && name.parse() != Ok(address);
            path.origin == PathOrigin::Configuration && !reached.contains(&Gap)
                && matches!(reached.last(), Some(Nodes(members)) if members.iter().all(|member| is_other(&member.node)))
        })
    }

    /// What a reply says that its sender can do.
    fn advert(&self, reply: &Reply, is_egress: bool) -> Option<Advert> {
        let mut capabilities = match &reply.response {
            _ if reply.is_refusal => Capabilities { mna: Some(false), ..Capabilities::default() },
            response => Capabilities::from_response(response.as_ref()?),
        };
        let has_transit_i2e =
            capabilities.mld_nas_i2e.take_if(|size| *size == 0 && !is_egress).is_some();
        let source = Source::Echo(reply.position);
        let is_guess = |response: &Response| {
            response.numbering != Numbering::Draft02 && !response.is_numbering_certain()
        };
        let has_guessed_sizes = reply.response.as_ref().is_some_and(is_guess);
        Some(Advert {
            capabilities,
            source,
            epoch: self.epoch(),
            has_transit_i2e,
            is_unaware: reply.is_unaware,
            has_guessed_sizes,
        })
    }

    /// Keeps a reply for its node as a whole. `requests` are those that it answers.
    fn advertise(
        &mut self,
        reply: &Reply,
        requests: &[Request],
        events: &mut Events,
    ) -> Result<(), LimitExceeded> {
        let (Some(address), position) = (reply.source, reply.position) else { return Ok(()) };
        let is_egress = reply.code == ReturnCode::EGRESS
            || requests.iter().any(|request| Answer::new(address, request, reply).is_egress);
        let Some(advert) = self.advert(reply, is_egress) else { return Ok(()) };
        if let Some(response) =
            reply.response.as_ref().filter(|response| response.is_numbering_certain())
        {
            self.note_address(address);
            if self.replies.entry(address).or_default().settle_numbering(response.numbering) {
                self.revise();
            }
        }
        let declared = self.declared_at(address);
        note(
            events,
            position,
            declared.and_then(|node| Event::conflict(node, &advert.capabilities)),
        );
        let aliases = declared.map_or(std::slice::from_ref(&address), |node| &node.addresses);
        let histories: Vec<_> =
            aliases.iter().filter_map(|alias| Some(&self.replies.get(alias)?.all[..])).collect();
        let held = *Advert::resolve(&histories, self.epoch(), |_| true).values();
        // On a path, a reply is compared with that path's earlier ones instead.
        if requests.iter().all(|request| request.probe.labels.is_empty()) {
            note(
                events,
                position,
                Event::change(|| self.name_at(Some(address)), &held, &advert.capabilities),
            );
        }
        if self.replies.get(&address).is_none_or(|replies| replies.all.is_empty()) {
            within(self.advertising_addresses, MAX_NODES, "nodes", position)?;
        }
        if !is_repeat(&held, &advert, &histories) {
            self.count_advertisement(position)?;
            if !held.is_empty() {
                self.start_epoch(position);
            }
            self.note_address(address);
            self.revise();
            let advert = Advert { epoch: self.epoch(), ..advert };
            let all = &mut self.replies.entry(address).or_default().all;
            self.advertising_addresses += usize::from(all.is_empty());
            all.reserve_exact(usize::from(all.is_empty()));
            all.push(advert);
        }
        Ok(())
    }

    /// Keeps a reply for the trace that it answers.
    fn advertise_on(
        &mut self,
        trace: usize,
        reply: &Reply,
        answer: &Answer,
        events: &mut Events,
    ) -> Result<(), LimitExceeded> {
        let Some(advert) = self.advert(reply, answer.is_egress) else { return Ok(()) };
        let (address, key) = (answer.address, (trace, reply.interface));
        let earlier = self.replies.get(&address).and_then(|replies| replies.by_trace.get(&key));
        let histories = [earlier.map_or(&[][..], Vec::as_slice)];
        let held = *Advert::resolve(&histories, self.epoch(), |_| true).values();
        if is_repeat(&held, &advert, &histories) {
            return Ok(());
        }
        note(
            events,
            reply.position,
            Event::change(|| self.name_at(Some(address)), &held, &advert.capabilities),
        );
        // A change that its node has not made already is a further advertisement.
        if !held.is_empty() && self.start_epoch(reply.position) {
            self.count_advertisement(reply.position)?;
        }
        self.revise();
        let advert = Advert { epoch: self.epoch(), ..advert };
        let history = self.replies.entry(address).or_default().by_trace.entry(key);
        history.or_insert_with(|| Vec::with_capacity(1)).push(advert);
        Ok(())
    }

    /// The queries to which neither they nor any retry got a reply: labels, file and frames.
    pub fn unanswered(&self) -> impl Iterator<Item = (&[u32], usize, &Tally)> {
        self.traces.iter().flat_map(|trace| {
            let tallies = trace.probes.iter().flat_map(|probe| probe.unanswered.iter().flatten());
            tallies.map(move |(file, tally)| (&trace.labels[..], *file, tally))
        })
    }

    /// The labels of a query that is among [`Self::unanswered`].
    pub fn unanswered_labels(&self, sighting: &Sighting<'_>) -> Option<&[u32]> {
        let is_request = sighting.message.header.message_type == MessageType::REQUEST;
        let request =
            is_request.then(|| sighting.request()).filter(|request| request.query.is_some())?;
        let trace = &self.traces[self.find_trace(&request.probe)?];
        trace.probes[trace.find(request.probe.reach).ok()?]
            .unanswered
            .as_ref()
            .map(|_| &trace.labels[..])
    }
}

/// One label more than a path may have is enough to tell that it has too many.
fn kept_labels(key: &ProbeKey) -> &[u32] {
    &key.labels[..key.labels.len().min(MAX_PATH_LABELS + 1)]
}

/// Whether `advert` adds nothing to `held`, which comes from `histories`.
fn is_repeat(held: &Capabilities, advert: &Advert, histories: &[&[Advert]]) -> bool {
    let newest = || histories.iter().filter_map(|history| history.last());
    let is_first_transit_i2e = advert.has_transit_i2e
        && held.mld_nas_i2e.is_none()
        && !newest().any(|other| other.has_transit_i2e);
    held.overridden_by(&advert.capabilities) == *held && !is_first_transit_i2e
}

fn note(events: &mut Events, position: Position, event: Option<Event>) {
    events.extend(event.map(|event| (position, event)).filter(|event| !events.contains(event)));
}
