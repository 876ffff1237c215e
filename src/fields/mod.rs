//! Turns layers and findings into named values with byte ranges.
//!
//! One table of [`Field`]s is behind the [`Tree`], the [`Extractor`], filters and the plugin.

mod digits;
mod dissect;
mod echo;
mod extractor;
mod findings;
mod headers;
mod mpls;
mod routing;
mod stream;
mod summary;
mod table;
mod tree;
mod value;

pub(crate) use digits::{push_number, push_padded};
pub use extractor::Extractor;
pub use stream::Stream;
pub use summary::Summary;
pub use table::{Field, Kind};
pub use tree::{Item, Tree};
pub use value::Value;
