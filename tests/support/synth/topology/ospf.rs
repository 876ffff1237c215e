//! A topology in area 0 of OSPFv2 (RFCs 2328, 7684 and 8665) or of OSPFv3 with extended LSAs
//! (RFCs 5340, 8362 and 8666), from their figures.

use std::net::Ipv6Addr;

use etherparse::{IpNumber, Ipv4Header, Ipv6Header};
use mnascope::wire::packet::{ETHER_TYPE_IPV4, ETHER_TYPE_IPV6, ethernet};

use super::super::igp::{checksummed, pairs, u24, wide};
use super::{
    Adjacency, CAPTURED, Igp, LastHop, Medium, Node, Port, Prefix, Record, SRGB_SIZE, SRLB,
    SRLB_SIZE, Topology, mac, name, octets,
};

const OSPF: IpNumber = IpNumber(89);

/// A packet to all OSPF routers. Its checksum is left 0.
fn packet(topology: &Topology, sender: usize, kind: u8, body: &[u8]) -> Vec<u8> {
    let is_v2 = topology.igp == Igp::Ospf2;
    let (version, zeros) = if is_v2 { (2, 16) } else { (3, 8) };
    let length = (8 + zeros + body.len()) as u16;
    let id = topology.nodes[sender].id.octets();
    let ospf = [&[version, kind], &length.to_be_bytes()[..], &id, &vec![0; zeros], body].concat();
    let source = mac(CAPTURED, sender);
    if is_v2 {
        let address = topology.interface_v4(CAPTURED, sender).octets();
        let mut ip = Ipv4Header::new(length, 1, OSPF, address, [224, 0, 0, 5]).unwrap();
        ip.header_checksum = ip.calc_header_checksum();
        let payload = [&ip.to_bytes()[..], &ospf].concat();
        ethernet([1, 0, 0x5e, 0, 0, 5], source, ETHER_TYPE_IPV4, &payload)
    } else {
        let ip = Ipv6Header {
            payload_length: length,
            next_header: OSPF,
            hop_limit: 1,
            source: Ipv6Addr::new(0xfe80, 0, 0, 0, 0, 0, 0, sender as u16 + 1).octets(),
            destination: Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 5).octets(),
            ..Ipv6Header::default()
        };
        let payload = [&ip.to_bytes()[..], &ospf].concat();
        ethernet([0x33, 0x33, 0, 0, 0, 5], source, ETHER_TYPE_IPV6, &payload)
    }
}

pub fn hello(topology: &Topology, node: usize) -> Vec<u8> {
    let fixed = if topology.igp == Igp::Ospf2 {
        [[255, 255, 255, 0], [0, 10, 0x02, 1], [0, 0, 0, 40]]
    } else {
        [interface_id(CAPTURED), [1, 0, 0, 0x13], [0, 10, 0, 40]]
    };
    packet(topology, node, 1, &[fixed.as_flattened(), &[0; 8]].concat())
}

pub fn descriptions(topology: &Topology, entries: &[Vec<u8>]) -> Vec<Vec<u8>> {
    let fixed: &[u8] = if topology.igp == Igp::Ospf2 {
        &[5, 0xdc, 0x42, 1]
    } else {
        &[0, 0, 0, 0x13, 5, 0xdc, 0, 1]
    };
    let description = |(part, sequence): (&[Vec<u8>], u32)| {
        let body = [fixed, &sequence.to_be_bytes(), &part.concat()].concat();
        packet(topology, topology.flooder(), 2, &body)
    };
    entries.chunks(70).zip(1..).map(description).collect()
}

fn lsa(topology: &Topology, origin: usize, kind: u16, id: u32, body: &[&[u8]]) -> Record {
    let node = &topology.nodes[origin];
    let body = body.concat();
    let covered = [
        &kind.to_be_bytes()[..],
        &id.to_be_bytes(),
        &node.id.octets(),
        &(0x8000_0000 + node.sequence).to_be_bytes(),
        &[0, 0],
        &(20 + body.len() as u16).to_be_bytes(),
        &body,
    ];
    let lsa = [vec![0, 1], checksummed(covered.concat(), 14, true)].concat();
    let frame = packet(topology, topology.flooder(), 4, &[&[0, 0, 0, 1], &lsa[..]].concat());
    Record { origin, frame, entry: lsa[..20].to_vec() }
}

fn router_information(topology: &Topology, at: usize) -> Vec<u8> {
    /// The H-bit counts only where every router supports it (RFC 8770, section 5).
    const SUPPORTS_HOST_BIT: [u8; 4] = [0x01, 0, 0, 0];
    let node = &topology.nodes[at];
    let block = |kind, first, size| wide(kind, &[&u24(size), &[0], &wide(1, &[&u24(first)])]);
    let tlvs = [
        wide(1, &[&SUPPORTS_HOST_BIT]),
        wide(7, &[name(at).as_bytes()]),
        wide(8, &[&[0]]),
        block(9, node.srgb, SRGB_SIZE),
        block(14, SRLB, SRLB_SIZE),
        wide(12, &[&pairs(&node.msds())]),
    ];
    tlvs.concat()
}

fn prefix_sid(kind: u16, node: &Node, prefix: Prefix) -> Vec<u8> {
    let flags = match node.last_hop {
        LastHop::Pop => 0,
        LastHop::Keep => 0x40,
        LastHop::ExplicitNull => 0x50,
    };
    wide(kind, &[&[flags, 0, 0, 0], &prefix.index.to_be_bytes()])
}

