//! Gives each distinct shape a number.

use std::hash::{BuildHasher, Hasher};

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use super::shape::Word;

#[derive(Clone, Copy, Debug)]
struct Slot {
    id: u32,
    start: u32,
    length: u32,
    /// Enough of the hash to move the slot when the table grows.
    hash: u32,
}

/// The distinct shapes, numbered from 0 in the order in which they were first seen.
#[derive(Debug, Default)]
pub(super) struct ShapeTable {
    slots: HashTable<Slot>,
    /// Where each shape ends in `words`.
    ends: Vec<u32>,
    words: Vec<Word>,
    /// Seeded at random, so that no capture can be made to collide. Results never depend on it.
    hasher: foldhash::fast::RandomState,
}

/// The table takes its bucket from the low bits and its tag from the high ones.
fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl ShapeTable {
    #[inline(always)]
    pub fn intern(&mut self, shape: &[Word]) -> u32 {
        let mut hasher = self.hasher.build_hasher();
        hasher.write(shape.as_flattened());
        let hash = hasher.finish() as u32;
        let is_same = |slot: &Slot| {
            self.words[slot.start as usize..][..slot.length as usize].as_flattened()
                == shape.as_flattened()
        };
        match self.slots.entry(widen(hash), is_same, |slot| widen(slot.hash)) {
            Entry::Occupied(known) => known.get().id,
            Entry::Vacant(free) => {
                let (id, start) = (self.ends.len() as u32, self.words.len() as u32);
                free.insert(Slot { id, start, length: shape.len() as u32, hash });
                self.words.extend_from_slice(shape);
                self.ends.push(self.words.len() as u32);
                id
            }
        }
    }

    pub fn get(&self, id: u32) -> &[Word] {
        let start = id.checked_sub(1).map_or(0, |before| self.ends[before as usize]);
        &self.words[start as usize..self.ends[id as usize] as usize]
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Roughly the memory in use.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.words[..]) + self.len() * (2 * size_of::<Slot>() + size_of::<u32>())
    }

    pub fn clear(&mut self) {
        self.slots.clear();
        self.ends.clear();
        self.words.clear();
    }
}
