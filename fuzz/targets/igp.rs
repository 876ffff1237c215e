//! IS-IS and OSPF packets, and traffic on their segments.

#![no_main]

use mnascope_fuzz::{frames, learn_and_judge};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let settings = mnascope::config::parse("fuzz", "nodes.R1.rld = 9").unwrap();
    learn_and_judge(mnascope::lint::Analysis::new(settings), frames(input));
});
