//! Lints a network of 1,000 routers, and prints the tables of docs/performance.md.
//!
//! `cargo bench --bench network -- NAME` runs one part: large, scale, or files, which only writes
//! the captures and configurations and prints their paths.

mod support;

use std::path::PathBuf;
use std::process::Command;

use support::synth::backbone::Backbone;
use support::synth::traffic::write_frames;
use support::{BINARY, bare_read, command, generated, medians};

const LARGE: Backbone = Backbone { routers: 1000, paths: 20_000, changes: 0, packets: 1_000_000 };
const CHANGING: [Backbone; 2] = [
    Backbone { routers: 100, paths: 2000, changes: 300, packets: 100_000 },
    Backbone { changes: 3000, ..LARGE },
];
const ROUNDS: usize = 7;

fn main() {
    let wanted: Vec<_> = std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    let parts: [(&str, fn()); 3] = [("files", list_files), ("large", large), ("scale", scale)];
    for (name, part) in parts {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            part();
        }
    }
}

struct Files {
    capture: PathBuf,
    /// The routers' opcodes, which the IGP does not carry.
    config: PathBuf,
}

impl Files {
    fn of(backbone: Backbone) -> Self {
        let Backbone { routers, paths, changes, packets } = backbone;
        let name = format!("{routers}-routers-{paths}-paths-{changes}-changes-{packets}-packets");
        Self {
            capture: generated(&format!("{name}.pcap"), |path| {
                write_frames(path, backbone.frames())
            }),
            config: generated(&format!("{routers}-routers.toml"), |path| {
                std::fs::write(path, backbone.topology().opcodes_toml())
            }),
        }
    }

    /// `program` with `args`, then these files.
    fn given_to(&self, program: &str, args: &[&str]) -> Command {
        let mut command = command(program, args, &self.capture);
        command.arg("--config").arg(&self.config);
        command
    }

    fn lint(&self) -> Command {
        self.given_to(BINARY, &["lint"])
    }

    fn checked(&self) -> u64 {
        let output = self.lint().args(["--format", "json"]).output().expect("cannot run lint");
        let report: serde_json::Value = serde_json::from_slice(&output.stdout).expect("no report");
        report["summary"]["checked"].as_u64().expect("no count of checked packets")
    }
}

fn list_files() {
    for files in [LARGE, CHANGING[0], CHANGING[1]].map(Files::of) {
        println!("--config {} {}", files.config.display(), files.capture.display());
    }
}

fn large() {
    let files = Files::of(LARGE);
    let output = files.given_to("/usr/bin/time", &["-f", "%M", BINARY, "lint"]).output();
    let output = output.expect("needs GNU time");
    let errors = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{errors}");
    let kibibytes: f64 = errors.lines().last().and_then(|line| line.parse().ok()).expect(&errors);
    let [bare, ours] = medians(ROUNDS, [bare_read(&files.capture), files.lint()]);

    println!("\n| 1,000 routers, 20,000 label paths, 1,000,000 packets | `lint` |\n|---|---|");
    println!("| Checked packets | {} |", files.checked());
    println!("| Lines of report | {} |", String::from_utf8_lossy(&output.stdout).lines().count());
    println!("| Time | {:.3} s |", ours.as_secs_f64());
    println!("| x bare read | {:.2} |", ours.div_duration_f64(bare));
    println!("| Peak memory | {:.1} MB |", kibibytes * 1024.0 / 1e6);
}

fn scale() {
    let files = CHANGING.map(Files::of);
    let times = medians(ROUNDS, files.each_ref().map(Files::lint));
    println!("\n| Routers | Paths | Limit changes | Packets | Checked | Time | x the first |");
    println!("|---|---|---|---|---|---|---|");
    for ((backbone, files), time) in CHANGING.iter().zip(&files).zip(times) {
        let Backbone { routers, paths, changes, packets } = backbone;
        println!(
            "| {routers} | {paths} | {changes} | {packets} | {} | {:.3} s | {:.1} |",
            files.checked(),
            time.as_secs_f64(),
            time.div_duration_f64(times[0])
        );
    }
}
