//! IP and the transport headers.

use std::net::IpAddr;

use etherparse::err::{ip_auth, ipv4, ipv6, tcp};
use etherparse::{
    IpAuthHeaderSlice, Ipv4HeaderSlice, Ipv6FragmentHeaderSlice, Ipv6HeaderSlice,
    Ipv6RawExtHeaderSlice, TcpHeaderSlice, UdpHeaderSlice,
};

use super::decoder::{Parsed, Step};
use super::{Protocol, Region, StopReason, echo, packet};

const VXLAN_PORT: u16 = 4789;
const VXLAN_GPE_PORT: u16 = 4790;
const VXLAN_LINUX_PORT: u16 = 8472;
const GENEVE_PORT: u16 = 6081;
const GRE_PORT: u16 = 4754;
const FIRST_UNPRIVILEGED_PORT: u16 = 1024;

#[inline(always)]
pub(super) fn by_number(number: u8) -> Option<Protocol> {
    Some(match number {
        17 => Protocol::Udp,
        6 => Protocol::Tcp,
        1 => Protocol::Icmp,
        4 => Protocol::Ipv4,
        41 => Protocol::Ipv6,
        47 => Protocol::Gre,
        51 => Protocol::Authentication,
        58 => Protocol::Icmpv6,
        89 => Protocol::Ospf,
        137 => Protocol::Mpls,
        143 => Protocol::Ethernet,
        _ => return None,
    })
}

/// The source and destination of the IP header at the start of `header`.
pub(crate) fn addresses(header: &[u8]) -> Option<(IpAddr, IpAddr)> {
    if let Ok(ip) = Ipv4HeaderSlice::from_slice(header) {
        return Some((ip.source().into(), ip.destination().into()));
    }
    let ip = Ipv6HeaderSlice::from_slice(header).ok()?;
    Some((ip.source().into(), ip.destination().into()))
}

