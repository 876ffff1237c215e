//! Masks a stack of up to sixteen entries at once, with no branch on what they are.
//!
//! Each vector here has an octet for each entry. The time goes to the longest chain of instructions
//! that wait for each other, so the code is written to keep that short.

use std::arch::x86_64::*;
use std::mem::transmute;

use super::{DATA, Digest, ENTROPY, FORMAT_B, FORMAT_C, Scan, TABLES};
use crate::wire::mpls::encoding::Bits;
use crate::wire::mpls::short_nasl::LEAST_ORDINARY_TTL;
use crate::wire::mpls::{Encoding, Label};

/// The drafts take the portable way.
const ENCODING: Encoding = Encoding::Rfc9994;

const HOLDS_NAS: u8 = 1;
const ANNOUNCES_PSMH: u8 = 2;
const DECLINED: u8 = 4;

/// The words from the top of a stack. Those below its bottom may hold anything.
type Block = [[u8; 4]; 16];

/// As [`Scan::masking`], or nothing if the processor or the stack does not allow this way. It may
/// write to `masked` past the bottom of the stack.
#[inline(always)]
pub fn mask(
    words: &[[u8; 4]],
    encoding: Encoding,
    masked: &mut [[u8; 4]],
    digest: &mut Digest,
) -> Option<Scan> {
    if encoding != ENCODING || !is_x86_feature_detected!("avx2") || !is_x86_feature_detected!("aes")
    {
        return None;
    }
    let (words, masked) = (words.first_chunk()?, masked.first_chunk_mut()?);
    // SAFETY: the processor has both features.
    let (depth, notes) = unsafe { mask_block(words, masked, digest) };
    (notes & DECLINED == 0).then_some(Scan {
        depth,
        has_bottom: true,
        may_hold_nas: notes & HOLDS_NAS != 0,
        surely_holds_nas: notes & HOLDS_NAS != 0,
        may_announce_psmh: notes & ANNOUNCES_PSMH != 0,
        has_explicit_null: false,
    })
}

/// Returns the depth and notes. As two registers, they let the caller go on with the depth long
/// before the notes are worked out.
#[target_feature(enable = "avx2,aes")]
fn mask_block(words: &Block, masked: &mut Block, digest: &mut Digest) -> (usize, u8) {
    let [first, second, third, last] = split_octets(words);
    let bottoms = _mm_movemask_epi8(_mm_slli_epi16::<7>(third));
    if bottoms == 0 {
        return (0, DECLINED);
    }
    let depth = bottoms.trailing_zeros() + 1;
    let in_stack = _mm_cmplt_epi8(indices(), splat(depth));
    let any = |entries| _mm_testz_si128(entries, in_stack) == 0;

    // A label from 16 on counts as 0.
    let special = and(equals(or(first, second), 0), and(_mm_srli_epi16::<4>(third), splat(0xf_u8)));
    let (mut kinds, mut notes) = (_mm_setzero_si128(), 0);
    if any(special) {
        let roles = roles(special, last);
        let holds_nas = any(roles.is_mna);
        let has_low_ttl = _mm_cmpeq_epi8(_mm_min_epu8(last, splat(LEAST_ORDINARY_TTL - 1)), last);
        // Such a label may be an action that a NASL left out.
        let is_doubtful = _mm_andnot_si128(roles.has_no_ttl, has_low_ttl);
        if any(roles.is_rare) || holds_nas && any(is_doubtful) {
            return (0, DECLINED);
        }
        (kinds, notes) = (roles.kinds, u8::from(holds_nas) * HOLDS_NAS);
    }

    let keep = |octets, at: usize| {
        let masks = vector(TABLES[ENCODING as usize].octet_masks[at]);
        and(and(octets, in_stack), _mm_shuffle_epi8(masks, kinds))
    };
    let kept = [keep(first, 0), keep(second, 1), keep(third, 2), keep(last, 3)];
    *masked = join_octets(kept);
    add_to_digest(kept, digest);
    // Only the mask of Format B keeps the P bit.
    let has_p_bit = _mm_movemask_epi8(_mm_slli_epi16::<4>(kept[2])) != 0;
    (depth as usize, notes | (u8::from(has_p_bit) * ANNOUNCES_PSMH))
}

/// A round of AES mixes sixteen octets in one instruction.
#[inline]
#[target_feature(enable = "avx2,aes")]
fn add_to_digest(vectors: [__m128i; 4], digest: &mut Digest) {
    let seed = _mm_set1_epi64x(digest.multiplier as i64);
    let (mut key, mut sum) = (seed, _mm_setzero_si128());
    for octets in vectors {
        sum = _mm_xor_si128(sum, _mm_aesenc_si128(_mm_xor_si128(octets, key), key));
        key = _mm_add_epi64(key, seed);
    }
    let mixed = _mm_cvtsi128_si64(_mm_aesenc_si128(sum, seed));
    digest.state = digest.state.wrapping_mul(digest.multiplier) ^ mixed as u64;
}

/// What each entry is.
struct Roles {
    kinds: __m128i,
    is_mna: __m128i,
    /// An action, its data or an entropy label.
    has_no_ttl: __m128i,
    /// If any entry of the stack has this, the others' roles may be wrong.
    is_rare: __m128i,
}

