//! FECs as the command line names them.

use std::net::{IpAddr, Ipv4Addr};
use std::str::FromStr;

use ipnet::IpNet;

use crate::wire::echo::Fec;
use crate::wire::mpls::Label;

/// What gave out the label for a prefix.
#[derive(Clone, Copy, Debug)]
pub(crate) enum PrefixKind {
    Sr,
    Ldp,
    Bgp,
    Generic,
}

/// A FEC that may still lack its label or its kind.
#[derive(Clone, Debug)]
pub(crate) enum FecName {
    Nil,
    Prefix(IpNet, Option<PrefixKind>),
    Adjacency(Fec),
}

impl FecName {
    pub fn fec(&self, label: Label, usual_kind: PrefixKind) -> Fec {
        match self {
            Self::Nil => Fec::Nil(label),
            Self::Adjacency(fec) => fec.clone(),
            Self::Prefix(network, kind) => {
                let (prefix, length) = (network.addr(), network.prefix_len());
                match kind.unwrap_or(usual_kind) {
                    PrefixKind::Sr => Fec::PrefixSid { prefix, length, protocol: 0 },
                    PrefixKind::Ldp => Fec::Ldp { prefix, length },
                    PrefixKind::Bgp => Fec::Bgp { prefix, length },
                    PrefixKind::Generic => Fec::Generic { prefix, length },
                }
            }
        }
    }
}

impl FromStr for FecName {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim().to_ascii_lowercase();
        let (kind, prefix) = match text.split_once('=') {
            None if text == "nil" => return Ok(Self::Nil),
            None => (None, text.as_str()),
            Some(("adj", adjacency)) => return parse_adjacency(adjacency).map(Self::Adjacency),
            Some(("sr", prefix)) => (Some(PrefixKind::Sr), prefix),
            Some(("ldp", prefix)) => (Some(PrefixKind::Ldp), prefix),
            Some(("bgp", prefix)) => (Some(PrefixKind::Bgp), prefix),
            Some(("generic", prefix)) => (Some(PrefixKind::Generic), prefix),
            Some(_) => return Err("the types of FEC are sr, ldp, bgp, generic and adj"),
        };
        Ok(Self::Prefix(parse_prefix(prefix)?, kind))
    }
}

/// `ADDRESS/LENGTH`, or an address alone for that host.
pub(crate) fn parse_prefix(text: &str) -> Result<IpNet, &'static str> {
    let prefix = text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
    prefix.map(|prefix| prefix.trunc()).map_err(|_| "expected an IP address, or ADDRESS/LENGTH")
}

/// A code point of RFC 8287, section 5.3, and the octets that go with it.
type Identifier = (u8, Vec<u8>);

/// `LOCAL-REMOTE` or `parallel`, and perhaps `@ADVERTISING-RECEIVING`.
fn parse_adjacency(text: &str) -> Result<Fec, &'static str> {
    const PARALLEL: u8 = 1;
    const ANY_IGP: u8 = 0;
    let (link, nodes) = text.split_once('@').map_or((text, None), |(a, b)| (a, Some(b)));
    let (adjacency_type, interfaces) = match link {
        "parallel" => (PARALLEL, vec![0; 8]),
        _ => pair(link, interface_id).ok_or(
            "expected adj=LOCAL-REMOTE, with two addresses of one family or two link \
             identifiers, or adj=parallel",
        )?,
    };
    let (protocol, nodes) = match nodes {
        None => (ANY_IGP, vec![0; 8]),
        Some(nodes) => pair(nodes, node_id)
            .ok_or("expected two OSPF router ids or two IS-IS system ids after @, joined by -")?,
    };
    Ok(Fec::AdjacencySid { adjacency_type, protocol, identifiers: [interfaces, nodes].concat() })
}

/// Two identifiers of one kind.
fn pair(text: &str, parse: fn(&str) -> Option<Identifier>) -> Option<Identifier> {
    let (first, second) = text.split_once('-')?;
    let (first, second) = (parse(first)?, parse(second)?);
    (first.0 == second.0).then(|| (first.0, [first.1, second.1].concat()))
}

fn interface_id(text: &str) -> Option<Identifier> {
    const UNNUMBERED: u8 = 0;
    Some(match text.parse() {
        Ok(IpAddr::V4(address)) => (4, address.octets().to_vec()),
        Ok(IpAddr::V6(address)) => (6, address.octets().to_vec()),
        Err(_) => (UNNUMBERED, text.parse::<u32>().ok()?.to_be_bytes().to_vec()),
    })
}

fn node_id(text: &str) -> Option<Identifier> {
    const OSPF: u8 = 1;
    const IS_IS: u8 = 2;
    if let Ok(router_id) = text.parse::<Ipv4Addr>() {
        return Some((OSPF, router_id.octets().to_vec()));
    }
    let group = |it: &str| u16::from_str_radix(it, 16).ok().filter(|_| it.len() == 4);
    let groups: Vec<_> = text.split('.').map(group).collect::<Option<_>>()?;
    (groups.len() == 3).then(|| (IS_IS, groups.into_iter().flat_map(u16::to_be_bytes).collect()))
}
