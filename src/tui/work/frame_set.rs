//! The frames that a filter selects, and the rows of the packet list.

use std::collections::VecDeque;
use std::ops::Range;

const BITS: u64 = u64::BITS as u64;

/// A set of frame numbers, in one bit each.
#[derive(Debug, Default)]
pub(in crate::tui) struct FrameSet {
    words: VecDeque<u64>,
    /// How many words have been forgotten at the front.
    skipped: u64,
    len: u64,
}

impl FrameSet {
    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn set(&mut self, number: u64, is_member: bool) {
        let Some(index) = (number / BITS).checked_sub(self.skipped) else { return };
        if index >= self.words.len() as u64 {
            self.words.resize(index as usize + 1, 0);
        }
        let (word, shift) = (&mut self.words[index as usize], number % BITS);
        self.len = self.len + u64::from(is_member) - (*word >> shift & 1);
        *word = *word & !(1 << shift) | u64::from(is_member) << shift;
    }

    pub fn forget_before(&mut self, number: u64) {
        while self.skipped < number / BITS {
            self.len -= u64::from(self.words.pop_front().map_or(0, u64::count_ones));
            self.skipped += 1;
        }
        (number - number % BITS..number).for_each(|number| self.set(number, false));
    }

    /// The words that hold members in `range`: the number of their first bit, and those members.
    fn occupied(&self, range: Range<u64>) -> impl DoubleEndedIterator<Item = (u64, u64)> {
        let stored_end = self.skipped + self.words.len() as u64;
        let indices =
            (range.start / BITS).max(self.skipped)..range.end.div_ceil(BITS).min(stored_end);
        let words = indices.map(move |index| {
            let (first, word) = (index * BITS, self.words[(index - self.skipped) as usize]);
            let (low, high) =
                (range.start.saturating_sub(first), (first + BITS).saturating_sub(range.end));
            (first, word & u64::MAX << low & u64::MAX >> high)
        });
        words.filter(|&(_, word)| word != 0)
    }

    fn first_in(&self, range: Range<u64>) -> Option<u64> {
        self.occupied(range).next().map(|(first, word)| first + u64::from(word.trailing_zeros()))
    }

    fn last_in(&self, range: Range<u64>) -> Option<u64> {
        self.occupied(range).next_back().map(|(first, word)| first + u64::from(word.ilog2()))
    }
}

/// The frames that the packet list holds.
pub(in crate::tui) struct Rows<'a> {
    pub frames: Range<u64>,
    pub selection: Option<&'a FrameSet>,
}

impl Rows<'_> {
    fn at_or_after(&self, number: u64) -> Option<u64> {
        let range = number.max(self.frames.start)..self.frames.end;
        self.selection.map_or(range.clone().next(), |set| set.first_in(range))
    }

    fn before(&self, number: u64) -> Option<u64> {
        let range = self.frames.start..number.min(self.frames.end);
        self.selection.map_or(range.clone().next_back(), |set| set.last_in(range))
    }

    /// The first row from frame `number` on, or else the last row.
    pub fn nearest(&self, number: u64) -> Option<u64> {
        self.at_or_after(number).or_else(|| self.before(number))
    }

    /// The rows from frame `number` on.
    pub fn starting_at(&self, number: u64) -> impl Iterator<Item = u64> {
        std::iter::successors(self.at_or_after(number), |&row| self.at_or_after(row + 1))
    }

    /// The row that is `by` rows from row `number`, or else the last in that direction.
    pub fn step(&self, number: u64, by: isize) -> u64 {
        let next = |&row: &u64| if by < 0 { self.before(row) } else { self.at_or_after(row + 1) };
        std::iter::successors(Some(number), next)
            .take(by.unsigned_abs() + 1)
            .last()
            .unwrap_or(number)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn it_agrees_with_a_tree(
            changes in prop::collection::vec((0..400_u64, any::<bool>()), 0..60),
            (forgotten, start, end) in (0..200_u64, 0..500_u64, 0..500_u64),
        ) {
            let (mut set, mut tree) = (FrameSet::default(), BTreeSet::new());
            for (number, is_member) in changes {
                set.set(number, is_member);
                if is_member { tree.insert(number) } else { tree.remove(&number) };
            }
            set.forget_before(forgotten);
            tree.retain(|&number| number >= forgotten);
            let inside = || tree.iter().copied().filter(|number| (start..end).contains(number));
            prop_assert_eq!(set.len(), tree.len() as u64);
            prop_assert_eq!(set.first_in(start..end), inside().next());
            prop_assert_eq!(set.last_in(start..end), inside().next_back());
        }
    }
}
