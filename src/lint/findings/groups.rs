//! Groups findings, so that a million bad packets read as a few entries.
//!
//! Every choice here keeps the least of something, so the result is the same in any order.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::{HashMap, HashSet};

use super::LazyFinding;
use crate::lint::shape::Word;
use crate::lint::{Finding, Rule, Severity};
use crate::network::{Epoch, Tally};

/// Past this many groups, the rest are summed up by rule.
const MAX_GROUPS: usize = 16_384;
/// How many differently worded findings, and how many paths, of a group are shown.
const MAX_EXAMPLES: usize = 4;
/// How many paths of a group are counted.
const MAX_PATHS: usize = 1 << 20;

/// The findings of one rule and severity in one file: at one path and node, or in a report by cause,
/// at one node and limit.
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
    /// The number of paths.
    pub path_count: u64,
    /// The labels of the first few.
    pub paths: Vec<String>,
    /// The line of the stack, if the file is a list of stacks and no capture.
    pub line: Option<u64>,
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

/// The earliest few of several things: the first frame of each, its id and its text.
#[derive(Clone, Debug, Default)]
struct Examples(Vec<(u64, u64, String)>);

impl Examples {
    fn add(&mut self, frame: u64, id: u64, text: impl FnOnce() -> String) {
        let known = self.0.iter().position(|&(_, other, _)| other == id);
        if let Some(rival) = known.or((self.0.len() == MAX_EXAMPLES).then_some(MAX_EXAMPLES - 1)) {
            if self.0[rival].0 <= frame {
                return;
            }
            self.0.remove(rival);
        }
        self.0.insert(self.0.partition_point(|&(other, ..)| other <= frame), (frame, id, text()));
    }

    fn merge(&mut self, other: Self) {
        other.0.into_iter().for_each(|(frame, id, text)| self.add(frame, id, || text));
    }
}

/// The finding that a group shows, with the shape and the epoch that its remedy is worked out from.
#[derive(Clone, Debug)]
pub struct First {
    pub finding: Finding,
    pub shape: Vec<Word>,
    pub epoch: Epoch,
}

/// The words for each path's id. Getting them means wording a whole finding.
type PathTitles = HashMap<u64, String>;

#[derive(Clone, Debug)]
struct Entry {
    tally: Tally,
    /// The packets that were last counted here.
    counted: u64,
    first: Box<First>,
    variants: Examples,
    /// Only a report by cause has these.
    paths: Examples,
    path_ids: HashSet<u64>,
}

impl Entry {
    fn add_path(&mut self, finding: &LazyFinding<'_>, frame: u64, titles: &mut PathTitles) {
        if self.path_ids.len() < MAX_PATHS {
            self.path_ids.insert(finding.path);
        }
        let title = || finding.path_words().unwrap_or_default();
        self.paths
            .add(frame, finding.path, || titles.entry(finding.path).or_insert_with(title).clone());
    }

    fn merge(&mut self, other: Self) {
        if other.tally.first() < self.tally.first() {
            self.first = other.first;
        }
        self.tally.merge(&other.tally);
        self.variants.merge(other.variants);
        self.paths.merge(other.paths);
        self.path_ids.extend(other.path_ids);
    }

    fn into_group(self, file: usize) -> Group {
        let variants = self
            .variants
            .0
            .into_iter()
            .skip(1)
            .filter(|(.., message)| *message != self.first.finding.message);
        let mut paths: Vec<_> = self.paths.0.into_iter().map(|(.., path)| path).collect();
        if paths.is_empty() {
            paths.extend(self.first.finding.path.clone());
        }
        Group {
            variants: variants.map(|(frame, _, message)| (frame, message)).collect(),
            finding: self.first.finding,
            file,
            count: self.tally.count,
            frames: self.tally.frames.to_vec(),
            path_count: self.path_ids.len().clamp(paths.len(), MAX_PATHS) as u64,
            paths,
            line: None,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Groups {
    is_by_cause: bool,
    entries: HashMap<Key, Entry>,
    keys: BTreeSet<Key>,
    overflow: BTreeMap<(Severity, Rule, usize), Tally>,
    packets: u64,
    titles: PathTitles,
}

impl Groups {
    pub fn by_cause() -> Self {
        Self { is_by_cause: true, ..Self::default() }
    }

    /// An empty collection that groups in the same way.
    pub fn like(&self) -> Self {
        Self { is_by_cause: self.is_by_cause, ..Self::default() }
    }

    /// Starts on other packets. Until the next call, a group counts them only once.
    #[inline]
    pub fn begin_packets(&mut self) {
        self.packets += 1;
    }

    pub fn add(&mut self, finding: &LazyFinding<'_>, file: usize, tally: &Tally) {
        self.add_of_shape(finding, file, tally, &[], Epoch::default());
    }

    pub fn add_of_shape(
        &mut self,
        finding: &LazyFinding<'_>,
        file: usize,
        tally: &Tally,
        shape: &[Word],
        epoch: Epoch,
    ) {
        let first = || First { finding: finding.finding(), shape: shape.to_vec(), epoch };
        let &LazyFinding { severity, rule, path, node, cause, .. } = finding;
        let key = match finding.summed_by {
            _ if !self.is_by_cause => Key { severity, rule, file, path, node, cause },
            Some(cause) => Key { severity, rule, file, path: 0, node: 0, cause },
            None => Key { severity, rule, file, path: 0, node, cause },
        };
        let (frame, counts_path) = (tally.first(), self.is_by_cause && path != 0);
        let Some(entry) = self.entries.get_mut(&key) else {
            let counted = self.packets;
            let mut titles = std::mem::take(&mut self.titles);
            self.insert(key, tally, || {
                let first = Box::new(first());
                let message = first.finding.message.clone();
                let variants = Examples(vec![(frame, finding.variant, message)]);
                let mut entry = Entry {
                    tally: tally.clone(),
                    counted,
                    first,
                    variants,
                    paths: Examples::default(),
                    path_ids: HashSet::new(),
                };
                if counts_path {
                    entry.add_path(finding, frame, &mut titles);
                }
                entry
            });
            self.titles = titles;
            return;
        };
        if frame < entry.tally.first() {
            *entry.first = first();
        }
        entry.variants.add(frame, finding.variant, || finding.message());
        if counts_path {
            entry.add_path(finding, frame, &mut self.titles);
        }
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
            match self.entries.get_mut(&key) {
                Some(ours) => ours.merge(theirs),
                None => self.insert(key, &theirs.tally.clone(), || Entry { counted: 0, ..theirs }),
            }
        }
        for (key, tally) in other.overflow {
            self.overflow.entry(key).or_default().merge(&tally);
        }
    }

    /// The finding that each group shows.
    pub fn firsts(&mut self) -> impl Iterator<Item = &mut First> {
        self.entries.values_mut().map(|entry| &mut *entry.first)
    }

    /// The groups: errors first, and within a severity in the order of the captures.
    pub fn into_sorted(self) -> Vec<Group> {
        let mut entries: Vec<_> = self.entries.into_iter().collect();
        entries.sort_unstable_by_key(|(key, entry)| {
            let hop = entry.first.finding.hop_index;
            (key.severity, key.file, entry.tally.first(), key.rule, hop, *key)
        });
        let listed = entries.into_iter().map(|(key, entry)| entry.into_group(key.file));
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
                path_count: 0,
                paths: Vec::new(),
                line: None,
            }
        });
        let mut groups: Vec<_> = listed.chain(summed).collect();
        groups.sort_by_key(|group| group.finding.severity);
        groups
    }
}
