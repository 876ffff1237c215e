//! Findings, from the moment that a rule reports one to their groups in a report.

mod drawing;
mod finding;
mod groups;
mod marks;
mod reporter;

pub(super) use drawing::StackDrawer;
pub use drawing::{Bracket, Row};
pub use finding::{Finding, Proposal, Severity};
pub use groups::Group;
pub(super) use groups::Groups;
pub use marks::Marks;
pub(super) use reporter::{Context, LazyFinding, Reporter};
