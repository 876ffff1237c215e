//! The machinery that makes linting fast: it counts the packets of each shape on several threads,
//! so that the rules run once for a shape. It knows no rule.

pub(super) mod backlog;
pub(super) mod collector;
mod counts;
mod error;
mod learner;
pub(super) mod table;

pub(crate) use collector::Selector;
pub use error::Error;
