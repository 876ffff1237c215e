//! Turns a frame into typed views that borrow its bytes, and says why decoding stopped.
//!
//! [`Decoder::decode`] walks a frame and hands each [`Layer`] to a visitor. Nothing here does I/O,
//! and each encoder sits beside the parser that reads its output.

mod cooked;
mod decode_as;
mod decoder;
mod detection;
pub mod echo;
mod extent;
mod frame_relay;
pub(crate) mod igp;
mod ip;
mod juniper;
mod layer;
mod link;
pub mod mpls;
pub mod packet;
mod parse;
mod payload;
mod region;
mod samples;
mod settings;
mod shortcut;
mod tags;
pub(crate) mod tlv;
mod tunnel;
mod tzsp;
mod undecoded;
mod walk;

pub use cooked::Cooked;
pub use decode_as::{DecodeAs, DecodeAsError};
pub use decoder::Decoder;
pub(crate) use decoder::{MAX_NESTING, Visitor};
pub(crate) use detection::EncodingDetector;
pub(crate) use extent::labelled_length;
pub(crate) use ip::addresses as ip_addresses;
pub use layer::{Basis, Header, Layer, Protocol, Stop, StopReason};
pub use region::Region;
pub(crate) use region::Shortfall;
pub use settings::{CodePoints, Payload};
pub use undecoded::Undecoded;

/// A value that does not fit the field that was to hold it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("cannot encode {field} {value}: the field holds at most {limit}")]
pub struct EncodeError {
    field: &'static str,
    value: usize,
    limit: usize,
}

/// Passes on a value that is at most `limit`.
pub(crate) fn fit(field: &'static str, value: usize, limit: usize) -> Result<u32, EncodeError> {
    if value <= limit { Ok(value as u32) } else { Err(EncodeError { field, value, limit }) }
}
