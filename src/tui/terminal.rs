//! Takes over the terminal, and gives it back whatever happens.

use std::ffi::c_int;
use std::io::{self, BufWriter, IsTerminal, Stdout, Write};
use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;
use std::{env, panic, thread};

use base64::prelude::{BASE64_STANDARD, Engine};
use ratatui::backend::CrosstermBackend;
use ratatui::buffer::Buffer;
use ratatui::crossterm::event::{self, Event};
use ratatui::crossterm::{execute, style, terminal};
use ratatui::layout::{Position, Rect};

use crate::os;

/// The alternate screen, mouse buttons in SGR form, and bracketed paste. Crossterm's own mouse mode
/// also reports every movement, which is wasted on a slow link.
const ENTER: &str = "\x1b[?1049h\x1b[2J\x1b[?1000h\x1b[?1006h\x1b[?2004h";
const LEAVE: &str = "\x1b[?2004l\x1b[?1006l\x1b[?1000l\x1b[0m\x1b[?1049l\x1b[?25h";
/// Between these, a terminal that knows them shows nothing, so a slow link never shows half a screen.
const BEGIN_UPDATE: &str = "\x1b[?2026h";
const END_UPDATE: &str = "\x1b[?2026l";
/// Stands in for a terminal that does not know its size, such as a serial console.
const USUAL_SIZE: (u16, u16) = (80, 24);

static IS_TAKEN: AtomicBool = AtomicBool::new(false);

/// Whether standard output is a terminal that can show the browser, and has not hung up.
pub(crate) fn is_usable() -> bool {
    io::stdout().is_terminal()
        && os::enable_escape_sequences()
        && env::var_os("TERM").is_none_or(|name| name != "dumb")
}

/// A signal or a panic, either of which ends the browser in good order.
#[derive(Clone, Debug, Default)]
pub(crate) struct Interruption {
    signal: Arc<AtomicUsize>,
    has_panicked: Arc<AtomicBool>,
}

impl Interruption {
    pub fn catch() -> io::Result<Self> {
        let this = Self::default();
        for &signal in os::STOP_SIGNALS.iter().chain(&[os::QUIT_SIGNAL]) {
            signal_hook::flag::register_usize(signal, Arc::clone(&this.signal), signal as usize)?;
        }
        let (report, has_panicked) = (panic::take_hook(), Arc::clone(&this.has_panicked));
        panic::set_hook(Box::new(move |panic| {
            has_panicked.store(true, Ordering::Relaxed);
            restore();
            report(panic);
        }));
        Ok(this)
    }

    pub(super) fn has_come(&self) -> bool {
        self.signal.load(Ordering::Relaxed) != 0 || self.has_panicked.load(Ordering::Relaxed)
    }

    /// Ends the process as the signal or panic would have, if there was one.
    pub fn pass_on(&self) -> io::Result<()> {
        if self.has_panicked.load(Ordering::Relaxed) {
            panic::resume_unwind(Box::new("a background task panicked"));
        }
        match self.signal.load(Ordering::Relaxed) {
            0 => Ok(()),
            signal => signal_hook::low_level::emulate_default_handler(signal as c_int),
        }
    }
}

fn send(text: &str) -> io::Result<()> {
    let mut out = io::stdout().lock();
    out.write_all(text.as_bytes()).and_then(|()| out.flush())
}

/// If this fails, the terminal is gone.
fn restore() {
    if IS_TAKEN.swap(false, Ordering::Relaxed) {
        let _ = send(LEAVE);
        if cfg!(windows) {
            let _ = execute!(io::stdout(), event::DisableMouseCapture);
        }
        let _ = terminal::disable_raw_mode();
    }
}

pub(super) struct Terminal {
    /// Dropping it would panic on a terminal that has hung up.
    inner: ManuallyDrop<ratatui::Terminal<CrosstermBackend<BufWriter<Stdout>>>>,
    shown: (Buffer, Option<Position>),
    events: Receiver<io::Result<Event>>,
}

