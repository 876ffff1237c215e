//! Label stacks, network action sub-stacks (RFC 9994) and post-stack headers.

mod builder;
mod data_field;
mod encoding;
mod entry;
mod fault;
mod mask_parts;
mod masking;
mod nas;
pub mod notation;
mod opcode;
mod opcode_table;
mod parse;
mod post_stack;
mod psmh;
mod short_nasl;
mod stack;
#[cfg(test)]
mod tests;

pub use builder::{ActionSpec, NasSpec, StackBuilder};
pub(crate) use data_field::{DATA_FIELD_PREFIX, DataField, MAX_DATA_FIELDS};
pub use encoding::Encoding;
pub use entry::{Entry, FlowId, Label};
pub(crate) use fault::{Fault, FaultKind};
pub(crate) use masking::Digest;
pub use nas::{Action, Ancillary, Nas, Scope};
pub(crate) use nas::{Format, MAX_NAS_ENTRIES, MIN_NAS_ENTRIES};
pub use opcode::{Opcode, OpcodeSet};
pub use post_stack::PostStack;
pub(crate) use post_stack::{MAX_PSMHS, PostFault};
pub use psmh::{Psmh, PsmhAction, PsmhSpec};
pub use short_nasl::ShortNasl;
pub use stack::{Part, Stack, StackEnd};
