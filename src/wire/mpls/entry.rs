//! The ordinary label stack entry (RFC 3032).

use super::parse;

pub(super) const BOTTOM_BIT: u32 = 0x100;
pub(super) const LABEL_BITS: u32 = 0xffff_f000;

/// A 20-bit label value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Label(pub u32);

impl Label {
    /// IPv4 explicit null.
    pub const IPV4_EXPLICIT_NULL: Self = Self(0);
    /// IPv6 explicit null.
    pub const IPV6_EXPLICIT_NULL: Self = Self(2);
    /// Implicit null, which is signalled and never sent.
    pub const IMPLICIT_NULL: Self = Self(3);
    /// The MNA indicator, which starts a NAS.
    pub const MNA: Self = Self(4);
    /// The entropy label indicator.
    pub const ENTROPY_INDICATOR: Self = Self(7);
    /// The generic associated channel label.
    pub const GAL: Self = Self(13);
    /// The extension label.
    pub const EXTENSION: Self = Self(15);
    /// The Flow-ID label indicator, which means that only after the extension label.
    pub const FLOW_ID_INDICATOR: Self = Self(18);
    /// The lowest label that is not special.
    pub const FIRST_FORWARDING: Self = Self(16);
    /// The highest label.
    pub const MAX: Self = Self(0xf_ffff);

    /// Whether routers forward on this label, as they do on none of the special ones.
    #[inline]
    pub fn is_forwarding(self) -> bool {
        self >= Self::FIRST_FORWARDING
    }

    /// Whether it is the explicit null of IPv4 or IPv6.
    #[inline]
    pub(crate) fn is_explicit_null(self) -> bool {
        matches!(self, Self::IPV4_EXPLICIT_NULL | Self::IPV6_EXPLICIT_NULL)
    }

    /// The registered name of a special label.
    pub fn name(self) -> Option<&'static str> {
        Some(match self.0 {
            0 => "IPv4 explicit null",
            1 => "router alert",
            2 => "IPv6 explicit null",
            3 => "implicit null",
            4 => "MNA indicator",
            7 => "entropy label indicator",
            13 => "GAL",
            14 => "OAM alert",
            15 => "extension",
            _ => return None,
        })
    }
}

/// A label stack entry, as its 32-bit word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry(pub u32);

impl Entry {
    /// An entry with traffic class 0 and the S bit clear. Label bits beyond 20 are dropped.
    pub fn new(label: Label, ttl: u8) -> Self {
        Self(label.0 << 12 | u32::from(ttl))
    }

    #[inline(always)]
    pub(crate) fn read(word: &[u8; 4]) -> Self {
        Self(u32::from_be_bytes(*word))
    }

    /// The label.
    #[inline(always)]
    pub fn label(self) -> Label {
        parse::ordinary(self).label
    }

    /// The traffic class, once called EXP.
    #[inline]
    pub fn traffic_class(self) -> u8 {
        parse::ordinary(self).traffic_class
    }

    /// The S bit.
    #[inline(always)]
    pub fn is_bottom(self) -> bool {
        parse::ordinary(self).is_bottom
    }

    /// The entry as a Flow-ID label.
    #[inline]
    pub fn flow_id(self) -> FlowId {
        parse::flow_id(self)
    }

    /// The time to live.
    #[inline]
    pub fn ttl(self) -> u8 {
        parse::ordinary(self).ttl
    }
}

/// What a Flow-ID label holds (RFC 9714).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FlowId {
    /// The flow.
    pub id: u32,
    /// The colour for measuring loss (L).
    pub loss: bool,
    /// The mark for measuring delay (D).
    pub delay: bool,
    /// Whether only the ends of the path measure, rather than every hop (T).
    pub is_edge_to_edge: bool,
}

impl FlowId {
    /// A flow that every hop measures, with neither mark.
    pub fn unmarked(id: u32) -> Self {
        Self { id, loss: false, delay: false, is_edge_to_edge: false }
    }
}
