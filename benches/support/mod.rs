//! Times whole commands, and keeps the generated captures between runs.

#![allow(dead_code, reason = "each benchmark needs a different part")]

#[path = "../../tests/support/synth/mod.rs"]
pub mod synth;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use synth::traffic::Traffic;

pub const BINARY: &str = env!("CARGO_BIN_EXE_mnascope");
/// A BPF filter that no generated packet matches, so that tcpdump only reads.
const MATCHES_NOTHING: &str = "ether proto 0x1234";

/// The capture of this traffic, which is generated if it is not there. `extension` picks the format.
pub fn capture(traffic: Traffic, extension: &str) -> PathBuf {
    let stacks = traffic.stacks.map_or("all".to_owned(), |stacks| stacks.to_string());
    let name =
        format!("{}-packets-{}-paths-{stacks}-stacks.{extension}", traffic.packets, traffic.paths);
    generated(&name, |path| traffic.write(path))
}

/// The file of this name in the build folder, which `write` makes if it is not there.
pub fn generated(name: &str, write: impl FnOnce(&Path) -> std::io::Result<()>) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let path = folder.join(name);
    if !path.exists() {
        eprintln!("generating {}", path.display());
        let partial = folder.join(format!("partial-{name}"));
        write(&partial).and_then(|()| std::fs::rename(&partial, &path)).expect("cannot write it");
    }
    path
}

pub fn command(program: &str, args: &[&str], file: &Path) -> Command {
    let mut command = Command::new(program);
    command.args(args).arg(file);
    command
}

/// tcpdump reading `file` and printing nothing.
pub fn bare_read(file: &Path) -> Command {
    let mut tcpdump = command("tcpdump", &["-nr"], file);
    tcpdump.arg(MATCHES_NOTHING);
    tcpdump
}

/// The wall time of one run, with the output thrown away. Exit status 1 means findings.
pub fn time(command: &mut Command) -> Duration {
    let start = Instant::now();
    let status = command.stdout(Stdio::null()).stderr(Stdio::null()).status();
    let status = status.unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let is_lint = command.get_args().next().is_some_and(|first| first == "lint");
    let may_find = is_lint || command.get_program() == BINARY;
    assert!(
        status.success() || may_find && status.code() == Some(1),
        "{command:?} ended with {status}"
    );
    start.elapsed()
}

/// The median time of each command. They take turns, so that a slow moment hits them all alike.
pub fn medians_of(rounds: usize, mut commands: Vec<Command>) -> Vec<Duration> {
    let mut times = vec![Vec::new(); commands.len()];
    for _ in 0..rounds {
        commands.iter_mut().zip(&mut times).for_each(|(command, times)| times.push(time(command)));
    }
    times.iter_mut().map(|times| *times.select_nth_unstable(rounds / 2).1).collect()
}

pub fn medians<const N: usize>(rounds: usize, commands: [Command; N]) -> [Duration; N] {
    let times = medians_of(rounds, commands.into());
    std::array::from_fn(|at| times[at])
}
