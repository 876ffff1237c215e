//! Turns advertisements and the configuration into routers, links and the routes of packets.
//!
//! `learn` keeps the evidence, `graph` joins it into routers and links, and `routes` follows labels
//! through those. Each imports only the ones before it.

mod declared;
mod graph;
mod learn;
mod limits;
mod next_hop;
mod node;
mod path;
mod position;
mod removal;
mod routes;
mod survey;

pub(crate) use declared::{
    HopDeclaration, MAX_HOPS, MAX_PATH_LABELS, MemberDeclaration, PathDeclaration, Topology,
};
pub use declared::{InterfaceDeclaration, NodeDeclaration, PathOrigin};
pub use graph::UnknownNode;
pub use learn::LimitExceeded;
pub(crate) use learn::{Difference, Epoch, Event, MTU_FLOOR, Network, Sighting};
pub use limits::{Capabilities, Limit, Limits, Source, Value};
pub(crate) use limits::{Kind as LimitKind, LimitVisitor};
pub(crate) use next_hop::{LinkLayer, NextHop};
pub(crate) use node::{Area, Crossing, MAX_METRIC};
pub use node::{Link, Node, PrefixSid};
pub(crate) use path::join_labels;
pub use path::{Hop, HopKind, Member, Path};
pub use position::Position;
pub(crate) use position::Tally;
pub(crate) use removal::{Arrival, Duty, Outline, SubStack};
pub(crate) use routes::{
    CapturePoint, Doubt, MAX_MOVES, Mesh, Move, Onward, Place, Resolved, Resolver, Route, Stop,
    Ways,
};
pub use survey::{Bound, PathLimit, Survey};

/// A hash of a value that is the same in every thread and run, to group findings by.
pub(crate) fn stable_id(value: impl std::hash::Hash) -> u64 {
    use std::hash::BuildHasher;
    foldhash::quality::FixedState::default().hash_one(value)
}
