//! The sub-TLVs of the Target FEC Stack (RFC 8029, section 3.2, and RFC 8287).

use std::net::IpAddr;

use nom::Parser;
use nom::bytes::complete::take;
use nom::number::complete::{be_u8, be_u16, be_u32};

use super::address::{address, write_address};
use super::{OpaqueTlv, Parsed};
use crate::wire::mpls::Label;
use crate::wire::{EncodeError, tlv};

/// A forwarding equivalence class that a request tests.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields have the names that the RFCs give them")]
pub enum Fec {
    /// An LDP prefix.
    Ldp { prefix: IpAddr, length: u8 },
    /// An RSVP-TE LSP. Its three addresses are of one family.
    Rsvp {
        endpoint: IpAddr,
        tunnel_id: u16,
        extended_tunnel_id: IpAddr,
        sender: IpAddr,
        lsp_id: u16,
    },
    /// A BGP labelled prefix.
    Bgp { prefix: IpAddr, length: u8 },
    /// A prefix whose label protocol is not known.
    Generic { prefix: IpAddr, length: u8 },
    /// A segment routing prefix SID. The protocol is 0 for any, 1 for OSPF, 2 for IS-IS.
    PrefixSid { prefix: IpAddr, length: u8, protocol: u8 },
    /// A segment routing adjacency SID. The identifiers of its interfaces and nodes are kept as sent.
    AdjacencySid { adjacency_type: u8, protocol: u8, identifiers: Vec<u8> },
    /// A label that stands for no FEC.
    Nil(Label),
    /// Any other kind.
    Other(OpaqueTlv),
}

impl Fec {
    /// The address of the one router that owns this FEC, if it names one.
    pub fn owner(&self) -> Option<IpAddr> {
        match *self {
            Self::Rsvp { endpoint, .. } => Some(endpoint),
            Self::Ldp { prefix, length }
            | Self::Bgp { prefix, length }
            | Self::Generic { prefix, length }
            | Self::PrefixSid { prefix, length, .. } => {
                (length == if prefix.is_ipv6() { 128 } else { 32 }).then_some(prefix)
            }
            _ => None,
        }
    }

    /// The router at which a stack of FECs ends. A Nil FEC for a forwarding label hides it.
    pub(crate) fn innermost_owner<'a>(
        mut stack: impl DoubleEndedIterator<Item = &'a Self>,
    ) -> Option<IpAddr> {
        stack.rfind(|fec| !matches!(fec, Self::Nil(label) if !label.is_forwarding()))?.owner()
    }

    pub(crate) fn parse(kind: u16, input: &[u8]) -> Parsed<'_, Self> {
        let is_ipv6 = matches!(kind, 2 | 4 | 13 | 15 | 35);
        let prefix = |input| (|input| address(input, is_ipv6), be_u8).parse(input);
        match kind {
            1 | 2 => prefix.map(|(prefix, length)| Self::Ldp { prefix, length }).parse(input),
            12 | 13 => prefix.map(|(prefix, length)| Self::Bgp { prefix, length }).parse(input),
            14 | 15 => prefix.map(|(prefix, length)| Self::Generic { prefix, length }).parse(input),
            3 | 4 => {
                let (input, endpoint) = address(input, is_ipv6)?;
                let (input, _zero) = be_u16(input)?;
                let (input, tunnel_id) = be_u16(input)?;
                let (input, extended_tunnel_id) = address(input, is_ipv6)?;
                let (input, sender) = address(input, is_ipv6)?;
                let (input, _zero) = be_u16(input)?;
                let (input, lsp_id) = be_u16(input)?;
                Ok((input, Self::Rsvp { endpoint, tunnel_id, extended_tunnel_id, sender, lsp_id }))
            }
            16 => be_u32.map(|word: u32| Self::Nil(Label(word >> 12))).parse(input),
            34 | 35 => (prefix, be_u8)
                .map(|((prefix, length), protocol)| Self::PrefixSid { prefix, length, protocol })
                .parse(input),
            36 => {
                let (input, adjacency_type) = be_u8(input)?;
                let (input, protocol) = be_u8(input)?;
                let (input, _reserved) = take(2_usize)(input)?;
                Ok((
                    &[],
                    Self::AdjacencySid { adjacency_type, protocol, identifiers: input.to_vec() },
                ))
            }
            _ => Ok((&[], Self::Other(OpaqueTlv { kind, value: input.to_vec() }))),
        }
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) -> Result<(), EncodeError> {
        let mut value = Vec::new();
        // The IPv6 form of each kind has the next type number.
        let mut addressed = |ipv4_kind: u16, first: IpAddr, rest: &[u8]| {
            write_address(&mut value, first, first.is_ipv6());
            value.extend(rest);
            ipv4_kind + u16::from(first.is_ipv6())
        };
        let kind = match *self {
            Self::Ldp { prefix, length } => addressed(1, prefix, &[length]),
            Self::Bgp { prefix, length } => addressed(12, prefix, &[length]),
            Self::Generic { prefix, length } => addressed(14, prefix, &[length]),
            Self::PrefixSid { prefix, length, protocol } => {
                addressed(34, prefix, &[length, protocol, 0, 0])
            }
            Self::Rsvp { endpoint, tunnel_id, extended_tunnel_id, sender, lsp_id } => {
                let mut rest = u32::from(tunnel_id).to_be_bytes().to_vec();
                write_address(&mut rest, extended_tunnel_id, endpoint.is_ipv6());
                write_address(&mut rest, sender, endpoint.is_ipv6());
                rest.extend(u32::from(lsp_id).to_be_bytes());
                addressed(3, endpoint, &rest)
            }
            Self::AdjacencySid { adjacency_type, protocol, ref identifiers } => {
                value = [&[adjacency_type, protocol, 0, 0], &identifiers[..]].concat();
                36
            }
            Self::Nil(label) => {
                value.extend((label.0 << 12).to_be_bytes());
                16
            }
            Self::Other(ref other) => return tlv::write_wide(out, other.kind, &other.value),
        };
        tlv::write_wide(out, kind, &value)
    }
}
