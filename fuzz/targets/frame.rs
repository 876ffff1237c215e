//! One frame of any link type.

#![no_main]

use mnascope::lint::Judge;
use mnascope_fuzz::{analysis, exercise, frames};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Some(frame) = frames(input).next() {
        let mut analysis = analysis(0);
        analysis.learn(&frame).unwrap();
        exercise(&analysis, &mut Judge::default(), &frame);
    }
});
