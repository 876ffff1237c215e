//! Opens files, pipes and interfaces, and watches over them as they are read.

use std::collections::BTreeMap;
use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use anyhow::{Context, bail};
use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

use super::console::{Console, Status};
use crate::capture::store::{Loader, Store};
use crate::capture::{
    self, Batch, LinkType, Live, OutputFile, Progress, Reader, Source, same_file,
};
use crate::lint::{self, Analysis, Severity};
use crate::text::{counted, printable};
use crate::wire::Decoder;

/// A file that is read faster than this shows no progress bar.
const PROGRESS_DELAY: Duration = Duration::from_millis(300);

const NO_INPUT: &str = "name a capture file, `-` for standard input, or an interface with -i";

/// The options for reading from an interface, and for ending early.
#[derive(Debug, Default, clap::Args)]
#[command(next_help_heading = "Capture options")]
pub(super) struct CaptureArgs {
    /// Capture on this interface instead of reading a file
    #[arg(short, long, value_name = "IFACE", conflicts_with = "file")]
    pub interface: Option<String>,

    /// Capture only what this BPF filter selects
    #[arg(short = 'f', long, value_name = "BPF", requires = "interface", conflicts_with = "file")]
    capture_filter: Option<String>,

    /// List the interfaces, and exit
    #[arg(short = 'D', long)]
    pub list_interfaces: bool,

    /// Stop after reading this many packets
    #[arg(short, long, value_name = "COUNT")]
    count: Option<u64>,

    /// Stop after this many seconds; `duration:SECONDS` works too
    #[arg(short = 'a', long, visible_alias = "autostop", value_name = "SECONDS", value_parser = parse_duration)]
    duration: Option<Duration>,
}

pub(super) fn parse_duration(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.strip_prefix("duration:").unwrap_or(text).trim_end_matches('s').parse().ok();
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a number of seconds")
}

/// The flag that ends all reading.
pub(super) fn stop_flag() -> &'static Arc<AtomicBool> {
    static STOP: OnceLock<Arc<AtomicBool>> = OnceLock::new();
    STOP.get_or_init(Arc::default)
}

/// Sets that flag once `duration` has passed.
pub(super) fn stop_after(duration: Duration) -> std::io::Result<()> {
    let wait = move || {
        std::thread::sleep(duration);
        stop_flag().store(true, Ordering::Relaxed);
    };
    std::thread::Builder::new().spawn(wait).map(drop)
}

/// Makes Ctrl-C end the reading instead of the process. A second Ctrl-C still ends the process.
pub(super) fn stop_on_signals() -> anyhow::Result<()> {
    let was_interrupted = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register_conditional_default(SIGINT, was_interrupted.clone())?;
    signal_hook::flag::register(SIGINT, was_interrupted)?;
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        signal_hook::flag::register(signal, stop_flag().clone())
            .context("cannot handle signals")?;
    }
    Ok(())
}

/// Creates the file of `-w`, unless it is one of the inputs.
pub(super) fn create_output(path: &Path, inputs: &[PathBuf]) -> anyhow::Result<OutputFile> {
    if inputs.iter().any(|input| same_file(input, path)) {
        bail!("{}: -w would overwrite its own input; name another file", path.display());
    }
    if path == Path::new("-") && std::io::stdout().is_terminal() {
        bail!("-w - would write a capture to the terminal; redirect standard output");
    }
    Ok(OutputFile::create(path)?)
}

/// Prints the answer to `-D`.
pub(super) fn list_interfaces(console: &Console) -> anyhow::Result<Status> {
    let interfaces = capture::interfaces()?;
    console.print(|out| {
        for (number, found) in (1..).zip(&interfaces) {
            let addresses = found.addresses.iter().map(ToString::to_string);
            let remarks: Vec<_> = found
                .description
                .clone()
                .into_iter()
                .chain(addresses)
                .chain((!found.up).then(|| "down".to_owned()))
                .collect();
            let remarks = if remarks.is_empty() {
                String::new()
            } else {
                format!(" ({})", remarks.join(", "))
            };
            writeln!(out, "{number}. {}", printable(&format!("{}{remarks}", found.name)))?;
        }
        Ok(())
    })?;
    Ok(Status::Clean)
}

