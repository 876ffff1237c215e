//! The link-state database over time.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::advert::{Advert, Epoch};
use crate::capture::Timestamp;
use crate::network::{Capabilities, Limit, Limits, Position, Source, Value};
use crate::wire::CodePoints;
use crate::wire::igp::{Fact, LanId, Record, RecordId, RouterId};

/// The most records that are remembered as listed but not seen.
const MAX_LISTED: usize = 262_144;

/// What a record said from one frame on. A purge says nothing.
#[derive(Clone, Debug)]
pub(in crate::network) struct Version {
    pub id: RecordId,
    /// The LAN that it describes instead of its sender.
    pub lan: Option<LanId>,
    /// All but the node MSDs. Versions that differ only in those share them.
    pub facts: Arc<[Fact]>,
    pub limits: Capabilities,
    pub(super) has_node_msds: bool,
    pub is_purge: bool,
    pub position: Position,
    pub(super) time: Option<Timestamp>,
    pub epoch: Epoch,
}

impl Version {
    pub(super) fn of(
        record: &Record,
        position: Position,
        time: Option<Timestamp>,
        code_points: &CodePoints,
    ) -> Self {
        let (mut facts, mut limits, mut has_node_msds) =
            (Vec::new(), Capabilities::default(), false);
        for (fact, _) in record.facts.iter().filter(|_| !record.is_purge) {
            if let Fact::NodeMsd { kind, value } = *fact {
                apply_msd(&mut limits, kind, value, code_points);
                has_node_msds = true;
            } else {
                facts.push(fact.clone());
            }
        }
        let Record { id, is_purge, .. } = *record;
        Self {
            id,
            lan: record.lan(),
            facts: facts.into(),
            limits: limits.normalised(),
            has_node_msds,
            is_purge,
            position,
            time,
            epoch: 0,
        }
    }

    fn has_topology_of(&self, other: &Self) -> bool {
        (&self.facts, self.is_purge) == (&other.facts, other.is_purge)
    }

    fn says_the_same(&self, other: &Self) -> bool {
        self.has_topology_of(other) && self.limits == other.limits
    }
}

#[derive(Clone, Debug)]
struct History {
    /// The newest sequence number, and whether it was purged.
    newest: (i64, bool),
    versions: Vec<Version>,
    /// The index of the first version with node MSDs.
    first_with_msds: Option<usize>,
}

impl History {
    /// The version at `epoch`, or else the first.
    fn at(&self, epoch: Epoch) -> &Version {
        &self.versions[self.passed(epoch).saturating_sub(1)]
    }

    fn passed(&self, epoch: Epoch) -> usize {
        self.versions.partition_point(|version| version.epoch <= epoch)
    }

