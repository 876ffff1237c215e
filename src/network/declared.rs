//! The nodes and paths that a configuration declares.

use std::collections::HashMap;
use std::net::IpAddr;
use std::ops::{Range, RangeInclusive};

use super::Capabilities;

/// A node of the configuration.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct NodeDeclaration {
    /// Its name, which also matches an IGP hostname.
    pub name: String,
    /// The addresses that it replies from. The first is its own.
    pub addresses: Vec<IpAddr>,
    /// What it can do.
    pub capabilities: Capabilities,
    /// Whether it answers capability queries when it is played by a responder.
    pub discovery: bool,
    /// Its interfaces.
    pub interfaces: Vec<InterfaceDeclaration>,
    /// The label ranges of its SRGB, in order.
    pub srgb: Vec<Range<u32>>,
    /// The label ranges of its SRLB.
    pub srlb: Vec<Range<u32>>,
    /// Its prefix SIDs.
    pub sids: Vec<PrefixSid>,
}

/// An interface of a configured node.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct InterfaceDeclaration {
    /// Its name.
    pub name: String,
    /// The limits that override the node's.
    pub capabilities: Capabilities,
    /// The name of the node at the other end.
    pub neighbour: Option<String>,
    /// The labels that send a packet over it.
    pub adjacency_sids: Vec<u32>,
}

/// A prefix SID that a node owns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct PrefixSid {
    /// The index into an SRGB.
    pub index: u32,
    /// Whether the hop before the node may pop the label.
    pub php: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct MemberDeclaration {
    /// The name of a declared node, or an address.
    pub node: String,
    pub interface: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum HopDeclaration {
    /// One node, or several that share the load.
    Nodes(Vec<MemberDeclaration>),
    Unknown,
    Gap,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct PathDeclaration {
    pub name: Option<String>,
    pub labels: Vec<u32>,
    pub hops: Vec<HopDeclaration>,
    pub has_pushes: bool,
    /// One for each hop, unless the usual pattern applies.
    pub pops: Option<Vec<RangeInclusive<usize>>>,
}

/// All that a configuration says about the network.
#[derive(Clone, Debug, Default)]
pub(crate) struct Topology {
    pub nodes: Vec<NodeDeclaration>,
    pub paths: Vec<PathDeclaration>,
    /// What every node can do, for traffic on no known path.
    pub default: Option<Capabilities>,
}

/// Finds declared nodes and paths.
#[derive(Clone, Debug, Default)]
pub(super) struct TopologyIndex {
    pub by_name: HashMap<String, usize>,
    pub by_address: HashMap<IpAddr, usize>,
    pub by_labels: hashbrown::HashMap<Vec<u32>, Vec<usize>>,
}

impl TopologyIndex {
    pub fn new(topology: &Topology) -> Self {
        let mut index = Self::default();
        for (at, node) in topology.nodes.iter().enumerate() {
            index.by_name.insert(node.name.clone(), at);
            index.by_address.extend(node.addresses.iter().map(|&address| (address, at)));
        }
        for (at, path) in topology.paths.iter().enumerate() {
            index.by_labels.entry(path.labels.clone()).or_default().push(at);
        }
        index
    }
}
