//! Formats in which routers export the starts of packets, several to a datagram.

pub(super) mod ipfix;
pub(super) mod sflow;
mod templates;
mod walk;

pub(crate) use templates::Templates;
use templates::{Template, TemplateKey};
pub(crate) use walk::Definition;

use super::undecoded::Undecoded;
use super::{Protocol, Region};

/// How many samples of one datagram are read. A jumbo datagram holds about a hundred.
pub(super) const MAX_SAMPLES: usize = 1024;

/// What a datagram holds.
enum Item<'a> {
    /// The start of a packet, and its first header.
    Sample(Protocol, Region<'a>),
    /// Something at this offset that may be a sample. What follows it is still read.
    Undecoded(Undecoded, usize),
    /// An IPFIX template, which later datagrams may need.
    Template(TemplateKey, Template),
}

/// A sample of a packet that is said to have had `length` octets. A length that is less than the
/// sample's says nothing about where the packet ended.
fn sampled(sample: Region<'_>, length: Option<usize>) -> Region<'_> {
    match length {
        Some(length) if length >= sample.wire_length() => sample.resize(length),
        _ => sample.perhaps_cut(),
    }
}
