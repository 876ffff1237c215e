//! A topology in level-2 IS-IS, from the figures of ISO 10589 and RFCs 5305, 8491 and 8667.

use mnascope::wire::packet::ethernet;

use super::super::igp::{checksummed, narrow, pairs, u24};
use super::{
    Adjacency, CAPTURED, LastHop, Medium, Port, Record, SRGB_SIZE, SRLB, SRLB_SIZE, Topology, mac,
    name, octets,
};

const ALL_LEVEL_2_ROUTERS: [u8; 6] = [0x01, 0x80, 0xc2, 0, 0, 0x15];
const LIFETIME: [u8; 2] = 1200_u16.to_be_bytes();

fn system_id(node: usize) -> Vec<u8> {
    (node as u64 + 1).to_be_bytes()[2..].to_vec()
}

fn node_id(node: usize) -> Vec<u8> {
    [system_id(node), vec![0]].concat()
}

fn lan_id(topology: &Topology, link: usize) -> Vec<u8> {
    [system_id(topology.links[link].ends[0].0), vec![u8::try_from(link + 1).unwrap()]].concat()
}

/// A PDU whose length field lies between the header fields `before` and `after`.
fn pdu(sender: usize, kind: u8, before: &[u8], after: &[u8], tlvs: &[u8]) -> Vec<u8> {
    let header_length = 8 + before.len() + 2 + after.len();
    let length = ((header_length + tlvs.len()) as u16).to_be_bytes();
    let common = [0x83, header_length as u8, 1, 0, kind, 1, 0, 0];
    let llc = [&[0xfe, 0xfe, 3], &common[..], before, &length, after, tlvs].concat();
    assert!(llc.len() <= 1500, "{} needs a second fragment", name(sender));
    ethernet(ALL_LEVEL_2_ROUTERS, mac(CAPTURED, sender), llc.len() as u16, &llc)
}

fn area() -> Vec<u8> {
    narrow(1, &[&[3, 0x49, 0, 1]])
}

pub fn hello(topology: &Topology, node: usize) -> Vec<u8> {
    let before = [&[2], &system_id(node)[..], &[0, 30]].concat();
    let address = narrow(132, &[&topology.interface_v4(CAPTURED, node).octets()]);
    let tlvs = [area(), address].concat();
    if topology.links[CAPTURED].medium == Medium::Lan {
        pdu(node, 16, &before, &[vec![64], lan_id(topology, CAPTURED)].concat(), &tlvs)
    } else {
        pdu(node, 17, &before, &[1], &tlvs)
    }
}

pub fn csnps(topology: &Topology, mut entries: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
    let lsp_id = |entry: &Vec<u8>| u64::from_be_bytes(entry[2..10].try_into().unwrap());
    entries.sort_by_key(lsp_id);
    let mut start = 0_u64;
    let csnp = |part: &[Vec<u8>]| {
        let last = &part[part.len() - 1];
        let end = if Some(last) == entries.last() { u64::MAX } else { lsp_id(last) };
        let after = [&node_id(topology.flooder())[..], &start.to_be_bytes(), &end.to_be_bytes()];
        start = end.wrapping_add(1);
        let tlvs: Vec<_> = part.chunks(15).flat_map(|some| narrow(9, &[&some.concat()])).collect();
        pdu(topology.flooder(), 25, &[], &after.concat(), &tlvs)
    };
    entries.chunks(90).map(csnp).collect()
}

pub fn records(topology: &Topology, node: usize) -> Vec<Record> {
    let lsp = |id: Vec<u8>, flags: u8, tlvs: Vec<u8>| {
        let sequence = topology.nodes[node].sequence.to_be_bytes();
        let covered =
            checksummed([&id[..], &[0], &sequence, &[0, 0, flags], &tlvs].concat(), 12, true);
        let after = [&LIFETIME, &covered[..15]].concat();
        let frame = pdu(topology.flooder(), 20, &[], &after, &tlvs);
        Record { origin: node, frame, entry: after[..16].to_vec() }
    };
    let flags = if topology.nodes[node].is_overloaded { 0x07 } else { 0x03 };
    let mut records = vec![lsp(node_id(node), flags, router_tlvs(topology, node))];
    for link in topology.designated_lans(node) {
        let ends = topology.links[link].ends.iter();
        let members = ends.flat_map(|&(member, _)| narrow(22, &[&node_id(member), &[0; 4]]));
        records.push(lsp(lan_id(topology, link), 0x03, members.collect()));
    }
    records
}

fn router_tlvs(topology: &Topology, at: usize) -> Vec<u8> {
    let node = &topology.nodes[at];
    let block = |kind, flags, first, size| {
        narrow(kind, &[&[flags], &u24(size), &narrow(1, &[&u24(first)])])
    };
    let capability = [
        block(2, 0x80, node.srgb, SRGB_SIZE),
        narrow(19, &[&[0]]),
        block(22, 0, SRLB, SRLB_SIZE),
        narrow(23, &[&pairs(&node.msds())]),
    ];
    let mut tlvs = vec![
        area(),
        narrow(129, &[&[0xcc]]),
        narrow(137, &[name(at).as_bytes()]),
        narrow(242, &[&node.id.octets(), &[0], &capability.concat()]),
    ];
    tlvs.extend(topology.ports(at).iter().map(|port| link(topology, at, port)));
    for prefix in topology.prefixes(at) {
        let is_node = if prefix.is_anycast() { 0 } else { 0x40 };
        let last_hop = match node.last_hop {
            LastHop::Pop => 0,
            LastHop::Keep => 0x20,
            LastHop::ExplicitNull => 0x30,
        };
        let sid = narrow(3, &[&[is_node | last_hop, 0], &prefix.index.to_be_bytes()]);
        let metric = u32::from(prefix.metric).to_be_bytes();
        let address = octets(prefix.address);
        tlvs.push(narrow(135, &[&metric, &[0x40 | 32], &address, &[sid.len() as u8], &sid]));
    }
    tlvs.concat()
}

fn link(topology: &Topology, node: usize, port: &Port) -> Vec<u8> {
    let is_lan = port.medium == Medium::Lan;
    let sid = |adjacency: &Adjacency| {
        let flags_and_weight = [if adjacency.is_set { 0x38 } else { 0x30 }, 0];
        let label = u24(adjacency.label);
        if is_lan {
            narrow(32, &[&flags_and_weight, &system_id(adjacency.neighbour), &label])
        } else {
            narrow(31, &[&flags_and_weight, &label])
        }
    };
    let mut sub_tlvs = narrow(6, &[&topology.interface_v4(port.link, node).octets()]);
    sub_tlvs.extend(port.adjacencies.iter().flat_map(sid));
    let peer =
        if is_lan { lan_id(topology, port.link) } else { node_id(port.adjacencies[0].neighbour) };
    narrow(22, &[&peer, &u24(port.metric.into()), &[sub_tlvs.len() as u8], &sub_tlvs])
}
