//! One capture as it is read: counted, recorded, and accounted for at its end.

use std::collections::BTreeMap;
use std::io::IsTerminal;
use std::path::Path;
use std::sync::atomic::Ordering;

use anyhow::{Context, bail};

use super::progress::DelayedBar;
use super::stop::stop_flag;
use crate::capture::{self, Batch, LinkType, OutputFile, Reader, Source};
use crate::cli::console::Console;
use crate::lint::{self, Analysis, Severity};
use crate::text::counted;
use crate::wire::Decoder;

pub fn open_reader(file: &Path) -> anyhow::Result<Reader> {
    if file == Path::new("-") && std::io::stdin().is_terminal() {
        bail!("standard input is a terminal; pipe a capture into it, or name a file");
    }
    let mut reader = Reader::open(file)?;
    reader.stop_on(stop_flag().clone());
    Ok(reader)
}

/// A capture that is being read.
pub struct Input {
    pub name: String,
    /// Whether it is a regular file, which can be read twice.
    pub is_rereadable: bool,
    source: Box<dyn Source>,
    pub(super) packets_left: Option<u64>,
    /// Whether any packet has been read.
    pub has_yielded: bool,
    /// Where every frame that is read is also saved.
    pub recording: Option<OutputFile>,
    progress: Option<DelayedBar>,
    /// The packets of each link type that is not decoded, if they are being counted.
    unknown_links: Option<BTreeMap<LinkType, u64>>,
}

impl Input {
    pub(super) fn of(name: String, source: Box<dyn Source>) -> Self {
        Self {
            name,
            is_rereadable: false,
            source,
            packets_left: None,
            has_yielded: false,
            recording: None,
            progress: None,
            unknown_links: None,
        }
    }

    pub fn open(file: &Path) -> anyhow::Result<Self> {
        let reader = open_reader(file)?;
        let (name, is_rereadable) = (reader.name().to_owned(), reader.is_rereadable());
        Ok(Self {
            is_rereadable,
            progress: DelayedBar::new(reader.progress()),
            ..Self::of(name, Box::new(reader))
        })
    }

    /// For commands that have no finding to report unknown link types with.
    pub fn counting_unknown_links(mut self) -> Self {
        self.unknown_links = Some(BTreeMap::new());
        self
    }

    pub fn hide_progress(&mut self) {
        if let Some(bar) = self.progress.take() {
            bar.clear();
        }
    }

    /// The error, with the capture's name if it lacks that.
    pub fn blame(&self, error: lint::Error) -> anyhow::Error {
        match error {
            lint::Error::Capture(error) => error.into(),
            other => anyhow::Error::new(other).context(self.name.clone()),
        }
    }

    /// Teaches `analysis` the whole capture.
    pub fn teach(&mut self, analysis: &mut Analysis, threads: usize) -> anyhow::Result<()> {
        analysis.begin_file(&self.name);
        analysis.learn_all(self, threads).map_err(|error| self.blame(error))
    }

    /// Teaches `analysis` as much as settles the encoding.
    pub fn teach_encoding(&mut self, analysis: &mut Analysis) -> anyhow::Result<()> {
        analysis.begin_file(&self.name);
        let mut batch = Batch::default();
        while !analysis.is_encoding_settled() && self.fill(&mut batch)? {
            batch
                .frames()
                .try_for_each(|frame| analysis.learn(&frame))
                .with_context(|| self.name.clone())?;
        }
        Ok(())
    }

    /// Reports what was left unread. Unknown link types and lost packets are reported too if the
    /// former were counted; otherwise `lint` has findings for them.
    pub fn close(mut self, console: &mut Console) {
        self.hide_progress();
        let (dropped, name) = (self.source.dropped(), &self.name);
        if self.is_rereadable && stop_flag().load(Ordering::Relaxed) {
            console.fail(&anyhow::anyhow!("{name}: stopped before the end of the file"));
        }
        let Some(unknown_links) = &self.unknown_links else { return };
        for (link, &packets) in unknown_links {
            console.say(
                Severity::Warning,
                &format!(
                    "{name}: {} of link type {link}, which is not decoded",
                    counted(packets, "packet", "packets")
                ),
            );
        }
        if dropped > 0 {
            console.say(
                Severity::Warning,
                &format!("{name}: the capture dropped {}", counted(dropped, "packet", "packets")),
            );
        }
    }
}

impl Source for Input {
    fn fill(&mut self, batch: &mut Batch) -> Result<bool, capture::Error> {
        let filled = if self.packets_left == Some(0) { Ok(false) } else { self.source.fill(batch) };
        if !matches!(filled, Ok(true)) {
            self.hide_progress();
            return filled;
        }
        if let Some(bar) = &mut self.progress {
            bar.update();
        }
        self.has_yielded |= !batch.is_empty();
        if let Some(left) = &mut self.packets_left {
            batch.truncate((*left).try_into().unwrap_or(usize::MAX));
            *left -= batch.len() as u64;
        }
        if let Some(counts) = &mut self.unknown_links {
            batch
                .frames()
                .filter(|frame| !Decoder::reads(frame.link))
                .for_each(|frame| *counts.entry(frame.link).or_default() += 1);
        }
        if let Some(recording) = &mut self.recording {
            batch.frames().try_for_each(|frame| recording.write(&frame))?;
        }
        Ok(true)
    }

    fn dropped(&mut self) -> u64 {
        self.source.dropped()
    }
}
