//! Learns from IS-IS and OSPF: records, hellos, and the lists of records that routers exchange.

use super::event::Event;
use super::identity::{Identity, Sender};
use super::link_state::{Novelty, Version, is_only_topology};
use super::network::{LimitExceeded, MAX_ADVERTISEMENTS, MAX_NODES, Network, within};
use crate::capture::Timestamp;
use crate::network::{NextHop, Position};
use crate::wire::igp::{Fact, Hello, Peer, Record, RouterId, Update};

impl Network {
    /// `sender` is the next hop of packets to the router that sent `update`.
    pub fn learn_update(
        &mut self,
        update: &Update,
        sender: Option<NextHop>,
        (position, time): (Position, Option<Timestamp>),
        events: &mut Vec<(Position, Event)>,
    ) -> Result<(), LimitExceeded> {
        if let Some(hello) = &update.hello {
            self.learn_hello(hello, sender);
        }
        for &(origin, id) in &update.listed {
            if self.link_state.note_listed(origin, id) {
                self.identity(origin);
                self.revise_graph();
            }
        }
        let mut records = update.records.iter().filter(|_| update.fault.is_none());
        records.try_for_each(|record| self.learn_record(record, position, time, events))
    }

    /// The identity of a router, unless there are too many that are only named.
    fn identity(&mut self, id: RouterId) -> Option<&mut Identity> {
        let has_room = self.identities.len() < MAX_NODES
            || self.link_state.knows(id)
            || self.identities.contains_key(&id);
        has_room.then(|| self.identities.entry(id).or_insert_with(|| Identity::new(id)))
    }

    fn learn_hello(&mut self, hello: &Hello, sender: Option<NextHop>) {
        let Some(identity) = self.identity(hello.sender) else { return };
        let mut is_new = false;
        for &address in &hello.addresses {
            is_new |= identity.add_hello_address(address);
        }
        if is_new {
            self.revise_graph();
        }
        if let Some(next_hop) = sender {
            self.note_sender(next_hop, Sender::Hello(hello.sender));
        }
    }

    fn learn_record(
        &mut self,
        record: &Record,
        position: Position,
        time: Option<Timestamp>,
        events: &mut Vec<(Position, Event)>,
    ) -> Result<(), LimitExceeded> {
        let version = Version::of(record, position, time, &self.code_points);
        let novelty = self.link_state.weigh(record, &version);
        if novelty == Novelty::Stale {
            return Ok(());
        }
        if !self.link_state.knows(record.origin) {
            within(self.link_state.router_count(), MAX_NODES, "nodes", position)?;
        }
        if is_only_topology(record) {
            within(
                self.topology_records,
                8 * MAX_ADVERTISEMENTS,
                "different topology records",
                position,
            )?;
            self.topology_records += 1;
        } else {
            self.count_advertisement(position)?;
        }
        let advertised = version.limits;
        let held = *self.link_state.limits(record.origin, self.epoch()).values();
        if novelty == Novelty::Changed || !advertised.is_empty() && !held.is_empty() {
            self.start_epoch(position);
        }
        let facts = version.facts.clone();
        if self.link_state.store(record, Version { epoch: self.epoch(), ..version }) {
            self.identify(record, &facts);
            self.revise_graph();
        }
        self.revise();
        if let Some(identity) =
            self.identities.get(&record.origin).filter(|_| !advertised.is_empty())
        {
            let name = identity.name(record.origin);
            let by_name = || self.declared_by_name.get(&name).map(|&at| &self.topology.nodes[at]);
            let declared = identity
                .addresses
                .iter()
                .find_map(|&address| self.declared_at(address))
                .or_else(by_name);
            let conflict = declared.and_then(|node| Event::conflict(node, &advertised));
            let change = Event::change(
                || declared.map_or(&name, |node| &node.name).clone(),
                &held,
                &advertised,
            );
            events.extend(conflict.into_iter().chain(change).map(|event| (position, event)));
        }
        Ok(())
    }

    /// Notes the names in a record: its router's own, and those of its neighbours.
    fn identify(&mut self, record: &Record, facts: &[Fact]) {
        if let Some(identity) = self.identity(record.origin).filter(|_| record.lan().is_none()) {
            facts.iter().for_each(|fact| identity.add(fact));
        }
        for fact in facts {
            if let Fact::Link { peer: Peer::Router(id), .. }
            | Fact::AdjacencySid { neighbour: Some(id), .. } = *fact
            {
                self.identity(id);
            }
        }
    }
}