/// `special` holds each entry's label, and `last` its last octet. Whatever looks like an indicator
/// is taken for one, and is rare if it turns out to lie in another part.
#[inline]
#[target_feature(enable = "avx2")]
fn roles(special: __m128i, last: __m128i) -> Roles {
    let layout = const { *ENCODING.layout() };
    let is_mna = equals(special, Label::MNA.0);
    let is_entropy_indicator = equals(special, Label::ENTROPY_INDICATOR.0);
    let is_b = _mm_slli_si128::<1>(is_mna);
    let is_entropy = _mm_slli_si128::<1>(is_entropy_indicator);

    // Where the last NAS so far ends.
    let mut nas_end = and(is_b, skipping(read(last, layout.nasl)));
    nas_end = _mm_max_epu8(nas_end, _mm_slli_si128::<1>(nas_end));
    nas_end = _mm_max_epu8(nas_end, _mm_slli_si128::<2>(nas_end));
    nas_end = _mm_max_epu8(nas_end, _mm_slli_si128::<4>(nas_end));
    nas_end = _mm_max_epu8(nas_end, _mm_slli_si128::<8>(nas_end));
    let in_action = _mm_cmpgt_epi8(nas_end, indices());

    // Formats B and C have their NAL in the same place.
    let next_action = skipping(and(in_action, read(last, layout.nal)));
    let is_data = _mm_cmpgt_epi8(indices(), link_starts(next_action));

    let passes_nas = and(in_action, _mm_cmpgt_epi8(next_action, nas_end));
    let is_false_indicator = and(or(is_mna, is_entropy_indicator), or(in_action, is_entropy));
    let is_rare = or(
        or(is_false_indicator, equals(special, Label::EXTENSION.0)),
        _mm_andnot_si128(is_data, passes_nas),
    );
    let in_body = _mm_andnot_si128(is_b, in_action);
    let kinds = or(
        or(and(is_b, splat(FORMAT_B)), and(is_entropy, splat(ENTROPY))),
        or(and(in_body, splat(FORMAT_C)), and(is_data, splat(DATA))),
    );
    Roles { kinds, is_mna, has_no_ttl: or(in_action, is_entropy), is_rare }
}

/// For each entry, where its link of a chain starts, found in four steps. The first link starts at
/// 0, and `next` says for any start where the following link would.
#[inline]
#[target_feature(enable = "avx2")]
fn link_starts(next: __m128i) -> __m128i {
    // A place past the last entry stays there.
    let twice = |jump| _mm_max_epu8(_mm_shuffle_epi8(jump, jump), jump);
    let two = twice(next);
    let four = twice(two);
    let mut starts = _mm_setzero_si128();
    for jump in [twice(four), four, two, next] {
        let reached = _mm_shuffle_epi8(jump, starts);
        starts = _mm_blendv_epi8(reached, starts, _mm_cmpgt_epi8(reached, indices()));
    }
    starts
}

/// For each entry, the index of the next one after `counts` more.
#[inline]
#[target_feature(enable = "avx2")]
fn skipping(counts: __m128i) -> __m128i {
    _mm_add_epi8(_mm_add_epi8(indices(), splat(1_u8)), counts)
}

/// The first, second, third and last octets of all the words.
#[inline]
#[target_feature(enable = "avx2")]
fn split_octets(words: &Block) -> [__m128i; 4] {
    // SAFETY: both types are 64 octets that may hold any bits.
    let [upper, lower] = unsafe { transmute::<Block, [__m256i; 2]>(*words) };
    let by_octet = vector([0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15]);
    let sort = |half| {
        let fours = _mm256_shuffle_epi8(half, _mm256_broadcastsi128_si256(by_octet));
        _mm256_permutevar8x32_epi32(fours, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7))
    };
    let even = _mm256_unpacklo_epi64(sort(upper), sort(lower));
    let odd = _mm256_unpackhi_epi64(sort(upper), sort(lower));
    [
        _mm256_castsi256_si128(even),
        _mm256_castsi256_si128(odd),
        _mm256_extracti128_si256::<1>(even),
        _mm256_extracti128_si256::<1>(odd),
    ]
}

#[inline]
#[target_feature(enable = "avx2")]
fn join_octets([first, second, third, last]: [__m128i; 4]) -> Block {
    let upper = (_mm_unpacklo_epi8(first, second), _mm_unpacklo_epi8(third, last));
    let lower = (_mm_unpackhi_epi8(first, second), _mm_unpackhi_epi8(third, last));
    let quarters = [
        _mm_unpacklo_epi16(upper.0, upper.1),
        _mm_unpackhi_epi16(upper.0, upper.1),
        _mm_unpacklo_epi16(lower.0, lower.1),
        _mm_unpackhi_epi16(lower.0, lower.1),
    ];
    // SAFETY: both types are 64 octets that may hold any bits.
    unsafe { transmute::<[__m128i; 4], Block>(quarters) }
}

/// A field of each octet.
#[inline]
#[target_feature(enable = "avx2")]
fn read(octets: __m128i, field: Bits) -> __m128i {
    and(_mm_srl_epi16(octets, _mm_cvtsi32_si128(field.shift.into())), splat(field.max))
}

#[inline]
#[target_feature(enable = "avx2")]
fn vector(octets: [u8; 16]) -> __m128i {
    let all = u128::from_le_bytes(octets);
    _mm_set_epi64x((all >> 64) as i64, all as i64)
}

#[inline]
#[target_feature(enable = "avx2")]
fn indices() -> __m128i {
    vector([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15])
}

#[inline]
#[target_feature(enable = "avx2")]
fn splat(octet: impl Into<u64>) -> __m128i {
    _mm_set1_epi8(octet.into() as i8)
}

#[inline]
#[target_feature(enable = "avx2")]
fn equals(octets: __m128i, value: u32) -> __m128i {
    _mm_cmpeq_epi8(octets, splat(value))
}

#[inline]
#[target_feature(enable = "avx2")]
fn and(left: __m128i, right: __m128i) -> __m128i {
    _mm_and_si128(left, right)
}

#[inline]
#[target_feature(enable = "avx2")]
fn or(left: __m128i, right: __m128i) -> __m128i {
    _mm_or_si128(left, right)
}
