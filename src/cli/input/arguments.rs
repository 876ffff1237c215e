//! The options that choose an interface, and that end the reading early.

use std::path::Path;
use std::time::Duration;

use anyhow::Context;

use super::files::INSTEAD_OF_FILE;
use super::interfaces::interface_name;
use super::reading::{Input, open_reader};
use super::stop::{stop_after, stop_flag};
use crate::capture::store::{Loader, Store};
use crate::capture::{Live, Progress};
use crate::cli::console::Console;
use crate::lint::Severity;

const FILES: [&str; 2] = ["file", "read_file"];
const NO_INPUT: &str = "name a capture file, `-` for standard input, or an interface with -i";

/// The options for reading from an interface, and for ending early.
#[derive(Debug, Default, clap::Args)]
#[command(next_help_heading = "Capture options")]
pub struct CaptureArgs {
    /// Capture on this interface instead of reading a file
    #[arg(short, long, value_name = "IFACE", group = INSTEAD_OF_FILE, conflicts_with_all = FILES)]
    pub interface: Option<String>,

    /// Capture only what this BPF filter selects
    #[arg(short = 'f', long, value_name = "BPF", requires = "interface", conflicts_with_all = FILES)]
    capture_filter: Option<String>,

    /// List the interfaces, and exit
    #[arg(short = 'D', long, group = INSTEAD_OF_FILE)]
    pub list_interfaces: bool,

    /// Stop after reading this many packets
    #[arg(short, long, value_name = "COUNT")]
    count: Option<u64>,

    /// Stop after this many seconds; `duration:SECONDS` works too
    #[arg(short = 'a', long, visible_alias = "autostop", value_name = "SECONDS", value_parser = parse_duration)]
    duration: Option<Duration>,
}

pub fn parse_duration(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.strip_prefix("duration:").unwrap_or(text).trim_end_matches('s').parse().ok();
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a number of seconds")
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
        let name = interface_name(interface);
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
