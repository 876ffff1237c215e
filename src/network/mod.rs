//! Turns advertisements and the configuration into nodes and paths, and walks stacks along them.

mod advert;
mod declared;
mod directory;
mod exchange;
mod limits;
mod link_state;
mod model;
mod node;
mod path;
mod pops;
mod position;
mod removal;
mod resolver;
mod segments;
mod survey;
mod trace;
mod walk;

pub(crate) use advert::Difference;
pub(crate) use declared::{HopDeclaration, MemberDeclaration, PathDeclaration, Topology};
pub use declared::{InterfaceDeclaration, NodeDeclaration, PrefixSid};
pub(crate) use exchange::Sighting;
pub use limits::{Capabilities, Limit, Limits, Source, Value};
pub(crate) use limits::{Kind as LimitKind, LimitVisitor};
pub use model::LimitExceeded;
pub(crate) use model::{Epoch, Event, Network};
pub use node::{Link, Node};
pub use path::{Hop, HopKind, Member, Path, PathOrigin};
pub(crate) use path::{MAX_HOPS, MAX_PATH_LABELS, join_labels};
pub use position::Position;
pub(crate) use position::Tally;
pub(crate) use removal::{Arrival, Duty, Outline, SubStack};
pub(crate) use resolver::Resolver;
pub use survey::{Bound, PathLimit, Survey};
pub(crate) use walk::{Visit, Walker};

/// A hash of a name that is the same in every thread and run, to group findings by.
pub(crate) fn stable_id(name: &str) -> u64 {
    use std::hash::BuildHasher;
    foldhash::quality::FixedState::default().hash_one(name)
}