impl Terminal {
    pub fn open() -> io::Result<Self> {
        // The theme honours NO_COLOR and --color. Crossterm's way would also drop bold and reverse.
        style::force_color_output(true);
        let backend = CrosstermBackend::new(BufWriter::with_capacity(1 << 16, io::stdout()));
        let viewport = ratatui::Viewport::Fixed(area()?);
        let inner =
            ratatui::Terminal::with_options(backend, ratatui::TerminalOptions { viewport })?;
        terminal::enable_raw_mode()?;
        IS_TAKEN.store(true, Ordering::Relaxed);
        let (sender, events) = mpsc::channel();
        let this = Self { inner: ManuallyDrop::new(inner), shown: Default::default(), events };
        // Crossterm starts to listen for resizing when it is first asked.
        event::poll(Duration::ZERO)?;
        // Its reading never returns from a terminal that has hung up, so it has its own thread.
        thread::Builder::new().spawn(move || while sender.send(event::read()).is_ok() {})?;
        send(ENTER)?;
        // A Windows console reports the mouse by a mode of its own.
        if cfg!(windows) {
            execute!(io::stdout(), event::EnableMouseCapture)?;
        }
        Ok(this)
    }

    pub fn next_event(&self, patience: Duration) -> io::Result<Option<Event>> {
        self.events.recv_timeout(patience).ok().transpose()
    }

    /// `paint` returns the place of the cursor. A screen that has not changed sends nothing.
    pub fn show(&mut self, paint: impl FnOnce(&mut Buffer) -> Option<Position>) -> io::Result<()> {
        let mut screen = Buffer::empty(area()?);
        let cursor = paint(&mut screen);
        if (&screen, cursor) == (&self.shown.0, self.shown.1) || !IS_TAKEN.load(Ordering::Relaxed) {
            return Ok(());
        }
        self.inner.backend_mut().write_all(BEGIN_UPDATE.as_bytes())?;
        if screen.area != self.shown.0.area {
            self.inner.resize(screen.area)?;
        }
        self.inner.draw(|frame| {
            frame.buffer_mut().clone_from(&screen);
            cursor.into_iter().for_each(|cursor| frame.set_cursor_position(cursor));
        })?;
        self.shown = (screen, cursor);
        send(END_UPDATE)
    }

    /// Makes the next screen be sent whole.
    pub fn forget_screen(&mut self) {
        self.shown = Default::default();
    }

    /// Puts text on the clipboard of the user's own machine, with OSC 52.
    pub fn copy(&self, text: &str) -> io::Result<()> {
        send(&format!("\x1b]52;c;{}\x07", BASE64_STANDARD.encode(text)))
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        restore();
    }
}

fn area() -> io::Result<Rect> {
    // On Unix `size` would start `tput` whenever the terminal does not know, and Windows has no other.
    let size = if cfg!(windows) {
        terminal::size()?
    } else {
        terminal::window_size().map(|size| (size.columns, size.rows))?
    };
    let (width, height) = if size.0 > 0 && size.1 > 0 { size } else { USUAL_SIZE };
    Ok(Rect::new(0, 0, width, height))
}

#[cfg(all(test, unix))]
mod tests {
    use std::io::Read;

    use super::*;

    /// Runs itself again on a terminal of its own, where a background thread panics.
    #[test]
    fn a_panic_is_reported_on_a_restored_terminal() {
        const IS_CHILD: &str = "MNASCOPE_TEST_PANICS";
        if env::var_os(IS_CHILD).is_some() {
            let interruption = Interruption::catch().unwrap();
            let _terminal = ManuallyDrop::new(Terminal::open().unwrap());
            thread::spawn(|| panic!("first line\nsecond line")).join().unwrap_err();
            return interruption.pass_on().unwrap();
        }
        let (mut pty, pts) = pty_process::blocking::open().unwrap();
        let mut child = pty_process::blocking::Command::new(env::current_exe().unwrap())
            .args(["--nocapture", "a_panic_is_reported_on_a_restored_terminal"])
            .env(IS_CHILD, "1")
            .spawn(pts)
            .unwrap();
        let mut output = Vec::new();
        // The end of a terminal reads as an error.
        let _ = pty.read_to_end(&mut output);
        let output = String::from_utf8_lossy(&output);
        let (browsing, after) = output.split_once(LEAVE).expect(&output);
        assert!(browsing.contains(ENTER));
        // Only a terminal that has left raw mode adds the carriage return.
        assert!(after.contains("first line\r\nsecond line"), "{after}");
        assert!(!child.wait().unwrap().success());
    }
}
