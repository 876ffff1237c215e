//! The nodes and paths that a configuration declares. A trace is turned into the same form.

use std::net::IpAddr;
use std::ops::{Range, RangeInclusive};

use super::{Area, Capabilities, NextHop, PrefixSid};

/// The most hops on a path, which is what a TTL can count.
pub(crate) const MAX_HOPS: usize = 255;
/// The most labels that name a path.
pub(crate) const MAX_PATH_LABELS: usize = 64;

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
    pub(crate) macs: Vec<NextHop>,
    pub(crate) is_overloaded: bool,
    pub(crate) is_partial: Option<bool>,
    /// Whether it gave an I2E size of 0 only as a transit hop.
    pub(crate) has_transit_i2e: bool,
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
    /// Its IGP metric, from this end.
    pub metric: Option<u32>,
    pub(crate) area: Option<Area>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct MemberDeclaration {
    /// The name of a declared node, or an address.
    pub node: String,
    pub interface: Option<String>,
    /// The largest packet that it can send on.
    pub mtu: Option<u16>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum HopDeclaration {
    /// One node, or several that share the load.
    Nodes(Vec<MemberDeclaration>),
    Unknown,
    Gap,
}

impl HopDeclaration {
    pub fn members(&self) -> &[MemberDeclaration] {
        match self {
            Self::Nodes(members) => members,
            Self::Unknown | Self::Gap => &[],
        }
    }
}

/// How a path is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PathOrigin {
    /// A `[[paths]]` table.
    Configuration,
    /// LSP Ping in traceroute mode.
    Traceroute,
    /// LSP Ping in ping mode, which shows only the egress.
    Ping,
    /// Segment identifiers, and the shortest paths between them.
    Segments,
    /// It is not known: each label stands for a node with the `[default]` limits.
    Default,
}

impl PathOrigin {
    /// A lower-case word for it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Configuration => "configuration",
            Self::Traceroute => "traceroute",
            Self::Ping => "ping",
            Self::Segments => "segments",
            Self::Default => "default",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct PathDeclaration {
    pub name: Option<String>,
    pub origin: PathOrigin,
    pub labels: Vec<u32>,
    pub hops: Vec<HopDeclaration>,
    /// For each hop, how many labels it pops, and how many are gone when a packet arrives.
    pub pops: Option<Vec<RangeInclusive<usize>>>,
    pub popped: Option<Vec<RangeInclusive<usize>>>,
    /// The next hop of the packets that it holds for.
    pub via: NextHop,
    /// The node that imposes the whole stack.
    pub ingress: Option<String>,
    pub has_pushes: bool,
    /// Whether some hop has next hops that are not listed.
    pub has_more_branches: bool,
    /// The trace whose replies speak for it.
    pub trace: Option<usize>,
}

impl PathDeclaration {
    pub fn new(labels: &[u32], hops: Vec<HopDeclaration>, origin: PathOrigin) -> Self {
        Self {
            name: None,
            origin,
            labels: labels.to_vec(),
            hops,
            pops: None,
            popped: None,
            via: NextHop::UNKNOWN,
            ingress: None,
            has_pushes: false,
            has_more_branches: false,
            trace: None,
        }
    }
}

/// All that a configuration says about the network.
#[derive(Clone, Debug, Default)]
pub(crate) struct Topology {
    pub nodes: Vec<NodeDeclaration>,
    pub paths: Vec<PathDeclaration>,
    /// What every node can do at least, where its own limit is unknown.
    pub default: Option<Capabilities>,
    /// Labels that end a path.
    pub service_labels: Vec<RangeInclusive<u32>>,
    /// Labels whose payload is known. They end a path too, unless they are SIDs.
    pub payload_labels: Vec<RangeInclusive<u32>>,
    /// The router that receives the captured packets, and the one that imposed their stacks.
    pub at: Option<String>,
    pub ingress: Option<String>,
}
