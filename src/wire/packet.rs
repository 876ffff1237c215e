//! Encoders for the headers that carry label stacks and echo messages.

use std::net::{IpAddr, Ipv6Addr, SocketAddr};

use etherparse::{IpNumber, Ipv4Header, Ipv6Header, UdpHeader};

use super::{EncodeError, fit};

/// The UDP destination port of MPLS over UDP (RFC 7510).
pub const MPLS_UDP_PORT: u16 = 6635;
/// The EtherType of unicast MPLS.
pub const ETHER_TYPE_MPLS: u16 = 0x8847;
/// The EtherType of IPv4.
pub const ETHER_TYPE_IPV4: u16 = 0x0800;
/// The EtherType of IPv6.
pub const ETHER_TYPE_IPV6: u16 = 0x86dd;

/// Leaves room in a 16-bit length for the IP header, its option and the UDP header.
const MAX_PAYLOAD: usize = u16::MAX as usize - 32;

/// Encodes an Ethernet II frame.
pub fn ethernet(destination: [u8; 6], source: [u8; 6], ether_type: u16, payload: &[u8]) -> Vec<u8> {
    [&destination, &source, &ether_type.to_be_bytes()[..], payload].concat()
}

/// A UDP datagram with its IP header, ready to encode.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Datagram {
    /// The sender.
    pub source: SocketAddr,
    /// The receiver. The packet is IPv4 if both ends are.
    pub destination: SocketAddr,
    /// The TTL or hop limit.
    pub ttl: u8,
    /// Whether to add the Router Alert option, as an echo request does.
    pub router_alert: bool,
}

impl Datagram {
    /// A datagram with TTL 64 and no options.
    pub fn new(source: SocketAddr, destination: SocketAddr) -> Self {
        Self { source, destination, ttl: 64, router_alert: false }
    }

    /// Encodes the IP packet, with its checksums.
    pub fn encode(&self, payload: &[u8]) -> Result<Vec<u8>, EncodeError> {
        let length = fit("UDP payload length", payload.len(), MAX_PAYLOAD)? as u16 + 8;
        let (source_port, destination_port) = (self.source.port(), self.destination.port());
        let mut udp = UdpHeader { source_port, destination_port, length, checksum: 0 };
        let ip = match (self.source.ip(), self.destination.ip()) {
            (IpAddr::V4(from), IpAddr::V4(to)) => {
                let mut ip = Ipv4Header {
                    time_to_live: self.ttl,
                    protocol: IpNumber::UDP,
                    source: from.octets(),
                    destination: to.octets(),
                    ..Ipv4Header::default()
                };
                if self.router_alert {
                    ip.options = [0x94, 4, 0, 0].into();
                }
                ip.total_len = ip.header_len() as u16 + length;
                ip.header_checksum = ip.calc_header_checksum();
                udp.checksum = udp.calc_checksum_ipv4(&ip, payload).unwrap_or(0);
                ip.to_bytes().to_vec()
            }
            (from, to) => {
                // A hop-by-hop header with Router Alert value 69, MPLS OAM (RFC 7506).
                let alert: &[u8] =
                    if self.router_alert { &[17, 0, 5, 2, 0, 69, 1, 0] } else { &[] };
                let ip = Ipv6Header {
                    payload_length: alert.len() as u16 + length,
                    next_header: if alert.is_empty() { IpNumber::UDP } else { IpNumber(0) },
                    hop_limit: self.ttl,
                    source: as_ipv6(from).octets(),
                    destination: as_ipv6(to).octets(),
                    ..Ipv6Header::default()
                };
                udp.checksum = udp.calc_checksum_ipv6(&ip, payload).unwrap_or(0);
                [&ip.to_bytes(), alert].concat()
            }
        };
        Ok([&ip, &udp.to_bytes()[..], payload].concat())
    }
}

fn as_ipv6(address: IpAddr) -> Ipv6Addr {
    match address {
        IpAddr::V4(address) => address.to_ipv6_mapped(),
        IpAddr::V6(address) => address,
    }
}
