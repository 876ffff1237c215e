//! A whole echo message and its list of TLVs.

use std::net::IpAddr;

use super::{
    CapabilityFault, DownstreamMapping, EchoHeader, Fec, Interface, Numbering, Query,
    ReceivedStack, Response, VERSION,
};
use crate::wire::tlv::{self, BrokenTlv, RawTlv, Tlvs};
use crate::wire::{CodePoints, EncodeError, Region, Shortfall, ip};

/// The registered TLV types that are decoded.
mod tlv_type {
    pub const TARGET_FEC: u16 = 1;
    pub const DOWNSTREAM_MAPPING: u16 = 2;
    pub const PAD: u16 = 3;
    pub const RECEIVED_STACK: u16 = 7;
    pub const ERRORED: u16 = 9;
    pub const DETAILED_MAPPING: u16 = 20;
}

pub(crate) fn tlv_name(kind: u16, code_points: &CodePoints) -> Option<&'static str> {
    Some(match kind {
        _ if kind == code_points.query_tlv => "MNA Capabilities Query",
        _ if kind == code_points.response_tlv => "MNA Capabilities Response",
        tlv_type::TARGET_FEC => "Target FEC Stack",
        tlv_type::DOWNSTREAM_MAPPING => "Downstream Mapping",
        tlv_type::PAD => "Pad",
        5 => "Vendor Enterprise Number",
        tlv_type::RECEIVED_STACK => "Interface and Label Stack",
        tlv_type::ERRORED => "Errored TLVs",
        10 => "Reply TOS Byte",
        15 => "BFD Discriminator",
        tlv_type::DETAILED_MAPPING => "Downstream Detailed Mapping",
        _ => return None,
    })
}

/// A TLV or sub-TLV whose value is not interpreted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OpaqueTlv {
    /// The type.
    pub kind: u16,
    /// The value, without padding.
    pub value: Vec<u8>,
}

impl From<RawTlv<'_>> for OpaqueTlv {
    fn from(raw: RawTlv<'_>) -> Self {
        Self { kind: raw.kind, value: raw.value.bytes().to_vec() }
    }
}

/// A TLV of an echo message.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tlv {
    /// The FECs that the request tests, outermost first.
    TargetFec(Vec<Fec>),
    /// Where and with which labels the router would forward.
    Downstream(DownstreamMapping),
    /// Padding. Its first octet is 1 to drop it from the reply, 2 to copy it.
    Pad(Vec<u8>),
    /// Where and with which labels the request arrived.
    Received(ReceivedStack),
    /// The TLVs of the request that the router did not understand.
    Errored(Vec<OpaqueTlv>),
    /// An MNA Capabilities Query.
    Query(Query),
    /// An MNA Capabilities Response.
    Response(Response),
    /// Any other TLV, or one that could not be read.
    Other(OpaqueTlv),
}

/// What can be wrong with an echo message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum EchoFault {
    NotCaptured,
    /// The message has only this many octets.
    ShortHeader(usize),
    Version(u16),
    /// A TLV runs past the end of the message.
    Overrun(BrokenTlv),
    /// The TLV of this type, at this offset, does not hold what its type needs.
    BadValue(u16, usize),
    Capability(CapabilityFault),
}

