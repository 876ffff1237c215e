//! Where the walk through a frame stands.

use super::decode_as::Target;
use super::extent::Frames;
use super::{Basis, Header, Layer, Protocol, Region, Stop, StopReason, Undecoded, Visitor};
use crate::capture::{Frame, LinkType};

#[derive(Clone, Copy)]
pub(super) struct Walk<'a> {
    pub next: Option<Protocol>,
    /// How many headers have been read.
    pub headers: usize,
    pub region: Region<'a>,
    pub basis: Basis,
    /// Whether a label stack came after the last IP header.
    pub is_pseudowire: bool,
    /// The innermost IP header so far.
    pub ip: &'a [u8],
    /// A label stack in an ICMP extension, which lies after the quoted packet.
    pub icmp: Option<Region<'a>>,
    pub frames: Frames<'a>,
    /// The frame's number and link type.
    pub number: u64,
    pub link: LinkType,
}

impl<'a> Walk<'a> {
    #[inline(always)]
    pub fn new(first: Protocol, region: Region<'a>, frame: &Frame<'a>) -> Self {
        Self {
            next: Some(first),
            headers: 0,
            region,
            basis: Basis::Signalled,
            is_pseudowire: false,
            ip: &[],
            icmp: None,
            frames: Frames { data: frame.data, innermost: region },
            number: frame.number,
            link: frame.link,
        }
    }

    /// The walk through a packet that the datagram at hand has sampled.
    pub fn of_sample(self, first: Protocol, region: Region<'a>) -> Self {
        Self { next: Some(first), region, is_pseudowire: false, ip: &[], icmp: None, ..self }
    }

    /// Notes that the header at hand is IP.
    #[inline(always)]
    pub fn enter_ip(&mut self) {
        self.ip = self.region.bytes();
        self.is_pseudowire = false;
    }

    /// What a pseudowire carries is the customer's business, and a guess or a quote is no traffic.
    #[inline(always)]
    pub fn minds_undecoded(&self) -> bool {
        !self.is_pseudowire && self.basis < Basis::WeakGuess
    }

    /// Skips the octets before the target, and returns its protocol.
    #[inline(always)]
    pub fn follow(&mut self, target: Target, visitor: &mut impl Visitor<'a>) -> Option<Protocol> {
        if target.offset > 0 {
            let region = self.region.take(target.offset.into());
            if !region.is_cut() {
                visitor.visit(Layer::Header(Header {
                    protocol: Protocol::Shim,
                    region,
                    basis: self.basis,
                }));
            }
            self.region = self.region.skip(target.offset.into());
        }
        target.protocol
    }

    #[inline(always)]
    pub fn stop(
        &mut self,
        protocol: Protocol,
        mut reason: StopReason,
        visitor: &mut impl Visitor<'a>,
    ) {
        if reason == StopReason::Malformed {
            reason = Undecoded::by_malformed(protocol).map_or(reason, Into::into);
        }
        let is_minded = self.minds_undecoded() || !matches!(reason, StopReason::Undecoded(_));
        // An ICMP error quotes only the start of a packet.
        if is_minded && self.basis != Basis::Quoted {
            let offset = self.region.offset();
            visitor.visit(Layer::Stop(Stop { protocol: Some(protocol), offset, reason }));
        }
        (self.next, self.region) = (None, Region::whole(&[]));
    }

    #[inline(always)]
    pub fn end(&self, visitor: &mut impl Visitor<'a>) {
        if !self.region.bytes().is_empty() {
            visitor.visit(Layer::Data(self.region));
        }
    }
}
