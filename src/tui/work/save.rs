//! Writes the frames that the filter selects to a file.

use std::path::PathBuf;
use std::sync::Arc;
use std::thread;

use super::replay::Replay;
use super::{Feed, IDLE, Learner, Task};
use crate::capture::{Batch, Error, OutputFile, Source};
use crate::filter::Filter;

/// Its state is the number of packets that were saved, once that is over.
pub(in crate::tui) type Saving = Task<Option<Result<u64, Error>>>;

impl Saving {
    /// Saves from the whole of a file, or from what a live capture has brought so far.
    pub fn start(path: PathBuf, filter: Option<&Filter>, feed: &Feed, learner: &Learner) -> Self {
        let (store, learner) = (feed.store.clone(), Arc::clone(learner));
        let (mut matcher, is_live) = (filter.map(Filter::matcher), feed.is_live());
        Self::spawn(None, move |task| {
            while !is_live && !learner.latest().is_final && !task.is_cancelled() {
                thread::sleep(IDLE);
            }
            let knowledge = learner.latest();
            let mut replay = Replay::new(&store, 1..knowledge.frames + 1, task);
            let outcome = OutputFile::create(&path).and_then(|mut output| {
                let (mut batch, mut count) = (Batch::default(), 0);
                while replay.fill(&mut batch)? {
                    for frame in batch.frames() {
                        if matcher.as_mut().is_none_or(|it| it.matches(&knowledge.analysis, &frame))
                        {
                            output.write(&frame)?;
                            count += 1;
                        }
                    }
                }
                if task.is_cancelled() { Ok(0) } else { output.finish().map(|()| count) }
            });
            *task.state() = Some(outcome);
        })
    }
}