impl Tlv {
    pub(crate) fn parse(
        raw: RawTlv<'_>,
        echo: &Echo<'_>,
        mut report: impl FnMut(EchoFault),
    ) -> Self {
        let code_points = echo.code_points();
        let value = raw.value.bytes();
        if raw.value.is_cut() {
            report(EchoFault::NotCaptured);
        }
        let sub_tlvs = || Tlvs::wide(raw.value).map(Result::ok);
        let known = match raw.kind {
            kind if kind == code_points.response_tlv => Some(Self::Response(
                Response::parse_assuming(raw.value, echo.numbering, &mut report),
            )),
            _ if raw.value.is_cut() => return Self::Other(raw.into()),
            kind if kind == code_points.query_tlv => {
                let &[flags, a, b, c] = value else {
                    report(EchoFault::Capability(CapabilityFault::Length(None, value.len())));
                    return Self::Other(raw.into());
                };
                if flags & !Query::ALL.flags | a | b | c != 0 {
                    report(EchoFault::Capability(CapabilityFault::ReservedBits(None)));
                }
                Some(Self::Query(Query { flags }))
            }
            tlv_type::TARGET_FEC => sub_tlvs()
                .map(|sub| {
                    sub.and_then(|sub| Some(Fec::parse(sub.kind, sub.value.bytes()).ok()?.1))
                })
                .collect::<Option<_>>()
                .map(Self::TargetFec),
            // A node without IP addresses has nothing here that names a router.
            tlv_type::DOWNSTREAM_MAPPING | tlv_type::DETAILED_MAPPING
                if value.get(2) >= Some(&Interface::NON_IP) =>
            {
                return Self::Other(raw.into());
            }
            tlv_type::DOWNSTREAM_MAPPING | tlv_type::DETAILED_MAPPING => {
                let mapping =
                    DownstreamMapping::parse(value, raw.kind == tlv_type::DETAILED_MAPPING);
                mapping.ok().map(|(_, mapping)| Self::Downstream(mapping))
            }
            tlv_type::PAD => Some(Self::Pad(value.to_vec())),
            tlv_type::RECEIVED_STACK if value.first() >= Some(&Interface::NON_IP) => {
                return Self::Other(raw.into());
            }
            tlv_type::RECEIVED_STACK => {
                ReceivedStack::parse(value).ok().map(|(_, stack)| Self::Received(stack))
            }
            // It quotes what the router could not parse, so a broken item is no fault of the reply.
            tlv_type::ERRORED => {
                Some(Self::Errored(sub_tlvs().flatten().map(OpaqueTlv::from).collect()))
            }
            _ => return Self::Other(raw.into()),
        };
        known.unwrap_or_else(|| {
            report(EchoFault::BadValue(raw.kind, raw.offset));
            Self::Other(raw.into())
        })
    }

    fn write(&self, out: &mut Vec<u8>, code_points: &CodePoints) -> Result<(), EncodeError> {
        let mut list = Vec::new();
        let (kind, value) = match self {
            Self::TargetFec(fecs) => {
                fecs.iter().try_for_each(|fec| fec.write(&mut list))?;
                (tlv_type::TARGET_FEC, list)
            }
            Self::Errored(tlvs) => {
                tlvs.iter()
                    .try_for_each(|item| tlv::write_wide(&mut list, item.kind, &item.value))?;
                (tlv_type::ERRORED, list)
            }
            Self::Downstream(mapping) if mapping.is_detailed => {
                (tlv_type::DETAILED_MAPPING, mapping.value()?)
            }
            Self::Downstream(mapping) => (tlv_type::DOWNSTREAM_MAPPING, mapping.value()?),
            Self::Pad(padding) => (tlv_type::PAD, padding.clone()),
            Self::Received(stack) => (tlv_type::RECEIVED_STACK, stack.value()),
            Self::Query(query) => (code_points.query_tlv, vec![query.flags, 0, 0, 0]),
            Self::Response(response) => (code_points.response_tlv, response.value()?),
            Self::Other(other) => (other.kind, other.value.clone()),
        };
        tlv::write_wide(out, kind, &value)
    }
}

/// A decoded echo message.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message {
    /// The fixed part.
    pub header: EchoHeader,
    /// The TLVs, in order.
    pub tlvs: Vec<Tlv>,
}

impl Message {
    /// Encodes the message, to be sent as a UDP payload.
    pub fn encode(&self, code_points: &CodePoints) -> Result<Vec<u8>, EncodeError> {
        let mut out = Vec::new();
        self.header.write(&mut out);
        self.tlvs.iter().try_for_each(|tlv| tlv.write(&mut out, code_points))?;
        Ok(out)
    }

    /// The MNA query, if the message holds one.
    pub fn query(&self) -> Option<Query> {
        self.tlvs
            .iter()
            .find_map(|tlv| if let Tlv::Query(query) = tlv { Some(*query) } else { None })
    }

