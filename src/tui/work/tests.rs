use std::sync::mpsc::{self, Receiver};
use std::time::Instant;

use super::*;
use crate::capture::store::Loader;
use crate::capture::{Batch, Error, Reader, Source};
use crate::lint::{Rule, Settings};

/// Yields the batches that it is sent.
struct Link(Receiver<Batch>);

impl Source for Link {
    fn fill(&mut self, batch: &mut Batch) -> Result<bool, Error> {
        Ok(self.0.recv().map(|sent| *batch = sent).is_ok())
    }
}

fn wait_until(holds: impl Fn() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(60), "timed out");
        thread::sleep(IDLE);
    }
}

#[test]
fn advertisements_outlast_a_full_spool() {
    let (mut sample, mut flood) = (Batch::default(), Batch::default());
    Reader::open("captures/faults.pcap").unwrap().fill(&mut sample).unwrap();
    let mut too_large = sample.frame(6);
    for number in 18..500 {
        too_large.number = number;
        flood.push(&too_large);
    }
    let (sender, receiver) = mpsc::channel();
    let loader = Loader::with_spool_cap("link", Link(receiver), 8000).unwrap();
    let feed = Feed::start(Capture {
        store: loader.store(),
        source: Box::new(loader),
        progress: None,
        stop: Arc::default(),
        recording: None,
        files_in_use: Vec::new(),
    });
    let settings = Settings::default();
    let learner = Learner::start(&feed, &settings);
    sender.send(sample).unwrap();
    wait_until(|| learner.latest().frames == 17);
    sender.send(flood).unwrap();
    drop(sender);
    wait_until(|| learner.latest().is_final);
    assert!(feed.store.frames().start > 17);

    let (anew, reporter) = (Learner::start(&feed, &settings), Reporter::start(&feed, &settings, 2));
    wait_until(|| anew.latest().is_final && reporter.state().is_final);
    assert_eq!(anew.latest().survey.nodes.len(), 3);
    let report = reporter.state().report.clone().unwrap();
    let found: Vec<_> =
        report.groups.iter().map(|group| (group.finding.rule, group.count)).collect();
    assert_eq!(found, [(Rule::NasTooLarge, 500 - feed.store.frames().start)]);
}
