//! The encoding rules, on stacks written word by word from the figures of RFC 9994.

use mnascope::lint::Rule;
use mnascope::wire::mpls::{Encoding, PsmhSpec};

use crate::harness::*;

const A: u32 = 0x0000_4040;
const S: u32 = 0x100;
const P: u32 = 0x800;
const U: u32 = 0x8;
const D: u32 = 0x8000_0000;

const fn b(opcode: u32, scope: u32, nasl: u32, nal: u32) -> u32 {
    opcode << 25 | scope << 9 | nasl << 4 | nal
}

const fn c(opcode: u32, nal: u32) -> u32 {
    opcode << 25 | nal
}

/// The path's labels, these words, and `rest`.
fn frame_of(words: &[u32], rest: &[u8]) -> Vec<u8> {
    let words = LABELS.iter().map(|label| label << 12 | 64).chain(words.iter().copied());
    ethernet(0x8847, &[&words.flat_map(u32::to_be_bytes).collect::<Vec<_>>(), rest].concat())
}

#[track_caller]
fn judged(packet: Vec<u8>) -> Vec<String> {
    verdict_with(&traced(|_| {}), "encoding = 'rfc9994'", packet)
}

#[track_caller]
fn words(words: &[u32]) -> Vec<String> {
    judged(frame_of(words, &payload()))
}

#[test]
fn stack_unterminated() {
    assert_eq!(judged(frame_of(&[A, b(115, 1, 0, 0)], &[])), ["error stack-unterminated"]);
    assert_eq!(judged(frame_of(&[], &[0, 1])), ["error stack-unterminated"]);
    assert_eq!(judged(frame_of(&[A, b(115, 1, 0, 0) | S], &[])), NONE);
}

#[test]
fn nas_bottom_of_stack() {
    for early in [
        &[A | S][..],
        &[A, b(115, 1, 1, 0) | S],
        &[A, b(115, 1, 2, 0), c(115, 1) | S],
        &[A, b(115, 1, 2, 2), D | S],
    ] {
        assert_eq!(words(early), ["error nas-bottom-of-stack"]);
    }
    assert_eq!(words(&[A, b(115, 1, 2, 0), c(115, 1), D | S]), NONE);
}

#[test]
fn nal_overflow() {
    assert_eq!(words(&[A, b(115, 1, 1, 1), D | S]), NONE);
    assert_eq!(words(&[A, b(115, 1, 1, 2), D, 900 << 12 | S]), ["error nal-overflow"]);
    assert_eq!(words(&[A, b(115, 1, 2, 0), c(115, 2), D, 900 << 12 | S]), ["error nal-overflow"]);
}

#[test]
fn data_marker() {
    assert_eq!(words(&[A, b(115, 1, 2, 2), D, 0x7fff_ffff]), ["error data-marker"]);
    assert_eq!(words(&[A, b(115, 1, 2, 2), D, 0xffff_ffff]), NONE);
}

#[test]
fn reserved_opcode() {
    assert_eq!(words(&[A, b(0, 1, 0, 0) | S]), ["error reserved-opcode"]);
    assert_eq!(words(&[A, b(1, 1, 1, 0), c(0, 0) | S]), ["error reserved-opcode"]);
    assert_eq!(words(&[A, b(1, 1, 0, 0) | S]), NONE);
    assert_eq!(
        judged(frame_of(&[A, b(2, 1, 0, 0) | P | S], &psmh(0, 1))),
        ["error reserved-opcode"]
    );
    let in_draft = verdict_with(
        &traced(|_| {}),
        "encoding = 'draft-01'",
        frame_of(&[A, b(1, 1, 0, 0) | S], &payload()),
    );
    assert_eq!(in_draft, ["error reserved-opcode"]);
}

#[test]
fn reserved_scope() {
    assert_eq!(words(&[A, b(115, 3, 0, 0) | S]), ["warning reserved-scope"]);
    assert_eq!(words(&[A, b(115, 3, 0, 0) | U | S]), ["error reserved-scope"]);
    assert_eq!(words(&[A, b(115, 2, 0, 0) | S]), NONE);
}

#[test]
fn i2e_order() {
    for scope in [1, 2] {
        assert_eq!(words(&[A, b(115, 0, 0, 0), A, b(115, scope, 0, 0) | S]), ["error i2e-order"]);
        assert_eq!(words(&[A, b(115, scope, 0, 0), A, b(115, 0, 0, 0) | S]), NONE);
    }
}

