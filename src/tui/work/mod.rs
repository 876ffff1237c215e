//! Everything that reads more than a screenful of frames, each on a thread of its own.
//!
//! A task shares a small state with the screen, and locks it only to store a result.

mod feed;
mod filtering;
mod frame_set;
mod learner;
mod replay;
mod reporter;
mod save;
mod search;
mod signalling;
#[cfg(test)]
mod tests;

use std::ops::Deref;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

pub(super) use feed::Feed;
pub(crate) use feed::{Capture, Loaded};
pub(super) use filtering::Filtering;
pub(super) use frame_set::Rows;
pub(super) use learner::{Knowledge, Learner};
pub(super) use reporter::{Reporter, Verdict};
pub(super) use save::Saving;
pub(super) use search::{Direction, Needle, Search, Target};

/// How long a task that has caught up waits before it looks for more frames.
const IDLE: Duration = Duration::from_millis(10);

/// What a task and the screen both see.
pub(super) struct Shared<State> {
    state: Mutex<State>,
    is_cancelled: AtomicBool,
    /// The number of the frame that the task has reached.
    position: AtomicU64,
}

impl<State> Shared<State> {
    /// A panic ends the browser, so a poisoned lock needs no handling.
    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn position(&self) -> u64 {
        self.position.load(Ordering::Relaxed)
    }

    fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Ordering::Relaxed)
    }
}

/// A thread that is cancelled when this is dropped.
pub(super) struct Task<State> {
    shared: Arc<Shared<State>>,
    thread: Option<JoinHandle<()>>,
}

impl<State: Send + 'static> Task<State> {
    fn spawn(state: State, work: impl FnOnce(&Shared<State>) + Send + 'static) -> Self {
        let shared = Arc::new(Shared {
            state: Mutex::new(state),
            is_cancelled: AtomicBool::new(false),
            position: AtomicU64::new(0),
        });
        let theirs = Arc::clone(&shared);
        Self { shared, thread: Some(thread::spawn(move || work(&theirs))) }
    }
}

impl<State> Task<State> {
    /// Cancels the task, and waits until it has tidied up.
    pub fn join(&mut self) {
        self.shared.is_cancelled.store(true, Ordering::Relaxed);
        // The panic hook has reported a panic already.
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

impl<State> Deref for Task<State> {
    type Target = Arc<Shared<State>>;

    fn deref(&self) -> &Self::Target {
        &self.shared
    }
}

impl<State> Drop for Task<State> {
    fn drop(&mut self) {
        self.shared.is_cancelled.store(true, Ordering::Relaxed);
    }
}
