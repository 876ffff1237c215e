//! The names that a router goes by.

use std::collections::BTreeSet;
use std::net::IpAddr;

use crate::wire::igp::{Fact, RouterId};

/// The most addresses of one router that are kept.
const MAX_ADDRESSES: usize = 4096;

/// How a router showed that it is behind a next hop. A hello says more than a trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::network) enum Sender {
    Hello(RouterId),
    FirstHop(IpAddr),
}

/// All that an IGP router has ever called itself. One that others only name has nothing yet.
#[derive(Clone, Debug, Default)]
pub(in crate::network) struct Identity {
    pub hostname: Option<String>,
    /// The addresses that it gives for itself as a whole. The first is its best known.
    pub addresses: Vec<IpAddr>,
    /// Those of its links, and its host prefixes.
    pub other_addresses: BTreeSet<IpAddr>,
}

impl Identity {
    pub(super) fn new(id: RouterId) -> Self {
        match id {
            RouterId::Ospf(address) => Self { addresses: vec![address.into()], ..Self::default() },
            RouterId::Isis(_) => Self::default(),
        }
    }

    pub(super) fn add(&mut self, fact: &Fact) {
        let is_host = |prefix: IpAddr, length| length == if prefix.is_ipv4() { 32 } else { 128 };
        match *fact {
            Fact::Hostname(ref name) => {
                let name = String::from_utf8_lossy(name).trim_end_matches('\0').to_owned();
                self.hostname = Some(name).filter(|name| !name.is_empty());
            }
            Fact::Address(address) => {
                if !address.is_unspecified()
                    && self.addresses.len() < MAX_ADDRESSES
                    && !self.addresses.contains(&address)
                {
                    self.addresses.push(address);
                }
            }
            Fact::InterfaceAddress(address) => self.add_other(address),
            Fact::Prefix { prefix, length, .. }
            | Fact::PrefixSid { prefix, length, is_own: true, .. } => {
                if is_host(prefix, length) {
                    self.add_other(prefix);
                }
            }
            Fact::PrefixSid { .. }
            | Fact::NoTransit
            | Fact::NodeMsd { .. }
            | Fact::Block { .. }
            | Fact::MappedRange(_)
            | Fact::Link { .. }
            | Fact::LinkMsd { .. }
            | Fact::AdjacencySid { .. } => {}
        }
    }

    /// Returns whether the address is new.
    pub(super) fn add_hello_address(&mut self, address: IpAddr) -> bool {
        let known = self.other_addresses.len();
        self.add_other(address);
        self.other_addresses.len() > known
    }

    fn add_other(&mut self, address: IpAddr) {
        let is_link_local =
            matches!(address, IpAddr::V6(address) if address.is_unicast_link_local());
        if !address.is_unspecified() && !is_link_local && self.other_addresses.len() < MAX_ADDRESSES
        {
            self.other_addresses.insert(address);
        }
    }

    pub fn all_addresses(&self) -> impl Iterator<Item = IpAddr> {
        let others =
            self.other_addresses.iter().filter(|address| !self.addresses.contains(address));
        self.addresses.iter().chain(others).copied()
    }

    /// Its hostname, else its address, else `id`.
    pub fn name(&self, id: RouterId) -> String {
        let address = || self.addresses.first().map(IpAddr::to_string);
        self.hostname.clone().or_else(address).unwrap_or_else(|| id.to_string())
    }
}
