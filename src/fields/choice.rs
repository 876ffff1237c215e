//! Some fields that were asked for, and which of them the frame in hand has.

use super::Field;
use super::table::Section;

/// Each field has a slot, numbered in the order in which they were first named.
#[derive(Debug)]
pub(super) struct Choice {
    pub fields: Vec<Field>,
    /// A bit for each section that holds a chosen field.
    sections: u32,
    /// For each field, one more than its slot, or 0.
    slots: Box<[u16; Field::INDEX_LIMIT]>,
    /// A bit for each slot with a value, so that many fields cost no more than few.
    found: Vec<u64>,
}

impl Choice {
    pub fn new(fields: impl IntoIterator<Item = Field>) -> Self {
        let slots = Box::new([0; Field::INDEX_LIMIT]);
        let mut choice = Self { fields: Vec::new(), sections: 0, slots, found: Vec::new() };
        for field in fields {
            if choice.slot(field).is_none() {
                choice.fields.push(field);
                choice.sections |= 1 << field.section() as u32;
                choice.slots[field.index()] = choice.fields.len() as u16;
            }
        }
        choice.found.resize(choice.fields.len().div_ceil(64), 0);
        choice
    }

    #[inline(always)]
    pub fn slot(&self, field: Field) -> Option<usize> {
        usize::from(self.slots[field.index()]).checked_sub(1)
    }

    #[inline(always)]
    pub fn reaches(&self, section: Section) -> bool {
        self.sections >> section as u32 & 1 == 1
    }

    #[inline(always)]
    pub fn mark_found(&mut self, slot: usize) {
        self.found[slot / 64] |= 1 << (slot % 64);
    }

    #[inline(always)]
    pub fn for_each_found(&self, mut visit: impl FnMut(usize)) {
        for (at, &word) in self.found.iter().enumerate() {
            for_each_bit(word, |bit| visit(64 * at + bit));
        }
    }

    /// Visits the slots that were found, and forgets them.
    #[inline(always)]
    pub fn clear_found(&mut self, mut visit: impl FnMut(usize)) {
        for (at, word) in self.found.iter_mut().enumerate() {
            for_each_bit(std::mem::take(word), |bit| visit(64 * at + bit));
        }
    }
}

#[inline(always)]
fn for_each_bit(mut word: u64, mut visit: impl FnMut(usize)) {
    while word != 0 {
        visit(word.trailing_zeros() as usize);
        word &= word - 1;
    }
}
