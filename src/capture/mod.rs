//! Turns files, pipes and interfaces into frames.

mod frame;

pub use frame::{Frame, LinkType, Timestamp};
