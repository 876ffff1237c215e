//! Routers, and the LSP Ping that discovers them.

use std::net::{IpAddr, Ipv4Addr};

use mnascope::wire::CodePoints;
use mnascope::wire::echo::{
    self, Capability, DownstreamMapping, EchoHeader, Fec, Interface, InterfaceId, Message,
    Numbering, Query, Response, ReturnCode, Tlv,
};
use mnascope::wire::mpls::{Entry, Label, Opcode, OpcodeSet, StackBuilder};
use mnascope::wire::packet::{Datagram, ETHER_TYPE_IPV4, ETHER_TYPE_MPLS};

use super::{ethernet, stack};

const QUERIER: (Ipv4Addr, u16) = (Ipv4Addr::new(192, 0, 2, 100), 49_152);

/// What a router advertises.
#[derive(Clone, Debug)]
pub struct Router {
    pub address: IpAddr,
    pub rld: u8,
    /// Select, HBH and I2E.
    pub sizes: [u8; 3],
    pub opcodes: Vec<u8>,
    /// MLD_PSMH and RLD_PSMH, if it has post-stack support.
    pub post_stack: Option<(u8, u8)>,
    pub ps_opcodes: Vec<u8>,
}

pub fn opcode_set(opcodes: &[u8]) -> OpcodeSet {
    opcodes.iter().copied().map(Opcode).collect()
}

impl Router {
    /// A router at 192.0.2.`host` that accepts nearly anything.
    pub fn roomy(host: u8) -> Self {
        let opcodes = vec![1, 2, 3, 4, 6, 7, 115, 116, 117];
        Self {
            address: [192, 0, 2, host].into(),
            rld: 255,
            sizes: [17; 3],
            opcodes,
            post_stack: Some((255, 255)),
            ps_opcodes: vec![115, 116],
        }
    }

    pub fn response(&self, numbering: Numbering) -> Tlv {
        let mut capabilities = match numbering {
            Numbering::Draft02 => vec![Capability::Rld(self.rld), Capability::NasSizes(self.sizes)],
            _ => vec![Capability::RldAndNasSizes(self.rld, self.sizes)],
        };
        let (mld_psmh, rld_psmh) = self.post_stack.unwrap_or_default();
        capabilities.push(Capability::Opcodes(opcode_set(&self.opcodes)));
        capabilities.push(Capability::PostStack {
            supported: self.post_stack.is_some(),
            mld_psmh,
            rld_psmh,
        });
        capabilities.extend(
            self.post_stack.map(|_| Capability::PostStackOpcodes(opcode_set(&self.ps_opcodes))),
        );
        Tlv::Response(Response::new(numbering, capabilities))
    }
}

/// An Ethernet frame with these bytes as an echo request under `stack`.
pub fn request_bytes(stack: StackBuilder, message: &[u8]) -> Vec<u8> {
    let mut datagram = Datagram::new(QUERIER.into(), (Ipv4Addr::LOCALHOST, echo::PORT).into());
    (datagram.ttl, datagram.router_alert) = (1, true);
    ethernet(
        ETHER_TYPE_MPLS,
        &[stack.encode().unwrap(), datagram.encode(message).unwrap()].concat(),
    )
}

/// An Ethernet frame with these bytes as an echo reply.
pub fn reply_bytes(from: IpAddr, message: &[u8]) -> Vec<u8> {
    ethernet(
        ETHER_TYPE_IPV4,
        &Datagram::new((from, echo::PORT).into(), QUERIER.into()).encode(message).unwrap(),
    )
}

/// One request and its reply.
#[derive(Clone, Copy, Debug)]
pub struct Exchange(pub EchoHeader);

impl Exchange {
    pub fn new(handle: u32, sequence: u32) -> Self {
        Self(EchoHeader::request(handle, sequence))
    }

    pub fn request_with(&self, stack: StackBuilder, tlvs: Vec<Tlv>) -> Vec<u8> {
        request_bytes(
            stack,
            &Message { header: self.0, tlvs }.encode(&CodePoints::default()).unwrap(),
        )
    }

    /// A request that asks for everything, towards the owner of `egress`.
    pub fn request(&self, stack: StackBuilder, egress: IpAddr) -> Vec<u8> {
        let fec = Fec::PrefixSid { prefix: egress, length: 32, protocol: 2 };
        self.request_with(stack, vec![Tlv::TargetFec(vec![fec]), Tlv::Query(Query::ALL)])
    }

    pub fn reply(&self, from: IpAddr, code: u8, tlvs: Vec<Tlv>) -> Vec<u8> {
        let message = Message { header: self.0.reply(ReturnCode(code), 1), tlvs };
        reply_bytes(from, &message.encode(&CodePoints::default()).unwrap())
    }
}

/// A traceroute that does not show who pops which label: each hop's request, then its reply.
pub fn trace(labels: &[u32], routers: &[Router]) -> Vec<Vec<u8>> {
    trace_with(labels, routers, |_| (0, None))
}

/// The same with downstream mappings that name each next hop, but no labels.
pub fn linked_trace(labels: &[u32], routers: &[Router]) -> Vec<Vec<u8>> {
    trace_with(labels, routers, |hop| {
        let next = routers[hop + 1].address;
        let downstream = Interface { router: next, id: InterfaceId::Address(next) };
        (0, Some(DownstreamMapping::new(1500, downstream, Vec::new())))
    })
}

/// A traceroute whose downstream mappings show that each hop pops one label.
pub fn mapped_trace(labels: &[u32], routers: &[Router]) -> Vec<Vec<u8>> {
    assert_eq!(labels.len(), routers.len());
    trace_with(labels, routers, |hop| {
        let next = routers[hop + 1].address;
        let downstream = Interface { router: next, id: InterfaceId::Address(next) };
        let kept = labels[hop + 1..].iter().copied().map(Label);
        let sent = [Label::IMPLICIT_NULL].into_iter().chain(kept).map(|label| Entry::new(label, 0));
        let depth = (labels.len() - hop) as u8;
        (depth, Some(DownstreamMapping::new(1500, downstream, sent.collect())))
    })
}

/// `transit` gives the return subcode and the mapping of each hop before the egress.
fn trace_with(
    labels: &[u32],
    routers: &[Router],
    transit: impl Fn(usize) -> (u8, Option<DownstreamMapping>),
) -> Vec<Vec<u8>> {
    let egress = routers[routers.len() - 1].address;
    let handle = labels.iter().fold(0, |sum: u32, label| sum.wrapping_mul(31).wrapping_add(*label));
    let hop = |(ttl, router): (u8, &Router)| {
        let exchange = Exchange::new(handle, ttl.into());
        let (code, (subcode, mapping)) = if router.address == egress {
            (3, (1, None))
        } else {
            (8, transit(usize::from(ttl) - 1))
        };
        let mut tlvs = Vec::from_iter(mapping.map(Tlv::Downstream));
        tlvs.push(router.response(Numbering::Draft02));
        let reply = Message { header: exchange.0.reply(ReturnCode(code), subcode), tlvs };
        [
            exchange.request(stack().ttl(ttl).labels(labels.iter().copied()), egress),
            reply_bytes(router.address, &reply.encode(&CodePoints::default()).unwrap()),
        ]
    };
    (1..=u8::MAX).zip(routers).flat_map(hop).collect()
}
