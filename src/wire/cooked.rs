//! Linux cooked capture headers. etherparse lacks version 2, and rejects loopback and PPP links.

use nom::IResult;
use nom::bytes::complete::take;
use nom::number::complete::{be_u8, be_u16, be_u32};

use super::decoder::{Parsed, Step};
use super::link::{MAX_LLC_LENGTH, by_ether_type, osi};
use super::{Header, Protocol, Region, StopReason};
use crate::capture::Direction;

const VERSION_1_LENGTH: usize = 16;
const VERSION_2_LENGTH: usize = 20;
const ADDRESS_FIELD_LENGTH: usize = 8;
/// The ARPHRD type of a netlink socket, whose protocol field is no EtherType.
const NETLINK: u16 = 824;
const PROTOCOL_LLC: u16 = 4;
/// On a GRE interface.
const PROTOCOL_OSI: u16 = 0xfe;

/// What a Linux cooked capture says in place of a link header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cooked<'a> {
    /// The kernel's index of the interface. Only version 2 has it.
    pub interface_index: Option<u32>,
    /// 0 to this host, 1 broadcast, 2 multicast, 3 to another host, 4 sent by this host.
    pub packet_type: u16,
    /// The sender's link address: on Ethernet, its MAC.
    pub sender: &'a [u8],
    hardware: u16,
    protocol: u16,
}

impl<'a> Cooked<'a> {
    /// Reads a header, if it is a cooked one.
    #[inline]
    pub fn of(header: &Header<'a>) -> Option<Self> {
        let parse = match header.protocol {
            Protocol::Sll => version_1,
            Protocol::Sll2 => version_2,
            _ => return None,
        };
        Some(parse(header.region.bytes()).ok()?.1)
    }

    /// Whether the capturing host received the packet or sent it.
    pub fn direction(&self) -> Option<Direction> {
        match self.packet_type {
            0..=3 => Some(Direction::Inbound),
            4 => Some(Direction::Outbound),
            _ => None,
        }
    }

    pub(super) fn ether_type(&self) -> Option<u16> {
        (self.hardware != NETLINK).then_some(self.protocol)
    }

    fn next(&self, payload: Region<'_>) -> Option<Protocol> {
        match self.ether_type()? {
            PROTOCOL_LLC => Some(Protocol::Llc),
            PROTOCOL_OSI if let Some(isis) = osi(payload) => Some(isis),
            // A program that sends an LLC frame gives its length as the protocol.
            ..=MAX_LLC_LENGTH => matches!(payload.array(), Ok([0xfe, 0xfe, 3] | [0xaa, 0xaa, 3]))
                .then_some(Protocol::Llc),
            ether_type => by_ether_type(ether_type),
        }
    }
}

#[inline]
fn version_1(input: &[u8]) -> IResult<&[u8], Cooked<'_>> {
    let (input, packet_type) = be_u16(input)?;
    let (input, hardware) = be_u16(input)?;
    let (input, address_length) = be_u16(input)?;
    let (input, address) = take(ADDRESS_FIELD_LENGTH)(input)?;
    let (input, protocol) = be_u16(input)?;
    let sender = address.get(..address_length.into()).unwrap_or(address);
    Ok((input, Cooked { interface_index: None, packet_type, sender, hardware, protocol }))
}

#[inline]
fn version_2(input: &[u8]) -> IResult<&[u8], Cooked<'_>> {
    let (input, protocol) = be_u16(input)?;
    let (input, _reserved) = be_u16(input)?;
    let (input, index) = be_u32(input)?;
    let (input, hardware) = be_u16(input)?;
    let (input, packet_type) = be_u8(input)?;
    let (input, address_length) = be_u8(input)?;
    let (input, address) = take(ADDRESS_FIELD_LENGTH)(input)?;
    let sender = address.get(..address_length.into()).unwrap_or(address);
    let packet_type = packet_type.into();
    Ok((input, Cooked { interface_index: Some(index), packet_type, sender, hardware, protocol }))
}

pub(super) fn sll(region: Region<'_>) -> Parsed<'_> {
    let header = region.array::<VERSION_1_LENGTH>()?;
    let (_, cooked) = version_1(header).map_err(|_| StopReason::Malformed)?;
    Step::over(region, header.len(), cooked.next(region.skip(header.len())))
}

pub(super) fn sll2(region: Region<'_>) -> Parsed<'_> {
    let header = region.array::<VERSION_2_LENGTH>()?;
    let (_, cooked) = version_2(header).map_err(|_| StopReason::Malformed)?;
    Step::over(region, header.len(), cooked.next(region.skip(header.len())))
}
