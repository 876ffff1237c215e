//! What IS-IS and OSPF say about routers: their MSDs, names, segment identifiers and links.

mod isis;
mod ospf;
mod record;
mod values;

use std::net::IpAddr;

pub(crate) use record::{Fact, Facts, LanId, LastHop, Peer, Record, RecordId, RouterId, Sid};

use super::tlv::BrokenTlv;
use super::{Header, Protocol, Shortfall};

/// The MSD type of the number of labels that a router can impose (RFC 8491).
pub(crate) const MSD_IMPOSITION: u16 = 1;
/// The MSD type of the entropy readable label depth (RFC 9088).
pub(crate) const MSD_ERLD: u16 = 2;

/// Why a packet cannot be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum IgpFault {
    NotCaptured,
    Malformed,
    Checksum,
}

impl From<Shortfall> for IgpFault {
    fn from(shortfall: Shortfall) -> Self {
        if shortfall == Shortfall::NotCaptured { Self::NotCaptured } else { Self::Malformed }
    }
}

impl From<BrokenTlv> for IgpFault {
    fn from(broken: BrokenTlv) -> Self {
        broken.shortfall.into()
    }
}

impl From<nom::Err<()>> for IgpFault {
    fn from(_: nom::Err<()>) -> Self {
        Self::Malformed
    }
}

/// A router's announcement of itself on a link.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Hello {
    pub sender: RouterId,
    /// Its addresses on that link. Only IS-IS lists them.
    pub addresses: Vec<IpAddr>,
}

/// What an IS-IS or OSPF packet holds, as far as it could be read.
#[derive(Clone, Debug, Default)]
pub(crate) struct Update {
    pub records: Vec<Record>,
    /// What is wrong with the records. A broken hello or list is only left out.
    pub fault: Option<IgpFault>,
    pub hello: Option<Hello>,
    /// The live records that a CSNP or a Database Description names.
    pub listed: Vec<(RouterId, RecordId)>,
}

impl Update {
    pub fn parse(packet: &Header<'_>) -> Self {
        let mut update = Self::default();
        let parse = if packet.protocol == Protocol::Isis { isis::parse } else { ospf::parse };
        update.fault = parse(packet.region, &mut update).err();
        update
    }
}