    /// Whether a record with an old sequence number is a fresh start after a purge, and not a late
    /// copy. Routers forget a purge after a minute.
    fn is_restarted_by(&self, record: &Record, new: &Version) -> bool {
        const PURGE_SECONDS: i64 = 60;
        let purged = self.versions.last().and_then(|version| version.time);
        let is_forgotten = purged.zip(new.time).is_some_and(|(purged, now)| {
            now.seconds.saturating_sub(purged.seconds) >= PURGE_SECONDS
        });
        let is_new = || {
            let mut earlier = self.versions.iter().rev().skip(1).take(16).peekable();
            record.sequence == record.id.first_sequence()
                && earlier.peek().is_some()
                && earlier.all(|version| !version.says_the_same(new))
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
pub(in crate::network) struct Database {
    routers: BTreeMap<RouterId, BTreeMap<RecordId, History>>,
    /// The records that some router has listed, and that were never captured.
    missing: BTreeSet<(RouterId, RecordId)>,
    /// The epoch of each change of the topology, in order.
    topology_changes: Vec<Epoch>,
}

impl Database {
    pub(super) fn router_count(&self) -> usize {
        self.routers.len()
    }

    pub(super) fn knows(&self, router: RouterId) -> bool {
        self.routers.contains_key(&router)
    }

    /// Returns whether this makes a record missing.
    pub(super) fn note_listed(&mut self, origin: RouterId, id: RecordId) -> bool {
        let is_known = self.routers.get(&origin).is_some_and(|records| records.contains_key(&id));
        may_hold_facts(id)
            && !is_known
            && self.missing.len() < MAX_LISTED
            && self.missing.insert((origin, id))
    }

    /// Notes the record's sequence number, and tells whether it has to be stored.
    pub(super) fn weigh(&mut self, record: &Record, new: &Version) -> Novelty {
        let instance = (record.sequence, record.is_purge);
        match self.routers.get_mut(&record.origin).and_then(|records| records.get_mut(&record.id)) {
            None if !may_hold_facts(record.id) => Novelty::Stale,
            None => Novelty::First,
            Some(history)
                if instance <= history.newest && !history.is_restarted_by(record, new) =>
            {
                Novelty::Stale
            }
            Some(history) => {
                history.newest = instance;
                let is_same = history.versions.last().is_some_and(|last| last.says_the_same(new));
                if is_same { Novelty::Stale } else { Novelty::Changed }
            }
        }
    }

    /// Returns whether more than limits has changed.
    pub(super) fn store(&mut self, record: &Record, mut version: Version) -> bool {
        self.missing.remove(&(record.origin, record.id));
        let fresh = || History {
            newest: (record.sequence, record.is_purge),
            versions: Vec::with_capacity(1),
            first_with_msds: None,
        };
        let history =
            self.routers.entry(record.origin).or_default().entry(record.id).or_insert_with(fresh);
        let same = history.versions.last().filter(|last| last.has_topology_of(&version));
        let is_topology_new = same.is_none();
        match same {
            Some(last) => version.facts = last.facts.clone(),
            None if !history.versions.is_empty() => self.topology_changes.push(version.epoch),
            None => {}
        }
        if version.has_node_msds {
            history.first_with_msds.get_or_insert(history.versions.len());
        }
        history.versions.push(version);
        is_topology_new
    }

    /// Two epochs with the same number see the same topology.
    pub fn topology_at(&self, epoch: Epoch) -> usize {
        self.topology_changes.partition_point(|&change| change <= epoch)
    }

    fn histories(&self, router: RouterId) -> impl Iterator<Item = &History> {
        self.routers.get(&router).into_iter().flat_map(BTreeMap::values)
    }

    /// Each of a router's records as it was at `epoch`, or else as it first was, by their ids.
    pub fn records(&self, router: RouterId, epoch: Epoch) -> impl Iterator<Item = &Version> {
        self.histories(router).map(move |history| history.at(epoch))
    }

    /// For each of a router's records, the epochs of its changes just before and after `epoch`.
    pub fn changes_around(&self, router: RouterId, epoch: Epoch) -> impl Iterator<Item = Epoch> {
        self.histories(router).flat_map(move |history| {
            history.versions[history.passed(epoch).saturating_sub(1)..]
                .iter()
                .take(2)
                .map(|version| version.epoch)
        })
    }

    pub fn missing(&self) -> impl Iterator<Item = (RouterId, RecordId)> {
        self.missing.iter().copied()
    }

    /// What a router's node MSDs say at `epoch`. A record's first MSDs also apply before them.
    pub fn limits(&self, router: RouterId, epoch: Epoch) -> Limits {
        let stating = |history: &'_ History| {
            let first = history.first_with_msds?;
            Some(first.max(history.passed(epoch).saturating_sub(1)))
        };
        let versions =
            self.histories(router).filter_map(|history| Some(&history.versions[stating(history)?]));
        let versions: Vec<_> = versions.filter(|version| version.has_node_msds).collect();
        let mut adverts: Vec<_> = versions
            .iter()
            .filter(|version| !versions.iter().any(|other| other.id.outranks(version.id)))
            .map(|version| Advert {
                capabilities: version.limits,
                source: Source::Igp(version.position),
                epoch: version.epoch,
                has_transit_i2e: false,
                is_unaware: false,
                has_guessed_sizes: false,
            })
            .collect();
        adverts.sort_by_key(|advert| advert.source.position());
        Advert::resolve(&[&adverts], epoch, |_| true)
    }
}

/// Most types of OSPF LSA say nothing of interest, and there can be millions.
fn may_hold_facts(id: RecordId) -> bool {
    match id {
        RecordId::Isis { .. } => true,
        RecordId::Ospf { version: 2, kind: 9..=11, id, .. } => matches!(id >> 24, 4 | 7 | 8),
        RecordId::Ospf { version: 2, kind, .. } => matches!(kind, 1 | 2),
        RecordId::Ospf { kind, .. } => matches!(kind & 0x1fff, 1 | 2 | 9 | 12 | 33 | 34 | 41),
    }
}

/// Whether a record is of a kind that holds no limits or SIDs.
pub(super) fn is_only_topology(record: &Record) -> bool {
    record.lan().is_some()
        || match record.id {
            RecordId::Isis { .. } => false,
            RecordId::Ospf { version: 2, kind, .. } => kind == 1,
            RecordId::Ospf { kind, .. } => matches!(kind & 0x1fff, 1 | 9),
        }
}

/// Applies an MSD pair.
pub(in crate::network) fn apply_msd(
    capabilities: &mut Capabilities,
    kind: u16,
    value: u16,
    code_points: &CodePoints,
) {
    if let Some(limit) = Limit::of_msd_type(kind, code_points) {
        capabilities.set(limit, Value::Size(value.into()));
    }
}
