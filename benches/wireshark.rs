//! Times tshark with and without the plugin, and prints a table for docs/performance.md.
//!
//! `cargo bench --bench wireshark` needs tshark and the packages that the plugin is built with.

mod support;
#[path = "../tests/support/tools.rs"]
mod tools;
#[path = "../tests/wireshark/user.rs"]
mod user;

use support::synth::Capture;
use support::synth::traffic::Traffic;
use support::{capture, medians};
use user::{User, field_flags};

const PACKETS: usize = 100_000;
const ROUNDS: usize = 7;

fn main() {
    let users = [User::without_plugin(), User::with_plugin()];
    let traffic = Traffic::typical(PACKETS as u64);
    let typical = users[1].copy(capture(traffic, "pcap"));
    let mut frames: Vec<_> = traffic.frames().collect();
    let unchecked = Capture::of(frames.split_off(frames.len() - PACKETS)).pcap();
    let unchecked = users[1].file("unchecked.pcap", unchecked);
    let opcodes = users[1].fields(&typical, &["-Y", "mna.nas"], &["mna.opcode"]);
    assert_eq!(opcodes.len(), PACKETS, "the plugin did not decode every packet");

    let shared = [&["-T", "fields"], &field_flags(&["mpls.label", "udp.dstport"])[..]].concat();
    let more = [&shared[..], &field_flags(&["mna.opcode", "mna.finding"])].concat();
    let cases: [(&str, &str, &[&str], &[&str]); 4] = [
        ("`-T fields`, the same two fields", &typical, &shared, &shared),
        ("`-T fields`, adding `mna.opcode` and `mna.finding`", &typical, &shared, &more),
        ("`-T fields`, no discovery, so a warning on every packet", &unchecked, &shared, &shared),
        ("A line for each packet", &typical, &[], &[]),
    ];
    println!("\n| tshark, 100,000 MNA packets | Without the plugin | With it | Ratio |");
    println!("|---|---|---|---|");
    for (name, file, without, with) in cases {
        let commands = [(&users[0], without), (&users[1], with)].map(|(user, args)| {
            let mut tshark = user.command("tshark");
            tshark.args(["-nr", file]).args(args);
            tshark
        });
        let [stock, ours] = medians(ROUNDS, commands).map(|time| time.as_secs_f64());
        println!("| {name} | {stock:.2} s | {ours:.2} s | {:.2} |", ours / stock);
    }
}
