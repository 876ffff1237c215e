//! The two ways for labelled packets to come and go: MPLS over UDP (RFC 7510), and Ethernet.

use std::fmt;
use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::str::FromStr;
use std::sync::Arc;

use anyhow::{Context, bail, ensure};

use super::{MAX_DATAGRAM, STOP_CHECK_INTERVAL};
use crate::capture::{self, Batch, InterfaceInfo, LinkType, Live};
use crate::wire::packet::{self, Datagram, ETHER_TYPE_MPLS, MPLS_UDP_PORT};

type Mac = [u8; 6];

/// `ADDRESS:PORT`, or an address alone for the port of MPLS over UDP.
pub(crate) fn parse_endpoint(text: &str) -> Result<SocketAddr, &'static str> {
    let with_usual_port = |_| text.parse().map(|ip| SocketAddr::new(ip, MPLS_UDP_PORT));
    text.parse().or_else(with_usual_port).map_err(|_| "expected an IP address, or ADDRESS:PORT")
}

/// Where labelled packets are sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NextHop {
    Udp(SocketAddr),
    Ethernet(Mac),
}

impl FromStr for NextHop {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let octet = |pair: &str| u8::from_str_radix(pair, 16).ok().filter(|_| pair.len() == 2);
        let octets: Option<Vec<_>> = text.split([':', '-']).map(octet).collect();
        match octets.and_then(|octets| octets.try_into().ok()) {
            Some(mac) => Ok(Self::Ethernet(mac)),
            None => parse_endpoint(text)
                .map(Self::Udp)
                .map_err(|_| "expected an IP address, ADDRESS:PORT, or a MAC address"),
        }
    }
}

/// A socket whose reads end in time to look at a stop flag.
pub(super) fn bind(address: SocketAddr) -> io::Result<UdpSocket> {
    let socket = UdpSocket::bind(address)?;
    socket.set_read_timeout(Some(STOP_CHECK_INTERVAL))?;
    Ok(socket)
}

/// The next datagram and its sender, unless the wait ends first.
pub(super) fn receive<'a>(
    socket: &UdpSocket,
    buffer: &'a mut [u8],
) -> anyhow::Result<Option<(&'a [u8], SocketAddr)>> {
    use ErrorKind::{ConnectionReset, Interrupted, TimedOut, WouldBlock};
    match socket.recv_from(buffer) {
        Ok((length, sender)) => Ok(Some((&buffer[..length], sender))),
        Err(error) if matches!(error.kind(), WouldBlock | TimedOut | Interrupted) => Ok(None),
        // This is how Windows tells that an earlier datagram met a closed port.
        Err(error) if error.kind() == ConnectionReset => Ok(None),
        Err(error) => Err(error).context("cannot receive"),
    }
}

/// The address that the kernel would send from. Connecting a UDP socket sends nothing.
fn source_towards(target: SocketAddr) -> io::Result<IpAddr> {
    let any: IpAddr =
        if target.is_ipv6() { Ipv6Addr::UNSPECIFIED.into() } else { Ipv4Addr::UNSPECIFIED.into() };
    let socket = UdpSocket::bind((any, 0))?;
    socket.connect(target)?;
    Ok(socket.local_addr()?.ip())
}

/// An Ethernet interface.
#[derive(Debug)]
pub(crate) struct Port {
    live: Live,
    mac: Mac,
    info: InterfaceInfo,
}

impl Port {
    fn open(name: &str, filter: &str) -> anyhow::Result<Box<Self>> {
        let live = Live::open(name, Some(filter), Arc::default())?;
        let info = capture::interfaces()?.into_iter().find(|info| info.name == name);
        match info.and_then(|info| Some((info.mac?, info))) {
            Some((mac, info)) if live.link_type() == LinkType::ETHERNET => {
                Ok(Box::new(Self { live, mac, info }))
            }
            None if !cfg!(target_os = "linux") => {
                bail!("{name}: sending on an interface needs Linux; use MPLS over UDP instead")
            }
            _ => bail!("{name} has no Ethernet address; use MPLS over UDP instead"),
        }
    }

