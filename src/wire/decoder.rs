//! The walk from a frame's first header to its last.

use std::collections::BTreeMap;

use super::decode_as::{self, DecodeAs};
use super::echo::Echo;
use super::extent;
use super::layer::{Basis, Header, Layer, Protocol, Stop, StopReason};
use super::mpls::{Encoding, PostStack, Stack, StackEnd};
use super::samples::{Definition, Templates, ipfix};
use super::walk::Walk;
use super::{
    CodePoints, Payload, Region, Undecoded, cooked, frame_relay, ip, juniper, link, payload, tags,
    tunnel, tzsp,
};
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
    /// What the user says that ports, types and labels carry. The last rule that applies wins.
    pub decode_as: Vec<DecodeAs>,
    pub(crate) templates: Templates,
}

/// Takes the layers of a frame. Unlike a closure's, an implementation's method can be inlined at
/// each call, so that layers it ignores cost nothing.
pub(crate) trait Visitor<'a> {
    /// Whether it wants the layers of a plain TCP or UDP packet, from its IP header on.
    const WANTS_USER_TRAFFIC: bool = true;

    fn visit(&mut self, layer: Layer<'a, '_>);

    /// Reads the stack that is visited next, which lets a visitor do its own work in the same pass.
    #[inline(always)]
    fn read_stack(&mut self, region: Region<'a>, encoding: Encoding) -> Stack<'a> {
        Stack::parse(region, encoding)
    }

    /// Takes an IPFIX template that the frame defines.
    fn define(&mut self, _definition: Definition) {}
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
    pub(crate) fn walk<'a, V: Visitor<'a>>(&self, frame: &Frame<'a>, visitor: &mut V) {
        let length = (frame.length as usize).max(frame.data.len());
        let region = Region::new(frame.data, length.saturating_sub(frame.fcs_length.into()));
        match link::first_protocol(frame.link, region) {
            Some(protocol) if frame.may_be_cut => {
                self.walk_on(Walk::new(protocol, region.perhaps_cut(), frame), visitor)
            }
            Some(protocol) if V::WANTS_USER_TRAFFIC => {
                self.walk_from(Walk::new(protocol, region, frame), visitor)
            }
            Some(Protocol::Ethernet) if self.take_shortcut(frame, region, visitor) => {}
            Some(protocol) => self.walk_on(Walk::new(protocol, region, frame), visitor),
            None if frame.link == LinkType::NOT_A_PACKET => visitor.visit(Layer::Data(region)),
            None => {
                let reason = StopReason::UnknownLinkType;
                visitor.visit(Layer::Stop(Stop { protocol: None, offset: 0, reason }));
            }
        }
    }

    #[inline(always)]
    fn walk_from<'a>(&self, mut walk: Walk<'a>, visitor: &mut impl Visitor<'a>) {
        // Most frames are some of these, in this order. Each call is compiled for its one protocol,
        // and with no look at the user's rules.
        if self.decode_as.is_empty() {
            self.advance_if(Protocol::Ethernet, &[], &mut walk, visitor);
            self.advance_if(Protocol::Vlan, &[], &mut walk, visitor);
            self.advance_if(Protocol::Mpls, &[], &mut walk, visitor);
            self.advance_if(Protocol::Ipv4, &[], &mut walk, visitor);
            self.advance_if(Protocol::Ipv6, &[], &mut walk, visitor);
            self.advance_if(Protocol::Udp, &[], &mut walk, visitor);
            self.advance_if(Protocol::Tcp, &[], &mut walk, visitor);
        }
        self.finish(walk, visitor);
    }

    #[inline(always)]
    pub(super) fn finish<'a>(&self, walk: Walk<'a>, visitor: &mut impl Visitor<'a>) {
        match walk.next {
            Some(_) => self.walk_on(walk, visitor),
            None => walk.end(visitor),
        }
    }

    #[inline(never)]
    pub(super) fn walk_on<'a>(&self, mut walk: Walk<'a>, visitor: &mut impl Visitor<'a>) {
        while let Some(protocol) = walk.next {
            if walk.headers == MAX_NESTING {
                walk.stop(protocol, StopReason::TooDeep, visitor);
            }
            self.advance_if(protocol, &self.decode_as, &mut walk, visitor);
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
        rules: &[DecodeAs],
        walk: &mut Walk<'a>,
        visitor: &mut impl Visitor<'a>,
    ) {
        if walk.next == Some(protocol) {
            walk.headers += 1;
            match self.step(protocol, rules, walk, visitor) {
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
        rules: &[DecodeAs],
        walk: &mut Walk<'a>,
        visitor: &mut impl Visitor<'a>,
    ) -> Result<Option<Protocol>, StopReason> {
        let (region, basis) = (walk.region, walk.basis);
        let step = match protocol {
            Protocol::Ethernet => {
                link::ethernet(region).inspect(|_| walk.frames.innermost = region)
            }
            Protocol::Mpls => {
                let stack = visitor.read_stack(region, self.encoding);
                return Ok(self.stack(stack, rules, walk, visitor));
            }
            Protocol::Ipv4 => ip::ipv4(region).inspect(|_| walk.enter_ip()),
            Protocol::Ipv6 => ip::ipv6(region).inspect(|_| walk.enter_ip()),
            Protocol::Udp => ip::udp(region, walk.ip),
            Protocol::Tcp => ip::tcp(region),
            Protocol::Vlan | Protocol::ServiceVlan => link::vlan(region),
            Protocol::Echo if basis == Basis::Quoted => return Ok(None),
            Protocol::Echo => {
                visitor.visit(Layer::Echo(
                    Echo::new(extent::of_echo(region, walk.frames), walk.ip, self.code_points),
                    basis,
                ));
                walk.region = region.skip(region.wire_length());
                return Ok(None);
            }
            Protocol::Isis | Protocol::Ospf => {
                let region = extent::of_routing(region, walk.frames);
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
            Protocol::Sflow | Protocol::Ipfix => {
                self.walk_export(protocol, *walk, visitor)?;
                walk.region = Region::whole(&[]);
                return Ok(None);
            }
            Protocol::Juniper => juniper::juniper(region, walk.link),
            Protocol::Macsec => tags::macsec(walk.frames.without_fcs(region).unwrap_or(region)),
            _ => rare_header(protocol, region),
        }?;
        let header = Header { protocol, region: region.take(step.length), basis };
        visitor.visit(Layer::Header(header));
        // A checked guess vouches for what it carries.
        if walk.basis == Basis::CheckedGuess {
            walk.basis = Basis::Signalled;
        }
        walk.region = step.rest;
        if !rules.is_empty()
            && let Some(target) = decode_as::after(rules, header)
        {
            // Such a rule is there for mirrors, which may cut their copies.
            if target.offset > 0 || target.protocol == Some(Protocol::Ethernet) {
                walk.region = walk.region.perhaps_cut();
            }
            return Ok(walk.follow(target, visitor));
        }
        let may_hide = match protocol {
            Protocol::Ipv4 | Protocol::Ipv6 | Protocol::Udp => false,
            Protocol::Tcp => region.u16_at(2) == Some(ipfix::PORT),
            _ => true,
        };
        if may_hide
            && step.next.is_none()
            && walk.minds_undecoded()
            && let Some(undecoded) = Undecoded::after(header, step.rest)
        {
            let (offset, reason) = (step.rest.offset(), undecoded.into());
            visitor.visit(Layer::Stop(Stop { protocol: None, offset, reason }));
        }
        Ok(step.next)
    }

    /// Visits the stack that was read at `walk`, and moves that to what follows it.
    #[inline(always)]
    pub(super) fn stack<'a, V: Visitor<'a>>(
        &self,
        stack: Stack<'a>,
        rules: &[DecodeAs],
        walk: &mut Walk<'a>,
        visitor: &mut V,
    ) -> Option<Protocol> {
        let region = walk.region;
        let after = region.skip(stack.depth() * 4);
        let ends_here = |payload| {
            !V::WANTS_USER_TRAFFIC
                && rules.is_empty()
                && self.payloads.is_empty()
                && payload::is_user_traffic(payload)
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
        let (prefix, rest) = (post_stack.prefix(after), after.skip(post_stack.words() * 4));
        let is_last = prefix.is_none() && !post_stack.is_cut() && ends_here(rest);
        let version = if is_last { Some(Protocol::Ipv4) } else { payload::checked_ip(rest) };
        // Where no IP packet bears the reading out, the stack may end elsewhere.
        if version.is_none() || post_stack.is_cut() {
            if let Some((depth, version)) = extent::ip_within(&stack, region) {
                self.unterminated_stack(region.take(4 * depth), walk.basis, visitor);
                walk.region = region.skip(4 * depth);
                walk.basis = walk.basis.max(Basis::CheckedGuess);
                return Some(version);
            }
            if let Some(better) = extent::of_stack(region, stack.depth(), &post_stack, walk.frames)
            {
                walk.region = better;
                return Some(Protocol::Mpls);
            }
        }
        visitor.visit(Layer::Stack(stack, &post_stack, walk.basis));
        walk.region = if is_last { Region::whole(&[]) } else { rest };
        if is_last || stack.end() != StackEnd::Bottom || post_stack.is_cut() {
            return None;
        }
        if let Some((protocol, region)) = prefix {
            visitor.visit(Layer::Header(Header { protocol, region, basis: walk.basis }));
        }
        let (target, basis) = payload::identify(&stack, prefix, rest, version, self);
        walk.basis = walk.basis.max(basis);
        walk.is_pseudowire = true;
        walk.follow(target, visitor)
    }

    #[cold]
    #[inline(never)]
    fn unterminated_stack<'a>(
        &self,
        entries: Region<'a>,
        basis: Basis,
        visitor: &mut impl Visitor<'a>,
    ) {
        let stack = visitor.read_stack(entries, self.encoding);
        visitor.visit(Layer::Stack(stack, &PostStack::default(), basis));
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
        Protocol::BareErspan => Step::over(region.perhaps_cut(), 0, Some(Protocol::Ethernet)),
        Protocol::Vxlan => tunnel::vxlan(region),
        Protocol::Geneve => tunnel::geneve(region),
        Protocol::FrameRelay => frame_relay::frame_relay(region),
        Protocol::VnTag => tags::vn_tag(region),
        Protocol::ETag => tags::e_tag(region),
        Protocol::BackboneTag => tags::backbone_tag(region),
        Protocol::Arista => tags::arista(region),
        Protocol::Tzsp => tzsp::tzsp(region),
        _ => Err(StopReason::Malformed),
    }
}
