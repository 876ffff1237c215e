//! What a node replies to an echo request (RFC 8029, section 4.4; signalling draft, 4.2 and 4.3).

use std::net::IpAddr;

use super::packet::Packet;
use crate::network::{Capabilities, InterfaceDeclaration, NodeDeclaration};
use crate::wire::echo::{
    DownstreamMapping, Echo, Interface, InterfaceId, Message, MessageType, Numbering, OpaqueTlv,
    Query, ReceivedStack, Response, ReturnCode, Tlv,
};

/// The T flag: respond only if the TTL has expired (RFC 8029, section 3).
const ONLY_IF_EXPIRED: u16 = 0x0002;
/// From this type on, a TLV that is not understood is ignored.
const FIRST_OPTIONAL_TLV: u16 = 0x8000;
/// Vendor Enterprise Number and Reply TOS Byte, on which a responder need not act.
const ADVISORY_TLVS: [u16; 2] = [5, 10];
const COPY_PAD: u8 = 2;

/// How a node takes a capability query.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Manner {
    /// It tells its capabilities, or that it lacks MNA.
    Open,
    /// Discovery is off, so it answers as if the query were not there. A refusal would tell the
    /// querier that it lacks MNA, which may be false.
    Discreet,
    /// It does not know the Query TLV.
    Legacy,
    /// It answers nothing.
    Silent,
}

/// The node that a responder plays.
#[derive(Clone, Debug)]
pub(crate) struct Persona {
    pub addresses: Vec<IpAddr>,
    /// Those of the receiving interface.
    pub capabilities: Capabilities,
    pub numbering: Numbering,
    pub manner: Manner,
}

/// Where a request ended.
pub(super) struct Place {
    pub interface: Interface,
    /// The addresses of that interface.
    pub addresses: Vec<IpAddr>,
    pub has_expired: bool,
    /// How the packet would have gone on. At the egress it would not.
    pub transit: Option<Transit>,
}

pub(super) struct Transit {
    /// The depth of the label that the node forwards by, with the bottom entry as 1.
    pub depth: usize,
    /// One for each next hop, if the request asks for them.
    pub mappings: Vec<DownstreamMapping>,
}

impl Place {
    /// The return code and subcode, and the mappings that go with them.
    fn outcome(
        self,
        packet: &Packet<'_>,
        expected: Option<&DownstreamMapping>,
    ) -> (ReturnCode, u8, Vec<DownstreamMapping>) {
        let is_mismatch = expected.is_some_and(|mapping| !self.fits(packet, mapping));
        let is_unknown = expected.is_some_and(|it| it.downstream.is_unknown_neighbour());
        let depth = self.transit.as_ref().map_or(1, |it| it.depth.try_into().unwrap_or(u8::MAX));
        match self.transit {
            _ if is_mismatch => (ReturnCode::MAPPING_MISMATCH, depth, Vec::new()),
            None => (ReturnCode::EGRESS, depth, Vec::new()),
            Some(transit) if is_unknown => {
                (ReturnCode::UPSTREAM_INTERFACE_UNKNOWN, depth, transit.mappings)
            }
            Some(transit) => (ReturnCode::LABEL_SWITCHED, depth, transit.mappings),
        }
    }

    /// Whether the packet arrived where and as the hop before said it would, as far as that shows.
    fn fits(&self, packet: &Packet<'_>, mapping: &DownstreamMapping) -> bool {
        let is_here = match mapping.downstream.id {
            InterfaceId::Address(ip) => self.addresses.is_empty() || self.addresses.contains(&ip),
            InterfaceId::Index(_) => true,
        };
        let expected = mapping.labels.iter().map(|it| it.label()).filter(|it| it.is_forwarding());
        let has_labels = mapping.labels.is_empty()
            || expected.eq(packet.labels.iter().map(|(_, entry)| entry.label()));
        mapping.downstream.is_all_routers() || is_here && has_labels
    }
}

impl Persona {
    /// The node as it is configured, reached over `interface`.
    pub fn new(node: &NodeDeclaration, interface: Option<&InterfaceDeclaration>) -> Self {
        let overrides = interface.map(|interface| interface.capabilities).unwrap_or_default();
        Self {
            addresses: node.addresses.clone(),
            capabilities: node.capabilities.overridden_by(&overrides).normalised(),
            numbering: Numbering::default(),
            manner: if node.discovery { Manner::Open } else { Manner::Discreet },
        }
    }

