//! A whole visit in a real terminal multiplexer.

use std::process::Command;
use std::time::{Duration, Instant};

use crate::tools::{self, BINARY, Scratch};
use crate::{FAULTS, listed};

/// A server of its own, which ends with this value.
struct Tmux(Scratch);

impl Tmux {
    fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new("tmux");
        command.args(["-u", "-f", "/dev/null", "-S", &self.0.path("socket")]).args(args);
        command.env("LC_ALL", "C.UTF-8");
        command
    }

    fn run(&self, args: &[&str]) -> String {
        tools::run(&mut self.command(args), &[]).expect(0)
    }

    /// Sends keys, and returns the screen once it holds `text`.
    #[track_caller]
    fn press(&self, keys: &[&str], text: &str) -> String {
        keys.iter().for_each(|key| _ = self.run(&["send-keys", key]));
        let start = Instant::now();
        loop {
            let screen = self.run(&["capture-pane", "-p"]);
            // A second look tells a whole screen from one that is being drawn.
            std::thread::sleep(Duration::from_millis(20));
            if screen.contains(text) && screen == self.run(&["capture-pane", "-p"]) {
                return screen;
            }
            assert!(start.elapsed() < Duration::from_secs(60), "never saw {text}:\n{screen}");
        }
    }
}

impl Drop for Tmux {
    fn drop(&mut self) {
        let _ = self.command(&["kill-server"]).status();
    }
}

#[test]
#[ignore = "needs tmux"]
fn open_filter_jump_step_and_quit() {
    let tmux = Tmux(Scratch::new());
    let script = r#"echo before; "$0" "$1"; echo "status $?"; read -r _"#;
    let folder = env!("CARGO_MANIFEST_DIR");
    tmux.run(&[
        "new-session",
        "-d",
        "-x",
        "80",
        "-y",
        "24",
        "-c",
        folder,
        "sh",
        "-c",
        script,
        BINARY,
        FAULTS,
    ]);
    tmux.press(&[], "✗ 3 errors");
    let filtered =
        tmux.press(&["f", "mna.opcode == 4 || mna.nas.scope == I2E", "Enter"], "2 of 17 packets");
    assert_eq!(listed(&filtered), [11, 14]);
    tmux.press(&["n"], "✗ opcode-unsupported: 192.0.2.2 does not support opcode 4");
    assert!(tmux.press(&["Enter"], "━ Hop 2: 192.0.2.2").contains("✗ opcodes"));
    assert!(tmux.press(&["Left"], "━ Hop 1: 192.0.2.1").contains(" 1 label 16001"));
    assert!(tmux.press(&["Right", "Right"], "━ Hop 3: 192.0.2.3").contains(" 1 label 16003"));
    assert_eq!(tmux.press(&["q"], "status").trim(), "before\nstatus 0");
    assert_eq!(
        tmux.run(&["display-message", "-p", "#{alternate_on} #{mouse_any_flag} #{cursor_flag}"]),
        "0 0 1\n"
    );
}
