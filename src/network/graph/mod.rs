//! Joins all sources into one graph of routers and links, as it was at one time.

mod directory;
mod links;
mod nodes;
mod routers;
mod shortest;
mod topology;

pub(super) use directory::Directory;
pub use directory::UnknownNode;
pub(crate) use nodes::Described;
pub(super) use nodes::Nodes;
pub(super) use shortest::{NextHops, Segment, Tree, Uncertainty};
pub(super) use topology::Graph;
