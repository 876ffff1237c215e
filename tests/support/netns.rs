//! Network namespaces that a test makes and removes. Nothing in them can reach the outside.

#![allow(unsafe_code, reason = "the standard library has no setns")]

use std::fs::File;
use std::os::fd::AsRawFd;
use std::process::{self, Command};
use std::thread;
use std::time::{Duration, Instant};

pub struct Namespace(String);

fn ip(arguments: &str) -> String {
    let ran = Command::new("ip").args(arguments.split(' ')).output().expect("ip is installed");
    assert!(ran.status.success(), "ip {arguments}: {}", String::from_utf8_lossy(&ran.stderr));
    String::from_utf8(ran.stdout).unwrap()
}

impl Namespace {
    pub fn new(name: &str) -> Self {
        let name = format!("mnascope-{}-{name}", process::id());
        ip(&format!("netns add {name}"));
        Self(name)
    }

    /// Two namespaces, each with one end of a silent link named `wire`.
    pub fn pair(name: &str) -> [Self; 2] {
        let [a, b] = ["a", "b"].map(|side| Self::new(&format!("{name}-{side}")));
        a.join("wire", &b, "wire");
        [a, b]
    }

    /// Runs `ip` inside.
    pub fn ip(&self, arguments: &str) -> String {
        ip(&format!("-n {} {arguments}", self.0))
    }

    /// Links the two by a veth pair, and waits until it passes packets.
    pub fn join(&self, near: &str, other: &Self, far: &str) {
        self.ip(&format!("link add {near} type veth peer name {far} netns {}", other.0));
        let ends = [(self, near), (other, far)];
        for (side, name) in ends {
            // Without an IPv6 address the kernel sends nothing of its own.
            side.ip(&format!("link set {name} addrgenmode none"));
            side.ip(&format!("link set {name} up"));
        }
        let start = Instant::now();
        let is_up = |(side, name): &(&Self, &str)| {
            side.ip(&format!("link show {name}")).contains("state UP")
        };
        while !ends.iter().all(is_up) {
            assert!(start.elapsed() < Duration::from_secs(60), "{near} stays down");
            thread::sleep(Duration::from_millis(20));
        }
    }

    /// Runs `work` on a thread inside. A socket or process that it starts stays in the namespace.
    pub fn enter<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        let namespace = File::open(format!("/run/netns/{}", self.0)).unwrap();
        let inside = || {
            // SAFETY: the descriptor is open, and the call affects only this thread.
            assert_eq!(unsafe { libc::setns(namespace.as_raw_fd(), libc::CLONE_NEWNET) }, 0);
            work()
        };
        thread::scope(|scope| scope.spawn(inside).join().unwrap())
    }
}

impl Drop for Namespace {
    fn drop(&mut self) {
        let _ = Command::new("ip").args(["netns", "delete", &self.0]).status();
    }
}
