//! Drives the terminal browser through the real binary.

#[path = "../support/mod.rs"]
mod support;

mod bad_input;
mod commands;
mod live;
mod session;
mod terminal;
mod tmux;
mod views;

use support::{synth, tools};

const FAULTS: &str = "captures/faults.pcap";
const LAB: &str = "captures/lab.toml";

/// The number of each frame in the packet list.
fn listed(screen: &str) -> Vec<u64> {
    let rows = screen.lines().skip_while(|line| !line.contains("No.")).skip(1);
    rows.map_while(|row| {
        row.trim_start_matches([' ', '✗', '!', 'i']).split(' ').next()?.parse().ok()
    })
    .collect()
}

/// The bytes of each frame of a capture.
fn packets_of(path: &str) -> Vec<Vec<u8>> {
    use mnascope::capture::{Batch, Reader, Source};
    let (mut reader, mut batch, mut packets) =
        (Reader::open(path).unwrap(), Batch::default(), Vec::new());
    while reader.fill(&mut batch).unwrap() {
        packets.extend(batch.frames().map(|frame| frame.data.to_vec()));
    }
    packets
}
