//! Reads a stack and masks it in one pass, without what differs among packets that share a verdict:
//! TTLs, traffic classes, entropy, Flow-IDs and data.
//!
//! This is the linter's hottest loop. Which format an entry has cannot be predicted, so it does not
//! branch on that, as [`super::Stack::parts`] does. It keeps a schedule instead: the kinds of the
//! next sixteen entries, four bits each, to which each entry adds what it announces. It also
//! notes the rare stack for which a mask by kind is not enough, and leaves that to [`mask_parts`].
//!
//! Where the processor has vector instructions, they take the common stacks first.

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod avx2;

use std::hint::select_unpredictable as select;

use super::entry::BOTTOM_BIT;
use super::mask_parts::{
    FORMAT_B_MASK, FORMAT_D_MASK, LABEL_MASK, VALUE_MASK, format_c_mask, mask_parts,
};
use super::nas::POST_STACK_BIT;
use super::short_nasl::LEAST_ORDINARY_TTL;
use super::{Encoding, Entry, Label, Stack};
use crate::wire::Region;

const ORDINARY: u64 = 0;
const FORMAT_C: u64 = 1;
/// Added to Format C. Alone, it is what a NAL leaves past the end of its NAS, and means nothing.
const DATA: u64 = 2;
const FORMAT_B: u64 = 4;
const ENTROPY: u64 = 8;
const EXTENDED_LABEL: u64 = ENTROPY | FORMAT_C;
const KIND_BITS: u64 = 0xf;

const SAW_NAS: u8 = 1;
/// A label that may be an action which a NASL left out.
const SAW_LOW_TTL: u8 = 2;
/// An extended label, which may be followed by a Flow-ID, or a NAS whose data matter.
const SAW_RARE_KIND: u8 = 4;

struct Tables {
    /// By octet, what a special label announces if that is its third, and what a Format B and a
    /// Format C entry announce if that is their last.
    announced: [[u64; 256]; 3],
    /// By kind, the bits to keep.
    masks: [[u8; 4]; 16],
    /// The same by octet, and then by kind.
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    octet_masks: [[u8; 16]; 4],
    /// By kind and last octet, what to note.
    notes: [[u8; 256]; 16],
}

static TABLES: [Tables; 3] = [
    Tables::new(Encoding::Rfc9994),
    Tables::new(Encoding::Draft07),
    Tables::new(Encoding::Draft01),
];

/// A schedule of `count` entries of one kind.
const fn run(kind: u64, count: u8) -> u64 {
    (kind * 0x1111_1111_1111_1111) & ((1 << (4 * count)) - 1)
}

impl Tables {
    const fn new(encoding: Encoding) -> Self {
        let layout = encoding.layout();
        let mut tables = Self {
            announced: [[ORDINARY; 256]; 3],
            masks: [LABEL_MASK.to_be_bytes(); 16],
            octet_masks: [[0; 16]; 4],
            notes: [[0; 256]; 16],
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
            if octet < LEAST_ORDINARY_TTL as u32 {
                tables.notes[ORDINARY as usize][at] = SAW_LOW_TTL;
            }
            octet += 1;
        }
        tables.masks[FORMAT_B as usize] = FORMAT_B_MASK.to_be_bytes();
        tables.masks[FORMAT_C as usize] = format_c_mask(layout).to_be_bytes();
        tables.masks[(FORMAT_C | DATA) as usize] = FORMAT_D_MASK.to_be_bytes();
        tables.masks[ENTROPY as usize] = VALUE_MASK.to_be_bytes();
        let mut at = 0;
        while at < 4 * 16 {
            tables.octet_masks[at % 4][at / 4] = tables.masks[at / 4][at % 4];
            at += 1;
        }
        let flags_matter = matches!(encoding, Encoding::Draft01);
        tables.notes[FORMAT_B as usize] = [if flags_matter { SAW_RARE_KIND } else { SAW_NAS }; 256];
        tables.notes[EXTENDED_LABEL as usize] = [SAW_RARE_KIND; 256];
        tables
    }
}

/// A running hash of masked entries. It depends on the way in which they were masked, so a table
/// may hold a shape twice.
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
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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

    /// The same, and copies each entry into `masked`, which has room for all of `region`, and into
    /// `digest`. Entries after a NAL that overflows its NAS may be masked as the wrong kind.
    #[inline(always)]
    pub fn masking(
        region: Region<'_>,
        encoding: Encoding,
        masked: &mut [[u8; 4]],
        digest: &mut Digest,
    ) -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(scan) = avx2::mask(region.words(), encoding, masked, digest) {
            return scan;
        }
        Self::portable_masking(region, encoding, masked, digest)
    }

    #[inline(always)]
    pub fn portable_masking(
        region: Region<'_>,
        encoding: Encoding,
        masked: &mut [[u8; 4]],
        digest: &mut Digest,
    ) -> Self {
        let before = *digest;
        let tables = &TABLES[encoding as usize];
        let (depth, kept_bits, notes) = mask(region.words(), tables, masked, digest);
        if notes >= SAW_NAS | SAW_LOW_TTL {
            *digest = before;
            return Self::masking_parts(region, encoding, masked, digest);
        }
        let holds_nas = notes & SAW_NAS != 0;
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

    #[cold]
    #[inline(never)]
    fn masking_parts(
        region: Region<'_>,
        encoding: Encoding,
        masked: &mut [[u8; 4]],
        digest: &mut Digest,
    ) -> Self {
        let stack = Stack::parse(region, encoding);
        mask_parts(&stack, masked);
        for &word in &masked[..stack.depth()] {
            digest.add(u32::from_le_bytes(word));
        }
        Self { has_explicit_null: false, ..Self::plain(stack.words()) }
    }
}

/// Returns the depth, all the bits that were kept, and all the notes. Words are read with their
/// first octet lowest, which spares most processors a swap. It is not inlined, so that the loop has
/// all the registers to itself.
#[inline(never)]
fn mask(
    words: &[[u8; 4]],
    tables: &Tables,
    masked: &mut [[u8; 4]],
    digest: &mut Digest,
) -> (usize, u32, u8) {
    let (mut depth, mut schedule, mut kept_bits, mut notes, mut hash) =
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
        notes |= tables.notes[kind][last];
        depth += 1;
        // Unlike `kept`, the word does not wait for the schedule, so the loop's end is known early.
        if word & BOTTOM_BIT.swap_bytes() != 0 {
            break;
        }
    }
    *digest = hash;
    let ends_at_indicator = schedule & FORMAT_B != 0;
    (depth, kept_bits, notes | if ends_at_indicator { SAW_NAS } else { 0 })
}
