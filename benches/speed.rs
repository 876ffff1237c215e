//! Runs mnascope beside cat, tcpdump and tshark, and prints the tables of docs/performance.md.
//!
//! `cargo bench --bench speed -- NAME` runs one part: speed, scale, memory or peers.

mod support;

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use support::synth::traffic::Traffic;
use support::{BINARY, bare_read, capture, command, medians, time};

const MILLION: u64 = 1_000_000;
const ROUNDS: usize = 15;

fn main() {
    let wanted: Vec<_> = std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    let parts: [(&str, fn()); 4] =
        [("speed", speed), ("scale", scale), ("memory", memory), ("peers", peers)];
    for (name, part) in parts {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            part();
        }
    }
}

fn all_different(packets: u64) -> Traffic {
    Traffic { stacks: None, ..Traffic::typical(packets) }
}

fn lint(file: &Path) -> Command {
    command(BINARY, &["lint"], file)
}

fn row(work: &str, ours: Duration, peers: &[Duration]) {
    let ratios: String =
        peers.iter().map(|peer| format!(" {:.2} |", ours.div_duration_f64(*peer))).collect();
    println!("| {work} | {:.3} s |{ratios}", ours.as_secs_f64());
}

fn speed() {
    println!("\n| 1,000,000 packets | Time | x bare read | x `cat` |\n|---|---|---|---|");
    for format in ["pcap", "pcapng"] {
        let (file, different) =
            (capture(Traffic::typical(MILLION), format), capture(all_different(MILLION), format));
        let ours = |args: &[&str]| command(BINARY, args, &file);
        let commands = [
            bare_read(&file),
            command("cat", &[], &file),
            lint(&file),
            ours(&["lint", "--threads=1"]),
            ours(&["dump", "-e", "mpls.label"]),
            ours(&["dump"]),
        ];
        let [bare, cat, lint_time, single, field, line] = medians(ROUNDS, commands);
        let names = [
            "`cat`",
            "tcpdump's bare read",
            "`lint`",
            "`lint --threads=1`",
            "`dump -e mpls.label`",
            "`dump`",
        ];
        for (name, ours) in names.into_iter().zip([cat, bare, lint_time, single, field, line]) {
            row(&format!("{name}, {format}"), ours, &[bare, cat]);
        }
        let [bare, cat, ours] = medians(
            ROUNDS,
            [bare_read(&different), command("cat", &[], &different), lint(&different)],
        );
        row(&format!("`lint`, every stack different, {format}"), ours, &[bare, cat]);
    }
}

fn scale() {
    let typical = Traffic::typical(MILLION);
    let cases = [
        ("1,000,000 packets, 40 paths, 4,000 stacks", typical),
        ("10 x the packets", Traffic::typical(10 * MILLION)),
        ("10 x the paths", Traffic { paths: 400, ..typical }),
        ("10 x the paths and the stacks", Traffic { paths: 400, stacks: Some(40_000), ..typical }),
    ];
    let times = medians(7, cases.map(|(_, traffic)| lint(&capture(traffic, "pcap"))));
    println!("\n| `lint` | Time | x the first |\n|---|---|---|");
    cases.iter().zip(times).for_each(|((name, _), ours)| row(name, ours, &times[..1]));
}

/// The peak resident memory of `lint` in MB, by GNU time.
fn peak_memory(file: &Path, is_piped: bool) -> f64 {
    let script = if is_piped {
        r#"cat "$1" | /usr/bin/time -f %M "$0" lint -"#
    } else {
        r#"/usr/bin/time -f %M "$0" lint "$1""#
    };
    let output = command("sh", &["-c", script, BINARY], file)
        .stdout(Stdio::null())
        .output()
        .expect("cannot run sh");
    let report = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{report}");
    report.lines().last().and_then(|line| line.parse::<f64>().ok()).expect("needs GNU time")
        * 1024.0
        / 1e6
}

fn memory() {
    println!("\n| `lint`, peak memory | From a file | From a pipe |\n|---|---|---|");
    for (name, packets) in [("1,000,000", MILLION), ("10,000,000", 10 * MILLION)] {
        let cases = [
            ("pcap", "", Traffic::typical(packets)),
            ("pcapng", "", Traffic::typical(packets)),
            ("pcap", ", every stack different", all_different(packets)),
        ];
        for (format, kind, traffic) in cases {
            let file = capture(traffic, format);
            println!(
                "| {name} packets, {format}{kind} | {:.1} MB | {:.1} MB |",
                peak_memory(&file, false),
                peak_memory(&file, true)
            );
        }
    }
}

/// tshark takes half a minute, so it runs once.
fn peers() {
    println!("\n| 1,000,000 packets | Time | x mnascope |\n|---|---|---|");
    for format in ["pcap", "pcapng"] {
        let file = capture(Traffic::typical(MILLION), format);
        let ours = |args: &[&str]| command(BINARY, args, &file);
        let [printing, line, field] = medians(
            3,
            [
                command("tcpdump", &["-nr"], &file),
                ours(&["dump"]),
                ours(&["dump", "-e", "mpls.label"]),
            ],
        );
        row(&format!("tcpdump printing against `dump`, {format}"), printing, &[line]);
        let mut tshark = command("tshark", &["-T", "fields", "-e", "mpls.label", "-nr"], &file);
        row(
            &format!("`tshark -T fields` against `dump -e`, {format}"),
            time(&mut tshark),
            &[field],
        );
    }
}
