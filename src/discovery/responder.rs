//! Plays one node: answers the echo requests that end at it, and forwards the rest.

use std::fmt;
use std::net::{IpAddr, SocketAddr, UdpSocket};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use anyhow::{Context, ensure};

use super::answer::{Persona, Place, Transit};
use super::link::Sender;
use super::packet::Packet;
use super::{Guard, Inlet, Outlet, Switch, ntp_now};
use crate::wire::Decoder;
use crate::wire::echo::{self, DownstreamMapping, Echo, Interface, InterfaceId, ReturnCode};

/// The MTU that a downstream mapping states.
const MTU: u16 = 1500;

/// What became of a packet.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Fate {
    Answered(SocketAddr, ReturnCode),
    Forwarded,
    /// It was unreadable, or ended here and called for no reply.
    Dropped,
    RefusedSender(Option<IpAddr>),
    RefusedReplyAddress(SocketAddr),
    RateLimited,
    Failed(String),
}

impl fmt::Display for Fate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Answered(to, code) => write!(f, "answered {to} with code {}", code.0),
            Self::Forwarded => write!(f, "forwarded a packet"),
            Self::Dropped => write!(f, "dropped a packet that is unreadable or asks for no reply"),
            Self::RefusedSender(Some(from)) => write!(f, "refused a packet from {from}"),
            Self::RefusedSender(None) => write!(f, "refused a packet with no IP source"),
            Self::RefusedReplyAddress(to) => write!(f, "refused to reply to {to}"),
            Self::RateLimited => write!(f, "held back a reply beyond the rate limit"),
            Self::Failed(cause) => cause.fmt(f),
        }
    }
}

/// The socket that replies leave by, in one address family.
#[derive(Debug)]
struct Voice {
    socket: UdpSocket,
    address: SocketAddr,
    /// The receiving interface, as replies in this family name it.
    interface: Interface,
}

impl Voice {
    /// Takes the echo port if it is free.
    fn open(router: IpAddr, inlet: &Inlet) -> Option<Self> {
        let own_socket =
            || [echo::PORT, 0].iter().find_map(|&it| UdpSocket::bind((router, it)).ok());
        let socket = inlet.playing_socket().or_else(own_socket)?;
        // RFC 8029 wants TTL 255. The standard library cannot set IPv6's hop limit.
        if router.is_ipv4() {
            socket.set_ttl(u8::MAX.into()).ok()?;
        }
        let own = inlet.addresses().into_iter().find(|ip| ip.is_ipv6() == router.is_ipv6());
        let id = own.map_or(InterfaceId::Index(inlet.index()), InterfaceId::Address);
        let address = socket.local_addr().ok()?;
        Some(Self { socket, address, interface: Interface { router, id } })
    }
}

/// How a transit node forwards, and to whom. It has at least one next hop.
#[derive(Debug)]
pub(crate) struct Onward {
    pub switch: Switch,
    pub outlets: Vec<Outlet>,
}

impl Onward {
    fn forward(&mut self, packet: &Packet<'_>, supports_mna: bool) -> anyhow::Result<Fate> {
        let Some(bytes) = self.switch.forward(packet, supports_mna) else {
            return Ok(Fate::Dropped);
        };
        let branch = self.switch.branch(packet, packet.destination, self.outlets.len());
        self.outlets[branch].send(&bytes).map(|()| Fate::Forwarded)
    }

    /// A mapping for each next hop, with those of the addresses in `asked` that lead to it.
    fn mappings(&self, packet: &Packet<'_>, asked: &DownstreamMapping) -> Vec<DownstreamMapping> {
        let offered = asked.multipath();
        let is_ipv6 = packet.source.is_some_and(|source| source.is_ipv6());
        let mapping = |(branch, outlet): (usize, &Outlet)| {
            let downstream = outlet.peer().map_or(Interface::UNKNOWN_NEIGHBOUR, |router| {
                Interface { router, id: InterfaceId::Address(router) }
            });
            let labels = self.switch.mapped_labels(packet);
            let mut mapping = DownstreamMapping::new(MTU, downstream, labels);
            mapping.is_detailed = asked.is_detailed;
            if let Some(mut addresses) = offered.clone() {
                addresses.retain(|&address| {
                    self.switch.branch(packet, Some(address.into()), self.outlets.len()) == branch
                });
                mapping.add_multipath(&addresses, is_ipv6);
            }
            mapping
        };
        self.outlets.iter().enumerate().map(mapping).collect()
    }
}

#[derive(Debug)]
pub(crate) struct Responder {
    inlet: Inlet,
    node: Node,
}

#[derive(Debug)]
struct Node {
    persona: Persona,
    decoder: Decoder,
    guard: Guard,
    voices: Vec<Voice>,
    /// The addresses of the receiving interface.
    addresses: Vec<IpAddr>,
    onward: Option<Onward>,
}

