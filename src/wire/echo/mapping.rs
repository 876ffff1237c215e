//! The TLVs in which a router shows label stacks: the one it received and the one it would send.

use std::net::Ipv4Addr;

use nom::Parser;
use nom::bytes::complete::take;
use nom::combinator::fail;
use nom::multi::length_data;
use nom::number::complete::{be_u8, be_u16, be_u24};

use super::{Fec, Interface, OpaqueTlv, Parsed, multipath};
use crate::wire::mpls::Entry;
use crate::wire::tlv::{self, Tlvs};
use crate::wire::{EncodeError, Region, fit};

const MULTIPATH_SUB_TLV: u16 = 1;
const LABEL_STACK_SUB_TLV: u16 = 2;
const FEC_CHANGE_SUB_TLV: u16 = 3;

fn entries(input: &[u8]) -> Parsed<'_, Vec<Entry>> {
    match input.as_chunks() {
        (words, []) => Ok((&[], words.iter().map(Entry::read).collect())),
        _ => fail().parse(input),
    }
}

fn entry_bytes(entries: &[Entry]) -> Vec<u8> {
    entries.iter().flat_map(|entry| entry.0.to_be_bytes()).collect()
}

/// The Interface and Label Stack TLV (RFC 8029, section 3.7).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReceivedStack {
    /// Where the request arrived.
    pub interface: Interface,
    /// Its label stack on arrival.
    pub entries: Vec<Entry>,
}

impl ReceivedStack {
    pub(super) fn parse(input: &[u8]) -> Parsed<'_, Self> {
        let (input, address_type) = be_u8(input)?;
        let (input, _zero) = be_u24(input)?;
        let (input, interface) = Interface::parse(input, address_type)?;
        let (input, entries) = entries(input)?;
        Ok((input, Self { interface, entries }))
    }

    pub(super) fn value(&self) -> Vec<u8> {
        let mut value = vec![self.interface.address_type(), 0, 0, 0];
        self.interface.write(&mut value);
        value.extend(entry_bytes(&self.entries));
        value
    }
}

/// The FEC Stack Change sub-TLV (RFC 8029, section 3.4.1.3).
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum FecChange {
    Push(Fec),
    Pop,
}

impl FecChange {
    fn parse(input: &[u8]) -> Parsed<'_, Self> {
        let (input, operation) = be_u8(input)?;
        let (input, address_type) = be_u8(input)?;
        let (input, fec_length) = be_u8(input)?;
        let (input, _reserved) = be_u8(input)?;
        let (input, _remote_peer) = match address_type {
            0 => take(0_usize)(input)?,
            1 => take(4_usize)(input)?,
            2 => take(16_usize)(input)?,
            _ => fail().parse(input)?,
        };
        let (input, fec) = take(fec_length)(input)?;
        match operation {
            1 => {
                let (_, (kind, value)) = (be_u16, length_data(be_u16)).parse(fec)?;
                Ok((input, Self::Push(Fec::parse(kind, value)?.1)))
            }
            2 => Ok((input, Self::Pop)),
            _ => fail().parse(input),
        }
    }
}

/// The Downstream Detailed Mapping TLV (RFC 8029, section 3.4), or the deprecated Downstream
/// Mapping TLV that it replaced.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DownstreamMapping {
    /// Whether it is the detailed form.
    pub is_detailed: bool,
    /// The MTU towards the next router.
    pub mtu: u16,
    /// The DS flags.
    pub flags: u8,
    /// The next router and its interface.
    pub downstream: Interface,
    /// Detailed form: return code and subcode. Deprecated form: multipath type and depth limit.
    pub codes: [u8; 2],
    /// The labels as they would leave, implicit nulls included. Each TTL octet names a protocol.
    pub labels: Vec<Entry>,
    /// Detailed form: the other sub-TLVs. Deprecated form: the multipath information, as type 1.
    pub others: Vec<OpaqueTlv>,
}

