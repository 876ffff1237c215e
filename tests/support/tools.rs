//! Runs the real binary and its peers, and finds the files that tests read.

#![allow(dead_code, reason = "each test binary needs a different part")]

use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub const BINARY: &str = env!("CARGO_BIN_EXE_mnascope");

/// How a program ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ran {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    /// Standard output, once the exit status is checked.
    #[track_caller]
    pub fn expect(self, status: i32) -> String {
        assert_eq!(self.status, status, "{}{}", self.stdout, self.stderr);
        self.stdout
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}

/// Runs a command to its end, with `input` on a pipe as standard input.
pub fn run(command: &mut Command, input: &[u8]) -> Ran {
    let spawned =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
    let mut child = spawned.unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        // The program may rightly stop reading early.
        scope.spawn(move || _ = stdin.write_all(input));
        child.wait_with_output().unwrap()
    });
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let status = output.status.code().unwrap_or_else(|| {
        panic!("{command:?} ended with {}: {}", output.status, text(&output.stderr))
    });
    Ran { status, stdout: text(&output.stdout), stderr: text(&output.stderr) }
}

/// The binary, in an environment that asks for no colour.
pub fn command(args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Command {
    let mut command = Command::new(BINARY);
    command.args(args).env_remove("CLICOLOR_FORCE").env_remove("NO_COLOR");
    command
}

pub fn mnascope(args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Ran {
    run(&mut command(args), &[])
}

/// The arguments of a command line, in which single quotes keep words together.
pub fn arguments(line: &str) -> Vec<&str> {
    let mut found = Vec::new();
    for (at, part) in line.split('\'').enumerate() {
        if at % 2 == 1 { found.push(part) } else { found.extend(part.split_whitespace()) }
    }
    found
}

/// The output of `tshark -r FILE` with further arguments.
pub fn tshark(file: &Path, args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> String {
    run(Command::new("tshark").arg("-nr").arg(file).args(args), &[]).expect(0)
}

/// A path in the reference corpus. Tests that use it are ignored, and have `corpus` in their path.
pub fn corpus(path: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("MNASCOPE_CORPUS").expect("MNASCOPE_CORPUS names no corpus"))
        .join(path)
}

/// The pcap and pcapng files in a folder, by name. There must be some.
pub fn captures_in(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let mut found: Vec<_> = paths
        .filter(|path| {
            path.extension().is_some_and(|extension| extension == "pcap" || extension == "pcapng")
        })
        .collect();
    assert!(!found.is_empty(), "no captures in {}", folder.display());
    found.sort();
    found
}

/// A temporary folder, which goes with this value.
pub struct Scratch(pub tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().to_owned()
    }

    /// Writes a file, and returns its path.
    pub fn file(&self, name: &str, bytes: impl AsRef<[u8]>) -> String {
        std::fs::write(self.path(name), bytes).unwrap();
        self.path(name)
    }
}