    /// The router that owns the innermost FEC, if that names one.
    pub(crate) fn fec_owner(&self) -> Option<IpAddr> {
        let stacks = self.tlvs.iter().filter_map(|tlv| match tlv {
            Tlv::TargetFec(fecs) => Some(fecs),
            _ => None,
        });
        Fec::innermost_owner(stacks.flatten())
    }

    /// The downstream mappings: one in a request, one for each next hop in a reply.
    pub(crate) fn mappings(&self) -> impl Iterator<Item = &DownstreamMapping> {
        self.tlvs.iter().filter_map(|tlv| match tlv {
            Tlv::Downstream(mapping) => Some(mapping),
            _ => None,
        })
    }

    /// The MNA response, if the message holds one.
    pub fn response(&self) -> Option<&Response> {
        self.tlvs
            .iter()
            .find_map(|tlv| if let Tlv::Response(response) = tlv { Some(response) } else { None })
    }
}

/// The bytes of an echo message, not yet decoded.
#[derive(Clone, Copy, Debug)]
pub struct Echo<'a> {
    region: Region<'a>,
    ip: &'a [u8],
    code_points: CodePoints,
    numbering: Option<Numbering>,
}

impl<'a> Echo<'a> {
    pub(crate) fn new(region: Region<'a>, ip: &'a [u8], code_points: CodePoints) -> Self {
        Self { region, ip, code_points, numbering: None }
    }

    /// A message that came as the payload of a UDP socket.
    pub fn from_payload(payload: &'a [u8], code_points: CodePoints) -> Self {
        Self::new(Region::whole(payload), &[], code_points)
    }

    /// The same message, with a response read in `numbering` unless its lengths show another.
    #[must_use]
    pub fn assuming(self, numbering: Numbering) -> Self {
        Self { numbering: Some(numbering), ..self }
    }

    /// The message's bytes.
    pub fn region(&self) -> Region<'a> {
        self.region
    }

    /// The source and destination of the IP packet that carries it.
    pub fn addresses(&self) -> Option<(IpAddr, IpAddr)> {
        ip::addresses(self.ip)
    }

    /// The fixed part, if it is all there.
    pub fn header(&self) -> Option<EchoHeader> {
        EchoHeader::parse(self.region.bytes()).ok().map(|(_, header)| header)
    }

    /// The message, if it is whole and well formed.
    pub fn message(&self) -> Option<Message> {
        let mut is_sound = true;
        let message = self.parse(|fault| {
            is_sound &= matches!(
                fault,
                EchoFault::Capability(CapabilityFault::ReservedBits(_) | CapabilityFault::Size(..))
            );
        });
        message.filter(|_| is_sound)
    }

    pub(crate) fn code_points(&self) -> &CodePoints {
        &self.code_points
    }

    fn is_zero_from(&self, offset: usize) -> bool {
        self.region.skip(offset - self.region.offset()).bytes().iter().all(|&octet| octet == 0)
    }

    pub(crate) fn tlvs(&self) -> Tlvs<'a> {
        Tlvs::wide(self.region.skip(EchoHeader::LENGTH))
    }

    /// Reads as much as can be read, and reports each fault.
    pub(crate) fn parse(&self, mut report: impl FnMut(EchoFault)) -> Option<Message> {
        let Some(header) = self.header() else {
            report(match self.region.shortfall(EchoHeader::LENGTH) {
                Shortfall::NotCaptured => EchoFault::NotCaptured,
                Shortfall::DoesNotFit => EchoFault::ShortHeader(self.region.wire_length()),
            });
            return None;
        };
        if header.version != VERSION {
            report(EchoFault::Version(header.version));
            return None;
        }
        let mut tlvs = Vec::new();
        for item in self.tlvs() {
            match item {
                Ok(raw) => tlvs.push(Tlv::parse(raw, self, &mut report)),
                Err(broken) if broken.shortfall == Shortfall::NotCaptured => {
                    report(EchoFault::NotCaptured)
                }
                // Under an ACH, nothing parts the message from the link's padding.
                Err(broken) if self.is_zero_from(broken.offset) => {}
                Err(broken) => report(EchoFault::Overrun(broken)),
            }
        }
        Some(Message { header, tlvs })
    }
}
