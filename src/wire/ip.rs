//! IP and the transport headers.

use std::net::{IpAddr, SocketAddr};

use etherparse::err::{ip_auth, ipv4, ipv6, tcp};
use etherparse::{
    IpAuthHeaderSlice, Ipv4HeaderSlice, Ipv6FragmentHeaderSlice, Ipv6HeaderSlice,
    Ipv6RawExtHeaderSlice, TcpHeaderSlice, UdpHeaderSlice,
};

use super::decoder::{Parsed, Step};
use super::samples::{ipfix, sflow};
use super::{Protocol, Region, StopReason, echo, packet, tzsp};

/// What is sent to each UDP port. Collectors take either kind of sample on any of their customary
/// ports, NetFlow's included.
const PORTS: [(u16, Protocol); 15] = [
    (packet::MPLS_UDP_PORT, Protocol::Mpls),
    (echo::PORT, Protocol::Echo),
    (4789, Protocol::Vxlan),
    (4790, Protocol::Vxlan),
    (8472, Protocol::Vxlan),
    (6081, Protocol::Geneve),
    (4754, Protocol::Gre),
    (6343, Protocol::Sflow),
    (6344, Protocol::Sflow),
    (ipfix::PORT, Protocol::Ipfix),
    (2055, Protocol::Ipfix),
    (2056, Protocol::Ipfix),
    (9995, Protocol::Ipfix),
    (9996, Protocol::Ipfix),
    (37008, Protocol::Tzsp),
];

/// [`PORTS`] by their low octets, which all differ. So one comparison rules a port out.
static PORT_BY_LOW_OCTET: [(u16, Option<Protocol>); 256] = {
    let mut table = [(0, None); 256];
    let mut index = 0;
    while index < PORTS.len() {
        let (port, protocol) = PORTS[index];
        assert!(table[port as usize % 256].1.is_none());
        table[port as usize % 256] = (port, Some(protocol));
        index += 1;
    }
    table
};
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

/// The source and destination of the UDP datagram in the IP packet at the start of `packet`.
pub(super) fn udp_ends(packet: &[u8]) -> Option<(SocketAddr, SocketAddr)> {
    let (source, destination) = addresses(packet)?;
    let parse = if source.is_ipv4() { ipv4 } else { ipv6 };
    let datagram = parse(Region::whole(packet)).ok()?.rest;
    Some(((source, datagram.u16_at(0)?).into(), (destination, datagram.u16_at(2)?).into()))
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
    let (source, destination) = (header.source_port(), header.destination_port());
    if !may_lead_on(source, destination) {
        return Step::over(datagram, 8, None);
    }
    Step::over(datagram, 8, by_ports(source, destination, datagram.skip(8), ip))
}

/// False if a datagram with these ports holds nothing that is decoded.
#[inline(always)]
pub(super) fn may_lead_on(source: u16, destination: u16) -> bool {
    PORT_BY_LOW_OCTET[usize::from(destination as u8)].0 == destination || source == echo::PORT
}

#[inline(never)]
fn by_ports(source: u16, destination: u16, payload: Region<'_>, ip: &[u8]) -> Option<Protocol> {
    let (port, protocol) = PORT_BY_LOW_OCTET[usize::from(destination as u8)];
    let protocol = match (protocol, payload.u16_at(0)) {
        (Some(Protocol::Ipfix), Some(0)) => Some(Protocol::Sflow),
        (Some(Protocol::Sflow), Some(1..)) => Some(Protocol::Ipfix),
        _ => protocol,
    };
    let by_destination = protocol.filter(|&protocol| match protocol {
        _ if port != destination => false,
        Protocol::Sflow => sflow::is_plausible(payload),
        // A reply from a well-known service goes to whatever port the client chose.
        _ if (1..FIRST_UNPRIVILEGED_PORT).contains(&source) => false,
        Protocol::Echo => is_echo(payload, ip),
        Protocol::Ipfix => ipfix::is_plausible(payload),
        Protocol::Tzsp => tzsp::is_plausible(payload),
        _ => true,
    });
    let is_reply =
        || source == echo::PORT && destination >= FIRST_UNPRIVILEGED_PORT && is_echo(payload, ip);
    by_destination.or_else(|| is_reply().then_some(Protocol::Echo))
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
    let (quoted, stated, unit) = match (protocol, header[0]) {
        (Protocol::Icmp, 3..=5 | 11 | 12) => (Protocol::Ipv4, usize::from(header[5]), 4),
        (Protocol::Icmpv6, 1..=4) => (Protocol::Ipv6, usize::from(header[4]), 8),
        _ => return Ok((Step::over(region, 8, None)?, None)),
    };
    // Some routers state the length in octets instead of words.
    let quotes = [stated * unit, DEFAULT_QUOTE, stated, stated.next_multiple_of(unit)];
    let found = quotes.into_iter().filter(|&quote| quote > 0).find_map(|quote| {
        Some((region.take(8 + quote), Some(quoted_stack(region.skip(8 + quote))?)))
    });
    let (message, stack) = found.unwrap_or((region, None));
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
