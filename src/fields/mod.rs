//! Turns layers and findings into named values with byte ranges.
//!
//! One table of [`Field`]s is behind the [`Tree`], the [`Extractor`], filters and the plugin.

mod applications;
mod choice;
mod columns;
mod digits;
mod dissect;
mod echo;
mod extractor;
mod findings;
mod frame;
mod headers;
mod mpls;
mod outline;
mod places;
mod protocols;
mod routing;
mod stream;
mod summary;
mod table;
mod time;
mod transcript;
mod tree;
mod value;

pub(crate) use digits::{push_number, push_padded};
pub use extractor::Extractor;
pub(crate) use outline::Outline;
#[doc(hidden)]
pub use stream::Stream;
pub use summary::Summary;
pub use table::{Field, Kind};
pub(crate) use time::{Clock, TimeFormat, parse_date, push_day};
pub(crate) use transcript::{Spelling, Transcript};
pub use tree::{Item, Tree};
pub use value::Value;
