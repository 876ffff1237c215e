//! How a network really forwards. It shares no code with the product: each router decides by
//! itself (RFC 8660), and every way is listed.

use std::collections::BTreeSet;

use mnascope::lint::Rule;
use mnascope::wire::mpls::Scope;

use crate::synth::topology::{
    ANYCAST_INDEX, CAPTURED, Igp, LastHop, Medium, Node, Port, SRGB_SIZE, Topology,
};

/// Labels from here on are services of the router that reads them.
pub const FIRST_SERVICE_LABEL: u32 = 900_000;

/// A sub-stack whose actions all have one opcode, and the U bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Nas {
    pub scope: Scope,
    pub entries: u8,
    pub opcode: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Item {
    Label(u32),
    Nas(Nas),
}

impl Item {
    /// The label, if it serves to reach the egress.
    pub fn transport_label(self) -> Option<u32> {
        match self {
            Self::Label(label) if label < FIRST_SERVICE_LABEL => Some(label),
            Self::Label(_) | Self::Nas(_) => None,
        }
    }

    fn has_scope(self, scope: Scope) -> bool {
        matches!(self, Self::Nas(nas) if nas.scope == scope)
    }

    fn entries(self) -> usize {
        match self {
            Self::Label(_) => 1,
            Self::Nas(nas) => nas.entries.into(),
        }
    }
}

/// A rule, and the node at which it is broken.
pub type Fault = (Rule, usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NextHop {
    pub link: usize,
    pub node: usize,
    /// The label that takes the place of the one that was read. `None` is a pop.
    pub label: Option<u32>,
}

/// What a router does with a packet.
#[derive(Clone, Debug)]
pub struct Visit {
    pub node: usize,
    /// The link that the packet arrives on.
    pub link: usize,
    /// The stack from the label that the router forwards by. It is empty at the egress.
    pub switched: Vec<Item>,
    /// Every equal-cost choice, of which the way takes one.
    pub next_hops: Vec<NextHop>,
    pub faults: BTreeSet<Fault>,
}

pub type Way = Vec<Visit>;

pub struct Simulator<'a> {
    topology: &'a Topology,
    ports: Vec<Vec<Port>>,
    /// The cost from each node to each other.
    costs: Vec<Vec<Option<u32>>>,
}

impl<'a> Simulator<'a> {
    pub fn new(topology: &'a Topology) -> Self {
        let count = topology.nodes.len();
        let is_up = |port: &Port| port.medium != Medium::OneWay;
        let ports: Vec<Vec<_>> = (0..count)
            .map(|node| topology.ports(node).into_iter().filter(is_up).collect())
            .collect();
        let mut costs = vec![vec![None; count]; count];
        let lower =
            |cost: &mut Option<u32>, other: u32| *cost = Some(cost.unwrap_or(other).min(other));
        for (node, ports) in ports.iter().enumerate() {
            costs[node][node] = Some(0);
            for port in ports {
                for adjacency in &port.adjacencies {
                    lower(&mut costs[node][adjacency.neighbour], port.metric.into());
                }
            }
        }
        // Floyd and Warshall, never by way of an overloaded node.
        for via in (0..count).filter(|&via| !topology.nodes[via].is_overloaded) {
            for from in 0..count {
                for to in 0..count {
                    if let (Some(first), Some(second)) = (costs[from][via], costs[via][to]) {
                        lower(&mut costs[from][to], first + second);
                    }
                }
            }
        }
        Self { topology, ports, costs }
    }

    pub fn cost(&self, from: usize, to: usize) -> Option<u32> {
        self.costs[from][to]
    }

    /// The node's metric to the prefix with this SID index, if the prefix is its own.
    fn own_metric(&self, node: usize, index: u32) -> Option<u32> {
        match index {
            ANYCAST_INDEX => self.topology.nodes[node].anycast.map(u32::from),
            _ => (index as usize == node + 1).then_some(0),
        }
    }

    fn cost_to_prefix(&self, from: usize, index: u32) -> Option<u32> {
        let over = |owner| Some(self.costs[from][owner]? + self.own_metric(owner, index)?);
        (0..self.topology.nodes.len()).filter_map(over).min()
    }

    /// The routing table of `node`, for a prefix that is not its own.
    pub fn route(&self, node: usize, index: u32) -> Vec<NextHop> {
        let Some(best) = self.cost_to_prefix(node, index) else { return Vec::new() };
        let mut next_hops = Vec::new();
        for port in &self.ports[node] {
            for adjacency in port.adjacencies.iter().filter(|adjacency| !adjacency.is_set) {
                let next = adjacency.neighbour;
                let beyond = if self.topology.nodes[next].is_overloaded {
                    self.own_metric(next, index)
                } else {
                    self.cost_to_prefix(next, index)
                };
                if beyond.is_some_and(|beyond| u32::from(port.metric) + beyond == best) {
                    let label = self.label_for(next, index);
                    next_hops.push(NextHop { link: port.link, node: next, label });
                }
            }
        }
        next_hops
    }

