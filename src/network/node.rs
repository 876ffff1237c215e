//! A router, with all that is known about it at one time.

use std::net::IpAddr;
use std::ops::Range;

use super::{Capabilities, Limits, PrefixSid};

/// A router.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Node {
    /// Its configured name, else its hostname, else its address or IGP identifier. It is unique,
    /// and is text from outside that may hold any character.
    pub name: String,
    /// Its addresses. The first is the one that it is best known by.
    pub addresses: Vec<IpAddr>,
    /// What it can do.
    pub limits: Limits,
    /// Its links and interfaces.
    pub links: Vec<Link>,
    /// The label ranges of its SRGB, in order.
    pub srgb: Vec<Range<u32>>,
    /// The label ranges of its SRLB.
    pub srlb: Vec<Range<u32>>,
    /// Its prefix SIDs.
    pub sids: Vec<PrefixSid>,
    pub(crate) id: u64,
}

/// A link or interface of a router.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Link {
    /// Its name, unique on the router.
    pub name: String,
    /// The name of the router at the other end.
    pub neighbour: Option<String>,
    /// The labels that send a packet over it.
    pub adjacency_sids: Vec<u32>,
    /// The limits that the link states for itself.
    pub overrides: Capabilities,
    /// The router's limits on this link.
    pub limits: Limits,
}

impl Node {
    /// The labels of its prefix SIDs in its own SRGB.
    pub fn labels(&self) -> impl Iterator<Item = u32> {
        self.sids.iter().filter_map(|sid| label_at(&self.srgb, sid.index))
    }
}

/// The label with this index in an SRGB.
pub(super) fn label_at(srgb: &[Range<u32>], mut index: u32) -> Option<u32> {
    for range in srgb {
        match index.checked_sub(range.end - range.start) {
            Some(beyond) => index = beyond,
            None => return Some(range.start + index),
        }
    }
    None
}

/// The index of this label in an SRGB.
pub(super) fn index_of(srgb: &[Range<u32>], label: u32) -> Option<u32> {
    let at = srgb.iter().position(|range| range.contains(&label))?;
    let before =
        srgb[..at].iter().fold(0, |sum: u32, range| sum.saturating_add(range.end - range.start));
    Some(before.saturating_add(label - srgb[at].start))
}
