//! `mnascope view`, and `mnascope FILE`

use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail};

use super::console::{Console, Status};
use super::input::{self, CaptureArgs};
use super::options::Globals;
use super::print_options::parse_field;
use super::selection;
use crate::fields::Field;
use crate::lint::Severity;
use crate::text::counted;
use crate::tui::{self, Capture, Interruption, Loaded, Options};

/// Browse a capture in the terminal; `mnascope FILE` is short for this
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  mnascope capture.pcap
  mnascope view -Y mna.finding -e mna.opcode capture.pcap
  mnascope view -i eth0 -w seen.pcapng
  ssh -n router tcpdump -U -w - | mnascope view -

In the browser, n goes to the next finding, Enter shows its hops, ? lists the keys and q quits.")]
pub(super) struct Args {
    #[command(flatten)]
    file: input::FileArg,

    /// Start with this display filter
    #[arg(short = 'Y', long, value_name = "FILTER")]
    display_filter: Option<String>,

    /// Show this field as a column; repeat it for more
    #[arg(short = 'e', long, value_name = "FIELD")]
    field: Vec<String>,

    /// Also save all that is read, as pcapng
    #[arg(short, long, value_name = "OUT")]
    write: Option<PathBuf>,

    #[command(flatten)]
    capture: CaptureArgs,
}

fn parse_column(name: &str) -> anyhow::Result<Field> {
    let field = parse_field(name)?;
    if field.depends_on_display() {
        bail!("-e {name}: only `mnascope dump` has this field; use `frame.time_delta`");
    }
    Ok(field)
}

pub(super) fn run(args: &Args, globals: &Globals, console: &mut Console) -> anyhow::Result<Status> {
    if args.capture.list_interfaces {
        return input::list_interfaces(console);
    }
    if args.write.as_deref() == Some(Path::new("-")) {
        bail!("-w needs a file, since the browser takes standard output");
    }
    let settings = globals.settings()?;
    let filter = selection::parse_filter(args.display_filter.as_deref())?;
    let options = Options {
        settings,
        filter: args.display_filter.clone().zip(filter),
        columns: args.field.iter().map(|name| parse_column(name)).collect::<Result<_, _>>()?,
        threads: globals.threads(),
        has_colour: console.palette.has_colour,
    };
    let (input, store, progress) = args.capture.open_stored(args.file.as_deref())?;
    if !tui::is_usable() {
        bail!(
            "the browser needs a terminal; `mnascope dump` prints the packets, and `mnascope lint` the findings"
        );
    }
    let (name, interruption) =
        (input.name.clone(), Interruption::catch().context("cannot handle signals")?);
    let create = |path| input::create_output(path, args.file.as_slice());
    let capture = Capture {
        source: Box::new(input),
        store,
        progress,
        stop: input::stop_flag().clone(),
        recording: args.write.as_deref().map(create).transpose()?,
        files_in_use: args.file.as_slice().iter().chain(&args.write).cloned().collect(),
    };
    let (loaded, outcome) = tui::browse(capture, options, &interruption, || {
        console.say(Severity::Note, &format!("waiting for a capture on {name}; Ctrl-C ends it"));
    });
    console.check(outcome.context("cannot use the terminal"));
    conclude(loaded, &name, args.write.as_deref(), console);
    interruption.pass_on()?;
    Ok(Status::Clean)
}

/// Repeats what must outlast the screen.
fn conclude(loaded: Loaded, name: &str, recording: Option<&Path>, console: &mut Console) {
    let packets = |count| counted(count, "packet", "packets");
    if loaded.dropped > 0 {
        console.say(
            Severity::Warning,
            &format!("{name}: the capture dropped {}", packets(loaded.dropped)),
        );
    }
    if let Some(path) = recording.filter(|_| loaded.is_partial) {
        console.fail(&anyhow!(
            "{}: holds only the first {} of {name}",
            path.display(),
            packets(loaded.frames)
        ));
    }
    loaded.error.into_iter().for_each(|error| console.fail(&error.into()));
}
