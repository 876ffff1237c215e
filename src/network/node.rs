//! A router, with all that is known about it at one time.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr};
use std::ops::Range;
use std::str::FromStr;

use super::{Capabilities, Limit, Limits, NextHop};

/// From this metric on, a link carries no shortest path (RFC 5305, section 3).
pub(crate) const MAX_METRIC: u32 = 0xff_ffff;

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
    /// Whether shortest paths may start or end at it, but not cross it.
    pub is_overloaded: bool,
    /// Whether some of its IGP records are missing, so that it may have more links and SIDs.
    pub is_partial: bool,
    pub(crate) macs: Vec<NextHop>,
    pub(crate) id: u64,
    /// For each trace that it answered, the index of the link that holds its reply, if it has one.
    pub(super) links_by_trace: Vec<(usize, Option<String>, usize)>,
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
    /// Its IGP metric, from this end.
    pub metric: Option<u32>,
    pub(crate) area: Option<Area>,
    /// The index of the router at the other end.
    pub(super) peer: Option<usize>,
}

/// A prefix SID that a node owns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct PrefixSid {
    /// The index into an SRGB.
    pub index: u32,
    /// Whether the hop before the node pops the label.
    pub php: bool,
    /// Whether the hop before the node swaps the label for an explicit null.
    pub explicit_null: bool,
    /// Whether other routers may own it too.
    pub is_anycast: bool,
    /// What the prefix adds to the metric of a way to this owner.
    pub(crate) metric: u32,
    /// False for a flexible algorithm, another topology, or an index that two prefixes have.
    pub(crate) follows_metrics: bool,
    pub(crate) area: Option<Area>,
}

/// The routers that compute shortest paths from one database.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Area {
    Isis { instance: u16, level: u8 },
    Ospf { version: u8, id: u32 },
}

impl fmt::Display for Area {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Isis { instance: 0, level } => write!(f, "isis {level}"),
            Self::Isis { instance, level } => write!(f, "isis {level} {instance}"),
            Self::Ospf { version, id } => write!(f, "ospfv{version} {}", Ipv4Addr::from(id)),
        }
    }
}

impl FromStr for Area {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let text = text.to_ascii_lowercase();
        let isis = |level: &str, instance: &str| {
            Some(Self::Isis { instance: instance.parse().ok()?, level: level.parse().ok()? })
        };
        let ospf = |version, id: &str| {
            let id = id.parse().ok().or_else(|| id.parse::<Ipv4Addr>().ok().map(u32::from))?;
            Some(Self::Ospf { version, id })
        };
        let area = match text.split_whitespace().collect::<Vec<_>>()[..] {
            ["isis", level @ ("1" | "2")] => isis(level, "0"),
            ["isis", level @ ("1" | "2"), instance] => isis(level, instance),
            ["ospfv2", id] => ospf(2, id),
            ["ospfv3", id] => ospf(3, id),
            _ => None,
        };
        area.ok_or(())
    }
}

/// What is known of the links over which a packet crosses a router.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Crossing {
    /// The link that a path names, or that holds the router's reply on that path.
    pub named: Option<usize>,
    /// The index of the router that the packet comes from.
    pub from: Option<usize>,
    /// The link that it leaves on.
    pub out: Option<usize>,
}

impl Link {
    fn states(&self, limit: Limit) -> bool {
        self.overrides.get(limit).is_some() || self.overrides.is_moot(limit)
    }
}

impl Node {
    /// The labels of its prefix SIDs in its own SRGB.
    pub fn labels(&self) -> impl Iterator<Item = u32> {
        let sids = self.sids.chunk_by(|a, b| a.index == b.index);
        sids.filter_map(|areas| label_at(&self.srgb, areas[0].index))
    }

    /// The link that a path means by this interface, or else the one with its reply to that trace.
    pub(super) fn link_for(&self, trace: Option<usize>, interface: Option<&str>) -> Option<usize> {
        let named = || self.links.iter().position(|link| Some(link.name.as_str()) == interface);
        let first = self.links_by_trace.partition_point(|(other, ..)| Some(*other) < trace);
        let replies =
            self.links_by_trace[first..].iter().take_while(|(other, ..)| Some(*other) == trace);
        replies
            .filter(|(_, name, _)| name.is_none() || name.as_deref() == interface)
            .last()
            .map(|&(.., link)| link)
            .or_else(named)
    }

    /// The limits that may give `limit` its value. With several, it is unknown which does.
    pub(crate) fn limits_for(&self, limit: Limit, crossing: Crossing) -> Vec<&Limits> {
        if let Some(named) = crossing.named {
            return vec![&self.links[named].limits];
        }
        let is_way_in = |link: &&Link| link.peer.is_some() && link.peer == crossing.from;
        let mut links: Vec<&Link> = self.links.iter().filter(is_way_in).collect();
        if links.is_empty() && crossing.out.is_none() {
            let lists_every_link = self.links.iter().all(|link| link.peer.is_some());
            let own = (self.links.is_empty() || self.is_partial || !lists_every_link)
                .then_some(&self.limits);
            return own.into_iter().chain(self.links.iter().map(|link| &link.limits)).collect();
        }
        if !links.iter().any(|link| link.states(limit)) {
            links.clear();
        }
        links.extend(crossing.out.map(|out| &self.links[out]).filter(|link| link.states(limit)));
        let mut found: Vec<_> = links.iter().map(|link| &link.limits).collect();
        if found.is_empty() {
            found.push(&self.limits);
        }
        // An interface with no known neighbour may be any link, unless a link states just its value.
        let is_placed = |value| {
            self.links.iter().any(|link| link.peer.is_some() && link.overrides.get(limit) == value)
        };
        let unplaced = self.links.iter().filter(|link| {
            link.peer.is_none()
                && link.states(limit)
                && !link.overrides.get(limit).is_some_and(|value| is_placed(Some(value)))
        });
        found.extend(unplaced.map(|link| &link.limits));
        found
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
