//! Shares the batches of one source among threads, without losing their order.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::{Batch, Error, Source};

/// Beyond this many threads, reading the source is the limit.
const MAX_USEFUL_THREADS: usize = 4;

/// How many threads to use when the user does not say.
pub(crate) fn default_threads() -> usize {
    std::thread::available_parallelism().map_or(1, |cores| cores.get().min(MAX_USEFUL_THREADS))
}

/// One thread's part of the work. A batch stays with the thread that read it, in its cache.
pub(crate) trait Worker<Shared>: Send {
    type Error: From<Error> + Send;

    /// Runs beside other threads.
    fn prepare(&mut self, batch: &Batch);

    /// Runs alone, in the order of the batches.
    fn commit(&mut self, batch: &Batch, shared: &mut Shared) -> Result<(), Self::Error>;

    /// Runs beside other threads again, even if `commit` failed.
    fn conclude(&mut self, _batch: &Batch) {}

    /// Runs after the thread's last batch.
    fn retire(&mut self) {}
}

struct Turns<'a, Shared, E> {
    next: u64,
    shared: &'a mut Shared,
    /// The first failure in the order of the capture. Nothing after it is committed.
    failure: Option<E>,
}

struct Run<'a, Shared, E> {
    /// The source, and the number of batches read from it.
    source: Mutex<(&'a mut dyn Source, u64)>,
    is_over: AtomicBool,
    turns: Mutex<Turns<'a, Shared, E>>,
    turn_taken: Condvar,
    is_abandoned: AtomicBool,
}

/// A panic reaches the caller through the thread scope, so a poisoned lock needs no handling.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Retries for a moment before the caller goes to sleep. Most waits are shorter than waking up takes.
///
/// It does not yield: two threads on one core would then take turns, and never wake up on an idle one.
fn briefly<T>(mut attempt: impl FnMut() -> Option<T>) -> Option<T> {
    const PATIENCE: Duration = Duration::from_micros(100);
    let mut started = None;
    loop {
        match attempt() {
            None if started.get_or_insert_with(Instant::now).elapsed() < PATIENCE => {
                std::hint::spin_loop()
            }
            outcome => return outcome,
        }
    }
}

/// Reads `source` to its end, or to the first error, with one thread for each worker.
pub(crate) fn run<Shared: Send, W: Worker<Shared>>(
    source: &mut dyn Source,
    workers: &mut [W],
    shared: &mut Shared,
) -> Result<(), W::Error> {
    let run = Run {
        source: Mutex::new((source, 0)),
        is_over: AtomicBool::new(false),
        turns: Mutex::new(Turns { next: 0, shared, failure: None }),
        turn_taken: Condvar::new(),
        is_abandoned: AtomicBool::new(false),
    };
    std::thread::scope(|scope| {
        let mut workers = workers.iter_mut();
        let own = workers.next();
        for worker in workers {
            // If the system has no thread to spare, the others do the work.
            let _ = std::thread::Builder::new().spawn_scoped(scope, || run.work(worker));
        }
        own.into_iter().for_each(|worker| run.work(worker));
    });
    lock(&run.turns).failure.take().map_or(Ok(()), Err)
}

impl<Shared, E: From<Error>> Run<'_, Shared, E> {
    fn work(&self, worker: &mut impl Worker<Shared, Error = E>) {
        let _guard = WakeOnPanic(self);
        let mut batch = Batch::default();
        while let Some((turn, filled)) = self.fill(&mut batch) {
            if filled.is_ok() {
                worker.prepare(&batch);
            }
            let is_waiting = |turns: &mut Turns<'_, Shared, E>| {
                turns.next != turn && !self.is_abandoned.load(Ordering::Relaxed)
            };
            let ready = briefly(|| self.turns.try_lock().ok().filter(|turns| turns.next == turn));
            let waited =
                self.turn_taken.wait_while(ready.unwrap_or_else(|| lock(&self.turns)), is_waiting);
            let mut turns = waited.unwrap_or_else(PoisonError::into_inner);
            let is_committed = turns.failure.is_none() && filled.is_ok();
            if turns.failure.is_none() {
                turns.failure = filled
                    .map_err(E::from)
                    .and_then(|()| worker.commit(&batch, turns.shared))
                    .err();
                self.is_over.fetch_or(turns.failure.is_some(), Ordering::Relaxed);
            }
            turns.next += 1;
            drop(turns);
            self.turn_taken.notify_all();
            if is_committed {
                worker.conclude(&batch);
            }
        }
        worker.retire();
    }

    /// Reads the next batch, and returns its turn.
    fn fill(&self, batch: &mut Batch) -> Option<(u64, Result<(), Error>)> {
        let (source, batches) =
            &mut *briefly(|| self.source.try_lock().ok()).unwrap_or_else(|| lock(&self.source));
        if self.is_over.load(Ordering::Relaxed) {
            return None;
        }
        let filled = source.fill(batch);
        self.is_over.fetch_or(!matches!(filled, Ok(true)), Ordering::Relaxed);
        *batches += 1;
        (!matches!(filled, Ok(false))).then(|| (*batches - 1, filled.map(drop)))
    }
}

/// Keeps the other threads from waiting for ever for the turn of one that panicked.
struct WakeOnPanic<'a, 'b, Shared, E>(&'a Run<'b, Shared, E>);

impl<Shared, E> Drop for WakeOnPanic<'_, '_, Shared, E> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.is_over.store(true, Ordering::Relaxed);
            self.0.is_abandoned.store(true, Ordering::Relaxed);
            drop(lock(&self.0.turns));
            self.0.turn_taken.notify_all();
        }
    }
}
