//! Reads the capture into the store.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::signalling::Signalling;
use super::{Shared, Task};
use crate::capture::store::Store;
use crate::capture::{Batch, Error, OutputFile, Progress, Source};

/// An open capture, not yet read.
pub(crate) struct Capture {
    /// Adds what it yields to `store`.
    pub source: Box<dyn Source>,
    pub store: Store,
    /// An interface has none.
    pub progress: Option<Progress>,
    /// Ends the source.
    pub stop: Arc<AtomicBool>,
    /// Where every frame is also saved.
    pub recording: Option<OutputFile>,
    /// The input and the recording, which saving must not replace.
    pub files_in_use: Vec<PathBuf>,
}

/// How far reading has come.
#[derive(Clone, Debug, Default)]
pub(crate) struct Loaded {
    /// The number of the last frame.
    pub frames: u64,
    pub dropped: u64,
    pub is_over: bool,
    /// Whether a file was left before its end.
    pub is_partial: bool,
    pub error: Option<Error>,
}

pub(in crate::tui) struct Feed {
    pub store: Store,
    pub progress: Option<Progress>,
    pub files_in_use: Vec<PathBuf>,
    pub(super) task: Task<Loaded>,
    pub(super) signalling: Signalling,
    stop: Arc<AtomicBool>,
}

impl Feed {
    pub fn start(capture: Capture) -> Self {
        let Capture { mut source, store, progress, stop, mut recording, files_in_use } = capture;
        let (reading, stopped) = (progress.clone(), Arc::clone(&stop));
        let task = Task::spawn(Loaded::default(), move |shared| {
            let outcome = read(&mut source, &mut recording, shared);
            let is_worth_keeping = outcome.is_ok() || shared.state().frames > 0;
            let saved = recording.filter(|_| is_worth_keeping).map_or(Ok(()), OutputFile::finish);
            let has_rest = reading.is_some_and(|it| it.total().is_some_and(|all| it.read() < all));
            let dropped = source.dropped();
            let mut loaded = shared.state();
            loaded.is_partial = has_rest && stopped.load(Ordering::Relaxed);
            (loaded.dropped, loaded.error) = (dropped, outcome.and(saved).err());
            loaded.is_over = true;
        });
        Self { signalling: Signalling::default(), store, progress, files_in_use, task, stop }
    }

    pub fn loaded(&self) -> Loaded {
        self.task.state().clone()
    }

    /// Whether it is a pipe or an interface, which has no known end.
    pub fn is_live(&self) -> bool {
        self.progress.as_ref().and_then(Progress::total).is_none()
    }

    /// Ends the reading soon. What was read stays.
    pub fn stop(&self) {
        self.stop.store(true, Ordering::Relaxed);
    }

    /// Ends the reading, and completes the recording.
    pub fn close(&mut self) -> Loaded {
        self.stop();
        self.task.join();
        self.loaded()
    }
}

fn read(
    source: &mut dyn Source,
    recording: &mut Option<OutputFile>,
    shared: &Shared<Loaded>,
) -> Result<(), Error> {
    let mut batch = Batch::default();
    while source.fill(&mut batch)? {
        let dropped = source.dropped();
        let mut loaded = shared.state();
        loaded.dropped = dropped;
        loaded.frames =
            batch.len().checked_sub(1).map_or(loaded.frames, |at| batch.frame(at).number);
        drop(loaded);
        if let Some(output) = recording {
            let written = batch.frames().try_for_each(|frame| output.write(&frame));
            // A file that ends in half a packet is discarded.
            written.inspect_err(|_| *recording = None)?;
        }
    }
    Ok(())
}
