//! A whole segment-routed network, and the IGP packets that describe it.
//!
//! The node at index N is named `R{N + 1}`, and has that number as its SID index. Packets are
//! as a capture on the first link shows them.

mod isis;
mod ospf;

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use super::Router;

pub const SRGB_SIZE: u32 = 8000;
/// Every node numbers its adjacency SIDs from here, as FRR does.
pub const SRLB: u32 = 15_000;
const SRLB_SIZE: u32 = 1000;
const ADJACENCY_SET: u32 = SRLB + 900;
pub const ANYCAST_INDEX: u32 = 7000;
/// The link that is captured.
pub const CAPTURED: usize = 0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Igp {
    Isis,
    Ospf2,
    Ospf3,
}

/// What the hop before a prefix's owner does with its label.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LastHop {
    Pop,
    Keep,
    ExplicitNull,
}

#[derive(Clone, Debug)]
pub struct Node {
    pub id: Ipv4Addr,
    pub rld: u8,
    /// Whether it states its RLD only as an ERLD.
    pub has_erld_only: bool,
    /// Select, HBH and I2E.
    pub sizes: [u8; 3],
    pub opcodes: Vec<u8>,
    pub srgb: u32,
    pub last_hop: LastHop,
    pub is_overloaded: bool,
    /// Its metric to the anycast prefix, if it has that.
    pub anycast: Option<u16>,
    /// Whether its first two point-to-point links share an adjacency SID.
    pub has_adjacency_set: bool,
    pub sequence: u32,
}

impl Node {
    /// A node that accepts nearly anything, and asks for no PHP.
    pub fn roomy(id: Ipv4Addr) -> Self {
        Self {
            id,
            rld: 40,
            has_erld_only: false,
            sizes: [9; 3],
            opcodes: Router::roomy(0).opcodes,
            srgb: 16_000,
            last_hop: LastHop::Keep,
            is_overloaded: false,
            anycast: None,
            has_adjacency_set: false,
            sequence: 1,
        }
    }

