//! The terminal browser.
//!
//! `keys` names what a key asks for, `app` holds the state and carries that out, and `draw` paints
//! the state. Whatever may take long is in `work`, on other threads.

mod app;
mod draw;
mod editor;
mod keys;
mod packet;
mod terminal;
mod theme;
mod work;

use std::io;
use std::time::{Duration, Instant};

use app::App;
pub(crate) use app::Options;
use terminal::Terminal;
pub(crate) use terminal::{Interruption, is_usable};
use work::Feed;
pub(crate) use work::{Capture, Loaded};

/// How often the screen is brought up to date while a task runs, and how often otherwise.
const BUSY_TICK: Duration = Duration::from_millis(25);
const IDLE_TICK: Duration = Duration::from_millis(100);
/// How long the first screen may wait for its packets.
const FIRST_SCREEN_WAIT: Duration = Duration::from_millis(40);
/// How long a new search or filter gets before the next key, so that keys typed ahead act on its
/// result if that comes at once.
const ANSWER_WAIT: Duration = Duration::from_millis(10);
/// How long a pipe may be silent before the user is told.
const SILENCE: Duration = Duration::from_millis(300);
const SHORT_TICK: Duration = Duration::from_millis(1);

/// Runs the browser until the user quits. `on_silence` is called if a pipe is slow to start.
pub(crate) fn browse(
    capture: Capture,
    options: Options,
    interruption: &Interruption,
    on_silence: impl FnOnce(),
) -> (Loaded, io::Result<()>) {
    let mut app = App::new(Feed::start(capture), options);
    wait_for_first_byte(&app.feed, interruption, on_silence);
    wait_briefly(&mut app, FIRST_SCREEN_WAIT, |app| {
        app.knowledge.frames == 0 && !app.knowledge.is_final
    });
    let has_nothing = app.loaded.frames == 0 && app.loaded.error.is_some();
    let outcome = if has_nothing { Ok(()) } else { converse(&mut app, interruption) };
    (app.close(), outcome)
}

fn wait_briefly(app: &mut App, patience: Duration, is_pending: impl Fn(&App) -> bool) {
    let deadline = Instant::now() + patience;
    while is_pending(app) && Instant::now() < deadline {
        std::thread::sleep(SHORT_TICK);
        app.refresh();
    }
}

/// Leaves the terminal alone until then, because `ssh` in the pipe may need it for a password.
fn wait_for_first_byte(feed: &Feed, interruption: &Interruption, on_silence: impl FnOnce()) {
    let (start, mut on_silence) = (Instant::now(), Some(on_silence));
    let is_silent = || feed.progress.as_ref().is_some_and(|progress| progress.read() == 0);
    while is_silent() && !feed.loaded().is_over && !interruption.has_come() {
        if let Some(tell) = on_silence.take_if(|_| start.elapsed() > SILENCE) {
            tell();
        }
        std::thread::sleep(if on_silence.is_some() { SHORT_TICK } else { BUSY_TICK });
    }
}

fn converse(app: &mut App, interruption: &Interruption) -> io::Result<()> {
    let mut terminal = Terminal::open()?;
    let mut is_stale = true;
    while !app.wants_to_quit && !interruption.has_come() && is_usable() {
        if is_stale || app.is_busy() {
            app.refresh();
            terminal.show(|screen| draw::screen(app, screen))?;
        }
        let event = terminal.next_event(if app.is_busy() { BUSY_TICK } else { IDLE_TICK })?;
        is_stale = event.is_some();
        let was_working = app.is_answering();
        event.into_iter().for_each(|event| app.handle(event));
        if !was_working {
            wait_briefly(app, ANSWER_WAIT, App::is_answering);
        }
        if let Some(text) = app.clipboard.take() {
            terminal.copy(&text)?;
        }
        if std::mem::take(&mut app.wants_repaint) {
            terminal.forget_screen();
        }
    }
    Ok(())
}
