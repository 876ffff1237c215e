//! Masks a stack part by part. This defines what masking keeps; [`super::masking`] does the same
//! faster for the stacks that need no more than a fixed mask for each kind of entry.

use super::encoding::Layout;
use super::entry::{BOTTOM_BIT, LABEL_BITS};
use super::nas::DATA_MARKER;
use super::{Encoding, Entry, Nas, Opcode, Part, Stack};

const OPCODE_BITS: u32 = 0xfe00_0000;
/// A bit of data in both Format B and Format C.
const ANY_FLAG: u32 = 0x1000;

pub(super) const LABEL_MASK: u32 = LABEL_BITS | BOTTOM_BIT;
/// For an entropy label or a Flow-ID.
pub(super) const VALUE_MASK: u32 = BOTTOM_BIT;
/// The opcode, P, scope, S and the low octet.
pub(super) const FORMAT_B_MASK: u32 = OPCODE_BITS | 0xfff;
pub(super) const FORMAT_D_MASK: u32 = DATA_MARKER | BOTTOM_BIT;

pub(super) const fn format_c_mask(layout: &Layout) -> u32 {
    OPCODE_BITS | BOTTOM_BIT | layout.u.place(1) | layout.nal.place(0xf)
}

/// Writes the masked entries of `stack` to the start of `masked`.
pub(super) fn mask_parts(stack: &Stack<'_>, masked: &mut [[u8; 4]]) {
    let masked = &mut masked[..stack.depth()];
    masked.copy_from_slice(stack.words());
    for part in stack.parts() {
        let masks: &[u32] = match part {
            Part::Label(..) => &[LABEL_MASK],
            Part::Entropy(..) => &[LABEL_MASK, VALUE_MASK],
            Part::Extension(..) => &[LABEL_MASK, LABEL_MASK],
            Part::FlowId(..) => &[LABEL_MASK, LABEL_MASK, VALUE_MASK],
            Part::Nas(nas) => {
                mask_actions(&nas, stack.encoding(), masked);
                &[LABEL_MASK]
            }
        };
        for (word, &mask) in masked[part.entries()].iter_mut().zip(masks) {
            rewrite(word, mask, 0);
        }
    }
    if let Some(short) = stack.short_nasl() {
        rewrite(&mut masked[short.nas.start], LABEL_MASK, short.to_mark().into());
    }
}

fn mask_actions(nas: &Nas<'_>, encoding: Encoding, masked: &mut [[u8; 4]]) {
    for action in nas.actions() {
        let entries = action.entries();
        let mask = if action.is_first() { FORMAT_B_MASK } else { format_c_mask(encoding.layout()) };
        // In `draft-01`, only its flags tell this opcode from a no-operation.
        let has_flags = action.opcode() == Opcode::NO_OPERATION && !action.is_no_operation();
        rewrite(&mut masked[entries.start], mask, if has_flags { ANY_FLAG } else { 0 });
        for word in &mut masked[entries.start + 1..entries.end] {
            rewrite(word, FORMAT_D_MASK, 0);
        }
    }
}

fn rewrite(word: &mut [u8; 4], kept: u32, added: u32) {
    *word = (Entry::read(word).0 & kept | added).to_be_bytes();
}
