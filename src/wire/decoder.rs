//! The walk from a frame's first header to its last.

use std::collections::BTreeMap;

use super::echo::Echo;
use super::layer::{Basis, Header, Layer, Protocol, Stop, StopReason};
use super::mpls::{Encoding, PostStack, Stack, StackEnd};
use super::{CodePoints, Payload, Region, cooked, ip, link, payload, tunnel};
use crate::capture::{Frame, LinkType};

/// How many headers of one frame are followed. A tunnel takes three or four.
pub(crate) const MAX_NESTING: usize = 64;

/// Decodes frames.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Decoder {
    /// The bit order of the network action sub-stacks.
    pub encoding: Encoding,
    /// The code points in use.
    pub code_points: CodePoints,
    /// The payload under each label, where the user has named it.
    pub payloads: BTreeMap<u32, Payload>,
}

/// Takes the layers of a frame. Unlike a closure's, an implementation's method can be inlined at
/// each call, so that layers it ignores cost nothing.
pub(crate) trait Visitor<'a> {
    /// Whether it wants the layers of a plain TCP or UDP packet under a stack.
    const WANTS_USER_TRAFFIC: bool = true;

    fn visit(&mut self, layer: Layer<'a, '_>);

    /// Reads the stack that is visited next, which lets a visitor do its own work in the same pass.
    #[inline(always)]
    fn read_stack(&mut self, region: Region<'a>, encoding: Encoding) -> Stack<'a> {
        Stack::parse(region, encoding)
    }
}

impl<'a, F: FnMut(Layer<'a, '_>)> Visitor<'a> for F {
    fn visit(&mut self, layer: Layer<'a, '_>) {
        self(layer);
    }
}

/// What a header's parser found: the header's length, and what follows it.
pub(super) struct Step<'a> {
    pub length: usize,
    pub next: Option<Protocol>,
    pub rest: Region<'a>,
}

pub(super) type Parsed<'a> = Result<Step<'a>, StopReason>;

impl<'a> Step<'a> {
    /// A header of `length` bytes at the start of `region`, followed by the rest of it.
    #[inline(always)]
    pub fn over(region: Region<'a>, length: usize, next: Option<Protocol>) -> Parsed<'a> {
        if region.bytes().len() < length {
            return Err(region.shortfall(length).into());
        }
        Ok(Self { length, next, rest: region.skip(length) })
    }
}

impl Decoder {
    /// Whether frames of this link type are decoded.
    #[inline]
    pub fn reads(link: LinkType) -> bool {
        link == LinkType::NOT_A_PACKET || link::first_protocol(link, Region::whole(&[])).is_some()
    }

    /// Hands each layer of `frame` to `visit`.
    pub fn decode<'a>(&self, frame: &Frame<'a>, mut visit: impl FnMut(Layer<'a, '_>)) {
        self.walk(frame, &mut (&mut visit as &mut dyn FnMut(Layer<'a, '_>)));
    }

