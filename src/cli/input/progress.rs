//! The progress bar of a long file.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::capture::Progress;

/// A file that is read faster than this shows no bar.
const DELAY: Duration = Duration::from_millis(300);

pub struct DelayedBar {
    progress: Progress,
    started: Instant,
    bar: Option<ProgressBar>,
}

impl DelayedBar {
    /// None if the size is not known, or nobody would see the bar.
    pub fn new(progress: Progress) -> Option<Self> {
        let is_useful = progress.total().is_some() && std::io::stderr().is_terminal();
        is_useful.then(|| Self { progress, started: Instant::now(), bar: None })
    }

    pub fn update(&mut self) {
        if self.bar.is_none() && self.started.elapsed() >= DELAY {
            let style =
                ProgressStyle::with_template("{wide_bar} {bytes}/{total_bytes}, {eta} left")
                    .unwrap_or_else(|_| ProgressStyle::default_bar());
            self.bar = Some(ProgressBar::new(self.progress.total().unwrap_or(0)).with_style(style));
        }
        if let Some(bar) = &self.bar {
            bar.set_position(self.progress.read());
        }
    }

    pub fn clear(self) {
        if let Some(bar) = self.bar {
            bar.finish_and_clear();
        }
    }
}
