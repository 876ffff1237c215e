//! Looks for the next frame that has a finding or holds some text.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread;

use super::{Feed, IDLE, Knowledge, Learner, Shared, Task};
use crate::capture::store::Store;
use crate::capture::{Batch, Error, Frame};
use crate::fields::{Item, Summary, Tree};
use crate::filter::{Filter, Matcher};
use crate::lint::Judge;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::tui) enum Direction {
    Forward,
    Backward,
}

/// Text to look for in any letter case. If it reads as `de:ad:be:ef`, those bytes match too.
#[derive(Clone, Debug)]
pub(in crate::tui) struct Needle {
    pub text: String,
    bytes: Option<Vec<u8>>,
}

impl Needle {
    pub fn new(text: &str) -> Self {
        let byte = |pair: &str| u8::from_str_radix(pair, 16).ok().filter(|_| pair.len() == 2);
        let bytes = text.split(':').map(byte).collect::<Option<Vec<_>>>();
        Self { text: text.to_lowercase(), bytes: bytes.filter(|bytes| bytes.len() > 1) }
    }

    pub fn is_in_field(&self, item: &Item) -> bool {
        item.label().to_lowercase().contains(&self.text)
    }

    /// The offset of the first match in a frame's bytes.
    pub fn offset_in(&self, data: &[u8]) -> Option<usize> {
        let text = self.text.as_bytes();
        match &self.bytes {
            Some(bytes) => data.windows(bytes.len()).position(|window| window == bytes),
            None => {
                data.windows(text.len().max(1)).position(|window| window.eq_ignore_ascii_case(text))
            }
        }
    }
}

#[derive(Clone, Debug)]
pub(in crate::tui) enum Target {
    /// An error or a warning.
    Finding,
    Text(Needle),
}

/// A search that goes round the end of the capture once.
pub(in crate::tui) struct Search {
    pub target: Target,
    pub direction: Direction,
    /// The frame that it started from, which is tried last.
    pub origin: u64,
    /// Its position counts the frames that were tried.
    pub task: Task<Option<Result<Option<u64>, Error>>>,
}

impl Search {
    pub fn start(
        target: Target,
        (origin, direction): (u64, Direction),
        filter: Option<&Filter>,
        feed: &Feed,
        learner: &Learner,
    ) -> Self {
        let (store, is_live, learner) = (feed.store.clone(), feed.is_live(), Arc::clone(learner));
        let (wanted, matcher) = (target.clone(), filter.map(Filter::matcher));
        let task = Task::spawn(None, move |task| {
            let (judge, summary) = Default::default();
            let knowledge = learner.latest();
            let mut seeker =
                Seeker { target: wanted, direction, is_live, matcher, knowledge, judge, summary };
            let found = seeker.go_round(origin, &store, &learner, task);
            *task.state() = Some(found);
        });
        Self { target, direction, origin, task }
    }
}

struct Seeker {
    target: Target,
    direction: Direction,
    is_live: bool,
    matcher: Option<Matcher>,
    knowledge: Arc<Knowledge>,
    judge: Judge,
    summary: Summary,
}

impl Seeker {
    fn go_round<State>(
        &mut self,
        origin: u64,
        store: &Store,
        learner: &Shared<Arc<Knowledge>>,
        task: &Shared<State>,
    ) -> Result<Option<u64>, Error> {
        let (first, second) = match self.direction {
            Direction::Forward => (origin + 1..u64::MAX, 1..origin + 1),
            Direction::Backward => (1..origin, origin..u64::MAX),
        };
        for mut frames in [first, second] {
            loop {
                self.knowledge = learner.latest();
                let end = frames.end.min(self.knowledge.frames + 1);
                if let Some(found) = self.scan(frames.start..end, store, task)? {
                    return Ok(Some(found));
                }
                if end == frames.end
                    || self.knowledge.is_final
                    || self.is_live
                    || task.is_cancelled()
                {
                    break;
                }
                // The rest of the file is still being loaded.
                frames.start = frames.start.max(end);
                thread::sleep(IDLE);
            }
        }
        Ok(None)
    }

    fn scan<State>(
        &mut self,
        mut frames: Range<u64>,
        store: &Store,
        task: &Shared<State>,
    ) -> Result<Option<u64>, Error> {
        let (mut batch, is_forward) = (Batch::default(), self.direction == Direction::Forward);
        while !task.is_cancelled() {
            let next = if is_forward {
                store.next_batch(frames.start)
            } else {
                store.previous_batch(frames.end)
            };
            let next =
                next.map_or(0..0, |next| next.start.max(frames.start)..next.end.min(frames.end));
            if next.is_empty() {
                break;
            }
            frames = if is_forward { next.end..frames.end } else { frames.start..next.start };
            store.read(next, &mut batch)?;
            let in_order = (0..batch.len())
                .map(|at| batch.frame(if is_forward { at } else { batch.len() - 1 - at }));
            for frame in in_order {
                if self.accepts(&frame) {
                    return Ok(Some(frame.number));
                }
            }
            task.position.fetch_add(batch.len() as u64, Ordering::Relaxed);
        }
        Ok(None)
    }

    fn accepts(&mut self, frame: &Frame<'_>) -> bool {
        let analysis = &self.knowledge.analysis;
        if self.matcher.as_mut().is_some_and(|matcher| !matcher.matches(analysis, frame)) {
            return false;
        }
        let Target::Text(needle) = &self.target else {
            return self.judge.marks(analysis, frame).iter().next().is_some();
        };
        self.summary.read(analysis.decoder(), frame);
        needle.offset_in(frame.data).is_some()
            || self.summary.info.to_lowercase().contains(&needle.text)
            || Tree::new(analysis, &mut self.judge, frame)
                .items()
                .iter()
                .any(|item| needle.is_in_field(item))
    }
}
