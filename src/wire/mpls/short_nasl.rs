//! Finds an action that its sub-stack's NASL leaves out, and that therefore reads as a label.

use std::ops::{Range, RangeInclusive};

use super::nas::MAX_NAS_ENTRIES;
use super::{Encoding, Entry, Nas, Part, Stack, parse};

/// An entry with a TTL from this on is never taken for an action. In Format C it would need data in
/// its low octet, and nothing tells that from a label's TTL.
pub(super) const LEAST_ORDINARY_TTL: u8 = 16;
/// Experimental and private use. As labels they are 909,312 and up.
const LOCAL_OPCODES: RangeInclusive<u8> = 111..=126;
/// Labels this close to each other are taken to come from one block.
const LABEL_BLOCK: u32 = 1024;

/// A sub-stack that is followed by what looks like one more of its actions.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ShortNasl {
    /// The indices of the sub-stack's entries.
    pub nas: Range<usize>,
    /// The indices of the entries after it that read as an action.
    pub left_out: Range<usize>,
    /// Another encoding in which the sub-stack holds them, and the stack is well formed.
    pub explained_by: Option<Encoding>,
}

impl ShortNasl {
    /// Masking drops the TTLs that show the fault, so it keeps this octet, which is never 0, in
    /// the TTL of the Format A entry.
    pub(super) fn to_mark(&self) -> u8 {
        (self.left_out.len() as u8) << 2 | self.explained_by.map_or(0, |other| other as u8 + 1)
    }

    fn from_mark(nas: &Nas<'_>) -> Option<Self> {
        let mark = usize::from(nas.indicator().ttl());
        let nas = nas.entries();
        (mark != 0).then(|| Self {
            left_out: nas.end..nas.end + (mark >> 2),
            explained_by: (mark & 3).checked_sub(1).map(|other| Encoding::ALL[other]),
            nas,
        })
    }
}

impl Stack<'_> {
    /// The first sub-stack whose NASL seems too small. A stack with broken structure has none.
    pub fn short_nasl(&self) -> Option<ShortNasl> {
        if self.is_masked() {
            let marked = self.sub_stacks().find_map(|nas| ShortNasl::from_mark(&nas));
            return marked.filter(|_| self.has_sound_structure());
        }
        let (nas, left_out) = self.first_left_out().filter(|_| self.has_sound_structure())?;
        let explained_by = Encoding::ALL.into_iter().find(|&encoding| {
            let other = self.in_encoding(encoding);
            let holds_it =
                |whole: Range<usize>| whole.start == nas.start && whole.end >= left_out.end;
            other.sub_stacks().any(|nas| holds_it(nas.entries()))
                && other.has_sound_structure()
                && other.first_left_out().is_none()
        });
        Some(ShortNasl { nas, left_out, explained_by })
    }

    fn first_left_out(&self) -> Option<(Range<usize>, Range<usize>)> {
        let mut label_above = None;
        for part in self.parts() {
            match part {
                Part::Label(_, entry) => label_above = Some(entry),
                Part::Nas(nas) => {
                    if let Some(left_out) = self.action_after(&nas, label_above) {
                        return Some((nas.entries(), left_out));
                    }
                }
                Part::Entropy(..) | Part::Extension(..) | Part::FlowId(..) => {}
            }
        }
        None
    }

    /// The entries after `nas`, if they make a whole action and are unlikely as labels.
    fn action_after(&self, nas: &Nas<'_>, label_above: Option<Entry>) -> Option<Range<usize>> {
        let start = nas.entries().end;
        let (word, below) = self.words().get(start..)?.split_first()?;
        let first = Entry::read(word);
        // A sender gives its labels one TTL, be it low, and takes them from one block. A trace of
        // a segment list sets the inner TTLs to 0 (RFC 8287, section 7.5).
        let resembles_labels = first.ttl() >= LEAST_ORDINARY_TTL
            || first.ttl() == nas.indicator().ttl()
            || label_above.is_some_and(|above| {
                above.ttl() == first.ttl()
                    || above.label().0.abs_diff(first.label().0) < LABEL_BLOCK
            });
        if resembles_labels {
            return None;
        }
        let (_, action) = parse::format_c(word, self.encoding()).ok()?;
        let data = below.get(..action.nal.into())?;
        let is_action = !action.opcode.is_reserved(self.encoding())
            && nas.entries().len() + data.len() < MAX_NAS_ENTRIES.into()
            && data.iter().all(|word| parse::format_d(word).is_ok_and(|(_, it)| it.has_marker));
        let is_unlikely_label = first.ttl() == 0
            || data.iter().any(|word| Entry::read(word).ttl() == 0)
            || LOCAL_OPCODES.contains(&action.opcode.0);
        (is_action && is_unlikely_label).then_some(start..start + 1 + data.len())
    }
}
