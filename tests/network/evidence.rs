//! What a capture and a configuration can show of a scenario, with parts left out.

use std::collections::BTreeSet;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use mnascope::wire::CodePoints;
use mnascope::wire::echo::{
    self, DownstreamMapping, EchoHeader, Fec, Interface, InterfaceId, Message, Numbering, Query,
    ReturnCode, Tlv,
};
use mnascope::wire::mpls::{Entry, Label};
use mnascope::wire::packet::{
    Datagram, ETHER_TYPE_IPV4, ETHER_TYPE_IPV6, ETHER_TYPE_MPLS, ethernet,
};

use crate::forwarding::{FIRST_SERVICE_LABEL, NextHop, Visit, Way};
use crate::scenario::{Packet, Scenario};
use crate::synth::topology::{ANYCAST_INDEX, CAPTURED, Igp, Topology, mac};
use crate::synth::{Router, stack};

const QUERIER_PORT: u16 = 49_152;

/// Something that may be missing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Piece {
    Hellos,
    /// The CSNPs or Database Descriptions.
    Listing,
    /// One LSP or LSA, by its place in [`Topology::records`].
    Record(usize),
    /// All that a node originates.
    RecordsOf(usize),
    /// The traces of one packet's labels, one for each way.
    Trace(usize),
    /// A node's echo replies.
    Replies(usize),
    /// The downstream mappings in a node's replies.
    Mappings(usize),
    /// The configuration's tables of nodes, with their opcodes.
    Nodes,
    /// The configuration's `service_labels`.
    ServiceLabels,
}

#[derive(Clone)]
pub struct Evidence<'a> {
    pub scenario: &'a Scenario,
    pub missing: BTreeSet<Piece>,
}

impl<'a> Evidence<'a> {
    pub fn all(scenario: &'a Scenario) -> Self {
        Self { scenario, missing: BTreeSet::new() }
    }

    pub fn without(&self, pieces: impl IntoIterator<Item = Piece>) -> Self {
        let missing = self.missing.iter().copied().chain(pieces).collect();
        Self { scenario: self.scenario, missing }
    }

    pub fn has(&self, piece: Piece) -> bool {
        !self.missing.contains(&piece)
    }

    pub fn toml(&self) -> String {
        let mut toml = String::new();
        if self.has(Piece::ServiceLabels) {
            toml += &format!("service_labels = [[{FIRST_SERVICE_LABEL}, 999999]]\n");
        }
        if self.has(Piece::Nodes) {
            toml += &self.scenario.topology.opcodes_toml();
        }
        toml
    }

    pub fn frames(&self) -> Vec<Vec<u8>> {
        let topology = &self.scenario.topology;
        let records = topology.records();
        let mut frames = Vec::new();
        if self.has(Piece::Hellos) {
            frames.extend(topology.hellos());
        }
        if self.has(Piece::Listing) {
            frames.extend(topology.listing(&records));
        }
        for (at, record) in records.into_iter().enumerate() {
            if self.has(Piece::Record(at)) && self.has(Piece::RecordsOf(record.origin)) {
                frames.push(record.frame);
            }
        }
        for (at, packet) in self.scenario.packets.iter().enumerate() {
            for (way_at, way) in packet.ways.iter().enumerate() {
                if self.has(Piece::Trace(at)) {
                    frames.extend(self.trace(packet, way, [at as u8, way_at as u8 + 1]));
                }
            }
        }
        frames
    }

