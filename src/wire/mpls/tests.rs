//! Masking is private, so its properties are tested here.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::mask_parts::mask_parts;
use super::masking::Scan;
use super::*;
use crate::wire::Region;

const DIGEST: Digest = Digest { state: 1, multiplier: 0x9e37_79b9_7f4a_7c15 };

/// Runs of entries that are often well formed in some encoding, and often nearly so.
fn entries() -> impl Strategy<Value = Vec<u32>> {
    let label = |label: u32| label << 12 | 64;
    let low_octet =
        || prop_oneof![4 => select(&[0_u32, 0, 1, 2, 8, 0x10, 0x11, 0x20][..]), 1 => 0_u32..256];
    let action = move || {
        let opcode = prop_oneof![0_u32..8, Just(2), Just(115), 0_u32..128];
        (opcode, prop_oneof![0_u32..8, 0_u32..1 << 16], low_octet())
            .prop_map(|(opcode, data, low)| opcode << 25 | data << 9 | low)
    };
    let value = || prop_oneof![0_u32..20 << 12, any::<u32>()];
    prop_oneof![
        4 => (16_u32..1 << 20, 0_u32..256).prop_map(|(label, ttl)| vec![label << 12 | ttl]),
        1 => (0_u32..20).prop_map(move |special| vec![label(special)]),
        1 => value().prop_map(move |entropy| vec![label(7), entropy]),
        1 => value().prop_map(move |flow| vec![label(15), label(18), flow]),
        5 => vec(action(), 1..4).prop_map(move |actions| [vec![label(4)], actions].concat()),
    ]
}

fn stack_bytes() -> impl Strategy<Value = Vec<u8>> {
    (vec(entries(), 1..6), prop::bool::weighted(0.9)).prop_map(|(runs, has_bottom)| {
        let mut words: Vec<u32> = runs.concat().iter().map(|word| word & !0x100).collect();
        *words.last_mut().unwrap() |= u32::from(has_bottom) << 8;
        words.into_iter().flat_map(u32::to_be_bytes).collect()
    })
}

/// Stacks of RFC 9994 with random data, up to a little deeper than a vector.
fn sound_stack_bytes() -> impl Strategy<Value = Vec<u8>> {
    let action = (any::<u32>(), vec(any::<u32>(), 0..4)).prop_map(|(word, data)| {
        let first = word & !7 | data.len() as u32;
        Vec::from_iter([first].into_iter().chain(data.iter().map(|word| word | 1 << 31)))
    });
    let nas = vec(action, 1..4).prop_map(|actions| {
        let mut words = [vec![0x4040], actions.concat()].concat();
        words[1] = words[1] & !0xf0 | (words.len() as u32 - 2) << 4;
        words
    });
    let label = any::<u32>().prop_map(|word| vec![word | 0x1_0040]);
    let entropy = any::<u32>().prop_map(|word| vec![0x7040, word]);
    vec(prop_oneof![5 => label, 1 => entropy, 2 => nas], 1..12).prop_map(|parts| {
        let mut words: Vec<u32> = parts.concat().iter().map(|word| word & !0x100).collect();
        *words.last_mut().unwrap() |= 0x100;
        bytes(&words)
    })
}

fn masked(bytes: &[u8], encoding: Encoding) -> Vec<[u8; 4]> {
    let (mut words, mut digest) = (vec![[0; 4]; bytes.len() / 4], DIGEST);
    let stack = Stack::parse_masking(Region::whole(bytes), encoding, &mut words, &mut digest);
    words.truncate(stack.depth());
    assert_eq!(stack.holds_nas(), stack.sub_stacks().next().is_some());
    if stack.has_sound_structure() && stack.sub_stacks().any(|nas| nas.announces_psmh()) {
        assert!(stack.may_announce_psmh());
    }
    words
}

