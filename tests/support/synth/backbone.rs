//! A large IS-IS network with three weak routers, and its traffic. It is the same on every run.

use std::collections::BTreeSet;
use std::net::Ipv4Addr;

use mnascope::wire::mpls::NasSpec;
use mnascope::wire::mpls::Scope::{Hbh, I2e};
use mnascope::wire::packet::{ETHER_TYPE_MPLS, ethernet};

use super::topology::{CAPTURED, Igp, LastHop, Link, Node, Topology, mac};
use super::traffic::Random;
use super::{action, stack, udp};

const GRID_COLUMNS: usize = 40;

/// What to generate.
#[derive(Clone, Copy, Debug)]
pub struct Backbone {
    pub routers: usize,
    /// Whether they form a grid with one metric, so that nearly every way has rivals.
    pub is_grid: bool,
    /// The different sequences of labels.
    pub paths: usize,
    /// How often a router advertises a new RLD amid the traffic.
    pub changes: u64,
    pub packets: u64,
}

impl Backbone {
    /// The routers with too small an HBH size, too small an RLD, and a missing opcode.
    pub fn weak_routers(self) -> [usize; 3] {
        [1, 2, 3].map(|quarter| quarter * self.routers / 4)
    }

    pub fn topology(self) -> Topology {
        let node = |at: usize| Node {
            last_hop: if at.is_multiple_of(3) { LastHop::Keep } else { LastHop::Pop },
            ..Node::roomy(Ipv4Addr::from(0x0a00_0001 + at as u32))
        };
        let mut nodes: Vec<_> = (0..self.routers).map(node).collect();
        let [small, shallow, old] = self.weak_routers();
        nodes[small].sizes[1] = 3;
        nodes[shallow].rld = 6;
        nodes[old].opcodes.retain(|&opcode| opcode != 116);
        let links = if self.is_grid { self.grid() } else { self.ring() };
        Topology { igp: Igp::Isis, nodes, links }
    }

    fn grid(self) -> Vec<Link> {
        let across = (1..self.routers).filter(|at| at % GRID_COLUMNS != 0).map(|at| (at - 1, at));
        let down = (GRID_COLUMNS..self.routers).map(|at| (at - GRID_COLUMNS, at));
        across.chain(down).map(|(from, to)| Link::between(from, to, 10)).collect()
    }

    /// A ring, with a link from each router to a random other. Two metrics leave many equal costs.
    fn ring(self) -> Vec<Link> {
        let (mut links, mut random) = (Vec::new(), Random(1));
        for at in 0..self.routers {
            for distance in [1, 2 + random.below(self.routers as u32 - 3) as usize] {
                let metric = [10, 10, 20][random.below(3) as usize];
                links.push(Link::between(at, (at + distance) % self.routers, metric));
            }
        }
        links
    }

    /// One to four node SIDs each, none of them the receiving router's.
    fn label_paths(self) -> Vec<Vec<u32>> {
        let mut random = Random(2);
        let mut paths = BTreeSet::new();
        while paths.len() < self.paths {
            let length = 1 + random.below(4);
            let mut labels: Vec<_> =
                (0..length).map(|_| 16_003 + random.below(self.routers as u32 - 2)).collect();
            labels.dedup();
            paths.insert(labels);
        }
        paths.into_iter().collect()
    }

    /// The flooding, then packets from the first router to the second, as Ethernet frames.
    pub fn frames(self) -> impl Iterator<Item = Vec<u8>> {
        let mut topology = self.topology();
        let flooding = topology.flooding();
        let paths = self.label_paths();
        let mut random = Random(3);
        let payload = udp("198.51.100.10:50000", "203.0.113.20:50001", &[0; 40]);
        let traffic = (0..self.packets).flat_map(move |number| {
            let changes_before = |number: u64| number * self.changes / self.packets;
            let is_due = changes_before(number + 1) > changes_before(number);
            let change = is_due.then(|| self.change(&mut topology, &mut random));
            let path = random.below(self.paths as u32) as usize;
            let packet = [headers(path, &paths[path], &mut random), payload.clone()].concat();
            let frame = ethernet(mac(CAPTURED, 1), mac(CAPTURED, 0), ETHER_TYPE_MPLS, &packet);
            change.into_iter().chain([frame])
        });
        flooding.into_iter().chain(traffic)
    }

    /// The LSP of a router that is not weak, with another RLD that is ample too.
    fn change(self, topology: &mut Topology, random: &mut Random) -> Vec<u8> {
        let mut at = random.below(self.routers as u32) as usize;
        at += usize::from(self.weak_routers().contains(&at));
        let node = &mut topology.nodes[at];
        node.sequence += 1;
        node.rld = 30 + (node.sequence % 20) as u8;
        topology.records_of(at).remove(0).frame
    }
}

/// Each path has its own layout of sub-stacks, and each packet its own data.
fn headers(path: usize, labels: &[u32], random: &mut Random) -> Vec<u8> {
    let opcode = if path.is_multiple_of(5) { 116 } else { 115 };
    let timestamp = action(opcode).drop_if_unknown().data(random.below(1 << 13));
    let words = (0..path % 3).map(|_| random.below(1 << 30));
    let hbh = NasSpec::new(Hbh, [action(3).data(42), timestamp.ancillary(words)]);
    let mut stack = stack().labels(labels.iter().copied()).nas(&hbh);
    if path.is_multiple_of(4) {
        stack = stack.nas(&NasSpec::new(I2e, [action(117).data(random.below(1 << 13))]));
    }
    stack.encode().unwrap()
}
