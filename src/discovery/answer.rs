//! What a node replies to an echo request (RFC 8029, section 4.4; signalling draft, 4.2 and 4.3).

use std::net::IpAddr;

use super::arrival::Arrival;
use crate::network::{Capabilities, InterfaceDeclaration, NodeDeclaration};
use crate::wire::echo::{
    Capability, CapabilityKind, DownstreamMapping, Echo, Interface, Message, MessageType,
    Numbering, OpaqueTlv, Query, ReceivedStack, Response, ReturnCode, Tlv,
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
    /// Where the packet would have gone next. The egress has no such place.
    pub onward: Option<DownstreamMapping>,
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
        arrival: &Arrival<'_>,
        echo: &Echo<'_>,
        place: Place,
    ) -> Option<Message> {
        let header = echo.header()?;
        let is_due = header.message_type == MessageType::REQUEST
            && header.wants_reply()
            && (header.flags & ONLY_IF_EXPIRED == 0 || arrival.has_expired())
            && self.manner != Manner::Silent;
        if !is_due {
            return None;
        }
        let Some(request) = echo.message().filter(is_well_formed) else {
            return Some(Message { header: header.reply(ReturnCode::MALFORMED, 0), tlvs: vec![] });
        };
        let query = request.query().filter(|_| self.manner == Manner::Open);
        let not_understood = self.not_understood(&request, echo);
        let received =
            ReceivedStack { interface: place.interface, entries: arrival.entries().collect() };
        let mut tlvs = vec![Tlv::Received(received)];
        let (code, subcode) = if !not_understood.is_empty() {
            tlvs.push(Tlv::Errored(not_understood));
            (ReturnCode::TLV_NOT_UNDERSTOOD, 0)
        } else if query.is_some() && !self.supports_mna() {
            (ReturnCode(echo.code_points().not_supported_code), 0)
        } else {
            tlvs.extend(query.map(|query| Tlv::Response(self.response(query))));
            match place.onward {
                None => (ReturnCode::EGRESS, 1),
                Some(mapping) => {
                    let is_asked = request.tlvs.iter().any(|tlv| matches!(tlv, Tlv::Downstream(_)));
                    tlvs.extend(is_asked.then_some(Tlv::Downstream(mapping)));
                    (ReturnCode::LABEL_SWITCHED, arrival.stack.depth().try_into().unwrap_or(255))
                }
            }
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
        Response::new(self.numbering, asked.filter_map(|&(kind, _)| self.sub_tlv(kind)).collect())
    }

    /// The wire has no other way to leave a value out than 0, or an empty set.
    fn sub_tlv(&self, kind: CapabilityKind) -> Option<Capability> {
        let own = &self.capabilities;
        let rld = own.rld.unwrap_or(0);
        let sizes = Capability::SIZE_ORDER.map(|scope| own.mld_nas(scope).unwrap_or(0));
        let supported = own.post_stack == Some(true);
        Some(match kind {
            CapabilityKind::Rld => Capability::Rld(rld),
            CapabilityKind::NasSizes => Capability::NasSizes(sizes),
            CapabilityKind::RldAndNasSizes => Capability::RldAndNasSizes(rld, sizes),
            CapabilityKind::Opcodes => Capability::Opcodes(own.opcodes.unwrap_or_default()),
            CapabilityKind::PostStack => Capability::PostStack {
                supported,
                mld_psmh: own.mld_psmh.unwrap_or(0),
                rld_psmh: own.rld_psmh.unwrap_or(0),
            },
            CapabilityKind::PostStackOpcodes if !supported => return None,
            CapabilityKind::PostStackOpcodes => {
                Capability::PostStackOpcodes(own.ps_opcodes.unwrap_or_default())
            }
        })
    }
}

/// A request must name a FEC, and a Pad TLV must hold its action octet.
fn is_well_formed(request: &Message) -> bool {
    request.tlvs.iter().any(|tlv| matches!(tlv, Tlv::TargetFec(fecs) if !fecs.is_empty()))
        && !request.tlvs.contains(&Tlv::Pad(Vec::new()))
}
