//! Follows a packet's labels through the graph, or along a configured or traced path.

mod builder;
mod choice;
mod listed;
mod mesh;
mod pops;
mod resolved;
mod resolver;
mod route;
mod segments;

pub(super) use listed::ListedPath;
pub(crate) use mesh::{Mesh, Onward, Ways};
pub(crate) use resolved::Resolved;
pub(crate) use resolver::{CapturePoint, Resolver};
pub(crate) use route::{Doubt, MAX_MOVES, Move, Place, Route, Stop};