/// `kind` is the Adj-SID's type, and the LAN Adj-SID has the next.
fn adjacency_sids(kind: u16, topology: &Topology, port: &Port) -> Vec<u8> {
    let sid = |adjacency: &Adjacency| {
        let flags = [if adjacency.is_set { 0x70 } else { 0x60 }, 0, 0, 0];
        let label = u24(adjacency.label);
        if port.medium == Medium::Lan {
            wide(kind + 1, &[&flags, &topology.nodes[adjacency.neighbour].id.octets(), &label])
        } else {
            wide(kind, &[&flags, &label])
        }
    };
    port.adjacencies.iter().flat_map(sid).collect()
}

/// The link's type, and the neighbour or the designated router.
fn far_end(topology: &Topology, port: &Port) -> (u8, usize) {
    match port.medium {
        Medium::Lan => (2, topology.links[port.link].ends[0].0),
        Medium::PointToPoint | Medium::OneWay => (1, port.adjacencies[0].neighbour),
    }
}

fn members(topology: &Topology, link: usize) -> Vec<u8> {
    topology.links[link].ends.iter().flat_map(|end| topology.nodes[end.0].id.octets()).collect()
}

pub fn records_v2(topology: &Topology, at: usize) -> Vec<Record> {
    const OPAQUE: u16 = 0x420a;
    let node = &topology.nodes[at];
    let mut records =
        vec![lsa(topology, at, OPAQUE, 4 << 24, &[&router_information(topology, at)])];
    let mut links = Vec::new();
    for (instance, port) in (1..).zip(topology.ports(at)) {
        let (kind, far) = far_end(topology, &port);
        let id = match port.medium {
            Medium::Lan => topology.interface_v4(port.link, far),
            Medium::PointToPoint | Medium::OneWay => topology.nodes[far].id,
        };
        let id_and_data = [id.octets(), topology.interface_v4(port.link, at).octets()].concat();
        links.push([&id_and_data[..], &[kind, 0], &port.metric.to_be_bytes()].concat());
        let tlv = wide(1, &[&[kind, 0, 0, 0], &id_and_data, &adjacency_sids(2, topology, &port)]);
        records.push(lsa(topology, at, OPAQUE, 8 << 24 | instance, &[&tlv]));
    }
    for (instance, prefix) in (1..).zip(topology.prefixes(at)) {
        let address = octets(prefix.address);
        links.push([&address[..], &[255; 4], &[3, 0], &prefix.metric.to_be_bytes()].concat());
        let flags = if prefix.is_anycast() { 0 } else { 0x40 };
        let tlv = wide(1, &[&[1, 32, 0, flags], &address, &prefix_sid(2, node, prefix)]);
        records.push(lsa(topology, at, OPAQUE, 7 << 24 | instance, &[&tlv]));
    }
    let head = [if node.is_overloaded { 0x80 } else { 0 }, 0, 0, links.len() as u8];
    records.push(lsa(topology, at, 0x0201, node.id.to_bits(), &[&head, &links.concat()]));
    for link in topology.designated_lans(at) {
        let id = topology.interface_v4(link, at).to_bits();
        records.push(lsa(
            topology,
            at,
            0x0202,
            id,
            &[&[255, 255, 255, 0], &members(topology, link)],
        ));
    }
    records
}

/// Every node gives its end of a link the same id.
fn interface_id(link: usize) -> [u8; 4] {
    (link as u32 + 1).to_be_bytes()
}

pub fn records_v3(topology: &Topology, at: usize) -> Vec<Record> {
    let node = &topology.nodes[at];
    let link = |port: &Port| {
        let (kind, far) = far_end(topology, port);
        let interface = interface_id(port.link);
        let ends = [interface, interface, topology.nodes[far].id.octets()].concat();
        let sids = adjacency_sids(5, topology, port);
        wide(1, &[&[kind, 0], &port.metric.to_be_bytes(), &ends, &sids])
    };
    let prefix = |prefix: Prefix| {
        let metric = u32::from(prefix.metric).to_be_bytes();
        let sid = prefix_sid(4, node, prefix);
        let options = if prefix.is_anycast() { 0x02 } else { 0x22 };
        wide(6, &[&metric, &[128, options, 0, 0], &octets(prefix.address), &sid])
    };
    let options = [0, 0, 0, if node.is_overloaded { 0x03 } else { 0x13 }];
    let links: Vec<_> = topology.ports(at).iter().flat_map(link).collect();
    let reference = [[0, 0, 0xa0, 0x21], [0; 4], node.id.octets()].concat();
    let prefixes: Vec<_> = topology.prefixes(at).into_iter().flat_map(prefix).collect();
    let mut records = vec![
        lsa(topology, at, 0xa00c, 0, &[&router_information(topology, at)]),
        lsa(topology, at, 0xa021, 0, &[&options, &links]),
        lsa(topology, at, 0xa029, 0, &[&reference, &prefixes]),
    ];
    for link in topology.designated_lans(at) {
        let id = u32::from_be_bytes(interface_id(link));
        let attached = wide(2, &[&members(topology, link)]);
        records.push(lsa(topology, at, 0xa022, id, &[&[0, 0, 0, 0x13], &attached]));
    }
    records
}
