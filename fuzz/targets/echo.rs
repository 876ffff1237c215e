//! LSP Ping exchanges and traffic. Each message that decodes must also encode and decode again.

#![no_main]

use mnascope::lint::Analysis;
use mnascope::wire::echo::Echo;
use mnascope::wire::{Decoder, Layer};
use mnascope_fuzz::{frames, learn_and_judge};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let decoder = Decoder::default();
    for frame in frames(input) {
        decoder.decode(&frame, |layer| {
            let Layer::Echo(echo, _) = layer else { return };
            let Some(message) = echo.message() else { return };
            let bytes = message.encode(&decoder.code_points).unwrap();
            let again = Echo::from_payload(&bytes, decoder.code_points).message().unwrap();
            assert_eq!((again.header, again.tlvs.len()), (message.header, message.tlvs.len()));
        });
    }
    learn_and_judge(Analysis::new(Default::default()), frames(input));
});