type Masking = fn(Region<'_>, Encoding, &mut [[u8; 4]], &mut Digest) -> Scan;

fn masked_by(masking: Masking, bytes: &[u8], encoding: Encoding) -> (Scan, Vec<[u8; 4]>, u64) {
    let (mut words, mut digest) = (vec![[0; 4]; bytes.len() / 4], DIGEST);
    let scan = masking(Region::whole(bytes), encoding, &mut words, &mut digest);
    words.truncate(scan.depth);
    (scan, words, digest.state)
}

fn faults(stack: &Stack<'_>) -> Vec<Fault> {
    let mut faults = Vec::new();
    stack.for_each_fault(|fault| faults.push(fault));
    faults
}

/// All that a rule may ask of a well-formed stack.
fn facts(stack: &Stack<'_>) -> String {
    let sub_stacks = stack.sub_stacks().map(|nas| {
        let actions = nas.actions().map(|action| {
            (action.opcode(), action.entries(), action.drops_if_unknown(), action.is_no_operation())
        });
        (nas.scope(), nas.announces_psmh(), nas.is_lone_no_operation(), Vec::from_iter(actions))
    });
    let parts = Vec::from_iter(stack.parts().map(|part| part.entries()));
    format!("{parts:?} {:?} {:?}", Vec::from_iter(stack.labels()), Vec::from_iter(sub_stacks))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(9994), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn fast_masking_agrees_with_the_parsers(bytes in stack_bytes(), encoding in select(&Encoding::ALL[..])) {
        let stack = Stack::parse(Region::whole(&bytes), encoding);
        let fast = masked(&bytes, encoding);
        let shape = Stack::from_shape(&fast, encoding, stack.end());
        prop_assert_eq!(faults(&shape), faults(&stack));
        prop_assert_eq!(shape.short_nasl(), stack.short_nasl());
        if stack.has_sound_structure() {
            let mut plain = vec![[0; 4]; stack.depth()];
            mask_parts(&stack, &mut plain);
            prop_assert_eq!(&fast, &plain);
            prop_assert_eq!(facts(&shape), facts(&stack));
        }
    }

    #[test]
    fn vector_masking_agrees_with_portable_masking(
        stack in prop_oneof![stack_bytes(), sound_stack_bytes()],
        payloads in [vec(any::<u8>(), 64), vec(any::<u8>(), 64)],
        encoding in select(&Encoding::ALL[..]),
    ) {
        let [packet, other] = payloads.map(|payload| [&stack[..], &payload].concat());
        let (scan, words, digest) = masked_by(Scan::masking, &packet, encoding);
        let portable = masked_by(Scan::portable_masking, &packet, encoding);
        prop_assert_eq!((scan, &words), (portable.0, &portable.1));

        let mut expected = DIGEST;
        words.iter().for_each(|&word| expected.add(u32::from_le_bytes(word)));
        prop_assert_eq!(portable.2, expected.state);
        if 4 * scan.depth == stack.len() {
            prop_assert_eq!(digest, masked_by(Scan::masking, &other, encoding).2);
        }
    }
}

fn bytes(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

#[test]
fn flow_ids_of_different_flows_have_one_shape() {
    let shape = |flow| masked(&bytes(&[0x03e8_1040, 0xf040, 0x1_2040, flow]), Encoding::Rfc9994);
    assert_eq!(shape(0x1117_1100), shape(0x2222_2f00));
}

#[test]
fn what_a_scope_and_a_format_make_of_a_sub_stack() {
    let kinds = |encoding, words: &[u32]| {
        let bytes = bytes(&[&[0x4040], words].concat());
        let stack = Stack::parse(Region::whole(&bytes), encoding);
        Vec::from_iter(faults(&stack).into_iter().map(|fault| fault.kind))
    };
    let standard = |words: &[u32]| kinds(Encoding::Rfc9994, words);
    assert_eq!(standard(&[0xe600_0700]), [FaultKind::ReservedScope { drops: false }]);
    assert_eq!(standard(&[0xe600_0708]), [FaultKind::ReservedScope { drops: true }]);
    assert_eq!(standard(&[0x0000_0700]), [FaultKind::ReservedOpcode(Opcode(0))]);
    // A no-operation's scope is ignored, unless another action shares it.
    assert_eq!(standard(&[0x0400_0708]), []);
    assert_eq!(standard(&[0x0400_0610, 0xe600_0100]), [FaultKind::ReservedScope { drops: false }]);
    assert_eq!(standard(&[0x0400_0000, 0x4040, 0xe600_0300]), []);
    assert_eq!(standard(&[0xe600_0000, 0x4040, 0x0400_0300]), []);
    assert_eq!(kinds(Encoding::Draft01, &[0x0400_0700]), []);
    assert_eq!(kinds(Encoding::Draft01, &[0x0400_1700]).len(), 1);
    // The 13-bit NRP selector goes in Format B, and the 20-bit one in Format C.
    let misplaced = |opcode, format| [FaultKind::WrongFormat { opcode: Opcode(opcode), format }];
    assert_eq!(standard(&[0x0600_0210, 0x0800_0100]), []);
    assert_eq!(standard(&[0x0800_0300]), misplaced(4, Format::B));
    assert_eq!(standard(&[0x0400_0210, 0x0600_0100]), misplaced(3, Format::C));
}
