//! A random network and traffic for it, the same for the same seed.

use std::collections::BTreeSet;
use std::net::Ipv4Addr;

use mnascope::wire::mpls::{NasSpec, Scope};
use mnascope::wire::packet::{ETHER_TYPE_MPLS, ethernet};

use crate::forwarding::{FIRST_SERVICE_LABEL, Fault, Item, Nas, Simulator, Way};
use crate::synth::topology::{
    ANYCAST_INDEX, CAPTURED, Igp, LastHop, Link, Medium, Node, Topology, mac, name,
};
use crate::synth::traffic::Random;
use crate::synth::{action, payload, stack};

const PACKETS: usize = 12;
/// Each way is traced, so a packet with more is drawn again.
const MAX_WAYS: usize = 6;

pub struct Dice(Random);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(Random(seed.wrapping_mul(0x2545_f491_4f6c_dd1d)))
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.0.below(bound as u32) as usize
    }

    pub fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == 0
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// `count` different numbers below `bound`.
    fn distinct(&mut self, count: usize, bound: usize) -> Vec<usize> {
        let mut all: Vec<_> = (0..bound).collect();
        (0..count).map(|_| all.swap_remove(self.below(all.len()))).collect()
    }
}

/// How a router's echo replies differ from the plainest.
#[derive(Clone, Copy, Debug)]
pub struct Habits {
    pub replies_from_interface: bool,
    /// As a transit hop it gives its I2E size as 0.
    pub hides_i2e: bool,
}

/// A packet from the first node, on the captured link.
#[derive(Clone, Debug)]
pub struct Packet {
    pub receiver: usize,
    pub stack: Vec<Item>,
    pub ways: Vec<Way>,
}

impl Packet {
    pub fn frame(&self) -> Vec<u8> {
        let add = |stack: mnascope::wire::mpls::StackBuilder, item: &Item| match *item {
            Item::Label(label) => stack.label(label),
            Item::Nas(Nas { scope, entries, opcode }) => {
                let actions = vec![action(opcode).drop_if_unknown(); usize::from(entries) - 1];
                stack.nas(&NasSpec::new(scope, actions))
            }
        };
        let stack = self.stack.iter().fold(stack(), add).encode().unwrap();
        let [to, from] = [self.receiver, 0].map(|node| mac(CAPTURED, node));
        ethernet(to, from, ETHER_TYPE_MPLS, &[stack, payload()].concat())
    }

    pub fn transport_labels(&self) -> Vec<u32> {
        self.stack.iter().filter_map(|item| item.transport_label()).collect()
    }

    pub fn nodes(&self) -> BTreeSet<usize> {
        self.ways.iter().flatten().map(|visit| visit.node).collect()
    }

    /// Equal-cost ways are all real, so a fault on any counts.
    pub fn faults(&self) -> BTreeSet<Fault> {
        self.ways.iter().flatten().flat_map(|visit| visit.faults.iter().copied()).collect()
    }

    pub fn describe(&self) -> String {
        let item = |item: &Item| match item {
            Item::Label(label) => label.to_string(),
            Item::Nas(nas) => format!("{:?}({} x {})", nas.scope, nas.entries, nas.opcode),
        };
        let way =
            |way: &Way| way.iter().map(|visit| name(visit.node)).collect::<Vec<_>>().join(" ");
        let items: Vec<_> = self.stack.iter().map(item).collect();
        let ways: Vec<_> = self.ways.iter().map(way).collect();
        format!("{} goes {}", items.join(" "), ways.join(", and "))
    }
}

pub struct Scenario {
    pub seed: u64,
    pub topology: Topology,
    pub habits: Vec<Habits>,
    pub packets: Vec<Packet>,
}

impl Scenario {
    pub fn new(seed: u64) -> Self {
        let mut dice = Dice::new(seed);
        let igp = [Igp::Isis, Igp::Ospf2, Igp::Ospf3][seed as usize % 3];
        let count = 4 + dice.below(7);
        let mut topology = connected(igp, count, &mut dice);
        add_features(&mut topology, &mut dice);
        topology.nodes.iter_mut().for_each(|node| weaken(node, &mut dice));
        let habits = (0..count)
            .map(|_| Habits { replies_from_interface: dice.one_in(5), hides_i2e: dice.one_in(4) })
            .collect();
        let simulator = Simulator::new(&topology);
        let attempts = (0..50 * PACKETS).filter_map(|_| packet(&topology, &simulator, &mut dice));
        let packets = attempts.take(PACKETS).collect();
        Self { seed, topology, habits, packets }
    }
}

/// A tree with further links and a LAN or two. Few metrics are in use, so that many costs are equal.
pub fn connected(igp: Igp, count: usize, dice: &mut Dice) -> Topology {
    let mut groups = vec![if dice.one_in(3) { vec![0, 1, 2] } else { vec![0, 1] }];
    groups.extend((2..count).map(|node| vec![dice.below(node), node]));
    for _ in 0..count / 2 + dice.below(count / 2) {
        groups.push(dice.distinct(2, count));
    }
    for _ in 0..1 + dice.below(2) {
        groups.push(dice.distinct(3, count));
    }
    let link = |group: Vec<usize>| {
        let medium = if group.len() > 2 { Medium::Lan } else { Medium::PointToPoint };
        let metric = dice.pick(&[10, 10, 10, 20, 30]);
        let end = |node| (node, if dice.one_in(6) { metric + 10 } else { metric });
        Link { medium, ends: group.into_iter().map(end).collect() }
    };
    let links = groups.into_iter().map(link).collect();
    let has_one_srgb = dice.one_in(2);
    let node = |number: usize| Node {
        // Blocks that overlap give one label several meanings.
        srgb: if has_one_srgb { 16_000 } else { dice.pick(&[16_000, 16_002, 30_000]) },
        last_hop: dice.pick(&[LastHop::Pop, LastHop::Pop, LastHop::Keep, LastHop::ExplicitNull]),
        ..Node::roomy(Ipv4Addr::new(10, 0, 0, number as u8))
    };
    Topology { igp, nodes: (1..=count).map(node).collect(), links }
}