fn open_reader(file: &Path) -> anyhow::Result<Reader> {
    if file == Path::new("-") && std::io::stdin().is_terminal() {
        bail!("standard input is a terminal; pipe a capture into it, or name a file");
    }
    let mut reader = Reader::open(file)?;
    reader.stop_on(stop_flag().clone());
    Ok(reader)
}

/// A capture that is being read.
pub(super) struct Input {
    pub name: String,
    /// Whether it is a regular file, which can be read twice.
    pub is_rereadable: bool,
    source: Box<dyn Source>,
    packets_left: Option<u64>,
    /// Whether any packet has been read.
    pub has_yielded: bool,
    /// Where every frame that is read is also saved.
    pub recording: Option<OutputFile>,
    progress: Option<(Progress, Instant, Option<ProgressBar>)>,
    /// The packets of each link type that is not decoded, if they are being counted.
    unknown_links: Option<BTreeMap<LinkType, u64>>,
}

impl CaptureArgs {
    /// Opens the interface, or else `file`.
    pub fn open(&self, file: Option<&Path>) -> anyhow::Result<Input> {
        self.limit(match self.open_interface()? {
            Some((name, live)) => Input::of(name, Box::new(live)),
            None => Input::open(file.context(NO_INPUT)?)?,
        })
    }

    /// As [`Self::open`], and what is read can be fetched again from the store.
    pub fn open_stored(
        &self,
        file: Option<&Path>,
    ) -> anyhow::Result<(Input, Store, Option<Progress>)> {
        let (progress, loader) = match self.open_interface()? {
            Some((name, live)) => (None, Loader::from_source(&name, live)?),
            None => {
                let reader = open_reader(file.context(NO_INPUT)?)?;
                (Some(reader.progress()), Loader::from_reader(reader)?)
            }
        };
        let store = loader.store();
        Ok((self.limit(Input::of(store.name().to_owned(), Box::new(loader)))?, store, progress))
    }

    fn open_interface(&self) -> anyhow::Result<Option<(String, Live)>> {
        let Some(interface) = &self.interface else { return Ok(None) };
        // As in tshark, a number is a place in the list of -D.
        let numbered = interface.parse().ok().and_then(|number: usize| {
            capture::interfaces().ok()?.into_iter().nth(number.checked_sub(1)?)
        });
        let name = numbered.map_or(interface.clone(), |found| found.name);
        let live = Live::open(&name, self.capture_filter.as_deref(), stop_flag().clone())?;
        Ok(Some((name, live)))
    }

    /// Applies the count and the duration.
    fn limit(&self, mut input: Input) -> anyhow::Result<Input> {
        input.packets_left = self.count;
        self.duration.map(stop_after).transpose()?;
        Ok(input)
    }

    /// Says that the interface is open, so that a script knows when to start sending.
    pub fn announce(&self, input: &Input, console: &Console) {
        if self.interface.is_some() {
            console.say(Severity::Note, &format!("capturing on {}; Ctrl-C ends it", input.name));
        }
    }
}

impl Input {
    fn of(name: String, source: Box<dyn Source>) -> Self {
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
        let progress = Some(reader.progress())
            .filter(|progress| progress.total().is_some() && std::io::stderr().is_terminal());
        let (name, is_rereadable) = (reader.name().to_owned(), reader.is_rereadable());
        Ok(Self {
            is_rereadable,
            progress: progress.map(|progress| (progress, Instant::now(), None)),
            ..Self::of(name, Box::new(reader))
        })
    }

    /// For commands that have no finding to report unknown link types with.
    pub fn counting_unknown_links(mut self) -> Self {
        self.unknown_links = Some(BTreeMap::new());
        self
    }

    pub fn hide_progress(&mut self) {
        if let Some((_, _, Some(bar))) = self.progress.take() {
            bar.finish_and_clear();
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

    fn show_progress(&mut self) {
        let Some((progress, started, bar)) = &mut self.progress else { return };
        if bar.is_some() || started.elapsed() >= PROGRESS_DELAY {
            let new_bar = || {
                let style =
                    ProgressStyle::with_template("{wide_bar} {bytes}/{total_bytes}, {eta} left");
                ProgressBar::new(progress.total().unwrap_or(0))
                    .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
            };
            bar.get_or_insert_with(new_bar).set_position(progress.read());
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
        self.show_progress();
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
