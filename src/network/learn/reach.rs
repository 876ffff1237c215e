//! How far along its path an echo request was sent.

use crate::network::NextHop;
use crate::wire::mpls::Entry;

/// From this TTL on, a label is not meant to expire. Real pings show 255 and 254.
const LARGE_TTL: u8 = 128;

/// How far a request was sent: the first label with a small TTL, and that TTL.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Reach {
    Expires { label: usize, ttl: u8 },
    End,
}

impl Reach {
    pub fn of(entries: &[Entry]) -> Self {
        let expiring = entries.iter().position(|entry| entry.ttl() < LARGE_TTL);
        match expiring.map(|label| (label, entries[label].ttl().max(1))) {
            Some((label, ttl)) => Self::Expires { label, ttl },
            None => Self::End,
        }
    }
}

/// The TTLs of the labels below the one that is meant to expire. They count after a pop that does
/// not copy the TTL: the short-pipe model of RFC 3443.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum LowerTtls {
    NoLabels,
    /// The router that gets one of these labels answers.
    Spent,
    Same,
    Other,
}

impl LowerTtls {
    pub fn of(entries: &[Entry], reach: Reach) -> Self {
        let Reach::Expires { label, ttl } = reach else { return Self::NoLabels };
        match entries[label + 1..].iter().map(|entry| entry.ttl()).max() {
            None => Self::NoLabels,
            Some(lower) if lower == ttl => Self::Same,
            Some(0 | 1) => Self::Spent,
            Some(_) => Self::Other,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct ProbeKey {
    pub labels: Vec<u32>,
    pub next_hop: NextHop,
    pub reach: Reach,
}
