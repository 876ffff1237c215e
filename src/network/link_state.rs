//! The link-state database over time.

use std::collections::BTreeMap;

use super::{Capabilities, Epoch, Limit, Position, Value};
use crate::capture::Timestamp;
use crate::wire::CodePoints;
use crate::wire::igp::{Fact, Record, RecordId, RouterId};

/// What a record said from one frame on. A purge says nothing.
#[derive(Clone, Debug)]
pub(super) struct Version {
    pub id: RecordId,
    pub facts: Vec<Fact>,
    time: Option<Timestamp>,
    pub position: Position,
    pub epoch: Epoch,
}

#[derive(Clone, Debug)]
struct History {
    /// The newest sequence number, and whether it was purged.
    newest: (i64, bool),
    versions: Vec<Version>,
}

impl Version {
    pub fn has_node_msds(&self) -> bool {
        self.facts.iter().any(|fact| matches!(fact, Fact::NodeMsd { .. }))
    }
}

impl History {
    /// Whether a record with an old sequence number is a fresh start after a purge, and not a late
    /// copy. Routers forget a purge after a minute.
    fn is_restarted_by(&self, record: &Record, time: Option<Timestamp>) -> bool {
        const PURGE_SECONDS: i64 = 60;
        let purged = self.versions.last().and_then(|version| version.time);
        let is_forgotten = purged.zip(time).is_some_and(|(purged, now)| {
            now.seconds.saturating_sub(purged.seconds) >= PURGE_SECONDS
        });
        let is_new = || {
            let (facts, mut earlier) =
                (Database::facts(record), self.versions.iter().rev().skip(1).take(16).peekable());
            record.sequence == record.id.first_sequence()
                && earlier.peek().is_some()
                && earlier.all(|version| version.facts != facts)
        };
        self.newest.1 && !record.is_purge && (is_forgotten || is_new())
    }
}

/// How a record relates to what was known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Novelty {
    Stale,
    First,
    Changed,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Database {
    routers: BTreeMap<RouterId, BTreeMap<RecordId, History>>,
    /// The epoch of each change, in order.
    changes: Vec<Epoch>,
    versions: usize,
    /// Where a router last advertised new limits.
    pub last_msd: Option<Position>,
}

impl Database {
    pub fn router_count(&self) -> usize {
        self.routers.len()
    }

    pub fn knows(&self, router: RouterId) -> bool {
        self.routers.contains_key(&router)
    }

    fn facts(record: &Record) -> Vec<Fact> {
        record.facts.iter().filter(|_| !record.is_purge).map(|(fact, _)| fact.clone()).collect()
    }

    /// Notes the record's sequence number, and tells whether it has to be stored.
    pub fn weigh(&mut self, record: &Record, time: Option<Timestamp>) -> Novelty {
        let instance = (record.sequence, record.is_purge);
        match self.routers.get_mut(&record.origin).and_then(|records| records.get_mut(&record.id)) {
            None if !may_hold_facts(record.id) => Novelty::Stale,
            None => Novelty::First,
            Some(history)
                if instance <= history.newest && !history.is_restarted_by(record, time) =>
            {
                Novelty::Stale
            }
            Some(history) => {
                history.newest = instance;
                let is_same =
                    history.versions.last().is_some_and(|last| last.facts == Self::facts(record));
                if is_same { Novelty::Stale } else { Novelty::Changed }
            }
        }
    }

    pub fn store(
        &mut self,
        record: &Record,
        position: Position,
        time: Option<Timestamp>,
        epoch: Epoch,
    ) {
        let fresh = || History { newest: (record.sequence, record.is_purge), versions: Vec::new() };
        let history =
            self.routers.entry(record.origin).or_default().entry(record.id).or_insert_with(fresh);
        if !history.versions.is_empty() {
            self.changes.push(epoch);
        }
        history.versions.push(Version {
            id: record.id,
            time,
            facts: Self::facts(record),
            position,
            epoch,
        });
        self.versions += 1;
    }

    /// Two epochs with the same state see the same database.
    pub fn state_at(&self, epoch: Epoch) -> (usize, usize) {
        (self.versions, self.changes.partition_point(|&change| change <= epoch))
    }

    /// Each of a router's records as it was at `epoch`, or else as it first was, oldest first.
    pub fn records(&self, router: RouterId, epoch: Epoch) -> Vec<&Version> {
        let histories = self.routers.get(&router).into_iter().flat_map(BTreeMap::values);
        let mut versions: Vec<_> = histories
            .map(|history| {
                let passed = history.versions.partition_point(|version| version.epoch <= epoch);
                &history.versions[passed.saturating_sub(1)]
            })
            .collect();
        versions.sort_by_key(|version| version.position);
        versions
    }

    /// The first version with node MSDs of each record that had none until after `epoch`.
    pub fn later_limits(&self, router: RouterId, epoch: Epoch) -> impl Iterator<Item = &Version> {
        let histories = self.routers.get(&router).into_iter().flat_map(BTreeMap::values);
        let first = histories.filter_map(|history| {
            history.versions.iter().enumerate().find(|(_, version)| version.has_node_msds())
        });
        first
            .filter(move |(at, version)| *at > 0 && version.epoch > epoch)
            .map(|(_, version)| version)
    }

    pub fn routers(&self) -> impl Iterator<Item = RouterId> {
        self.routers.keys().copied()
    }
}

/// A pseudonode's record describes a LAN, not its sender. Most types of OSPF LSA say nothing of
/// interest, and there can be millions.
fn may_hold_facts(id: RecordId) -> bool {
    match id {
        RecordId::Isis { pseudonode, .. } => pseudonode == 0,
        RecordId::Ospf { version: 2, kind, .. } => matches!(kind, 9..=11),
        RecordId::Ospf { kind, .. } => matches!(kind & 0x1fff, 12 | 33 | 41),
    }
}

/// Applies an MSD pair.
pub(super) fn apply_msd(
    capabilities: &mut Capabilities,
    kind: u16,
    value: u16,
    code_points: &CodePoints,
) {
    if let Some(limit) = Limit::of_msd_type(kind, code_points) {
        capabilities.set(limit, Value::Size(value.into()));
    }
}

/// What the node MSDs among `facts` say.
pub(super) fn node_capabilities<'a>(
    facts: impl IntoIterator<Item = &'a Fact>,
    code_points: &CodePoints,
) -> Capabilities {
    let mut capabilities = Capabilities::default();
    for fact in facts {
        if let Fact::NodeMsd { kind, value } = *fact {
            apply_msd(&mut capabilities, kind, value, code_points);
        }
    }
    capabilities.normalised()
}
