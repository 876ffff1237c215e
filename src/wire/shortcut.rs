//! The way through the commonest frames, for a visitor that skips user traffic: Ethernet, perhaps a
//! tag, perhaps a label stack, and then plain TCP or UDP. It keeps none of a walk's state.

use super::mpls::{PostStack, Stack};
use super::packet::{ETHER_TYPE_IPV4, ETHER_TYPE_IPV6, ETHER_TYPE_MPLS};
use super::payload::{is_user_traffic, user_traffic_version};
use super::walk::Walk;
use super::{Basis, Decoder, Header, Layer, Protocol, Region, Visitor};
use crate::capture::Frame;

const ETHER_TYPE_VLAN: u16 = 0x8100;
const ETHERNET_LENGTH: usize = 14;
const TAG_LENGTH: usize = 4;

impl Decoder {
    /// Visits the Ethernet frame in `region` as a walk would, or visits nothing and returns false.
    #[inline(always)]
    pub(super) fn take_shortcut<'a>(
        &self,
        frame: &Frame<'a>,
        region: Region<'a>,
        visitor: &mut impl Visitor<'a>,
    ) -> bool {
        match region.u16_at(ETHERNET_LENGTH - 2) {
            Some(ETHER_TYPE_VLAN) => self.shortcut::<true>(frame, region, visitor),
            _ => self.shortcut::<false>(frame, region, visitor),
        }
    }

    #[inline(always)]
    fn shortcut<'a, const IS_TAGGED: bool>(
        &self,
        frame: &Frame<'a>,
        region: Region<'a>,
        visitor: &mut impl Visitor<'a>,
    ) -> bool {
        let length = ETHERNET_LENGTH + if IS_TAGGED { TAG_LENGTH } else { 0 };
        let Some(&[.., high, low]) = region.bytes().get(..length) else { return false };
        let (ether_type, payload) = (u16::from_be_bytes([high, low]), region.skip(length));
        let is_common = match ether_type {
            ETHER_TYPE_MPLS => true,
            ETHER_TYPE_IPV4 => user_traffic_version(payload) == Some(Protocol::Ipv4),
            ETHER_TYPE_IPV6 => user_traffic_version(payload) == Some(Protocol::Ipv6),
            _ => false,
        };
        if !is_common || !self.decode_as.is_empty() {
            return false;
        }
        let basis = Basis::Signalled;
        let header = |protocol, region| Layer::Header(Header { protocol, region, basis });
        visitor.visit(header(Protocol::Ethernet, region.take(ETHERNET_LENGTH)));
        if IS_TAGGED {
            visitor.visit(header(Protocol::Vlan, region.skip(ETHERNET_LENGTH).take(TAG_LENGTH)));
        }
        if ether_type != ETHER_TYPE_MPLS {
            return true;
        }
        let stack = visitor.read_stack(payload, self.encoding);
        let after = payload.skip(4 * stack.depth());
        if !stack.may_announce_psmh() && self.payloads.is_empty() && is_user_traffic(after) {
            visitor.visit(Layer::Stack(stack, &PostStack::default(), basis));
        } else {
            let walk = Walk::new(Protocol::Mpls, region, frame);
            let headers = 2 + usize::from(IS_TAGGED);
            self.rejoin(Walk { region: payload, headers, ..walk }, stack, visitor);
        }
        true
    }

    /// Walks on from a stack that has been read.
    #[inline(never)]
    fn rejoin<'a>(&self, mut walk: Walk<'a>, stack: Stack<'a>, visitor: &mut impl Visitor<'a>) {
        walk.next = self.stack(stack, &[], &mut walk, visitor);
        self.finish(walk, visitor);
    }
}