/// Adds anycast, adjacency sets, an overloaded node and a link that has failed.
fn add_features(topology: &mut Topology, dice: &mut Dice) {
    let count = topology.nodes.len();
    let owners = 2 + dice.below(2);
    for owner in dice.distinct(owners, count) {
        topology.nodes[owner].anycast = Some(dice.pick(&[0, 0, 10]));
    }
    topology.nodes.iter_mut().for_each(|node| node.has_adjacency_set = dice.one_in(2));
    let pair = dice.distinct(2, count);
    let joins_pair =
        |link: &Link| pair.iter().all(|&node| link.ends.iter().any(|end| end.0 == node));
    if !topology.links.iter().any(joins_pair) {
        topology.links.push(Link { medium: Medium::OneWay, ..Link::between(pair[0], pair[1], 10) });
    }
    if dice.one_in(2) {
        let node = dice.below(count);
        topology.nodes[node].is_overloaded = true;
        // The H-bit comes with the highest metric on every link (RFC 8770, section 3).
        if topology.igp == Igp::Ospf2 {
            let ends = topology.links.iter_mut().flat_map(|link| &mut link.ends);
            ends.filter(|end| end.0 == node).for_each(|end| end.1 = u16::MAX);
        }
    }
}

fn weaken(node: &mut Node, dice: &mut Dice) {
    if dice.one_in(4) {
        node.rld = dice.pick(&[4, 5, 6, 7, 8, 10]);
    }
    node.has_erld_only = dice.one_in(5);
    if dice.one_in(2) {
        node.sizes[dice.below(3)] = dice.pick(&[0, 2, 2, 3, 3, 4]);
    }
    if dice.one_in(6) {
        node.opcodes.retain(|&opcode| opcode != 116);
    }
}

/// One to three segments with sub-stacks, unless the network would not deliver them.
fn packet(topology: &Topology, simulator: &Simulator<'_>, dice: &mut Dice) -> Option<Packet> {
    let receiver = dice.pick(&topology.links[CAPTURED].ends[1..]).0;
    let mut labels = Vec::new();
    let mut reader = receiver;
    for _ in 0..1 + dice.below(3) {
        labels.push(Item::Label(segment(topology, reader, dice)));
        reader = simulator.ways(receiver, &labels)?[0].last()?.node;
    }
    // The sender has already popped a label that asks for it.
    let is_own = simulator.ends_at(receiver, labels[0].transport_label()?);
    if is_own && topology.nodes[receiver].last_hop != LastHop::Keep {
        return None;
    }
    // RFC 9994 has two answers for a Select sub-stack that the hop before the egress exposes.
    let reaches_egress = |way: &Way| {
        let before = way.len().checked_sub(2).map(|at| &way[at]);
        before.is_none_or(|visit| visit.next_hops.iter().all(|next| next.label.is_some()))
    };
    let may_select_egress = simulator.ways(receiver, &labels)?.iter().all(reaches_egress);
    let stack = with_sub_stacks(&labels, may_select_egress, dice);
    let ways = simulator.ways(receiver, &stack).filter(|ways| ways.len() <= MAX_WAYS)?;
    Some(Packet { receiver, stack, ways })
}

/// A label that means something to `reader`.
fn segment(topology: &Topology, reader: usize, dice: &mut Dice) -> u32 {
    let srgb = topology.nodes[reader].srgb;
    let adjacencies: Vec<_> =
        topology.ports(reader).into_iter().flat_map(|port| port.adjacencies).collect();
    let set = adjacencies.iter().find(|adjacency| adjacency.is_set);
    match (dice.below(8), set) {
        (0, _) => srgb + ANYCAST_INDEX,
        (1, Some(set)) => set.label,
        (1 | 2, _) => dice.pick(&adjacencies).label,
        _ => srgb + 1 + dice.below(topology.nodes.len()) as u32,
    }
}

fn with_sub_stacks(labels: &[Item], may_select_egress: bool, dice: &mut Dice) -> Vec<Item> {
    let mut nas = |scope| {
        Item::Nas(Nas {
            scope,
            entries: dice.pick(&[2, 3, 4, 5]),
            opcode: dice.pick(&[115, 115, 116]),
        })
    };
    let [select, hbh, i2e] = [Scope::Select, Scope::Hbh, Scope::I2e].map(&mut nas);
    let bottom = match dice.below(4) {
        0 => vec![i2e],
        1 => vec![hbh, i2e],
        _ => vec![hbh],
    };
    let mut stack = Vec::new();
    for (at, &label) in labels.iter().enumerate() {
        let is_last = at + 1 == labels.len();
        stack.push(label);
        if (may_select_egress || !is_last) && dice.one_in(3) {
            stack.push(select);
        }
        if !is_last && bottom.contains(&hbh) && dice.one_in(5) {
            stack.push(hbh);
        }
    }
    let service_at = stack.len() + dice.below(bottom.len() + 1);
    stack.extend(bottom);
    if dice.one_in(3) {
        stack.insert(service_at, Item::Label(FIRST_SERVICE_LABEL + dice.below(3) as u32));
    }
    stack
}

/// The seed that `MNASCOPE_SEED` names, to repeat a failure.
pub fn chosen_seed() -> Option<u64> {
    std::env::var("MNASCOPE_SEED").ok().map(|seed| seed.parse().unwrap())
}