    /// The addresses that a router beyond the link could reply to.
    fn addresses(&self) -> Vec<IpAddr> {
        let is_link_local =
            |ip: &IpAddr| matches!(ip, IpAddr::V6(ip) if ip.is_unicast_link_local());
        self.info.addresses.iter().copied().filter(|ip| !is_link_local(ip)).collect()
    }
}

/// Sends labelled packets to one next hop.
#[derive(Debug)]
pub(crate) enum Outlet {
    Udp { socket: UdpSocket, from: SocketAddr, to: SocketAddr, peer: IpAddr },
    Ethernet { port: Box<Port>, to: Mac },
}

impl Outlet {
    /// Over UDP it sends from `source`, if the next hop can be reached from there.
    pub fn open(
        next: NextHop,
        interface: Option<&str>,
        source: Option<IpAddr>,
    ) -> anyhow::Result<Self> {
        match (next, interface) {
            (NextHop::Udp(to), None) => {
                ensure!(to.port() != 0 && !to.ip().is_unspecified(), "cannot send to {to}");
                let fits = |ip: &IpAddr| {
                    ip.is_ipv6() == to.is_ipv6()
                        && !ip.is_unspecified()
                        && (to.ip().is_loopback() || !ip.is_loopback())
                };
                let ip = source.filter(fits).map_or_else(|| source_towards(to), Ok);
                let ip = ip.with_context(|| format!("cannot reach {to}"))?;
                let socket =
                    UdpSocket::bind((ip, 0)).with_context(|| format!("cannot send from {ip}"))?;
                Ok(Self::Udp { from: socket.local_addr()?, socket, to, peer: to.ip() })
            }
            // No frame is this short, so nothing piles up unread.
            (NextHop::Ethernet(to), Some(name)) => {
                Ok(Self::Ethernet { port: Port::open(name, "less 1")?, to })
            }
            (NextHop::Udp(to), Some(name)) => {
                bail!("on the interface {name}, the next hop must be a MAC address, not {to}")
            }
            (NextHop::Ethernet(_), None) => bail!("a MAC address needs an interface to send on"),
        }
    }

    /// Sends to the endpoint of an [`Inlet::on_localhost`].
    pub fn to_localhost(endpoint: SocketAddr) -> anyhow::Result<Self> {
        let socket =
            UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).context("cannot send on loopback")?;
        let to = (Ipv4Addr::LOCALHOST, endpoint.port()).into();
        Ok(Self::Udp { from: socket.local_addr()?, socket, to, peer: endpoint.ip() })
    }

    /// The addresses of the sending end.
    pub(super) fn addresses(&self) -> Vec<IpAddr> {
        match self {
            Self::Udp { from, .. } => vec![from.ip()],
            Self::Ethernet { port, .. } => port.addresses(),
        }
    }

    /// The next hop's IP address, if that is known.
    pub(super) fn peer(&self) -> Option<IpAddr> {
        if let Self::Udp { peer, .. } = self { Some(*peer) } else { None }
    }

    pub(super) fn send(&mut self, labelled: &[u8]) -> anyhow::Result<()> {
        match self {
            Self::Udp { socket, to, .. } => {
                socket.send_to(labelled, *to).with_context(|| format!("cannot send to {to}"))?;
            }
            Self::Ethernet { port, to } => {
                port.live.send(&packet::ethernet(*to, port.mac, ETHER_TYPE_MPLS, labelled))?;
            }
        }
        Ok(())
    }

    /// The packet as a capture shows it. Decoders know MPLS over UDP only by its usual port.
    pub(super) fn framed(&self, labelled: &[u8]) -> anyhow::Result<(LinkType, Vec<u8>)> {
        Ok(match self {
            Self::Udp { from, peer, .. } => {
                let datagram = Datagram::new(*from, (*peer, MPLS_UDP_PORT).into());
                (LinkType::RAW, datagram.encode(labelled)?)
            }
            Self::Ethernet { port, to } => {
                (LinkType::ETHERNET, packet::ethernet(*to, port.mac, ETHER_TYPE_MPLS, labelled))
            }
        })
    }
}

