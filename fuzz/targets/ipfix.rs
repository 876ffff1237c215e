//! IPFIX messages of one exporter, framed as the packets of the other targets are.

#![no_main]

use mnascope::capture::{Frame, LinkType};
use mnascope_fuzz::{analysis, frames, in_udp, learn_and_judge};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let packets: Vec<_> = frames(input).map(|message| in_udp(4739, message.data)).collect();
    let carried = frames(input).zip(&packets).map(|(message, packet)| {
        let lost = message.length as usize - message.data.len();
        let mut frame = Frame::new(message.number, LinkType::RAW, packet);
        frame.data = &packet[..packet.len().saturating_sub(lost)];
        frame
    });
    learn_and_judge(analysis(0), carried);
});