    #[inline(always)]
    pub(crate) fn walk<'a>(&self, frame: &Frame<'a>, visitor: &mut impl Visitor<'a>) {
        let length = (frame.length as usize).max(frame.data.len());
        let region = Region::new(frame.data, length.saturating_sub(frame.fcs_length.into()));
        match link::first_protocol(frame.link, region) {
            Some(protocol) => self.walk_from(protocol, region, visitor),
            None if frame.link == LinkType::NOT_A_PACKET => visitor.visit(Layer::Data(region)),
            None => {
                let reason = StopReason::UnknownLinkType;
                visitor.visit(Layer::Stop(Stop { protocol: None, offset: 0, reason }));
            }
        }
    }

    #[inline(always)]
    fn walk_from<'a>(&self, first: Protocol, start: Region<'a>, visitor: &mut impl Visitor<'a>) {
        let mut walk = Walk {
            next: Some(first),
            headers: 0,
            region: start,
            basis: Basis::Signalled,
            ip: &[],
            icmp: None,
        };
        // Most frames are some of these, in this order. Each call is compiled for its one protocol.
        self.advance_if(Protocol::Ethernet, &mut walk, visitor);
        self.advance_if(Protocol::Vlan, &mut walk, visitor);
        self.advance_if(Protocol::Mpls, &mut walk, visitor);
        self.advance_if(Protocol::Ipv4, &mut walk, visitor);
        self.advance_if(Protocol::Udp, &mut walk, visitor);
        self.advance_if(Protocol::Tcp, &mut walk, visitor);
        match walk.next {
            Some(_) => self.walk_on(walk, visitor),
            None => walk.end(visitor),
        }
    }

    #[inline(never)]
    fn walk_on<'a>(&self, mut walk: Walk<'a>, visitor: &mut impl Visitor<'a>) {
        while let Some(protocol) = walk.next {
            if walk.headers == MAX_NESTING {
                walk.stop(protocol, StopReason::TooDeep, visitor);
            }
            self.advance_if(protocol, &mut walk, visitor);
        }
        walk.end(visitor);
        if let Some(stack) = walk.icmp {
            visitor.visit(Layer::QuotedStack(Stack::parse(stack, self.encoding)));
        }
    }

    #[inline(always)]
    fn advance_if<'a>(
        &self,
        protocol: Protocol,
        walk: &mut Walk<'a>,
        visitor: &mut impl Visitor<'a>,
    ) {
        if walk.next == Some(protocol) {
            walk.headers += 1;
            match self.step(protocol, walk, visitor) {
                Ok(next) => walk.next = next,
                Err(reason) => walk.stop(protocol, reason, visitor),
            }
        }
    }

    /// Decodes one header, and moves `walk` to what follows it.
    #[inline(always)]
    fn step<'a>(
        &self,
        protocol: Protocol,
        walk: &mut Walk<'a>,
        visitor: &mut impl Visitor<'a>,
    ) -> Result<Option<Protocol>, StopReason> {
        let (region, basis) = (walk.region, walk.basis);
        let step = match protocol {
            Protocol::Ethernet => link::ethernet(region),
            Protocol::Mpls => return Ok(self.stack(walk, visitor)),
            Protocol::Ipv4 => ip::ipv4(region).inspect(|_| walk.ip = region.bytes()),
            Protocol::Ipv6 => ip::ipv6(region).inspect(|_| walk.ip = region.bytes()),
            Protocol::Udp => ip::udp(region, walk.ip),
            Protocol::Tcp => ip::tcp(region),
            Protocol::Vlan | Protocol::ServiceVlan => link::vlan(region),
            Protocol::Echo if basis == Basis::Quoted => return Ok(None),
            Protocol::Echo => {
                visitor.visit(Layer::Echo(Echo::new(region, walk.ip, self.code_points), basis));
                walk.region = region.skip(region.wire_length());
                return Ok(None);
            }
            Protocol::Isis | Protocol::Ospf => {
                visitor.visit(Layer::Routing(Header { protocol, region, basis }));
                walk.region = region.skip(region.wire_length());
                return Ok(None);
            }
            Protocol::Icmp | Protocol::Icmpv6 => {
                let (step, extension) = ip::icmp(region, protocol)?;
                walk.icmp = walk.icmp.or(extension);
                if step.next.is_some() {
                    walk.basis = Basis::Quoted;
                }
                Ok(step)
            }
            _ => rare_header(protocol, region),
        }?;
        visitor.visit(Layer::Header(Header { protocol, region: region.take(step.length), basis }));
        // A checked guess vouches for what it carries.
        if walk.basis == Basis::CheckedGuess {
            walk.basis = Basis::Signalled;
        }
        walk.region = step.rest;
        Ok(step.next)
    }

    #[inline(always)]
    fn stack<'a, V: Visitor<'a>>(&self, walk: &mut Walk<'a>, visitor: &mut V) -> Option<Protocol> {
        let stack = visitor.read_stack(walk.region, self.encoding);
        let after = walk.region.skip(stack.depth() * 4);
        let ends_here = |payload| {
            !V::WANTS_USER_TRAFFIC && self.payloads.is_empty() && payload::is_user_traffic(payload)
        };
        if !stack.may_announce_psmh() && ends_here(after) {
            visitor.visit(Layer::Stack(stack, &PostStack::default(), walk.basis));
            walk.region = Region::whole(&[]);
            return None;
        }
        let mut post_stack = PostStack::default();
        if stack.end() == StackEnd::Bottom && stack.may_hold_nas() {
            post_stack.locate(stack, after);
        }
        visitor.visit(Layer::Stack(stack, &post_stack, walk.basis));
        walk.region = after.skip(post_stack.words() * 4);
        if stack.end() != StackEnd::Bottom || post_stack.is_cut() {
            return None;
        }
        let prefix = post_stack.prefix(after).map(|(protocol, region)| {
            visitor.visit(Layer::Header(Header { protocol, region, basis: walk.basis }));
            (protocol, region)
        });
        if prefix.is_none() && ends_here(walk.region) {
            walk.region = Region::whole(&[]);
            return None;
        }
        let (next, basis) = payload::identify(&stack, prefix, walk.region, &self.payloads);
        walk.basis = walk.basis.max(basis);
        next
    }
}