#[test]
fn label_4_after_an_indicator_starts_no_nas() {
    for indicator in [7, 15] {
        let capture = Capture::of([frame_of(&[indicator << 12, A | S], &payload())]);
        assert_eq!((all(&capture, "").len(), report(&capture, "").summary.mna_packets), (0, 0));
    }
}

#[test]
fn one_fault_gives_one_finding_and_no_capability_check() {
    let tiny = traced(|routers| routers[1].sizes = [2; 3]);
    let packet = frame_of(&[A, b(115, 1, 2, 1), 0, c(0, 0), A, b(0, 3, 0, 0) | P | S], &payload());
    assert_eq!(verdict_with(&tiny, "encoding = 'rfc9994'", packet), ["error data-marker"]);
}

#[test]
fn an_allowed_fault_does_not_let_a_packet_pass_unchecked() {
    let allowing = "encoding = 'rfc9994'\n[rules]\ni2e-order = 'allow'\ndata-marker = 'allow'";
    let tiny = traced(|routers| routers[1].sizes = [2; 3]);
    let misordered = labelled(path().nas(&sized(I2e, 2)).nas(&sized(Hbh, 3)));
    assert_eq!(verdict_with(&tiny, allowing, misordered), ["error nas-too-large at 2"]);
    assert_eq!(
        verdict_with(&tiny, allowing, frame_of(&[A, b(115, 1, 1, 1), S], &payload())),
        ["warning unchecked"]
    );
}

fn announcing(actions: &[(u8, u32)]) -> StackBuilder {
    path().nas(
        &NasSpec::new(Hbh, actions.iter().map(|&(opcode, data)| action(opcode).data(data)))
            .with_psmh(),
    )
}

#[test]
fn psmh_missing() {
    assert_eq!(judged(labelled(announcing(&[]))), ["error psmh-missing"]);
    assert_eq!(judged(labelled(announcing(&[(6, 1)]))), ["error psmh-missing"]);
    assert_eq!(judged(labelled_with(announcing(&[]), &[0, 0, 0, 2])), ["error psmh-missing"]);
    assert_eq!(judged(labelled_with(announcing(&[]), &[0, 0, 0, 1])), NONE);
    let two_scopes = || announcing(&[]).nas(&sized(I2e, 2).with_psmh());
    assert_eq!(judged(labelled_with(two_scopes(), &psmh(115, 1))), ["error psmh-missing"]);
    assert_eq!(judged(labelled_with(two_scopes(), &psmh(115, 1).repeat(2))), NONE);
}

#[test]
fn psmh_length() {
    let announced = [A, b(2, 1, 0, 0) | P | S];
    assert_eq!(judged(frame_of(&announced, &psmh(115, 3))), NONE);
    assert_eq!(judged(frame_of(&announced, &psmh(115, 3)[..12])), ["error psmh-length"]);
    assert_eq!(words(&[announced[0], announced[1], 0x0002_0001, 115 << 25 | 1 << 16, 0]), NONE);
    assert_eq!(
        words(&[announced[0], announced[1], 0x0002_0001, 115 << 25 | 2 << 16, 0]),
        ["error psmh-length"]
    );
}

#[test]
fn psmh_unannounced() {
    let silent = || path().nas(&sized(Hbh, 2));
    let tiny = traced(|routers| routers[1].post_stack = Some((1, 255)));
    assert_eq!(
        verdict_with(&tiny, "", labelled_with(silent(), &psmh(115, 2))),
        ["warning psmh-unannounced"]
    );
    // A control word with sequence number 1, and a stack with no NAS.
    assert_eq!(judged(labelled_with(silent(), &[0, 0, 0, 1])), NONE);
    assert_eq!(judged(labelled_with(path(), &psmh(115, 2))), NONE);
}

#[test]
fn psmh_nonstandard() {
    for (base, expected) in
        [(0x3000_0001_u32, 1), (0x5000_0001, 1), (0xa000_002a, 1), (0x0000_0001, 0)]
    {
        assert_eq!(
            judged(labelled_with(announcing(&[]), &base.to_be_bytes())),
            vec!["warning psmh-nonstandard"; expected]
        );
    }
}

