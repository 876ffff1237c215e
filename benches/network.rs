//! Lints and plans on a network of 1,000 routers, and prints the tables of docs/performance.md.
//!
//! `cargo bench --bench network -- NAME` runs one part: large, scale, plan, or files, which only
//! writes the captures and configurations and prints their paths.

mod support;

use std::path::PathBuf;
use std::process::Command;

use support::synth::backbone::Backbone;
use support::synth::traffic::write_frames;
use support::{BINARY, bare_read, command, generated, medians};

const LARGE: Backbone =
    Backbone { routers: 1000, is_grid: false, paths: 20_000, changes: 0, packets: 1_000_000 };
const GRID: Backbone = Backbone { is_grid: true, ..LARGE };
const CHANGING: [Backbone; 2] = [
    Backbone { routers: 100, paths: 2000, changes: 300, packets: 100_000, ..LARGE },
    Backbone { changes: 3000, ..LARGE },
];
const LABELS: usize = 30;
const ROUNDS: usize = 7;

fn main() {
    let wanted: Vec<_> = std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    let parts: [(&str, fn()); 4] =
        [("files", list_files), ("large", large), ("scale", scale), ("plan", plan)];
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
        let Backbone { routers, is_grid, paths, changes, packets } = backbone;
        let layout = if is_grid { "grid" } else { "ring" };
        let name =
            format!("{layout}-of-{routers}-{paths}-paths-{changes}-changes-{packets}-packets");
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
    for files in [LARGE, GRID, CHANGING[0], CHANGING[1]].map(Files::of) {
        println!("--config {} {}", files.config.display(), files.capture.display());
    }
}

fn large() {
    println!("\n| Network | Checked | Lines of report | Time | x bare read | Peak memory |");
    println!("|---|---|---|---|---|---|");
    for (name, backbone) in [("Ring", LARGE), ("Grid", GRID)] {
        let files = Files::of(backbone);
        let output = files.given_to("/usr/bin/time", &["-f", "%M", BINARY, "lint"]).output();
        let output = output.expect("needs GNU time");
        let errors = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(1), "{errors}");
        let kibibytes: f64 =
            errors.lines().last().and_then(|line| line.parse().ok()).expect(&errors);
        let [bare, ours] = medians(ROUNDS, [bare_read(&files.capture), files.lint()]);
        println!(
            "| {name} | {} | {} | {:.3} s | {:.2} | {:.1} MB |",
            files.checked(),
            String::from_utf8_lossy(&output.stdout).lines().count(),
            ours.as_secs_f64(),
            ours.div_duration_f64(bare),
            kibibytes * 1024.0 / 1e6
        );
    }
}

fn scale() {
    let files = CHANGING.map(Files::of);
    let times = medians(ROUNDS, files.each_ref().map(Files::lint));
    println!("\n| Routers | Paths | Limit changes | Packets | Checked | Time | x the first |");
    println!("|---|---|---|---|---|---|---|");
    for ((backbone, files), time) in CHANGING.iter().zip(&files).zip(times) {
        let Backbone { routers, paths, changes, packets, .. } = backbone;
        println!(
            "| {routers} | {paths} | {changes} | {packets} | {} | {:.3} s | {:.1} |",
            files.checked(),
            time.as_secs_f64(),
            time.div_duration_f64(times[0])
        );
    }
}

/// A listed path of 30 routers with small RLDs, each of which pops a label.
fn long_path() -> String {
    let mut config =
        "default = { mld_nas = { select = 9, hbh = 9, i2e = 9 }, opcodes = [3, 115, 116] }\n"
            .to_owned();
    let hops: Vec<_> = (0..LABELS).map(|hop| format!("R{hop}")).collect();
    for (at, name) in hops.iter().enumerate() {
        config +=
            &format!("nodes.{name} = {{ rld = {}, erld = {} }}\n", 10 + at * 5 % 7, 6 + at % 5);
    }
    let labels: Vec<_> = labels().collect();
    config
        + &format!("paths = [{{ labels = {labels:?}, hops = {hops:?}, pops = {:?} }}]", [1; LABELS])
}

/// Node SIDs from all over the backbone.
fn labels() -> impl Iterator<Item = usize> {
    (0..LABELS).map(|at| 16_003 + at * 337 % 997)
}

fn plan() {
    let word = |(at, label)| format!("{label}{} ", if at % 7 == 3 { " Select(115)" } else { "" });
    let stack = labels().enumerate().map(word).collect::<String>() + "HBH(3,115) I2E(116)";
    let path = generated("30-hops.toml", |path| std::fs::write(path, long_path()));
    let on_path =
        |args: &[&str]| command(BINARY, &[args, &["--stack", &stack, "--config"]].concat(), &path);
    let flooding = Files::of(Backbone { packets: 0, ..LARGE });
    let on_backbone =
        |tool| flooding.given_to(BINARY, &[tool, "--at", "10.0.0.2", "--stack", &stack]);
    let large = Files::of(LARGE);
    let all_pairs = ["plan", "--all-pairs", "--stack", "HBH(3,115+1)"];

    println!("\n| Command | Time | Compared with | Time | Ratio |\n|---|---|---|---|---|");
    for (title, ours, other_title, other) in [
        (
            "`plan`, 30 labels on a listed path",
            on_path(&["plan"]),
            "`explain`",
            on_path(&["explain"]),
        ),
        (
            "The same with `--entropy`",
            on_path(&["plan", "--entropy"]),
            "`explain`",
            on_path(&["explain"]),
        ),
        (
            "`plan`, 30 labels through 1,000 routers",
            on_backbone("plan"),
            "`explain`",
            on_backbone("explain"),
        ),
        (
            "`plan --all-pairs`, their flooding",
            flooding.given_to(BINARY, &all_pairs),
            "`lint`, with the packets",
            large.lint(),
        ),
        (
            "The same, if every router blocks",
            flooding.given_to(BINARY, &["plan", "--all-pairs", "--stack", "HBH(99)"]),
            "`lint`, with the packets",
            large.lint(),
        ),
        (
            "`plan --all-pairs`, with the packets",
            large.given_to(BINARY, &all_pairs),
            "`lint`",
            large.lint(),
        ),
    ] {
        let [ours, other] =
            medians(2 * ROUNDS + 1, [ours, other]).map(|time| 1e3 * time.as_secs_f64());
        println!(
            "| {title} | {ours:.1} ms | {other_title} | {other:.1} ms | {:.2} |",
            ours / other
        );
    }
}
