//! A label stack and what follows it, after a byte that picks the encoding and the cut.

#![no_main]

use mnascope::capture::{Frame, LinkType};
use mnascope::lint::Judge;
use mnascope_fuzz::{analysis, exercise};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Some((&choice, stack)) = input.split_first() {
        let mut frame = Frame::new(1, LinkType::MPLS, stack);
        frame.length += u32::from(choice / 4);
        exercise(&analysis(choice), &mut Judge::default(), &frame);
    }
});
