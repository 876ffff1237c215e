//! Turns frames and the network into findings.
//!
//! [`Linter`] reads whole captures into a [`Report`]. To ask about single frames, teach an
//! [`Analysis`] the capture and hand both to a [`Judge`].

mod analysis;
mod backlog;
mod checks;
mod claim;
mod collector;
mod demand;
mod drawing;
mod explain;
mod finding;
mod groups;
mod judge;
mod linter;
mod rules;
mod scout;
mod settings;
mod shape;
mod statistics;
mod table;

pub use analysis::Analysis;
pub use drawing::{Bracket, Row};
pub use explain::{Check, Explanation, Journey, Step};
pub use finding::{Finding, Marks, Severity};
pub use groups::Group;
pub use judge::Judge;
pub(crate) use judge::ShapeId;
pub(crate) use linter::Selector;
pub use linter::{Error, Linter, Report, Summary};
pub use rules::Rule;
pub use settings::{Level, Levels, Names, Settings};
pub use statistics::{Headroom, Statistics};
