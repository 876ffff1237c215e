//! Applies a display filter to all frames, on every core, and keeps up as more arrive.

use std::sync::Arc;
use std::thread;

use super::frame_set::FrameSet;
use super::replay::Replay;
use super::{IDLE, Knowledge, Learner, Shared, Task};
use crate::capture::parallel::{self, Worker};
use crate::capture::store::Store;
use crate::capture::{Batch, Error};
use crate::filter::{Filter, Matcher};
use crate::lint::Analysis;

#[derive(Debug, Default)]
pub(in crate::tui) struct Selection {
    pub frames: FrameSet,
    /// Whether it has caught up with the frames at least once.
    pub has_caught_up: bool,
    pub is_final: bool,
    pub error: Option<Error>,
}

pub(in crate::tui) type Filtering = Task<Selection>;

impl Filtering {
    pub fn start(filter: Filter, store: &Store, learner: &Learner, threads: usize) -> Self {
        let (store, learner) = (store.clone(), Arc::clone(learner));
        Self::spawn(Selection::default(), move |task| {
            let error = follow(&filter, &store, &learner, threads, task).err();
            let mut selection = task.state();
            (selection.has_caught_up, selection.is_final, selection.error) = (true, true, error);
        })
    }
}

fn follow(
    filter: &Filter,
    store: &Store,
    learner: &Shared<Arc<Knowledge>>,
    threads: usize,
    task: &Shared<Selection>,
) -> Result<(), Error> {
    let (mut done, mut judged_by) = (0, None);
    loop {
        let knowledge = learner.latest();
        let analysis = &knowledge.analysis;
        // When this changes, every frame is tried again. The old answers show meanwhile.
        let basis =
            (analysis.decoder().encoding, filter.needs_network().then(|| analysis.revision()));
        if judged_by.replace(basis) != Some(basis) {
            done = 0;
        }
        if done < knowledge.frames {
            let sieve =
                |_| Sieve { matcher: filter.matcher(), analysis, task, answers: Vec::new() };
            let mut sieves: Vec<_> = (0..threads).map(sieve).collect();
            let mut replay = Replay::new(store, done + 1..knowledge.frames + 1, task);
            parallel::run(&mut replay, &mut sieves, &mut ())?;
            done = knowledge.frames;
        }
        if knowledge.is_final || task.is_cancelled() {
            return Ok(());
        }
        let mut selection = task.state();
        selection.frames.forget_before(store.frames().start);
        selection.has_caught_up = true;
        drop(selection);
        thread::sleep(IDLE);
    }
}

struct Sieve<'a> {
    matcher: Matcher,
    analysis: &'a Analysis,
    task: &'a Shared<Selection>,
    answers: Vec<(u64, bool)>,
}

impl Worker<()> for Sieve<'_> {
    type Error = Error;

    fn prepare(&mut self, batch: &Batch) {
        let answers =
            batch.frames().map(|frame| (frame.number, self.matcher.matches(self.analysis, &frame)));
        self.answers.extend(answers);
    }

    fn commit(&mut self, _: &Batch, (): &mut ()) -> Result<(), Error> {
        let frames = &mut self.task.state().frames;
        self.answers.drain(..).for_each(|(number, is_selected)| frames.set(number, is_selected));
        Ok(())
    }
}
