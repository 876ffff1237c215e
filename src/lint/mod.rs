//! Turns frames and the network into findings.
//!
//! [`Linter`] reads whole captures into a [`Report`]. To ask about single frames, teach an
//! [`Analysis`] the capture and hand both to a [`Judge`].

mod analysis;
mod check;
mod engine;
mod explain;
mod findings;
mod judge;
mod linter;
mod packet;
pub(crate) mod place;
mod report;
mod rules;
mod settings;
mod shape;
mod signalling;
mod statistics;
mod typed;

pub use analysis::Analysis;
pub use engine::Error;
pub(crate) use engine::Selector;
pub use explain::{Check, Explanation, Journey, Step};
pub use findings::{Bracket, Finding, Group, Marks, Proposal, Row, Severity};
pub use judge::Judge;
pub(crate) use judge::ShapeId;
pub use linter::Linter;
pub use report::{Report, Summary};
pub use rules::Rule;
pub use settings::{Level, Levels, Names, Settings};
pub use statistics::{Headroom, Statistics};
