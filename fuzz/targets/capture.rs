//! A capture file, plain or compressed, linted from end to end.

#![no_main]

use std::io::Cursor;

use mnascope::capture::Reader;
use mnascope::lint::Linter;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Ok(mut reader) = Reader::new("fuzz", Cursor::new(input.to_vec())) {
        let mut linter = Linter::new(Default::default()).with_threads(1);
        let _ = linter.read("fuzz", &mut reader);
        let summary = linter.finish().unwrap().summary;
        assert!(summary.mna_packets <= summary.packets);
    }
});
