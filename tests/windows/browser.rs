//! The browser. Wine's console does not obey escape sequences, so this looks at what the keys do,
//! and not at the screen.

use std::io::{Read, Write};
use std::time::{Duration, Instant};
use std::{fs, thread};

use crate::streams::long_capture;
use crate::wine::Desk;

/// A process that ends with this value at the latest.
struct Browser(std::process::Child);

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[track_caller]
fn wait_until(what: &str, mut is_met: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_met() {
        assert!(start.elapsed() < Duration::from_secs(120), "no {what}");
        thread::sleep(Duration::from_millis(50));
    }
}

#[test]
#[ignore = "needs Wine and MinGW"]
fn filter_save_and_quit() {
    let desk = Desk::new();
    fs::write(desk.folder.join("long.pcap"), long_capture(&desk)).unwrap();
    let filter = "mna.opcode == 4";
    desk.linux(&format!("dump -Y '{filter}' long.pcap -w expected.pcapng")).expect(0);

    let (pty, pts) = pty_process::blocking::open().unwrap();
    pty.resize(pty_process::Size::new(30, 100)).unwrap();
    let plain = desk.command("long.pcap");
    let command = pty_process::blocking::Command::new(plain.get_program())
        .args(plain.get_args())
        .env_clear()
        .envs(plain.get_envs().filter_map(|(name, value)| Some((name, value?))))
        .current_dir(&desk.folder);
    let mut browser = Browser(command.spawn(pts).unwrap());

    let pty = std::sync::Arc::new(pty);
    let (sender, screens) = std::sync::mpsc::channel();
    let screen = pty.clone();
    thread::spawn(move || {
        let mut bytes = [0; 4096];
        while let Ok(count @ 1..) = (&*screen).read(&mut bytes) {
            let _ = sender.send(bytes[..count].to_vec());
        }
    });
    let mut shown = Vec::new();
    wait_until("first screen", || {
        shown.extend(screens.try_iter().flatten());
        String::from_utf8_lossy(&shown).contains("16001")
    });

    let press = |keys: &str| (&*pty).write_all(keys.as_bytes()).unwrap();
    press(&format!("f{filter}\rw\x15sauvé.pcapng\r"));
    wait_until("saved file", || desk.folder.join("sauvé.pcapng").exists());
    assert!(desk.read("sauvé.pcapng") == desk.read("expected.pcapng"));
    // The file is there a moment before the browser knows it, and until then it refuses to quit.
    wait_until("end", || {
        let _ = (&*pty).write_all(b"q");
        browser.0.try_wait().unwrap().is_some()
    });
    assert!(browser.0.wait().unwrap().success());
}
