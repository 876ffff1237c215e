//! One captured packet and what the capture says about it.

use std::fmt;

use super::timeline::InBatch;

const NANOSECONDS_PER_SECOND: i128 = 1_000_000_000;

/// A link-layer header type, numbered as in pcap files (`LINKTYPE_*`).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LinkType(pub u16);

impl LinkType {
    /// BSD loopback, with the address family in the writer's byte order.
    pub const NULL: Self = Self(0);
    /// Ethernet.
    pub const ETHERNET: Self = Self(1);
    /// PPP, with or without the address and control octets.
    pub const PPP: Self = Self(9);
    /// PPP or Cisco HDLC in HDLC-like framing.
    pub const PPP_HDLC: Self = Self(50);
    /// PPPoE with no Ethernet header.
    pub const PPPOE: Self = Self(51);
    /// IPv4 or IPv6 with no link header.
    pub const RAW: Self = Self(101);
    /// Cisco HDLC.
    pub const CISCO_HDLC: Self = Self(104);
    /// Frame Relay.
    pub const FRAME_RELAY: Self = Self(107);
    /// OpenBSD loopback.
    pub const LOOP: Self = Self(108);
    /// Linux cooked capture.
    pub const LINUX_SLL: Self = Self(113);
    /// Juniper's header, then Ethernet.
    pub const JUNIPER_ETHERNET: Self = Self(178);
    /// Juniper's header, then PPP.
    pub const JUNIPER_PPP: Self = Self(179);
    /// Juniper's header, then Frame Relay.
    pub const JUNIPER_FRAME_RELAY: Self = Self(180);
    /// Juniper's header, then Cisco HDLC.
    pub const JUNIPER_CISCO_HDLC: Self = Self(181);
    /// A label stack with no link header.
    pub const MPLS: Self = Self(219);
    /// IPv4 with no link header.
    pub const IPV4: Self = Self(228);
    /// IPv6 with no link header.
    pub const IPV6: Self = Self(229);
    /// Linux cooked capture, version 2.
    pub const LINUX_SLL2: Self = Self(276);
    /// No packet: a pcapng block to which Wireshark gives a frame number.
    pub const NOT_A_PACKET: Self = Self(u16::MAX);
}

/// A time since the Unix epoch. It prints as `frame.time_epoch` does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Timestamp {
    /// Whole seconds.
    pub seconds: i64,
    /// Nanoseconds, below 1,000,000,000.
    pub nanoseconds: u32,
}

impl Timestamp {
    pub(crate) fn as_nanoseconds(self) -> i128 {
        i128::from(self.seconds) * NANOSECONDS_PER_SECOND + i128::from(self.nanoseconds)
    }

    /// Beyond the range of `seconds`, it stays at the end.
    pub(crate) fn from_nanoseconds(count: i128) -> Self {
        // Dividing 128 bits is slow, and 64 hold five centuries.
        if let Ok(count) = u64::try_from(count) {
            let per_second = NANOSECONDS_PER_SECOND as u64;
            let nanoseconds = (count % per_second) as u32;
            return Self { seconds: (count / per_second) as i64, nanoseconds };
        }
        let seconds = count.div_euclid(NANOSECONDS_PER_SECOND);
        Self {
            seconds: seconds.clamp(i64::MIN.into(), i64::MAX.into()) as i64,
            nanoseconds: count.rem_euclid(NANOSECONDS_PER_SECOND) as u32,
        }
    }

    /// The span from `earlier`, as the time that lies so far from the epoch.
    pub(crate) fn since(self, earlier: Self) -> Self {
        Self::from_nanoseconds(self.as_nanoseconds() - earlier.as_nanoseconds())
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{:09}", self.seconds, self.nanoseconds)
    }
}

/// The interface on which a packet was captured.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Interface {
    /// Its number within its pcapng section, from 0.
    pub id: u32,
    /// Its name, if the capture gives one. This is text from outside.
    pub name: Option<String>,
}

impl Interface {
    /// An interface with this number and name.
    pub fn new(id: u32, name: Option<&str>) -> Self {
        Self { id, name: name.map(str::to_owned) }
    }
}

/// Which way a packet crossed the interface on which it was captured.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    /// The capturing system received it.
    Inbound = 1,
    /// The capturing system sent it.
    Outbound = 2,
}

impl Direction {
    /// Reads the code of pcapng's packet flags, which the discriminants follow.
    pub(super) fn from_code(code: u32) -> Option<Self> {
        [Self::Inbound, Self::Outbound].into_iter().find(|&direction| direction as u32 == code)
    }
}

/// A captured packet.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Frame<'a> {
    /// The frame number, from 1, counted as Wireshark does.
    pub number: u64,
    /// When it was captured. A simple packet block has no time.
    pub time: Option<Timestamp>,
    /// The header that `data` starts with.
    pub link: LinkType,
    /// The length on the wire. The snap length cut the packet if `data` is shorter.
    pub length: u32,
    /// How many of the last octets on the wire are a frame check sequence.
    pub fcs_length: u8,
    /// Whether `length` is only what was seen, as in a hex dump, and the packet may have been longer.
    pub may_be_cut: bool,
    /// Where it was captured. A pcap file does not say.
    pub interface: Option<&'a Interface>,
    /// The direction in pcapng's packet flags. A cooked header has its own.
    pub direction: Option<Direction>,
    /// The captured octets.
    pub data: &'a [u8],
    pub(crate) batch: Option<InBatch<'a>>,
}

impl<'a> Frame<'a> {
    /// A packet that was captured whole, with no time and no frame check sequence.
    pub fn new(number: u64, link: LinkType, data: &'a [u8]) -> Self {
        let length = u32::try_from(data.len()).unwrap_or(u32::MAX);
        Self {
            number,
            time: None,
            link,
            length,
            fcs_length: 0,
            may_be_cut: false,
            interface: None,
            direction: None,
            data,
            batch: None,
        }
    }
}
