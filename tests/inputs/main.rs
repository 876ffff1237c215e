//! What engineers really capture: samples, mirrors, unknown carriers and hex dumps.

#[path = "../support/mod.rs"]
mod support;

mod conversions;
mod corpus;
mod decode_as;
#[allow(dead_code, unused_imports, reason = "the linter's own suite needs more of it")]
#[path = "../lint/harness.rs"]
mod harness;
mod hex_dumps;
mod ipfix;
mod mirrors;
mod sflow;
mod undecoded;

use harness::*;
use mnascope::lint::Rule;
use support::synth;

/// Three routers, of which the second takes an HBH sub-stack of at most three entries.
const LAB: &str = include_str!("../../captures/lab.toml");

fn sound() -> Vec<u8> {
    labelled(path().nas(&sized(Hbh, 3)))
}

fn oversized() -> Vec<u8> {
    labelled(path().nas(&sized(Hbh, 4)))
}

const TOO_LARGE: &str = "error nas-too-large at R2";

/// The findings of one frame in the lab, with further top-level keys.
#[track_caller]
fn judged_with(keys: &str, packet: Vec<u8>) -> Vec<String> {
    verdict_with(&Capture::of([]), &format!("{keys}\n{LAB}"), packet)
}

#[track_caller]
fn judged(packet: Vec<u8>) -> Vec<String> {
    judged_with("", packet)
}

/// The message and help of a frame's one finding, which must be `undecoded-carrier`.
#[track_caller]
fn undecoded_in(capture: &Capture) -> (String, String) {
    let found = findings(capture, LAB).pop().unwrap();
    assert_eq!(
        found.iter().map(|finding| finding.rule).collect::<Vec<_>>(),
        [Rule::UndecodedCarrier]
    );
    (found[0].message.clone(), found[0].help.clone())
}

/// Asserts that a frame is `undecoded-carrier`, with these words in the message.
#[track_caller]
fn assert_undecoded(packet: Vec<u8>, words: &str) {
    let (message, _) = undecoded_in(&Capture::of([packet]));
    assert!(message.contains(words), "{message}");
}