    /// A traceroute along one way (RFC 8029). `flow` ends the destination address, which routers
    /// hash to choose among equal-cost ways.
    fn trace(&self, packet: &Packet, way: &Way, flow: [u8; 2]) -> Vec<Vec<u8>> {
        let topology = &self.scenario.topology;
        let querier = (topology.loopback(0), QUERIER_PORT).into();
        let destination = Ipv4Addr::new(127, 0, flow[0], flow[1]);
        // The first address says that the querier does not know the next hop (section 3.4).
        let (all_routers, destination, ether_type): (IpAddr, IpAddr, _) = match topology.igp {
            Igp::Isis | Igp::Ospf2 => ([224, 0, 0, 2].into(), destination.into(), ETHER_TYPE_IPV4),
            Igp::Ospf3 => (
                Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 2).into(),
                destination.to_ipv6_mapped().into(),
                ETHER_TYPE_IPV6,
            ),
        };
        let any_next_hop = Interface { router: all_routers, id: InterfaceId::Index(0) };
        let tlvs = vec![
            Tlv::TargetFec(vec![last_fec(topology, packet, way)]),
            Tlv::Downstream(DownstreamMapping::new(1500, any_next_hop, Vec::new())),
            Tlv::Query(Query::ALL),
        ];
        let [near, far] = [0, packet.receiver].map(|node| mac(CAPTURED, node));
        let encode = |message: Message| message.encode(&CodePoints::default()).unwrap();
        let mut frames = Vec::new();
        for (visit, ttl) in way.iter().zip(1..) {
            let header = EchoHeader::request(u16::from_be_bytes(flow).into(), ttl.into());
            let mut datagram = Datagram::new(querier, (destination, echo::PORT).into());
            datagram.ttl = 1;
            datagram.router_alert = true;
            let request = [
                stack().ttl(ttl).labels(packet.transport_labels()).encode().unwrap(),
                datagram.encode(&encode(Message { header, tlvs: tlvs.clone() })).unwrap(),
            ];
            frames.push(ethernet(far, near, ETHER_TYPE_MPLS, &request.concat()));
            if self.has(Piece::Replies(visit.node)) {
                let source = if self.scenario.habits[visit.node].replies_from_interface {
                    topology.interface_address(visit.link, visit.node)
                } else {
                    topology.loopback(visit.node)
                };
                let datagram = Datagram::new((source, echo::PORT).into(), querier);
                let reply = datagram.encode(&encode(self.reply(header, visit))).unwrap();
                frames.push(ethernet(near, far, ether_type, &reply));
            }
        }
        frames
    }

    fn reply(&self, request: EchoHeader, visit: &Visit) -> Message {
        let topology = &self.scenario.topology;
        let node = &topology.nodes[visit.node];
        let labels: Vec<_> =
            visit.switched.iter().filter_map(|item| item.transport_label()).collect();
        let mut limits = Router {
            rld: if node.has_erld_only { 0 } else { node.rld },
            sizes: node.sizes,
            opcodes: node.opcodes.clone(),
            ..Router::roomy(0)
        };
        if !labels.is_empty() && self.scenario.habits[visit.node].hides_i2e {
            limits.sizes[2] = 0;
        }
        let mapping = |next: &NextHop| {
            let downstream = Interface {
                router: topology.loopback(next.node),
                id: InterfaceId::Address(topology.interface_address(next.link, next.node)),
            };
            let top = next.label.map_or(Label::IMPLICIT_NULL, Label);
            let sent = [top].into_iter().chain(labels[1..].iter().copied().map(Label));
            let entries = sent.map(|label| Entry::new(label, 0)).collect();
            Tlv::Downstream(DownstreamMapping::new(9000, downstream, entries))
        };
        let mut tlvs = Vec::new();
        if self.has(Piece::Mappings(visit.node)) {
            tlvs.extend(visit.next_hops.iter().map(mapping));
        }
        tlvs.push(limits.response(Numbering::Draft02));
        let header = match labels.len() {
            0 => request.reply(ReturnCode(3), 1),
            depth => request.reply(ReturnCode(8), depth as u8),
        };
        Message { header, tlvs }
    }
}

/// The FEC of the last segment: its prefix if the label is one in the egress's block, else none.
fn last_fec(topology: &Topology, packet: &Packet, way: &Way) -> Fec {
    let label = packet.transport_labels().pop().unwrap();
    let egress = way[way.len() - 1].node;
    let is_sid =
        |index: u32| way.iter().any(|visit| topology.nodes[visit.node].srgb + index == label);
    let prefix = if is_sid(ANYCAST_INDEX) {
        topology.anycast_address()
    } else if is_sid(egress as u32 + 1) {
        topology.loopback(egress)
    } else {
        return Fec::Nil(Label(label));
    };
    Fec::PrefixSid { prefix, length: if prefix.is_ipv4() { 32 } else { 128 }, protocol: 0 }
}
