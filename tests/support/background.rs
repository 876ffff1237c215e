//! The binary, running beside a test.

#![allow(unsafe_code, reason = "the standard library sends no signal but SIGKILL")]

use std::fs::{self, File};
use std::process::{Child, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use super::tools::{self, Ran, Scratch};

/// How long anything may take on a loaded machine.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// A process that ends with this value at the latest.
pub struct Background {
    child: Child,
    outputs: Scratch,
}

impl Background {
    pub fn start<'a>(args: impl IntoIterator<Item = &'a str>) -> Self {
        let outputs = Scratch::new();
        let [stdout, stderr] = ["out", "err"].map(|name| File::create(outputs.path(name)).unwrap());
        let child = tools::command(args).stdin(Stdio::null()).stdout(stdout).stderr(stderr).spawn();
        Self { child: child.unwrap(), outputs }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    fn printed(&self) -> [String; 2] {
        ["out", "err"].map(|name| fs::read_to_string(self.outputs.path(name)).unwrap())
    }

    #[track_caller]
    fn wait_until(&mut self, what: &str, is_met: impl Fn(&Self, bool) -> bool) {
        let start = Instant::now();
        loop {
            let has_ended = self.child.try_wait().unwrap().is_some();
            if is_met(self, has_ended) {
                return;
            }
            assert!(!has_ended && start.elapsed() < PATIENCE, "no {what}: {:?}", self.printed());
            thread::sleep(Duration::from_millis(5));
        }
    }

    /// Waits until either output holds `text`.
    #[track_caller]
    pub fn printing(mut self, text: &str) -> Self {
        self.wait_until(text, |process, _| process.printed().concat().contains(text));
        self
    }

    /// Waits until it ends by itself.
    #[track_caller]
    pub fn finish(mut self) -> Ran {
        self.wait_until("end", |_, has_ended| has_ended);
        let [stdout, stderr] = self.printed();
        Ran {
            status: self.child.wait().unwrap().code().expect("a signal ended it"),
            stdout,
            stderr,
        }
    }

    /// Presses Ctrl-C, and waits for the end.
    #[track_caller]
    pub fn interrupt(mut self) -> Ran {
        assert!(self.child.try_wait().unwrap().is_none(), "it has ended: {:?}", self.printed());
        // SAFETY: it takes integers, and the id is that of a child which has not been reaped.
        assert_eq!(unsafe { libc::kill(self.id().cast_signed(), libc::SIGINT) }, 0);
        self.finish()
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