    fn msds(&self) -> [(u8, u8); 5] {
        let [select, hbh, i2e] = self.sizes;
        let depth = (if self.has_erld_only { 2 } else { 3 }, self.rld);
        [(1, 64), depth, (4, select), (5, i2e), (6, hbh)]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Medium {
    PointToPoint,
    /// Its first end is the designated router.
    Lan,
    /// A link that is down, and that only its first end still lists.
    OneWay,
}

#[derive(Clone, Debug)]
pub struct Link {
    pub medium: Medium,
    /// Each node, and its metric for sending.
    pub ends: Vec<(usize, u16)>,
}

impl Link {
    pub fn between(a: usize, b: usize, metric: u16) -> Self {
        Self { medium: Medium::PointToPoint, ends: vec![(a, metric), (b, metric)] }
    }
}

/// One end of a link, as its node lists it.
#[derive(Clone, Debug)]
pub struct Port {
    pub link: usize,
    pub medium: Medium,
    pub metric: u16,
    pub adjacencies: Vec<Adjacency>,
}

#[derive(Clone, Copy, Debug)]
pub struct Adjacency {
    pub neighbour: usize,
    pub label: u32,
    pub is_set: bool,
}

/// A host prefix with a SID.
#[derive(Clone, Copy, Debug)]
pub struct Prefix {
    pub address: IpAddr,
    pub metric: u16,
    pub index: u32,
}

impl Prefix {
    fn is_anycast(self) -> bool {
        self.index == ANYCAST_INDEX
    }
}

/// An LSP or LSA.
#[derive(Clone, Debug)]
pub struct Record {
    pub origin: usize,
    /// A frame that floods it.
    pub frame: Vec<u8>,
    /// How a CSNP or Database Description lists it.
    entry: Vec<u8>,
}

#[derive(Clone, Debug)]
pub struct Topology {
    pub igp: Igp,
    pub nodes: Vec<Node>,
    pub links: Vec<Link>,
}

pub fn name(node: usize) -> String {
    format!("R{}", node + 1)
}

pub fn mac(link: usize, node: usize) -> [u8; 6] {
    let [a, b] = (link as u16).to_be_bytes();
    let [c, d] = (node as u16 + 1).to_be_bytes();
    [2, 0, a, b, c, d]
}

impl Topology {
    /// The address itself, or under OSPFv3 one in 2001:db8::/32 that ends with it.
    fn in_family(&self, address: Ipv4Addr) -> IpAddr {
        match self.igp {
            Igp::Isis | Igp::Ospf2 => address.into(),
            Igp::Ospf3 => Ipv6Addr::from(0x2001_0db8 << 96 | u128::from(address.to_bits())).into(),
        }
    }

    pub fn loopback(&self, node: usize) -> IpAddr {
        self.in_family(self.nodes[node].id)
    }

    pub fn anycast_address(&self) -> IpAddr {
        self.in_family(Ipv4Addr::new(198, 51, 100, 1))
    }

    fn interface_v4(&self, link: usize, node: usize) -> Ipv4Addr {
        let end = self.links[link].ends.iter().position(|end| end.0 == node).unwrap();
        Ipv4Addr::from(0x0a80_0001 + ((link as u32) << 8) + end as u32)
    }

    pub fn interface_address(&self, link: usize, node: usize) -> IpAddr {
        self.in_family(self.interface_v4(link, node))
    }

    pub fn prefixes(&self, node: usize) -> Vec<Prefix> {
        let own = Prefix { address: self.loopback(node), metric: 0, index: node as u32 + 1 };
        let anycast = self.nodes[node].anycast.map(|metric| Prefix {
            address: self.anycast_address(),
            metric,
            index: ANYCAST_INDEX,
        });
        [own].into_iter().chain(anycast).collect()
    }

    pub fn ports(&self, node: usize) -> Vec<Port> {
        let mut ports = Vec::new();
        let mut labels = SRLB..;
        let mut left_in_set = if self.nodes[node].has_adjacency_set { 2 } else { 0 };
        for (at, link) in self.links.iter().enumerate() {
            let Some(end) = link.ends.iter().position(|end| end.0 == node) else { continue };
            if link.medium == Medium::OneWay && end > 0 {
                continue;
            }
            let neighbours = link.ends.iter().map(|end| end.0).filter(|&other| other != node);
            let mut adjacencies: Vec<_> = neighbours
                .zip(&mut labels)
                .map(|(neighbour, label)| Adjacency { neighbour, label, is_set: false })
                .collect();
            if link.medium == Medium::PointToPoint && left_in_set > 0 {
                left_in_set -= 1;
                adjacencies.push(Adjacency {
                    label: ADJACENCY_SET,
                    is_set: true,
                    ..adjacencies[0]
                });
            }
            ports.push(Port {
                link: at,
                medium: link.medium,
                metric: link.ends[end].1,
                adjacencies,
            });
        }
        ports
    }

    /// What a node originates, with the LANs whose designated router it is.
    pub fn records_of(&self, node: usize) -> Vec<Record> {
        match self.igp {
            Igp::Isis => isis::records(self, node),
            Igp::Ospf2 => ospf::records_v2(self, node),
            Igp::Ospf3 => ospf::records_v3(self, node),
        }
    }

    pub fn records(&self) -> Vec<Record> {
        (0..self.nodes.len()).flat_map(|node| self.records_of(node)).collect()
    }

    /// A hello from each node on the captured link.
    pub fn hellos(&self) -> Vec<Vec<u8>> {
        let hello = if self.igp == Igp::Isis { isis::hello } else { ospf::hello };
        self.links[CAPTURED].ends.iter().map(|&(node, _)| hello(self, node)).collect()
    }

    /// CSNPs or Database Descriptions that list `records`.
    pub fn listing(&self, records: &[Record]) -> Vec<Vec<u8>> {
        let entries: Vec<_> = records.iter().map(|record| record.entry.clone()).collect();
        match self.igp {
            Igp::Isis => isis::csnps(self, entries),
            Igp::Ospf2 | Igp::Ospf3 => ospf::descriptions(self, &entries),
        }
    }

    /// The hellos, the listing and every record.
    pub fn flooding(&self) -> Vec<Vec<u8>> {
        let records = self.records();
        let frames = records.iter().map(|record| record.frame.clone()).collect();
        [self.hellos(), self.listing(&records), frames].concat()
    }

    /// The IGPs carry no opcodes, so this configuration gives them.
    pub fn opcodes_toml(&self) -> String {
        let table = |(at, node): (usize, &Node)| {
            let address = self.loopback(at);
            format!("[nodes.{}]\naddress = \"{address}\"\nopcodes = {:?}\n", name(at), node.opcodes)
        };
        self.nodes.iter().enumerate().map(table).collect::<Vec<_>>().join("\n")
    }

    /// The node that floods onto the captured link.
    fn flooder(&self) -> usize {
        self.links[CAPTURED].ends[0].0
    }

    /// The LANs whose designated router is `node`.
    fn designated_lans(&self, node: usize) -> impl Iterator<Item = usize> {
        let is_designated = move |link: &Link| link.medium == Medium::Lan && link.ends[0].0 == node;
        (0..self.links.len()).filter(move |&at| is_designated(&self.links[at]))
    }
}

fn octets(address: IpAddr) -> Vec<u8> {
    match address {
        IpAddr::V4(address) => address.octets().to_vec(),
        IpAddr::V6(address) => address.octets().to_vec(),
    }
}
