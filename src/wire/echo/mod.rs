//! LSP Ping (RFC 8029), with the MNA capability TLVs of draft-ihlesong-mpls-mna-signaling.

mod address;
mod capability;
mod fec;
mod header;
mod mapping;
mod message;
mod multipath;

pub use address::{Interface, InterfaceId};
pub use capability::{Capability, Numbering, Query, Response};
pub(crate) use capability::{CapabilityFault, CapabilityKind, is_valid_nas_size};
pub use fec::Fec;
pub use header::{EchoHeader, MessageType, ReturnCode};
pub(crate) use mapping::FecChange;
pub use mapping::{DownstreamMapping, ReceivedStack};
pub use message::{Echo, Message, OpaqueTlv, Tlv};
pub(crate) use message::{EchoFault, tlv_name};

/// The UDP port of LSP Ping.
pub const PORT: u16 = 3503;
/// The protocol version.
pub const VERSION: u16 = 1;

type Parsed<'a, T> = nom::IResult<&'a [u8], T, ()>;