/// Kept out of line, so that the common headers stay in one tight loop.
#[inline(never)]
fn rare_header(protocol: Protocol, region: Region<'_>) -> Parsed<'_> {
    match protocol {
        Protocol::Llc => link::llc(region),
        Protocol::Snap => link::snap(region),
        Protocol::Ppp => link::ppp(region),
        Protocol::Pppoe => link::pppoe(region),
        Protocol::CiscoHdlc => link::cisco_hdlc(region),
        Protocol::CiscoMetadata => link::cisco_metadata(region),
        Protocol::Sll => cooked::sll(region),
        Protocol::Sll2 => cooked::sll2(region),
        Protocol::Loopback => link::loopback(region),
        Protocol::Arp => link::arp(region),
        Protocol::ControlWord => payload::control_word(region),
        Protocol::Ach => payload::ach(region),
        Protocol::Authentication => ip::authentication(region),
        Protocol::Gre => tunnel::gre(region),
        Protocol::Erspan => tunnel::erspan(region),
        Protocol::BareErspan => Step::over(region, 0, Some(Protocol::Ethernet)),
        Protocol::Vxlan => tunnel::vxlan(region),
        Protocol::Geneve => tunnel::geneve(region),
        _ => Err(StopReason::Malformed),
    }
}

/// Where a walk stands.
#[derive(Clone, Copy)]
struct Walk<'a> {
    next: Option<Protocol>,
    /// How many headers have been read.
    headers: usize,
    region: Region<'a>,
    basis: Basis,
    /// The innermost IP header so far.
    ip: &'a [u8],
    /// A label stack in an ICMP extension, which lies after the quoted packet.
    icmp: Option<Region<'a>>,
}

impl<'a> Walk<'a> {
    #[inline(always)]
    fn stop(&mut self, protocol: Protocol, reason: StopReason, visitor: &mut impl Visitor<'a>) {
        // An ICMP error quotes only the start of a packet.
        if self.basis != Basis::Quoted {
            visitor.visit(Layer::Stop(Stop {
                protocol: Some(protocol),
                offset: self.region.offset(),
                reason,
            }));
        }
        (self.next, self.region) = (None, Region::whole(&[]));
    }

    #[inline(always)]
    fn end(&self, visitor: &mut impl Visitor<'a>) {
        if !self.region.bytes().is_empty() {
            visitor.visit(Layer::Data(self.region));
        }
    }
}