#[inline(always)]
pub(super) fn ipv4(region: Region<'_>) -> Parsed<'_> {
    let header = Ipv4HeaderSlice::from_slice(region.bytes()).map_err(|error| match error {
        ipv4::HeaderSliceError::Len(short) => region.lacks(&short),
        ipv4::HeaderSliceError::Content(_) => StopReason::Malformed,
    })?;
    let packet = match header.total_len() {
        _ if header.more_fragments() => region.take(header.total_len().into()).open_ended(),
        // Segmentation offload leaves the length to the network card.
        0 => region,
        length => region.resize(length.into()),
    };
    let is_first = header.fragments_offset().value() == 0;
    Step::over(packet, header.slice().len(), by_number(header.protocol().0).filter(|_| is_first))
}

/// The IPv6 header with its extension headers.
#[inline]
pub(super) fn ipv6(region: Region<'_>) -> Parsed<'_> {
    let header = Ipv6HeaderSlice::from_slice(region.bytes()).map_err(|error| match error {
        ipv6::HeaderSliceError::Len(short) => region.lacks(&short),
        ipv6::HeaderSliceError::Content(_) => StopReason::Malformed,
    })?;
    let mut packet = match header.payload_length() {
        0 => region,
        length => region.resize(40 + usize::from(length)),
    };
    let (mut length, mut number) = (40, header.next_header().0);
    loop {
        let rest = packet.skip(length);
        match number {
            0 | 43 | 60 => {
                let extension = Ipv6RawExtHeaderSlice::from_slice(rest.bytes())
                    .map_err(|short| rest.lacks(&short))?;
                (length, number) = (length + extension.slice().len(), extension.next_header().0);
            }
            44 => {
                let fragment = Ipv6FragmentHeaderSlice::from_slice(rest.bytes())
                    .map_err(|short| rest.lacks(&short))?;
                if fragment.fragment_offset().value() != 0 {
                    return Step::over(packet, length + 8, None);
                }
                if fragment.more_fragments() {
                    packet = packet.open_ended();
                }
                (length, number) = (length + 8, fragment.next_header().0);
            }
            _ => return Step::over(packet, length, by_number(number)),
        }
    }
}

pub(super) fn authentication(region: Region<'_>) -> Parsed<'_> {
    let header = IpAuthHeaderSlice::from_slice(region.bytes()).map_err(|error| match error {
        ip_auth::HeaderSliceError::Len(short) => region.lacks(&short),
        ip_auth::HeaderSliceError::Content(_) => StopReason::Malformed,
    })?;
    Step::over(region, header.slice().len(), by_number(header.next_header().0))
}

#[inline(always)]
pub(super) fn udp<'a>(region: Region<'a>, ip: &[u8]) -> Parsed<'a> {
    let header = UdpHeaderSlice::from_slice(region.bytes()).map_err(|_| region.shortfall(8))?;
    let datagram = match header.length() {
        0 => region,
        length => region.resize(length.into()),
    };
    let next = by_ports(header.source_port(), header.destination_port());
    Step::over(
        datagram,
        8,
        next.filter(|&next| next != Protocol::Echo || is_echo(datagram.skip(8), ip)),
    )
}

#[inline(always)]
pub(super) fn by_ports(source: u16, destination: u16) -> Option<Protocol> {
    match (source, destination) {
        // A reply from a well-known service goes to whatever port the client chose.
        (1..FIRST_UNPRIVILEGED_PORT, _) => None,
        (_, packet::MPLS_UDP_PORT) => Some(Protocol::Mpls),
        (_, VXLAN_PORT | VXLAN_GPE_PORT | VXLAN_LINUX_PORT) => Some(Protocol::Vxlan),
        (_, GENEVE_PORT) => Some(Protocol::Geneve),
        (_, GRE_PORT) => Some(Protocol::Gre),
        (_, echo::PORT) | (echo::PORT, FIRST_UNPRIVILEGED_PORT..) => Some(Protocol::Echo),
        _ => None,
    }
}

/// Other programs may draw the echo port as their ephemeral one, so the port alone proves nothing.
#[cold]
fn is_echo(message: Region<'_>, ip: &[u8]) -> bool {
    let to_loopback = addresses(ip).is_some_and(|(_, to)| to.to_canonical().is_loopback());
    to_loopback || message.u16_at(0).is_none_or(|version| version == echo::VERSION)
}

#[inline]
pub(super) fn tcp(region: Region<'_>) -> Parsed<'_> {
    let header = TcpHeaderSlice::from_slice(region.bytes()).map_err(|error| match error {
        tcp::HeaderSliceError::Len(short) => region.lacks(&short),
        tcp::HeaderSliceError::Content(_) => StopReason::Malformed,
    })?;
    Step::over(region, header.slice().len(), None)
}

/// The ICMP header, and the label stack in the message's extensions if it has one. etherparse
/// would reject a timestamp message that was cut or padded.
#[inline(never)]
pub(super) fn icmp(
    region: Region<'_>,
    protocol: Protocol,
) -> Result<(Step<'_>, Option<Region<'_>>), StopReason> {
    // Senders that predate RFC 4884 state no length, and put extensions after this much.
    const DEFAULT_QUOTE: usize = 128;
    let header = region.array::<8>()?;
    let (quoted, stated) = match (protocol, header[0]) {
        (Protocol::Icmp, 3..=5 | 11 | 12) => (Protocol::Ipv4, 4 * usize::from(header[5])),
        (Protocol::Icmpv6, 1..=4) => (Protocol::Ipv6, 8 * usize::from(header[4])),
        _ => return Ok((Step::over(region, 8, None)?, None)),
    };
    let quote = stated.max(DEFAULT_QUOTE);
    let stack = quoted_stack(region.skip(8 + quote));
    let message = if stack.is_some() { region.take(8 + quote) } else { region };
    Ok((Step::over(message, 8, Some(quoted))?, stack))
}

fn quoted_stack(extensions: Region<'_>) -> Option<Region<'_>> {
    if extensions.array::<2>().ok()? != &[0x20, 0] {
        return None;
    }
    let mut objects = extensions.skip(4);
    loop {
        let [high, low, class, kind] = *objects.array().ok()?;
        match (usize::from(u16::from_be_bytes([high, low])), class, kind) {
            (0..4, ..) => return None,
            (length, 1, 1) => return Some(objects.take(length).skip(4)),
            (length, ..) => objects = objects.skip(length),
        }
    }
}
