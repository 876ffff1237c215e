//! Lints all that has been read, again and again while more arrives.

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use super::replay::Replay;
use super::{Feed, IDLE, Task};
use crate::capture::Source;
use crate::lint::{Linter, Report, Settings};

/// The least pause between two runs.
const PAUSE: Duration = Duration::from_millis(250);
/// A pause is also this many times as long as the run before it.
const PAUSE_FACTOR: u32 = 4;

/// The newest run's result.
#[derive(Clone, Default)]
pub(in crate::tui) struct Verdict {
    pub report: Option<Arc<Report>>,
    /// Why the report lacks frames, or is missing.
    pub error: Option<String>,
    pub is_final: bool,
}

pub(in crate::tui) type Reporter = Task<Verdict>;

impl Reporter {
    pub fn start(feed: &Feed, settings: &Settings, threads: usize) -> Self {
        let signalling = feed.signalling.clone();
        let (store, feed, settings) =
            (feed.store.clone(), Arc::clone(&feed.task), settings.clone());
        Self::spawn(Verdict::default(), move |task| {
            let (mut next_run, mut linted) = (Instant::now() + PAUSE, None);
            while !task.is_cancelled() && !task.state().is_final {
                let (loaded, now) = (feed.state().clone(), Instant::now());
                if !loaded.is_over
                    && (now < next_run || linted == Some((loaded.frames, loaded.dropped)))
                {
                    thread::sleep(IDLE);
                    continue;
                }
                let linter = Linter::new(settings.clone()).with_threads(threads).by_cause();
                let mut replay = Replay::new(&store, 1..loaded.frames + 1, task);
                (replay.dropped, replay.signalling) = (loaded.dropped, Some(&signalling));
                let verdict =
                    Verdict { is_final: loaded.is_over, ..lint(linter, store.name(), &mut replay) };
                *task.state() = verdict;
                linted = Some((loaded.frames, loaded.dropped));
                next_run = Instant::now() + PAUSE.max(now.elapsed() * PAUSE_FACTOR);
            }
        })
    }
}

fn lint(mut linter: Linter, name: &str, source: &mut dyn Source) -> Verdict {
    let read = linter.read(name, source);
    let (report, error) = match linter.finish() {
        Ok(report) => (Some(Arc::new(report)), read.err()),
        Err(error) => (None, Some(error)),
    };
    Verdict { report, error: error.map(|error| error.to_string()), is_final: false }
}
