//! A labelled packet, as a responder sees it.

use std::net::{IpAddr, SocketAddr};

use crate::capture::{Frame, LinkType};
use crate::wire::echo::{self, Echo};
use crate::wire::mpls::{Entry, Part, PostStack, Stack, StackEnd};
use crate::wire::{Decoder, Layer, Protocol, ip_addresses};

pub(super) struct Packet<'a> {
    /// The packet, from its top entry on.
    pub bytes: &'a [u8],
    pub stack: Stack<'a>,
    pub post_stack: PostStack<'a>,
    /// The forwarding labels, each with its index in the stack.
    pub labels: Vec<(usize, Entry)>,
    /// The source of the first IP header under the stack.
    pub source: Option<IpAddr>,
    pub destination: Option<IpAddr>,
    /// The echo message right under the stack, and where a reply to it would go.
    pub echo: Option<(Echo<'a>, SocketAddr)>,
}

impl<'a> Packet<'a> {
    /// `None` unless `bytes` start with a whole label stack.
    pub fn decode(decoder: &Decoder, bytes: &'a [u8]) -> Option<Self> {
        let (mut top, mut source, mut source_port, mut echo) = (None, None, None, None);
        let (mut destination, mut is_tunnelled) = (None, false);
        decoder.decode(&Frame::new(1, LinkType::MPLS, bytes), |layer| match layer {
            Layer::Stack(stack, post_stack, _) if top.is_none() => {
                top = Some((stack, post_stack.clone()));
            }
            Layer::Header(header) => match (header.protocol, header.region.bytes()) {
                (Protocol::Ipv4 | Protocol::Ipv6, ip) if source.is_none() => {
                    (source, destination) = ip_addresses(ip).unzip();
                }
                (Protocol::Ipv4 | Protocol::Ipv6 | Protocol::Ethernet, _) => is_tunnelled = true,
                (Protocol::Udp, &[a, b, c, d, ..]) if u16::from_be_bytes([c, d]) == echo::PORT => {
                    source_port = Some(u16::from_be_bytes([a, b]));
                }
                _ => {}
            },
            Layer::Echo(message, _) if !is_tunnelled => echo = Some(message),
            _ => {}
        });
        let (stack, post_stack) = top.filter(|(stack, _)| stack.end() == StackEnd::Bottom)?;
        let echo = echo.zip(source.zip(source_port).map(SocketAddr::from));
        let labels = stack.parts().filter_map(|part| match part {
            Part::Label(index, entry) if entry.label().is_forwarding() => Some((index, entry)),
            _ => None,
        });
        Some(Self { bytes, stack, post_stack, labels: labels.collect(), source, destination, echo })
    }

    /// Every entry of the stack, those of sub-stacks included.
    pub fn entries(&self) -> impl Iterator<Item = Entry> + use<'a> {
        self.bytes.as_chunks().0[..self.stack.depth()].iter().map(Entry::read)
    }

    /// The TTL of the top entry.
    pub fn ttl(&self) -> u8 {
        self.entries().next().map_or(0, Entry::ttl)
    }
}