    pub(super) fn supports_mna(&self) -> bool {
        self.manner != Manner::Legacy && self.capabilities.mna != Some(false)
    }

    /// Whether the innermost FEC of the request is one of this node's addresses.
    pub(super) fn owns_fec(&self, echo: &Echo<'_>) -> bool {
        let owner = echo.message().and_then(|request| request.fec_owner());
        owner.is_some_and(|owner| self.addresses.contains(&owner))
    }

    /// The reply, if one is due.
    pub(super) fn answer(
        &self,
        packet: &Packet<'_>,
        echo: &Echo<'_>,
        place: Place,
    ) -> Option<Message> {
        let header = echo.header()?;
        let is_due = header.message_type == MessageType::REQUEST
            && header.wants_reply()
            && (header.flags & ONLY_IF_EXPIRED == 0 || place.has_expired)
            && self.manner != Manner::Silent;
        if !is_due {
            return None;
        }
        let Some(request) = echo.message().filter(is_well_formed) else {
            return Some(Message { header: header.reply(ReturnCode::MALFORMED, 0), tlvs: vec![] });
        };
        let query = request.query().filter(|_| self.manner == Manner::Open);
        let not_understood = self.not_understood(&request, echo);
        let mut tlvs = Vec::new();
        let (code, subcode) = if !not_understood.is_empty() {
            tlvs.push(Tlv::Errored(not_understood));
            (ReturnCode::TLV_NOT_UNDERSTOOD, 0)
        } else if query.is_some() && !self.supports_mna() {
            (ReturnCode(echo.code_points().not_supported_code), 0)
        } else {
            let (interface, expected) = (place.interface, request.mappings().next());
            let (code, subcode, mappings) = place.outcome(packet, expected);
            if expected.is_some_and(|it| it.flags & DownstreamMapping::QUOTE_STACK != 0)
                || code == ReturnCode::MAPPING_MISMATCH
                || code == ReturnCode::UPSTREAM_INTERFACE_UNKNOWN
            {
                let entries = packet.entries().collect();
                tlvs.push(Tlv::Received(ReceivedStack { interface, entries }));
            }
            tlvs.extend(query.map(|query| Tlv::Response(self.response(query))));
            tlvs.extend(mappings.into_iter().map(Tlv::Downstream));
            (code, subcode)
        };
        let is_copied = |tlv: &Tlv| matches!(tlv, Tlv::Pad(pad) if pad.first() == Some(&COPY_PAD));
        tlvs.extend(request.tlvs.into_iter().filter(is_copied));
        Some(Message { header: header.reply(code, subcode), tlvs })
    }

    /// The mandatory TLVs that this node does not know, as they were sent.
    fn not_understood(&self, request: &Message, echo: &Echo<'_>) -> Vec<OpaqueTlv> {
        let is_unknown = |tlv: &Tlv| match tlv {
            Tlv::Other(other) => !ADVISORY_TLVS.contains(&other.kind),
            Tlv::Query(_) | Tlv::Response(_) => self.manner == Manner::Legacy,
            _ => false,
        };
        let pairs = request.tlvs.iter().zip(echo.tlvs().flatten());
        let unknown = pairs.filter(|(tlv, raw)| is_unknown(tlv) && raw.kind < FIRST_OPTIONAL_TLV);
        unknown.map(|(_, raw)| raw.into()).collect()
    }

    fn response(&self, query: Query) -> Response {
        let flags = match query.flags & Query::ALL.flags {
            0 => Query::ALL.flags,
            flags => flags,
        };
        let asked = self.numbering.sub_tlvs().iter().filter(|(_, flag)| flags & flag != 0);
        Response::new(
            self.numbering,
            asked.filter_map(|&(kind, _)| self.capabilities.sub_tlv(kind)).collect(),
        )
    }
}

/// A request must name a FEC and may hold one mapping. A Pad TLV must hold its action octet.
fn is_well_formed(request: &Message) -> bool {
    request.tlvs.iter().any(|tlv| matches!(tlv, Tlv::TargetFec(fecs) if !fecs.is_empty()))
        && request.mappings().count() <= 1
        && !request.tlvs.contains(&Tlv::Pad(Vec::new()))
}
