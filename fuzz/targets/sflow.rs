//! An sFlow datagram. The first octet says how much of its end was not captured.

#![no_main]

use mnascope::capture::{Frame, LinkType};
use mnascope_fuzz::{analysis, in_udp, learn_and_judge};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&lost, datagram)) = input.split_first() else { return };
    let packet = in_udp(6343, datagram);
    let mut frame = Frame::new(1, LinkType::RAW, &packet);
    frame.data = &packet[..packet.len().saturating_sub(lost.into())];
    learn_and_judge(analysis(0), [frame].into_iter());
});
