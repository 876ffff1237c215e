//! Reads a stack and masks it in one pass, without what differs among packets that share a verdict:
//! TTLs, traffic classes, entropy and data.
//!
//! This is the linter's hottest loop. Which format an entry has cannot be predicted, so it does not
//! branch on that, as [`super::Stack::parts`] does. It keeps a schedule instead: the kinds of the
//! next sixteen entries, four bits each, to which each entry adds what it announces.

use std::hint::select_unpredictable as select;

use super::encoding::Layout;
use super::entry::{BOTTOM_BIT, LABEL_BITS};
use super::nas::{DATA_MARKER, POST_STACK_BIT};
use super::{Encoding, Entry, Label};

const ORDINARY: u64 = 0;
const FORMAT_C: u64 = 1;
/// Added to Format C. Alone, it is what a NAL leaves past the end of its NAS, and means nothing.
const DATA: u64 = 2;
const FORMAT_B: u64 = 4;
const ENTROPY: u64 = 8;
const EXTENDED_LABEL: u64 = ENTROPY | FORMAT_C;
const KIND_BITS: u64 = 0xf;

const OPCODE_BITS: u32 = 0xfe00_0000;
/// P, scope, S and the low octet.
const FORMAT_B_CONTROL_BITS: u32 = 0xfff;

/// What each special label announces. The last item is for all other labels.
const AFTER_LABEL: [u64; 17] = {
    let mut table = [ORDINARY; 17];
    table[Label::MNA.0 as usize] = FORMAT_B;
    table[Label::ENTROPY_INDICATOR.0 as usize] = ENTROPY;
    table[Label::EXTENSION.0 as usize] = EXTENDED_LABEL;
    table
};

struct Tables {
    /// By low octet, what a Format B and a Format C entry announce.
    after_action: [[u64; 2]; 256],
    /// By kind, the bits to keep.
    masks: [u32; 16],
}

static TABLES: [Tables; 3] = [
    Tables::new(Encoding::Rfc9994.layout()),
    Tables::new(Encoding::Draft07.layout()),
    Tables::new(Encoding::Draft01.layout()),
];

/// A schedule of `count` entries of one kind.
const fn run(kind: u64, count: u8) -> u64 {
    (kind * 0x1111_1111_1111_1111) & ((1 << (4 * count)) - 1)
}

impl Tables {
    const fn new(layout: &Layout) -> Self {
        let mut tables = Self { after_action: [[0; 2]; 256], masks: [LABEL_BITS | BOTTOM_BIT; 16] };
        let mut octet = 0;
        while octet < 256 {
            let body = run(FORMAT_C, layout.nasl.read(octet));
            tables.after_action[octet as usize] =
                [body | run(DATA, layout.first_nal.read(octet)), run(DATA, layout.nal.read(octet))];
            octet += 1;
        }
        tables.masks[FORMAT_B as usize] = OPCODE_BITS | FORMAT_B_CONTROL_BITS;
        tables.masks[FORMAT_C as usize] =
            OPCODE_BITS | BOTTOM_BIT | layout.u.place(1) | layout.nal.place(0xf);
        tables.masks[(FORMAT_C | DATA) as usize] = DATA_MARKER | BOTTOM_BIT;
        tables.masks[ENTROPY as usize] = BOTTOM_BIT;
        tables
    }
}

/// What one pass over a stack shows. A `may` flag can be set without cause, but is never wrongly clear.
#[derive(Clone, Copy, Debug)]
pub(super) struct Glance {
    pub depth: usize,
    pub has_bottom: bool,
    pub may_hold_nas: bool,

    pub surely_holds_nas: bool,
    pub may_announce_psmh: bool,
    /// This one only decides whether an IP packet shows as a guess, so masking leaves it clear.
    pub has_explicit_null: bool,
}

impl Glance {
    /// Looks at `words` down to the bottom of the stack.
    #[inline(always)]
    pub fn plain(words: &[[u8; 4]]) -> Self {
        let (mut depth, mut has_bottom, mut special_labels) = (0, false, 0_u32);
        let (mut announcements, mut after_indicator) = (0, 0);
        for entry in words.iter().map(Entry::read) {
            depth += 1;
            special_labels |= 1 << entry.label().min(Label::FIRST_FORWARDING).0;
            announcements |= entry.0 & after_indicator;
            after_indicator = if entry.label() == Label::MNA { POST_STACK_BIT } else { 0 };
            has_bottom = entry.is_bottom();
            if has_bottom {
                break;
            }
        }
        let has = |label: Label| special_labels & 1 << label.0 != 0;
        let has_explicit_null = has(Label::IPV4_EXPLICIT_NULL) || has(Label::IPV6_EXPLICIT_NULL);
        Self {
            depth,
            has_bottom,
            may_hold_nas: has(Label::MNA),
            surely_holds_nas: has(Label::MNA)
                && !has(Label::ENTROPY_INDICATOR)
                && !has(Label::EXTENSION),
            may_announce_psmh: announcements != 0,
            has_explicit_null,
        }
    }

    /// The same, and copies each entry into `masked`, which is at least as long as `words`.
    /// Entries after a NAL that overflows its NAS may be masked as the wrong kind.
    #[inline(always)]
    pub fn masking(
        words: &[[u8; 4]],
        encoding: Encoding,
        masked: &mut [[u8; 4]],
        mut each: impl FnMut(u32),
    ) -> Self {
        let tables = &TABLES[encoding as usize];
        let (mut depth, mut schedule, mut kept_bits, mut scheduled) = (0, ORDINARY, 0, 0);
        for (entry, slot) in words.iter().map(Entry::read).zip(masked) {
            let kind = schedule & KIND_BITS;
            let kept = entry.0 & tables.masks[kind as usize];
            let [after_b, after_c] = tables.after_action[usize::from(entry.ttl())];
            let after_label = AFTER_LABEL[entry.label().min(Label::FIRST_FORWARDING).0 as usize];
            let after_action =
                select(kind == FORMAT_B, after_b, select(kind == FORMAT_C, after_c, 0));
            schedule = schedule >> 4 | select(kind & !DATA == ORDINARY, after_label, after_action);
            (*slot, depth) = (kept.to_be_bytes(), depth + 1);
            each(kept);
            kept_bits |= kept;
            scheduled |= schedule;
            if entry.is_bottom() {
                break;
            }
        }
        let holds_nas = scheduled & FORMAT_B != 0;
        Self {
            depth,
            has_bottom: kept_bits & BOTTOM_BIT != 0,
            may_hold_nas: holds_nas,
            surely_holds_nas: holds_nas,
            // Only the mask of Format B keeps this bit.
            may_announce_psmh: kept_bits & POST_STACK_BIT != 0,
            has_explicit_null: false,
        }
    }
}
