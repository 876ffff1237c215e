//! The real binary on a pseudo-terminal, seen through a terminal emulator.

#![allow(dead_code, reason = "the tests and the benchmark need different parts")]

use std::io::{Read, Write};
use std::process::{Child, ExitStatus};
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

use pty_process::Size;
use pty_process::blocking::{Command, Pty};

/// Columns and rows.
pub const SMALL: (u16, u16) = (80, 24);
pub const LARGE: (u16, u16) = (160, 50);

pub const ENTER: &str = "\r";
pub const DOWN: &str = "\x1b[B";
pub const UP: &str = "\x1b[A";
pub const RIGHT: &str = "\x1b[C";
pub const BACKSPACE: &str = "\x7f";
pub const CTRL_C: &str = "\x03";
pub const CTRL_U: &str = "\x15";
/// In a form that cannot merge with the next key.
pub const ESC: &str = "\x1b[27u";

const PATIENCE: Duration = Duration::from_secs(60);
const BEGIN_UPDATE: &[u8] = b"\x1b[?2026h";
const END_UPDATE: &[u8] = b"\x1b[?2026l";

pub struct Seen {
    emulator: vt100::Parser,
    /// Every byte so far.
    pub raw: Vec<u8>,
    /// The screen when it was last whole.
    pub screen: vt100::Screen,
    is_updating: bool,
    is_closed: bool,
}

impl Seen {
    fn take(&mut self, bytes: &[u8]) {
        for piece in bytes.split_inclusive(|byte| b"hl".contains(byte)) {
            self.emulator.process(piece);
            self.raw.extend(piece);
            self.is_updating |= self.raw.ends_with(BEGIN_UPDATE);
            if self.raw.ends_with(END_UPDATE) {
                (self.is_updating, self.screen) = (false, self.emulator.screen().clone());
            }
        }
        if !self.is_updating {
            self.screen = self.emulator.screen().clone();
        }
    }

    pub fn text(&self) -> String {
        let rows = self.screen.rows(0, self.screen.size().1.get());
        rows.map(|row| row.trim_end().to_owned() + "\n").collect()
    }
}

pub struct Session {
    pub child: Child,
    pty: Arc<Pty>,
    seen: Arc<(Mutex<Seen>, Condvar)>,
}

/// A program in the environment of a colour terminal.
pub fn on_terminal(program: &str) -> Command {
    Command::new(program)
        .env("TERM", "xterm-256color")
        .env_remove("NO_COLOR")
        .env_remove("CLICOLOR")
}

pub fn mnascope(args: &[&str]) -> Command {
    on_terminal(env!("CARGO_BIN_EXE_mnascope")).args(args)
}

impl Session {
    pub fn start(command: Command, (columns, rows): (u16, u16)) -> Self {
        let (pty, pts) = pty_process::blocking::open().unwrap();
        pty.resize(Size::new(rows, columns)).unwrap();
        let emulator = vt100::Parser::new(rows.try_into().unwrap(), columns.try_into().unwrap(), 0);
        let screen = emulator.screen().clone();
        let seen = Seen { emulator, raw: Vec::new(), screen, is_updating: false, is_closed: false };
        let (pty, seen) = (Arc::new(pty), Arc::new((Mutex::new(seen), Condvar::new())));
        let session =
            Self { child: command.spawn(pts).unwrap(), pty: pty.clone(), seen: seen.clone() };
        std::thread::spawn(move || {
            let mut buffer = [0; 1 << 14];
            while let Ok(count @ 1..) = (&*pty).read(&mut buffer) {
                seen.0.lock().unwrap().take(&buffer[..count]);
                seen.1.notify_all();
            }
            seen.0.lock().unwrap().is_closed = true;
            seen.1.notify_all();
        });
        session
    }

    /// Opens the browser, and waits until all is loaded and checked.
    pub fn open(args: &[&str], size: (u16, u16)) -> Self {
        let session = Self::start(mnascope(args), size);
        session.expect("? help");
        session
    }

    pub fn press(&self, keys: &str) -> &Self {
        (&*self.pty).write_all(keys.as_bytes()).unwrap();
        self
    }

    /// Sends a mouse event at the start of the first place where `text` shows.
    #[track_caller]
    pub fn point(&self, button: u8, text: &str) -> &Self {
        let screen = self.expect(text);
        let found =
            (1..).zip(screen.lines()).find_map(|(row, line)| Some((row, line.split_once(text)?.0)));
        let (row, before) = found.unwrap();
        self.press(&format!("\x1b[<{button};{};{row}M", before.chars().count() + 1))
    }

    pub fn resize(&self, (columns, rows): (u16, u16)) {
        let mut seen = self.seen.0.lock().unwrap();
        seen.emulator.screen_mut().set_size(rows.try_into().unwrap(), columns.try_into().unwrap());
        self.pty.resize(Size::new(rows, columns)).unwrap();
    }

    /// Waits until `look` finds what it wants.
    #[track_caller]
    pub fn wait<T>(&self, what: &str, look: impl Fn(&Seen) -> Option<T>) -> T {
        let mut found = None;
        let is_pending = |seen: &mut Seen| {
            found = look(seen);
            found.is_none() && !seen.is_closed
        };
        let text = self
            .seen
            .1
            .wait_timeout_while(self.seen.0.lock().unwrap(), PATIENCE, is_pending)
            .unwrap()
            .0
            .text();
        found.unwrap_or_else(|| panic!("never saw {what}; the screen is:\n{text}"))
    }

    /// The screen, as soon as it holds `text`.
    #[track_caller]
    pub fn glimpse(&self, text: &str) -> String {
        self.wait(text, |seen| Some(seen.text()).filter(|screen| screen.contains(text)))
    }

    /// The screen, once it holds `text` and nothing is running.
    #[track_caller]
    pub fn expect(&self, text: &str) -> String {
        let is_busy = |screen: &str| {
            screen.contains("checking…")
                || screen.lines().last().is_some_and(|status| status.contains('%'))
        };
        self.wait(text, |seen| {
            Some(seen.text()).filter(|screen| screen.contains(text) && !is_busy(screen))
        })
    }

    pub fn raw(&self) -> String {
        self.wait("anything", |seen| Some(String::from_utf8_lossy(&seen.raw).into_owned()))
    }

    /// Waits for the end, checks that the terminal is as it was, and returns what it shows.
    #[track_caller]
    pub fn end(&mut self) -> (ExitStatus, String) {
        let (screen, text) =
            self.wait("the end", |seen| seen.is_closed.then(|| (seen.screen.clone(), seen.text())));
        assert!(!screen.alternate_screen() && !screen.hide_cursor() && !screen.bracketed_paste());
        assert_eq!(screen.mouse_protocol_mode(), vt100::MouseProtocolMode::None);
        (self.child.wait().unwrap(), text.trim().to_owned())
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
