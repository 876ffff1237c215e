//! The pieces that a frame decodes into.

use super::echo::Echo;
use super::mpls::{PostStack, Stack};
use super::{Region, Shortfall, Undecoded};

/// One piece of a frame. Layers arrive in wire order, except that a control word or ACH follows
/// the [`Layer::Stack`] whose post-stack headers lie behind it. A frame with samples holds several
/// packets, one after the other: see [`Protocol::Sample`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Layer<'a, 'p> {
    /// A header of a link, network or transport protocol.
    Header(Header<'a>),
    /// A label stack with its post-stack headers, and how we know that it is one.
    Stack(Stack<'a>, &'p PostStack<'a>, Basis),
    /// An LSP Ping message.
    Echo(Echo<'a>, Basis),
    /// An IS-IS or OSPF packet, whole.
    Routing(Header<'a>),
    /// A label stack that an ICMP message quotes (RFC 4950).
    QuotedStack(Stack<'a>),
    /// Bytes that are not decoded.
    Data(Region<'a>),
    /// Why decoding ended early.
    Stop(Stop),
}

/// A header that was captured whole.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Header<'a> {
    /// Which header it is.
    pub protocol: Protocol,
    /// Its bytes.
    pub region: Region<'a>,
    /// How we know that it is this header.
    pub basis: Basis,
}

/// How the decoder knows what a layer is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Basis {
    /// The layer above or the configuration says so.
    Signalled,
    /// It is a guess, borne out by a length and, where there is one, a checksum.
    CheckedGuess,
    /// It is a guess that little bears out, or lies beneath one. It never causes an error.
    WeakGuess,
    /// It is a copy inside an ICMP error, not traffic.
    Quoted,
}

/// A protocol that the decoder reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant is its protocol's name")]
pub enum Protocol {
    Ethernet,
    Vlan,
    ServiceVlan,
    Llc,
    Snap,
    Ppp,
    Pppoe,
    CiscoHdlc,
    CiscoMetadata,
    Sll,
    Sll2,
    Loopback,
    Arp,
    Mpls,
    ControlWord,
    Ach,
    Ipv4,
    Ipv6,
    Authentication,
    Udp,
    Tcp,
    Icmp,
    Icmpv6,
    Gre,
    Erspan,
    /// ERSPAN type I, whose header is empty.
    BareErspan,
    Vxlan,
    Geneve,
    Echo,
    Isis,
    Ospf,
    Juniper,
    FrameRelay,
    VnTag,
    ETag,
    /// The I-Tag of provider backbone bridging.
    BackboneTag,
    Arista,
    Macsec,
    Tzsp,
    Sflow,
    Ipfix,
    /// Marks the start of each packet that sFlow or IPFIX sampled. It has no bytes.
    Sample,
    /// The octets that a [`super::DecodeAs`] rule says to skip.
    Shim,
}

impl Protocol {
    /// Whether what follows is a sample or a mirror's copy of a packet from elsewhere.
    #[inline(always)]
    pub(crate) fn starts_copy(self) -> bool {
        matches!(self, Self::Sample | Self::Erspan | Self::BareErspan | Self::Tzsp | Self::Shim)
    }
}

/// The place where decoding ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stop {
    /// The protocol that was to be read, if it is known.
    pub protocol: Option<Protocol>,
    /// Its offset in the frame.
    pub offset: usize,
    /// What was wrong.
    pub reason: StopReason,
}

/// Why decoding ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StopReason {
    /// The capture does not hold the rest of the header.
    NotCaptured,
    /// The header does not fit its packet, or contradicts itself.
    Malformed,
    /// The capture's link type is not one that the decoder reads.
    UnknownLinkType,
    /// The packet nests more headers than the decoder follows.
    TooDeep,
    /// What follows is in a form that is not decoded, and may hold label stacks.
    Undecoded(Undecoded),
}

impl From<Shortfall> for StopReason {
    #[inline]
    fn from(shortfall: Shortfall) -> Self {
        match shortfall {
            Shortfall::NotCaptured => Self::NotCaptured,
            Shortfall::DoesNotFit => Self::Malformed,
        }
    }
}
