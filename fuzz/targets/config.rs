//! A configuration, and sample traffic judged by it.

#![no_main]

use mnascope::lint::Analysis;
use mnascope_fuzz::{SAMPLES, learn_and_judge};

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(settings) = mnascope::config::parse("fuzz", text) {
        learn_and_judge(
            Analysis::new(settings),
            [2, 3, 9, 10].into_iter().map(|index| SAMPLES.frame(index)),
        );
    }
});
