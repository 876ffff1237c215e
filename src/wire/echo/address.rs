//! Addresses and interfaces, as several echo TLVs write them.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use nom::Parser;
use nom::combinator::fail;
use nom::number::complete::{be_u32, be_u128};

use super::Parsed;

pub(super) fn address(input: &[u8], is_ipv6: bool) -> Parsed<'_, IpAddr> {
    if is_ipv6 {
        be_u128.map(|bits: u128| IpAddr::from(bits.to_be_bytes())).parse(input)
    } else {
        be_u32.map(|bits: u32| IpAddr::from(bits.to_be_bytes())).parse(input)
    }
}

/// Appends `address` in the size of one family, mapping it if it is of the other.
pub(super) fn write_address(out: &mut Vec<u8>, address: IpAddr, is_ipv6: bool) {
    let octets = match address {
        IpAddr::V4(address) => address.to_ipv6_mapped().octets(),
        IpAddr::V6(address) => address.octets(),
    };
    out.extend(&octets[if is_ipv6 { 0 } else { 12 }..]);
}

/// How a router names one of its interfaces.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum InterfaceId {
    /// By its address.
    Address(IpAddr),
    /// By its index, if it is unnumbered.
    Index(u32),
}

impl fmt::Display for InterfaceId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Address(address) => address.fmt(f),
            Self::Index(index) => write!(f, "index {index}"),
        }
    }
}

/// A router and one of its interfaces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interface {
    /// The router's address.
    pub router: IpAddr,
    /// The interface, of the router's address family.
    pub id: InterfaceId,
}

impl Interface {
    /// The address type of MPLS-TP nodes that have no IP address (RFC 6426).
    pub(super) const NON_IP: u8 = 5;

    /// What a mapping names if its sender knows neither the next router nor the labels.
    pub(crate) fn all_routers(is_ipv6: bool) -> Self {
        let ipv6 = Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 2);
        let router = if is_ipv6 { ipv6.into() } else { Ipv4Addr::new(224, 0, 0, 2).into() };
        Self { router, id: InterfaceId::Index(0) }
    }

    /// What a mapping names if its sender does not know the address of its neighbour.
    pub(crate) const UNKNOWN_NEIGHBOUR: Self =
        Self { router: IpAddr::V4(Ipv4Addr::LOCALHOST), id: InterfaceId::Index(0) };

    pub(crate) fn is_all_routers(&self) -> bool {
        self.router == Self::all_routers(self.router.is_ipv6()).router
    }

    pub(crate) fn is_unknown_neighbour(&self) -> bool {
        let is_localhost = self.router == Ipv4Addr::LOCALHOST || self.router == Ipv6Addr::LOCALHOST;
        is_localhost && self.id == InterfaceId::Index(0)
    }

    pub(crate) fn names_router(&self) -> bool {
        !self.is_all_routers() && !self.is_unknown_neighbour()
    }

    pub(super) fn parse(input: &[u8], address_type: u8) -> Parsed<'_, Self> {
        let is_ipv6 = address_type >= 3;
        let (input, router) = address(input, is_ipv6)?;
        let (input, id) = match address_type {
            1 | 3 => {
                address(input, is_ipv6).map(|(input, at)| (input, InterfaceId::Address(at)))?
            }
            2 | 4 => be_u32.map(InterfaceId::Index).parse(input)?,
            _ => fail().parse(input)?,
        };
        Ok((input, Self { router, id }))
    }

    pub(super) fn address_type(&self) -> u8 {
        1 + 2 * u8::from(self.router.is_ipv6()) + u8::from(matches!(self.id, InterfaceId::Index(_)))
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        write_address(out, self.router, self.router.is_ipv6());
        match self.id {
            InterfaceId::Address(address) => write_address(out, address, self.router.is_ipv6()),
            InterfaceId::Index(index) => out.extend(index.to_be_bytes()),
        }
    }
}