/// Who handed over a packet.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sender {
    /// The far end of the UDP tunnel. A neighbour on Ethernet shows no address.
    pub address: Option<IpAddr>,
    /// Whether the packet came over loopback.
    pub is_local: bool,
}

/// Receives labelled packets.
#[derive(Debug)]
pub(crate) enum Inlet {
    Udp { socket: UdpSocket, at: SocketAddr, buffer: Vec<u8> },
    Ethernet { port: Box<Port>, batch: Batch },
}

impl Inlet {
    pub fn listen(address: SocketAddr) -> anyhow::Result<Self> {
        let socket = bind(address).with_context(|| format!("cannot listen on {address}"))?;
        Ok(Self::Udp { at: socket.local_addr()?, socket, buffer: vec![0; MAX_DATAGRAM] })
    }

    /// Plays `router` on a port of 127.0.0.1, the only loopback address that every system has.
    pub fn on_localhost(router: IpAddr) -> anyhow::Result<Self> {
        let socket = bind((Ipv4Addr::LOCALHOST, 0).into()).context("cannot listen on loopback")?;
        let at = (router, socket.local_addr()?.port()).into();
        Ok(Self::Udp { at, socket, buffer: vec![0; MAX_DATAGRAM] })
    }

    /// The socket of an inlet that only plays its address. Replies leave by it, so that the port
    /// tells who sent them.
    pub(super) fn playing_socket(&self) -> Option<UdpSocket> {
        let Self::Udp { socket, at, .. } = self else { return None };
        (socket.local_addr().ok()? != *at).then(|| socket.try_clone().ok())?
    }

    pub fn attach(interface: &str) -> anyhow::Result<Self> {
        let mut port = Port::open(interface, &format!("ether proto {ETHER_TYPE_MPLS}"))?;
        port.live.inbound_only()?;
        Ok(Self::Ethernet { port, batch: Batch::default() })
    }

    /// The UDP address, with the port that was drawn if 0 was asked for.
    pub fn endpoint(&self) -> Option<SocketAddr> {
        if let Self::Udp { at, .. } = self { Some(*at) } else { None }
    }

    /// The addresses of the receiving interface.
    pub(super) fn addresses(&self) -> Vec<IpAddr> {
        match self {
            Self::Udp { at, .. } if at.ip().is_unspecified() => Vec::new(),
            Self::Udp { at, .. } => vec![at.ip()],
            Self::Ethernet { port, .. } => port.addresses(),
        }
    }

    /// The index of the receiving interface, or 0 for a tunnel.
    pub(super) fn index(&self) -> u32 {
        if let Self::Ethernet { port, .. } = self { port.info.index } else { 0 }
    }

    /// Hands over the packets that arrive within a short wait.
    pub(super) fn poll(&mut self, mut take: impl FnMut(&[u8], Sender)) -> anyhow::Result<()> {
        match self {
            Self::Udp { socket, buffer, .. } => {
                if let Some((labelled, from)) = receive(socket, buffer)? {
                    let address = from.ip().to_canonical();
                    let is_local = address.is_loopback();
                    take(labelled, Sender { address: Some(address), is_local });
                }
            }
            Self::Ethernet { port, batch } => {
                port.live.fill_within(batch, STOP_CHECK_INTERVAL)?;
                let sender = Sender { address: None, is_local: port.info.loopback };
                for frame in batch.frames().filter(|it| it.data.len() == it.length as usize) {
                    // The capture is promiscuous, and so also sees other stations' frames.
                    if let Some((header, labelled)) = frame.data.split_at_checked(14)
                        && (header[..6] == port.mac || header[..6] == [0xff; 6])
                        && header[12..] == ETHER_TYPE_MPLS.to_be_bytes()
                    {
                        take(labelled, sender);
                    }
                }
            }
        }
        Ok(())
    }
}

impl fmt::Display for Inlet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Udp { at, .. } => at.fmt(f),
            Self::Ethernet { port, .. } => {
                let mac = port.mac.map(|octet| format!("{octet:02x}")).join(":");
                write!(f, "{} ({mac})", port.info.name)
            }
        }
    }
}
