//! Display filters on the command line, and the first reading of a file that they and dumps need.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use super::console::BadFilter;
use super::input::Input;
use crate::capture::Frame;
use crate::filter::{Filter, Matcher};
use crate::lint::{Analysis, Selector, Settings};
use crate::os;

pub(super) fn parse_filter(text: Option<&str>) -> anyhow::Result<Option<Filter>> {
    let parse = |text: &str| {
        Filter::parse(text).map_err(|error| BadFilter { text: text.to_owned(), error }.into())
    };
    text.map(parse).transpose()
}

/// Reads files ahead: for their encodings, and to the end if the network is needed. The reading
/// that follows meets a file's faults again, so only what keeps it from being learned is returned.
pub(super) fn read_ahead(
    files: &[PathBuf],
    settings: &Settings,
    needs_network: bool,
    threads: usize,
) -> (Analysis, Option<anyhow::Error>) {
    let (mut analysis, mut refusal) = (Analysis::new(settings.clone()), None);
    for mut input in files.iter().filter_map(|file| Input::open(file).ok()) {
        let taught = if needs_network {
            input.teach(&mut analysis, threads)
        } else {
            input.teach_encoding(&mut analysis)
        };
        input.hide_progress();
        refusal = refusal.or(taught.err().filter(|error| !error.is::<crate::capture::Error>()));
    }
    if !needs_network {
        let (files, settings) = (files.to_vec(), settings.clone());
        let learn = move || read_ahead(&files, &settings, true, threads).0.decoder().clone();
        analysis.defer_templates(learn);
    }
    analysis.finish();
    if needs_network && refusal.is_none() {
        refusal = analysis.check_names().err().map(Into::into);
    }
    (analysis, refusal)
}

/// Whether a path can be read twice. Opening a pipe to find out would use it up.
pub(super) fn is_regular(file: &Path) -> bool {
    file != Path::new("-") && os::path_id(file).is_some() && file.is_file()
}

/// What a filter knows of the captures that `lint` is reading.
pub(super) enum Knowledge {
    /// They were read ahead.
    Whole(Box<Analysis>),
    /// They are learned as they come, on one thread.
    SoFar(Arc<Mutex<Analysis>>),
}

impl Knowledge {
    /// Returns what makes a selector for each thread that reads the file with this index.
    pub fn selectors<'a>(
        &self,
        filter: &'a Filter,
        file: usize,
        name: &str,
    ) -> Box<dyn Fn() -> Box<dyn Selector> + 'a> {
        match self {
            Self::Whole(analysis) => {
                let analysis = Arc::new(analysis.turned_to(file));
                Box::new(move || Box::new(Informed(filter.matcher(), analysis.clone())))
            }
            Self::SoFar(analysis) => {
                analysis.lock().unwrap_or_else(PoisonError::into_inner).begin_file(name);
                let analysis = analysis.clone();
                Box::new(move || Box::new(Learning(filter.matcher(), analysis.clone())))
            }
        }
    }
}

struct Informed(Matcher, Arc<Analysis>);

impl Selector for Informed {
    fn selects(&mut self, frame: &Frame<'_>) -> bool {
        self.0.matches(&self.1, frame)
    }
}

struct Learning(Matcher, Arc<Mutex<Analysis>>);

impl Selector for Learning {
    fn selects(&mut self, frame: &Frame<'_>) -> bool {
        let mut analysis = self.1.lock().unwrap_or_else(PoisonError::into_inner);
        // The linter meets the same limit on the same frame, and reports it.
        let _ = analysis.learn(frame);
        self.0.matches(&analysis, frame)
    }
}
