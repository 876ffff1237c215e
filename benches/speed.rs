//! Runs mnascope beside cat, tcpdump and tshark, and prints the tables of docs/performance.md.
//!
//! `cargo bench --bench speed -- NAME` runs one part: speed, scale, memory or peers.
//! `MNASCOPE_BASELINE` may name another build to hold `lint` against.

mod support;

use std::fs::File;
use std::io;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use support::synth::traffic::{Traffic, plain_frames, write_frames};
use support::{BINARY, bare_read, capture, command, generated, medians, medians_of, time};

const MILLION: u64 = 1_000_000;
const ROUNDS: usize = 31;
const SLOW_ROUNDS: usize = 5;
/// For two builds, whose times differ little.
const CLOSE_ROUNDS: usize = 41;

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

/// A command of ours, and the most that it may take on the MNA captures, in bare reads.
type Work = (&'static [&'static str], Option<f64>);

const QUICK: [Work; 5] = [
    (&["lint"], Some(0.8)),
    (&["lint", "--threads=1"], None),
    (&["stats"], Some(1.2)),
    (&["dump", "-e", "mpls.label"], Some(2.0)),
    (&["dump"], None),
];
const SLOW: [Work; 2] =
    [(&["dump", "--format", "jsonl"], Some(20.0)), (&["dump", "-V"], Some(50.0))];

/// The cell of a target that all these ratios must meet.
fn target(most: Option<f64>, ratios: &[f64]) -> String {
    match most {
        None => String::new(),
        Some(most) if ratios.iter().all(|&ratio| ratio <= most) => most.to_string(),
        Some(most) => format!("{most}, **missed**"),
    }
}

/// For the bare read of `file` and then each command, its time and its ratio to that read.
fn beside_bare_read(
    rounds: usize,
    file: &Path,
    commands: impl IntoIterator<Item = Command>,
) -> Vec<(f64, f64)> {
    let times = medians_of(rounds, [bare_read(file)].into_iter().chain(commands).collect());
    times.iter().map(|time| (time.as_secs_f64(), time.div_duration_f64(times[0]))).collect()
}

fn speed() {
    let typical = Traffic::typical(MILLION);
    let pcap = capture(typical, "pcap");
    let mixed = generated("mixed.pcap", |path| write_frames(path, typical.mixed_frames()));
    commands([&pcap, &capture(typical, "pcapng"), &mixed]);
    other_inputs(&pcap);
    baseline(&pcap, &mixed);
}

/// Each command on the MNA pcap, the MNA pcapng and the mixed capture.
fn commands(files: [&Path; 3]) {
    let columns = files.map(|file| {
        let ours = |(args, _): Work| command(BINARY, args, file);
        let quick = [command("cat", &[], file)].into_iter().chain(QUICK.map(ours));
        let mut column = beside_bare_read(ROUNDS, file, quick);
        column.extend(&beside_bare_read(SLOW_ROUNDS, file, SLOW.map(ours))[1..]);
        column
    });
    println!(
        "\n| Command | pcap | x bare read | pcapng | x bare read | Target | Mixed | x bare read |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    let peers = [("The bare read".to_owned(), None), ("`cat`".to_owned(), None)];
    let ours =
        QUICK.iter().chain(&SLOW).map(|(args, most)| (format!("`{}`", args.join(" ")), *most));
    for (at, (name, most)) in peers.into_iter().chain(ours).enumerate() {
        let cells = columns.each_ref().map(|column| column[at]);
        let [pcap, pcapng, mixed] = cells.map(|(time, ratio)| format!("{time:.3} s | {ratio:.2}"));
        let target = target(most, &[cells[0].1, cells[1].1]);
        println!("| {name} | {pcap} | {pcapng} | {target} | {mixed} |");
    }
}

/// Prints the row of `lint` on `file`: its time, the peer's, their ratio and the target.
fn lint_beside(name: &str, rounds: usize, file: &Path, peer: Command, most: Option<f64>) {
    let [ours, peer] = medians(rounds, [lint(file), peer]).map(|time| time.as_secs_f64());
    let target = target(most, &[ours / peer]);
    println!("| {name} | {ours:.3} s | {peer:.3} s | {:.2} | {target} |", ours / peer);
}

fn other_inputs(pcap: &Path) {
    println!("\n| Input, and peer | `lint` | Peer | Ratio | Target |\n|---|---|---|---|---|");
    for (tool, most) in [("zstd", 1.6), ("gzip", 0.5)] {
        let packed = generated(&format!("typical.pcap.{tool}"), |path| {
            let status = command(tool, &["-c"], pcap).stdout(File::create(path)?).status()?;
            if status.success() { Ok(()) } else { Err(io::Error::other(status.to_string())) }
        });
        let name = format!("The pcap in {tool}, and `{tool} -dc`");
        lint_beside(&name, ROUNDS, &packed, command(tool, &["-dc"], &packed), Some(most));
    }
    let different = capture(all_different(MILLION), "pcap");
    let name = "Every stack different, and the bare read";
    lint_beside(name, ROUNDS, &different, bare_read(&different), None);
}

fn baseline(pcap: &Path, mixed: &Path) {
    let Ok(baseline) = std::env::var("MNASCOPE_BASELINE") else {
        return eprintln!("MNASCOPE_BASELINE names no build, so its table is left out");
    };
    let plain = generated("plain.pcap", |path| write_frames(path, plain_frames(MILLION)));
    println!("\n| Capture | `lint` | Baseline | Ratio | Target |\n|---|---|---|---|---|");
    for (name, file) in [("MNA", pcap), ("Mixed", mixed), ("No MPLS", &plain)] {
        lint_beside(name, CLOSE_ROUNDS, file, command(&baseline, &["lint"], file), Some(1.0));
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
