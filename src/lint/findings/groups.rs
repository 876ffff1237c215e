//! Groups findings by rule, path and node, so that a million bad packets read as a few entries.
//!
//! Every choice here keeps the least of something, so the result is the same in any order.

use std::collections::{BTreeMap, BTreeSet};

use super::LazyFinding;
use crate::lint::{Finding, Rule, Severity};
use crate::network::Tally;

/// Past this many groups, the rest are summed up by rule.
const MAX_GROUPS: usize = 16_384;
/// How many differently worded findings of a group are shown.
const MAX_VARIANTS: usize = 4;

/// The findings of one rule and severity, at one path and node, in one file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Group {
    /// The finding of the first frame.
    pub finding: Finding,
    /// The index of the file.
    pub file: usize,
    /// The number of packets.
    pub count: u64,
    /// The first few frames.
    pub frames: Vec<u64>,
    /// The first frame and the message of a few findings that read differently.
    pub variants: Vec<(u64, String)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Key {
    severity: Severity,
    rule: Rule,
    file: usize,
    path: u64,
    node: u64,
    cause: u64,
}

#[derive(Clone, Debug)]
struct Entry {
    tally: Tally,
    /// The packets that were last counted here.
    counted: u64,
    first: Box<Finding>,
    /// First frame, variant and message, the earliest first.
    variants: Vec<(u64, u64, String)>,
}

impl Entry {
    fn add_variant(&mut self, frame: u64, variant: u64, message: impl FnOnce() -> String) {
        let known = self.variants.iter().position(|&(_, other, _)| other == variant);
        let rival = known.or((self.variants.len() == MAX_VARIANTS).then_some(MAX_VARIANTS - 1));
        if let Some(rival) = rival {
            if self.variants[rival].0 <= frame {
                return;
            }
            self.variants.remove(rival);
        }
        self.variants.insert(
            self.variants.partition_point(|&(other, ..)| other <= frame),
            (frame, variant, message()),
        );
    }
}

#[derive(Clone, Debug, Default)]
pub struct Groups {
    entries: hashbrown::HashMap<Key, Entry>,
    keys: BTreeSet<Key>,
    overflow: BTreeMap<(Severity, Rule, usize), Tally>,
    packets: u64,
}

impl Groups {
    /// Starts on other packets. Until the next call, a group counts them only once.
    #[inline]
    pub fn begin_packets(&mut self) {
        self.packets += 1;
    }

    pub fn add(&mut self, finding: &LazyFinding<'_>, file: usize, tally: &Tally) {
        let key = Key {
            severity: finding.severity,
            rule: finding.rule,
            file,
            path: finding.path,
            node: finding.node,
            cause: finding.cause,
        };
        let Some(entry) = self.entries.get_mut(&key) else {
            let counted = self.packets;
            return self.insert(key, tally, || {
                let first = Box::new(finding.finding());
                Entry {
                    tally: tally.clone(),
                    counted,
                    variants: vec![(tally.first(), finding.variant, first.message.clone())],
                    first,
                }
            });
        };
        if tally.first() < entry.tally.first() {
            *entry.first = finding.finding();
        }
        entry.add_variant(tally.first(), finding.variant, || finding.message());
        if std::mem::replace(&mut entry.counted, self.packets) != self.packets {
            entry.tally.merge(tally);
        }
    }

    fn insert(&mut self, key: Key, tally: &Tally, entry: impl FnOnce() -> Entry) {
        let mut sum_up = |key: Key, tally: &Tally| {
            self.overflow.entry((key.severity, key.rule, key.file)).or_default().merge(tally)
        };
        if self.keys.len() == MAX_GROUPS {
            if self.keys.last() < Some(&key) {
                return sum_up(key, tally);
            }
            if let Some((last, evicted)) =
                self.keys.pop_last().and_then(|last| self.entries.remove_entry(&last))
            {
                sum_up(last, &evicted.tally);
            }
        }
        self.keys.insert(key);
        self.entries.insert(key, entry());
    }

    pub fn merge(&mut self, other: Self) {
        for (key, theirs) in other.entries {
            let Some(ours) = self.entries.get_mut(&key) else {
                self.insert(key, &theirs.tally.clone(), || Entry { counted: 0, ..theirs });
                continue;
            };
            if theirs.tally.first() < ours.tally.first() {
                ours.first = theirs.first;
            }
            ours.tally.merge(&theirs.tally);
            theirs
                .variants
                .into_iter()
                .for_each(|(frame, variant, message)| ours.add_variant(frame, variant, || message));
        }
        other
            .overflow
            .iter()
            .for_each(|(key, tally)| self.overflow.entry(*key).or_default().merge(tally));
    }

    /// The groups: errors first, and within a severity in the order of the captures.
    pub fn into_sorted(self) -> Vec<Group> {
        let mut entries: Vec<_> = self.entries.into_iter().collect();
        entries.sort_unstable_by_key(|(key, entry)| {
            (key.severity, key.file, entry.tally.first(), key.rule, entry.first.hop_index, *key)
        });
        let listed = entries.into_iter().map(|(key, entry)| {
            let mut variants: Vec<_> = entry
                .variants
                .into_iter()
                .skip(1)
                .map(|(frame, _, message)| (frame, message))
                .collect();
            variants.retain(|(_, message)| *message != entry.first.message);
            Group {
                finding: *entry.first,
                file: key.file,
                count: entry.tally.count,
                frames: entry.tally.frames.to_vec(),
                variants,
            }
        });
        let summed = self.overflow.into_iter().map(|((severity, rule, file), tally)| {
            let message = format!(
                "more findings on other paths or nodes; a report lists at most {MAX_GROUPS} groups"
            );
            let mut frames = tally.frames.to_vec();
            frames.dedup();
            Group {
                finding: Finding { severity, ..Finding::new(rule, message) },
                file,
                count: tally.count,
                frames,
                variants: Vec::new(),
            }
        });
        let mut groups: Vec<_> = listed.chain(summed).collect();
        groups.sort_by_key(|group| group.finding.severity);
        groups
    }
}
