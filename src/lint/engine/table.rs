//! Gives each distinct shape a number.

use std::hint::black_box;

use crate::lint::shape::{Shape, Word};

/// How many shapes to look up together, so that their cache misses overlap.
pub const LOOKUPS_AT_ONCE: usize = 64;
const FEWEST_SLOTS: usize = 1 << 10;
/// There are at least this many slots for each shape, so that most are found at the first try.
const SLOTS_FOR_A_SHAPE: usize = 4;
/// A stored shape starts with its number and its length.
const HEADER_WORDS: usize = 2;

/// A slot that is free has `start` 0.
#[derive(Clone, Copy, Debug, Default)]
struct Slot {
    hash: u32,
    /// Where the shape's own words start.
    start: u32,
}

/// The distinct shapes, numbered from 0 in the order in which they were first seen.
///
/// It is an open-addressed table of its own because a look-up is two cache misses and little else,
/// and [`Self::warm`] can overlap those of many shapes.
#[derive(Debug)]
pub struct ShapeTable {
    /// A power of two of them.
    slots: Vec<Slot>,
    starts: Vec<u32>,
    words: Vec<Word>,
}

impl Default for ShapeTable {
    fn default() -> Self {
        Self { slots: vec![Slot::default(); FEWEST_SLOTS], starts: Vec::new(), words: Vec::new() }
    }
}

impl ShapeTable {
    /// Brings into the cache what looking up these shapes will read.
    #[inline]
    pub fn warm<'a>(&self, shapes: impl Iterator<Item = Shape<'a>>) {
        let read = |at: usize| self.words.get(at).map_or(0, |word| word[0]);
        let touch = |sum: u8, shape: Shape<'_>| {
            let start = self.slots[shape.hash as usize & (self.slots.len() - 1)].start as usize;
            sum ^ read(start.wrapping_sub(HEADER_WORDS)) ^ read(start + shape.words.len())
        };
        black_box(shapes.fold(0, touch));
    }

    #[inline(always)]
    pub fn intern(&mut self, shape: Shape<'_>) -> u32 {
        let mut at = shape.hash as usize;
        loop {
            at &= self.slots.len() - 1;
            let slot = self.slots[at];
            if slot.start == 0 {
                return self.insert(at, shape);
            }
            if slot.hash == shape.hash {
                let (id, words) = self.stored(slot.start);
                if words.as_flattened() == shape.words.as_flattened() {
                    return id;
                }
            }
            at += 1;
        }
    }

    #[inline(always)]
    fn stored(&self, start: u32) -> (u32, &[Word]) {
        let (header, rest) = self.words[start as usize - HEADER_WORDS..].split_at(HEADER_WORDS);
        (u32::from_ne_bytes(header[0]), &rest[..u32::from_ne_bytes(header[1]) as usize])
    }

    #[inline(never)]
    fn insert(&mut self, at: usize, shape: Shape<'_>) -> u32 {
        let id = self.starts.len() as u32;
        self.words.extend([id, shape.words.len() as u32].map(u32::to_ne_bytes));
        self.slots[at] = Slot { hash: shape.hash, start: self.words.len() as u32 };
        self.starts.push(self.words.len() as u32);
        self.words.extend_from_slice(shape.words);
        if self.len() * SLOTS_FOR_A_SHAPE > self.slots.len() {
            self.grow();
        }
        id
    }

    #[cold]
    fn grow(&mut self) {
        let mut slots = vec![Slot::default(); 2 * self.slots.len()];
        let mask = slots.len() - 1;
        for slot in self.slots.iter().filter(|slot| slot.start != 0) {
            let mut at = slot.hash as usize & mask;
            while slots[at].start != 0 {
                at = (at + 1) & mask;
            }
            slots[at] = *slot;
        }
        self.slots = slots;
    }

    pub fn get(&self, id: u32) -> &[Word] {
        self.stored(self.starts[id as usize]).1
    }

    pub fn len(&self) -> usize {
        self.starts.len()
    }

    /// Roughly the memory in use.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.words[..])
            + self.len() * (SLOTS_FOR_A_SHAPE * size_of::<Slot>() + size_of::<u32>())
    }

    pub fn clear(&mut self) {
        self.slots.fill(Slot::default());
        self.starts.clear();
        self.words.clear();
    }
}
