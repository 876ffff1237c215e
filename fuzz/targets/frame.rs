//! One frame of any link type.

#![no_main]

use mnascope::lint::Judge;
use mnascope_fuzz::{analysis, exercise, frames};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Some(frame) = frames(input).next() {
        let mut analysis = analysis(4 * (input.len() % 2) as u8);
        analysis.learn(&frame).unwrap();
        exercise(&analysis, &mut Judge::default(), &frame);
    }
});