impl DownstreamMapping {
    /// The I flag, which asks for the Interface and Label Stack TLV.
    pub(crate) const QUOTE_STACK: u8 = 0x02;

    /// A detailed mapping with no flags, return code or multipath information.
    pub fn new(mtu: u16, downstream: Interface, labels: Vec<Entry>) -> Self {
        Self {
            is_detailed: true,
            mtu,
            flags: 0,
            downstream,
            codes: [0; 2],
            labels,
            others: Vec::new(),
        }
    }

    fn sub_tlvs(&self, kind: u16) -> impl Iterator<Item = &[u8]> {
        let wanted = self.others.iter().filter(move |it| self.is_detailed && it.kind == kind);
        wanted.map(|it| &it.value[..])
    }

    /// The destination addresses that lead this way, if it has a Multipath Data sub-TLV.
    pub(crate) fn multipath(&self) -> Option<Vec<Ipv4Addr>> {
        let value = self.sub_tlvs(MULTIPATH_SUB_TLV).next()?;
        Some(multipath::parse(value).map(|(_, addresses)| addresses).unwrap_or_default())
    }

    pub(crate) fn add_multipath(&mut self, addresses: &[Ipv4Addr], is_ipv6: bool) {
        let value = multipath::value(addresses, is_ipv6);
        self.others.push(OpaqueTlv { kind: MULTIPATH_SUB_TLV, value });
    }

    /// The changes in order, unless one cannot be read.
    pub(crate) fn fec_changes(&self) -> Option<Vec<FecChange>> {
        let change = |value| FecChange::parse(value).ok().map(|(_, change)| change);
        self.sub_tlvs(FEC_CHANGE_SUB_TLV).map(change).collect()
    }

    pub(super) fn parse(input: &[u8], is_detailed: bool) -> Parsed<'_, Self> {
        let (input, mtu) = be_u16(input)?;
        let (input, address_type) = be_u8(input)?;
        let (input, flags) = be_u8(input)?;
        let (input, downstream) = Interface::parse(input, address_type)?;
        let (input, codes) = be_u16.map(u16::to_be_bytes).parse(input)?;
        let (input, body) = length_data(be_u16).parse(input)?;
        let mut mapping =
            Self { is_detailed, flags, codes, ..Self::new(mtu, downstream, Vec::new()) };
        if is_detailed {
            for sub_tlv in Tlvs::wide(Region::whole(body)) {
                match sub_tlv.map_err(|_| nom::Err::Error(()))? {
                    raw if raw.kind == LABEL_STACK_SUB_TLV => {
                        mapping.labels = entries(raw.value.bytes())?.1
                    }
                    raw => mapping.others.push(raw.into()),
                }
            }
        } else {
            mapping
                .others
                .extend((!body.is_empty()).then(|| OpaqueTlv { kind: 1, value: body.to_vec() }));
            mapping.labels = entries(input)?.1;
        }
        Ok((&[], mapping))
    }

    pub(super) fn value(&self) -> Result<Vec<u8>, EncodeError> {
        let (mut body, mut labels) = (Vec::new(), entry_bytes(&self.labels));
        if self.is_detailed {
            if !labels.is_empty() {
                tlv::write_wide(&mut body, LABEL_STACK_SUB_TLV, &std::mem::take(&mut labels))?;
            }
            self.others
                .iter()
                .try_for_each(|other| tlv::write_wide(&mut body, other.kind, &other.value))?;
        } else {
            body.extend(self.others.iter().flat_map(|other| &other.value));
        }
        let mut value = self.mtu.to_be_bytes().to_vec();
        value.extend([self.downstream.address_type(), self.flags]);
        self.downstream.write(&mut value);
        value.extend(self.codes);
        value.extend((fit("sub-TLV length", body.len(), u16::MAX.into())? as u16).to_be_bytes());
        Ok([value, body, labels].concat())
    }
}
