//! Link-state records, and what they say in terms that all three IGPs share.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr};
use std::ops::Range;

/// How an IGP names a router.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum RouterId {
    Isis([u8; 6]),
    Ospf(Ipv4Addr),
}

impl fmt::Display for RouterId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Isis([a, b, c, d, e, g]) => {
                write!(f, "{a:02x}{b:02x}.{c:02x}{d:02x}.{e:02x}{g:02x}")
            }
            Self::Ospf(id) => id.fmt(f),
        }
    }
}

/// Tells apart the link-state records of one router.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum RecordId {
    Isis { instance: u16, level: u8, pseudonode: u8, fragment: u8 },
    Ospf { version: u8, area: u32, kind: u16, id: u32 },
}

impl RecordId {
    /// The sequence number that a router starts with.
    pub fn first_sequence(self) -> i64 {
        if let Self::Isis { .. } = self { 1 } else { i64::from(i32::MIN) + 1 }
    }

    /// Whether this record's node MSDs hide those of `other`. Of OSPF's Router Information LSAs,
    /// those of an area come first, and then the lowest instance (RFC 8476, section 2).
    pub fn outranks(self, other: Self) -> bool {
        let rank = |id| match id {
            Self::Ospf { version, kind, id, .. } => {
                Some((version, (!Self::has_area_scope(version, kind), id)))
            }
            Self::Isis { .. } => None,
        };
        rank(self).zip(rank(other)).is_some_and(|(own, other)| own.0 == other.0 && own.1 < other.1)
    }

    /// The LAN that this record of `origin` describes.
    pub fn lan(self, origin: RouterId) -> Option<LanId> {
        match (origin, self) {
            (RouterId::Isis(origin), Self::Isis { pseudonode: pseudonode @ 1.., .. }) => {
                Some(LanId::Isis(origin, pseudonode))
            }
            (_, Self::Ospf { version: 2, kind: 2, id, .. }) => Some(LanId::Ospf2(id.into())),
            (RouterId::Ospf(origin), Self::Ospf { version: 3, kind, id, .. })
                if matches!(kind & 0x1fff, 2 | 34) =>
            {
                Some(LanId::Ospf3(origin, id))
            }
            _ => None,
        }
    }

    /// Whether an LSA of this type is flooded through one area.
    fn has_area_scope(version: u8, kind: u16) -> bool {
        if version == 2 { !matches!(kind, 5 | 9 | 11) } else { kind & 0x6000 == 0x2000 }
    }
}

/// How an IGP names a LAN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum LanId {
    /// The designated router's system id, and its pseudonode number.
    Isis([u8; 6], u8),
    /// The designated router's interface address.
    Ospf2(Ipv4Addr),
    /// The designated router's id, and its interface id.
    Ospf3(Ipv4Addr, u32),
}

impl fmt::Display for LanId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Isis(id, pseudonode) => write!(f, "{}.{pseudonode:02x}", RouterId::Isis(id)),
            Self::Ospf2(address) => address.fmt(f),
            Self::Ospf3(id, interface) => write!(f, "{id} interface {interface}"),
        }
    }
}

/// The far end of a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Peer {
    Router(RouterId),
    Lan(LanId),
}

/// A segment identifier.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sid {
    Label(u32),
    /// An index into the SRGB of the router that reads it.
    Index(u32),
}

impl Sid {
    pub fn value(self) -> u32 {
        let (Self::Label(value) | Self::Index(value)) = self;
        value
    }
}

/// What the router before a prefix's owner does with the prefix's label.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum LastHop {
    Pop,
    Keep,
    ExplicitNull,
}

impl LastHop {
    /// The E flag counts only beside the no-PHP flag (RFC 8667, section 2.1.1.3).
    pub(super) fn from_flags(no_php: bool, explicit_null: bool) -> Self {
        match (no_php, explicit_null) {
            (false, _) => Self::Pop,
            (true, false) => Self::Keep,
            (true, true) => Self::ExplicitNull,
        }
    }
}

/// One thing that a record says. Link facts belong to the last [`Fact::Link`] before them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Fact {
    Hostname(Vec<u8>),
    /// An address of the router or of one of its interfaces.
    Address(IpAddr),
    /// Routes may start or end at the router, but not cross it.
    NoTransit,
    NodeMsd {
        kind: u16,
        value: u16,
    },
    /// A range of the SRGB, or of the SRLB if it is local.
    Block {
        first: u32,
        size: u32,
        is_local: bool,
    },
    /// A prefix that the router itself attaches.
    Prefix {
        prefix: IpAddr,
        length: u8,
        metric: u32,
    },
    /// `is_own` is false for a prefix that the router only passes on or maps for another.
    PrefixSid {
        prefix: IpAddr,
        length: u8,
        sid: Sid,
        last_hop: LastHop,
        is_own: bool,
        /// Whether it stands for one router, and so cannot be anycast.
        is_node: bool,
        algorithm: u8,
        topology: u16,
    },
    /// The number of prefixes that a mapping server's next SID stands for.
    MappedRange(u16),
    /// OSPFv2's Extended Link TLV has no metric. It adds to the link of the Router-LSA that has
    /// the same peer and `local_id`, which is OSPFv2's Link Data or OSPFv3's interface id.
    Link {
        peer: Peer,
        metric: Option<u32>,
        local_id: Option<u32>,
        topology: u16,
    },
    /// The router's own address on the link.
    InterfaceAddress(IpAddr),
    LinkMsd {
        kind: u16,
        value: u16,
    },
    /// On a LAN, each adjacency SID names its own neighbour. Several links share that of a set.
    AdjacencySid {
        sid: Sid,
        neighbour: Option<RouterId>,
        is_set: bool,
    },
}

/// Facts, each with its place in the frame.
pub(crate) type Facts = Vec<(Fact, Range<usize>)>;

/// An IS-IS LSP or an OSPF LSA.
#[derive(Clone, Debug)]
pub(crate) struct Record {
    pub origin: RouterId,
    pub id: RecordId,
    /// Newer records compare greater.
    pub sequence: i64,
    /// The remaining lifetime in IS-IS, the age in OSPF.
    pub timer: u16,
    pub is_purge: bool,
    pub range: Range<usize>,
    pub facts: Facts,
}

impl Record {
    /// The LAN that a pseudonode LSP or a Network-LSA describes.
    pub fn lan(&self) -> Option<LanId> {
        self.id.lan(self.origin)
    }
}
