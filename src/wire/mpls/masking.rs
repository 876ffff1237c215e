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

struct Tables {
    /// By octet, what a special label announces if that is its third, and what a Format B and a
    /// Format C entry announce if that is their last.
    announced: [[u64; 256]; 3],
    /// By kind, the bits to keep.
    masks: [[u8; 4]; 16],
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
        let mut tables = Self {
            announced: [[ORDINARY; 256]; 3],
            masks: [(LABEL_BITS | BOTTOM_BIT).to_be_bytes(); 16],
        };
        let mut octet = 0;
        while octet < 256 {
            let after_label = match Label(octet >> 4) {
                Label::MNA => FORMAT_B,
                Label::ENTROPY_INDICATOR => ENTROPY,
                Label::EXTENSION => EXTENDED_LABEL,
                _ => ORDINARY,
            };
            let (at, body) = (octet as usize, run(FORMAT_C, layout.nasl.read(octet)));
            tables.announced[0][at] = after_label;
            tables.announced[1][at] = body | run(DATA, layout.first_nal.read(octet));
            tables.announced[2][at] = run(DATA, layout.nal.read(octet));
            octet += 1;
        }
        let format_c_bits = OPCODE_BITS | BOTTOM_BIT | layout.u.place(1) | layout.nal.place(0xf);
        tables.masks[FORMAT_B as usize] = (OPCODE_BITS | FORMAT_B_CONTROL_BITS).to_be_bytes();
        tables.masks[FORMAT_C as usize] = format_c_bits.to_be_bytes();
        tables.masks[(FORMAT_C | DATA) as usize] = (DATA_MARKER | BOTTOM_BIT).to_be_bytes();
        tables.masks[ENTROPY as usize] = BOTTOM_BIT.to_be_bytes();
        tables
    }
}

/// A running hash of masked entries.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Digest {
    pub state: u64,
    /// Odd.
    pub multiplier: u64,
}

impl Digest {
    #[inline(always)]
    pub fn add(&mut self, word: u32) {
        self.state = self.state.wrapping_add(word.into()).wrapping_mul(self.multiplier);
    }
}

/// What one pass over a stack shows. A `may` flag can be set without cause, but is never wrongly clear.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scan {
    pub depth: usize,
    pub has_bottom: bool,
    pub may_hold_nas: bool,
    pub surely_holds_nas: bool,
    pub may_announce_psmh: bool,
    /// This one only decides whether an IP packet shows as a guess, so masking leaves it clear.
    pub has_explicit_null: bool,
}

impl Scan {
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

    /// The same, and copies each entry into `masked`, which is at least as long as `words`, and into
    /// `digest`. Entries after a NAL that overflows its NAS may be masked as the wrong kind.
    #[inline(always)]
    pub fn masking(
        words: &[[u8; 4]],
        encoding: Encoding,
        masked: &mut [[u8; 4]],
        digest: &mut Digest,
    ) -> Self {
        let (depth, kept_bits, holds_nas) = mask(words, &TABLES[encoding as usize], masked, digest);
        let kept_bits = kept_bits.swap_bytes();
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

/// Returns the depth, all the bits that were kept, and whether there is a NAS. Words are read with
/// their first octet lowest, which spares most processors a swap. It is not inlined, so that the loop has all the registers to itself.
#[inline(never)]
fn mask(
    words: &[[u8; 4]],
    tables: &Tables,
    masked: &mut [[u8; 4]],
    digest: &mut Digest,
) -> (usize, u32, bool) {
    let (mut depth, mut schedule, mut kept_bits, mut scheduled, mut hash) =
        (0, ORDINARY, 0, 0, *digest);
    let masked = &mut masked[..words.len()];
    while depth < words.len() {
        let (word, kind) = (u32::from_le_bytes(words[depth]), (schedule & KIND_BITS) as usize);
        let kept = word & u32::from_le_bytes(tables.masks[kind]);
        let (third, last) = ((word >> 16 & 0xff) as usize, (word >> 24) as usize);
        let special = select(word as u16 == 0, third, 0);
        // No look-up waits for the schedule, which keeps the chain from one entry to the next short.
        let [after_label, after_b, after_c] = &tables.announced;
        let (after_b, after_c) = (after_b[last], after_c[last]);
        let after_action = select(
            kind == FORMAT_B as usize,
            after_b,
            select(kind == FORMAT_C as usize, after_c, 0),
        );
        let is_ordinary = schedule & (KIND_BITS & !DATA) == ORDINARY;
        schedule = schedule >> 4 | select(is_ordinary, after_label[special], after_action);
        masked[depth] = kept.to_le_bytes();
        hash.add(kept);
        kept_bits |= kept;
        scheduled |= schedule;
        depth += 1;
        // Unlike `kept`, the word does not wait for the schedule, so the loop's end is known early.
        if word & BOTTOM_BIT.swap_bytes() != 0 {
            break;
        }
    }
    *digest = hash;
    (depth, kept_bits, scheduled & FORMAT_B != 0)
}
