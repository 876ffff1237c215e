//! Follows the feed, and hands out copies of what the frames so far have taught.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use super::replay::Replay;
use super::signalling::Signalling;
use super::{Feed, IDLE, Loaded, Shared, Task};
use crate::capture::store::Store;
use crate::capture::{Batch, LinkType, Source, Timestamp};
use crate::lint::{Analysis, Settings};
use crate::network::Survey;
use crate::wire::Decoder;

/// The least time between two copies.
const COPY_INTERVAL: Duration = Duration::from_millis(40);
/// A large network is copied more rarely, so that copying takes one part in this many of the time.
const COPY_SHARE: u32 = 8;

/// What is known once the first frames have been read. Later frames are not shown yet.
#[derive(Clone)]
pub(in crate::tui) struct Knowledge {
    pub analysis: Analysis,
    pub survey: Arc<Survey>,
    /// The number of the last frame that it covers.
    pub frames: u64,
    pub first_time: Option<Timestamp>,
    /// The packets of each link type that is not decoded.
    pub unknown_links: BTreeMap<LinkType, u64>,
    /// Why some frames taught nothing.
    pub error: Option<String>,
    pub is_final: bool,
}

pub(in crate::tui) type Learner = Task<Arc<Knowledge>>;

impl Learner {
    pub fn start(feed: &Feed, settings: &Settings) -> Self {
        let mut analysis = Analysis::new(settings.clone());
        analysis.begin_file(feed.store.name());
        let knowledge = Knowledge {
            survey: Arc::new(analysis.survey()),
            analysis,
            frames: 0,
            first_time: None,
            unknown_links: BTreeMap::new(),
            error: None,
            is_final: false,
        };
        let (store, signalling, feed) =
            (feed.store.clone(), feed.signalling.clone(), Arc::clone(&feed.task));
        Self::spawn(Arc::new(knowledge.clone()), move |task| {
            follow(knowledge, &store, &signalling, &feed, task)
        })
    }
}

impl Shared<Arc<Knowledge>> {
    pub fn latest(&self) -> Arc<Knowledge> {
        Arc::clone(&self.state())
    }
}

fn follow(
    mut knowledge: Knowledge,
    store: &Store,
    signalling: &Signalling,
    feed: &Shared<Loaded>,
    task: &Shared<Arc<Knowledge>>,
) {
    let (mut batch, mut next_copy) = (Batch::default(), Instant::now());
    while !knowledge.is_final && !task.is_cancelled() {
        let loaded = feed.state().clone();
        let mut replay = Replay::new(store, knowledge.frames + 1..loaded.frames + 1, task);
        replay.signalling = Some(signalling);
        match replay.fill(&mut batch) {
            Ok(true) => {
                if store.is_spooled() {
                    signalling.keep(knowledge.analysis.decoder(), &batch);
                }
                knowledge.learn(&batch);
            }
            Ok(false) if loaded.is_over => {
                knowledge.analysis.finish();
                knowledge.is_final = true;
                if let Err(error) = knowledge.analysis.check_names() {
                    knowledge.error.get_or_insert_with(|| error.to_string());
                }
            }
            Ok(false) => thread::sleep(IDLE),
            Err(error) => knowledge.error = Some(error.to_string()),
        }
        knowledge.frames = replay.frames.start - 1;
        let now = Instant::now();
        if knowledge.is_final || now >= next_copy && knowledge.frames != task.latest().frames {
            knowledge.publish(task);
            next_copy = now + COPY_INTERVAL.max(now.elapsed() * COPY_SHARE);
        }
    }
}

impl Knowledge {
    fn learn(&mut self, batch: &Batch) {
        self.first_time = self.first_time.or_else(|| batch.frames().find_map(|frame| frame.time));
        for frame in batch.frames() {
            if !Decoder::reads(frame.link) {
                *self.unknown_links.entry(frame.link).or_default() += 1;
            }
            if let Err(error) = self.analysis.learn(&frame) {
                self.error.get_or_insert_with(|| error.to_string());
            }
        }
    }

    fn publish(&mut self, task: &Shared<Arc<Self>>) {
        // Held until the end, so that it is not freed under the lock.
        let previous = task.latest();
        if previous.analysis.revision() != self.analysis.revision() {
            self.survey = Arc::new(self.analysis.survey());
        }
        let copy = Arc::new(self.clone());
        *task.state() = copy;
    }
}