    /// The label that `node` wants to receive for a prefix.
    fn label_for(&self, node: usize, index: u32) -> Option<u32> {
        let Node { srgb, last_hop, .. } = self.topology.nodes[node];
        match last_hop {
            _ if self.own_metric(node, index).is_none() => Some(srgb + index),
            LastHop::Keep => Some(srgb + index),
            LastHop::Pop => None,
            LastHop::ExplicitNull => Some(if self.topology.igp == Igp::Ospf3 { 2 } else { 0 }),
        }
    }

    fn index_of(&self, node: usize, label: u32) -> Option<u32> {
        label.checked_sub(self.topology.nodes[node].srgb).filter(|&index| index < SRGB_SIZE)
    }

    /// Whether `node` pops the label and reads on.
    pub fn ends_at(&self, node: usize, label: u32) -> bool {
        let is_own = |index| self.own_metric(node, index).is_some();
        matches!(label, 0 | 2) || self.index_of(node, label).is_some_and(is_own)
    }

    fn next_hops(&self, node: usize, label: u32) -> Vec<NextHop> {
        if let Some(index) = self.index_of(node, label) {
            return self.route(node, index);
        }
        let mut next_hops = Vec::new();
        for port in &self.ports[node] {
            for adjacency in port.adjacencies.iter().filter(|adjacency| adjacency.label == label) {
                next_hops.push(NextHop { link: port.link, node: adjacency.neighbour, label: None });
            }
        }
        next_hops
    }

    /// Every way of a packet that `receiver` gets on the captured link, or `None` if some router
    /// has no entry for a label.
    pub fn ways(&self, receiver: usize, stack: &[Item]) -> Option<Vec<Way>> {
        self.ways_from(receiver, CAPTURED, stack)
    }

    fn ways_from(&self, node: usize, link: usize, stack: &[Item]) -> Option<Vec<Way>> {
        let leads_on =
            |item: &Item| item.transport_label().is_some_and(|label| !self.ends_at(node, label));
        let Some(switched) = stack.iter().position(leads_on) else {
            let faults = self.faults(node, stack, stack.len());
            let egress = Visit { node, link, switched: Vec::new(), next_hops: Vec::new(), faults };
            return Some(vec![vec![egress]]);
        };
        let next_hops = self.next_hops(node, stack[switched].transport_label()?);
        let beneath = &stack[switched + 1..];
        let mut ways = Vec::new();
        for next in &next_hops {
            let (exposed, sent) = match next.label {
                Some(label) => (0, [&[Item::Label(label)], beneath].concat()),
                None => after_pop(beneath),
            };
            let visit = Visit {
                node,
                link,
                switched: stack[switched..].to_vec(),
                next_hops: next_hops.clone(),
                faults: self.faults(node, stack, switched + 1 + exposed),
            };
            for rest in self.ways_from(next.node, next.link, &sent)? {
                ways.push([vec![visit.clone()], rest].concat());
            }
        }
        (!ways.is_empty()).then_some(ways)
    }

    /// The limits that `stack` breaks at a node that brings its first `reached` items to the top.
    /// The egress reaches them all (RFC 9994, section 7).
    fn faults(&self, node: usize, stack: &[Item], reached: usize) -> BTreeSet<Fault> {
        let limits = &self.topology.nodes[node];
        let is_egress = stack
            .iter()
            .filter_map(|item| item.transport_label())
            .all(|label| self.ends_at(node, label));
        let top_hbh = stack.iter().position(|item| item.has_scope(Scope::Hbh));
        let mut rules = Vec::new();
        for (at, item) in stack.iter().enumerate() {
            let Item::Nas(nas) = *item else { continue };
            let [select, hbh, i2e] = limits.sizes;
            let size = match nas.scope {
                Scope::Select if at < reached => select,
                Scope::Hbh if Some(at) == top_hbh => hbh,
                Scope::I2e if is_egress => i2e,
                _ => continue,
            };
            let depth: usize = stack[..=at].iter().map(|item| item.entries()).sum();
            let broken = [
                (Rule::ScopeUnsupported, size == 0),
                (Rule::NasTooLarge, size != 0 && nas.entries > size),
                (Rule::RldExceeded, depth > limits.rld.into()),
                (Rule::OpcodeUnsupported, !limits.opcodes.contains(&nas.opcode)),
            ];
            rules.extend(broken.into_iter().filter(|&(_, is_broken)| is_broken));
        }
        rules.into_iter().map(|(rule, _)| (rule, node)).collect()
    }
}

/// How many sub-stacks a pop exposes, and what is sent on. They are removed, except that the hop
/// before the egress keeps the I2E sub-stack and the last HBH copy.
fn after_pop(beneath: &[Item]) -> (usize, Vec<Item>) {
    let exposed = beneath.iter().take_while(|item| matches!(item, Item::Nas(_))).count();
    let is_last_label = beneath.iter().all(|item| item.transport_label().is_none());
    let last_hbh = beneath.iter().rposition(|item| item.has_scope(Scope::Hbh));
    let is_kept = |&(at, item): &(usize, Item)| {
        at >= exposed || is_last_label && (Some(at) == last_hbh || item.has_scope(Scope::I2e))
    };
    let kept = beneath.iter().copied().enumerate().filter(is_kept);
    (exposed, kept.map(|(_, item)| item).collect())
}