impl Responder {
    /// Without `onward`, the node is the egress. In each family it replies from the first of its
    /// addresses that this host has, or else from the address of `inlet`.
    pub fn new(
        persona: Persona,
        decoder: Decoder,
        guard: Guard,
        inlet: Inlet,
        onward: Option<Onward>,
    ) -> anyhow::Result<Self> {
        let candidates = [persona.addresses.clone(), inlet.addresses()].concat();
        let voice = |is_ipv6: bool| {
            let mut family = candidates.iter().filter(|ip| ip.is_ipv6() == is_ipv6);
            family.find_map(|&ip| Voice::open(ip, &inlet))
        };
        let voices: Vec<_> = [false, true].into_iter().filter_map(voice).collect();
        ensure!(
            !voices.is_empty(),
            "there is no address to reply from; give the node an `address` that this host has"
        );
        let addresses = inlet.addresses();
        Ok(Self { inlet, node: Node { persona, decoder, guard, voices, addresses, onward } })
    }

    pub fn inlet(&self) -> &Inlet {
        &self.inlet
    }

    /// Where replies come from.
    pub fn reply_addresses(&self) -> impl Iterator<Item = SocketAddr> {
        self.node.voices.iter().map(|voice| voice.address)
    }

    /// Serves until `stop` is set, and tells `observe` of every packet.
    pub fn serve(
        &mut self,
        stop: &AtomicBool,
        mut observe: impl FnMut(Fate),
    ) -> anyhow::Result<()> {
        while !stop.load(Ordering::Relaxed) {
            self.inlet.poll(|labelled, sender| {
                let fate = self.node.take(labelled, sender);
                observe(fate.unwrap_or_else(|error| Fate::Failed(format!("{error:#}"))));
            })?;
        }
        Ok(())
    }
}

impl Node {
    fn take(&mut self, labelled: &[u8], sender: Sender) -> anyhow::Result<Fate> {
        let Some(packet) = Packet::decode(&self.decoder, labelled) else {
            return Ok(Fate::Dropped);
        };
        let from = sender.address.or(packet.source);
        let is_forged = |ip: IpAddr| !sender.is_local && ip.to_canonical().is_loopback();
        if !from.is_some_and(|ip| self.guard.admits(ip) && !is_forged(ip)) {
            return Ok(Fate::RefusedSender(from));
        }
        // This comes before forwarding too, since the next hop may trust what we send it.
        if let Some((_, querier)) = packet.echo
            && !self.guard.may_reply_to(querier, sender.is_local)
        {
            return Ok(Fate::RefusedReplyAddress(querier));
        }
        let goes_on = self.transit(&packet).is_some() && !self.has_expired(&packet);
        match (&mut self.onward, packet.echo) {
            (Some(onward), _) if goes_on => onward.forward(&packet, self.persona.supports_mna()),
            (_, Some((echo, querier))) => self.reply(&packet, &echo, querier),
            (_, None) => Ok(Fate::Dropped),
        }
    }

    /// A node with a next hop is still the egress of a path that ends with its own FEC.
    fn transit(&self, packet: &Packet<'_>) -> Option<&Onward> {
        self.onward.as_ref().filter(|onward| {
            !onward.switch.reaches_last_label(packet)
                || !packet.echo.is_some_and(|(echo, _)| self.persona.owns_fec(&echo))
        })
    }

    fn has_expired(&self, packet: &Packet<'_>) -> bool {
        self.transit(packet).map_or(packet.ttl(), |onward| onward.switch.incoming_ttl(packet)) <= 1
    }

    fn reply(
        &mut self,
        packet: &Packet<'_>,
        echo: &Echo<'_>,
        querier: SocketAddr,
    ) -> anyhow::Result<Fate> {
        let voice = self.voices.iter().find(|it| it.address.is_ipv6() == querier.is_ipv6());
        let voice = voice.with_context(|| {
            format!("cannot reply to {querier}: the node has no address of that family")
        })?;
        let asked = echo.message().and_then(|request| request.mappings().next().cloned());
        let transit = self.transit(packet).map(|onward| Transit {
            depth: onward.switch.switched_depth(packet),
            mappings: asked.map_or(Vec::new(), |asked| onward.mappings(packet, &asked)),
        });
        let place = Place {
            interface: voice.interface,
            addresses: self.addresses.clone(),
            has_expired: self.has_expired(packet),
            transit,
        };
        let Some(mut reply) = self.persona.answer(packet, echo, place) else {
            return Ok(Fate::Dropped);
        };
        let code = reply.header.return_code;
        if !self.guard.take_token(Instant::now(), code == ReturnCode::MALFORMED) {
            return Ok(Fate::RateLimited);
        }
        reply.header.received = ntp_now();
        let bytes = reply.encode(&self.decoder.code_points)?;
        let sent = voice.socket.send_to(&bytes, querier);
        sent.with_context(|| format!("cannot reply to {querier}"))?;
        Ok(Fate::Answered(querier, code))
    }
}
