//! Keeps the evidence: the configuration, and all that LSP Ping and the IGPs have said, and when.

mod advert;
mod answer;
mod branches;
mod depths;
mod echo;
mod event;
mod exchange;
mod hops;
mod identity;
mod igp;
mod link_state;
mod network;
mod reach;
mod skips;
mod steps;
mod trace;

pub(crate) use advert::Epoch;
pub(super) use advert::{Advert, Replies};
pub(crate) use event::{Difference, Event};
pub(crate) use exchange::Sighting;
pub(super) use identity::{Identity, Sender};
pub(super) use link_state::{Version, apply_msd};
pub use network::LimitExceeded;
pub(crate) use network::{MTU_FLOOR, Network};