#[test]
fn psmh_offset() {
    let behind_word = [vec![0; 4], psmh(115, 2)].concat();
    let with = |actions: &[(u8, u32)]| judged(labelled_with(announcing(actions), &behind_word));
    for right in
        [&[(6, 1)][..], &[(6, 1), (7, 4)], &[(2, 0), (6, 1)], &[(2, 0), (6, 1 << 4), (7, 4 << 4)]]
    {
        assert_eq!(with(right), NONE);
    }
    for wrong in [&[(6, 0)][..], &[(6, 2)], &[(6, 4)], &[(6, 1), (7, 3)], &[(6, 1), (7, 5)]] {
        assert_eq!(with(wrong), ["warning psmh-offset"]);
    }
}

#[test]
fn opcode_misplaced() {
    let tolerant = traced(|routers| {
        routers.iter_mut().for_each(|router| router.ps_opcodes = (1..=8).collect())
    });
    for opcode in 1..=8 {
        let packet =
            labelled_with(announcing(&[]), &PsmhSpec::new([action(opcode)]).encode().unwrap());
        assert_eq!(
            verdict_with(&tolerant, "", packet),
            vec!["warning opcode-misplaced"; usize::from(opcode != 2 && opcode != 8)]
        );
    }
}

#[test]
fn truncated() {
    let cut_at = |snap_length| {
        let capture =
            Capture { snap_length, ..Capture::of([labelled_with(announcing(&[]), &psmh(115, 2))]) };
        all(
            &capture,
            "[default]\nrld = 9\nmld_nas = { hbh = 2 }\nmld_psmh = 9\nrld_psmh = 99\nps_opcodes = [115]",
        )
    };
    assert_eq!(cut_at(14 + 20 + 12), NONE);
    assert_eq!(cut_at(14 + 20 + 11), ["1: warning unchecked", "1: note truncated"]);
    assert_eq!(cut_at(14 + 19), ["1: warning unchecked", "1: note truncated"]);
    assert_eq!(cut_at(14 + 8), ["1: note truncated"]);
}

/// A capture of this many packets in each encoding, in turn.
fn mixture(parts: &[(usize, Encoding)]) -> Capture {
    let nas = NasSpec::new(Hbh, [action(115), action(116), action(117)]);
    let packet = |encoding| labelled(StackBuilder::new(encoding).labels(LABELS).nas(&nas));
    traced(|_| {}).and(parts.iter().flat_map(|&(count, encoding)| vec![packet(encoding); count]))
}

#[test]
fn legacy_encoding() {
    let rules = |capture: &Capture, toml: &str| {
        report(capture, toml).groups.iter().map(|group| group.finding.rule).collect::<Vec<_>>()
    };
    for draft in [Encoding::Draft07, Encoding::Draft01] {
        let capture = mixture(&[(3, draft)]);
        assert_eq!(analyse(&capture, "").detected_draft(), Some(draft));
        assert_eq!(rules(&capture, ""), [Rule::LegacyEncoding]);
        assert_eq!(rules(&capture, &format!("encoding = '{draft}'")), []);
    }
    assert_eq!(rules(&mixture(&[(3, Encoding::Rfc9994)]), ""), []);
}

#[test]
fn the_first_64_mna_packets_vote() {
    let detected = |parts: &[(usize, Encoding)]| analyse(&mixture(parts), "").detected_draft();
    // A draft wins when at most a quarter as many packets contradict it as contradict the standard.
    assert_eq!(
        detected(&[(48, Encoding::Draft07), (12, Encoding::Rfc9994)]),
        Some(Encoding::Draft07)
    );
    assert_eq!(detected(&[(47, Encoding::Draft07), (12, Encoding::Rfc9994)]), None);
    assert_eq!(detected(&[(64, Encoding::Rfc9994), (1000, Encoding::Draft07)]), None);
    // These read alike in every encoding, so they only dilute the others.
    let neutral = |count| vec![labelled(path().nas(&sized(Hbh, 2))); count];
    assert_eq!(
        analyse(&mixture(&[(16, Encoding::Draft07)]).and(neutral(48)), "").detected_draft(),
        None
    );
    assert_eq!(
        analyse(&mixture(&[(17, Encoding::Draft07)]).and(neutral(48)), "").detected_draft(),
        Some(Encoding::Draft07)
    );
}
