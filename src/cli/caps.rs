//! `mnascope caps`

use super::console::{Console, Status};
use super::input::{self, Input};
use super::options::Globals;
use crate::lint::Analysis;
use crate::report::caps::{self as report, Format};

/// Show what each node can do, the limits of each path, and the frame that each came from
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  mnascope caps discovery.pcap
  mnascope caps --format toml discovery.pcap > network.toml")]
pub(super) struct Args {
    #[command(flatten)]
    files: input::FileArgs,

    /// The form of the output; toml is a configuration for --config, and dot a graph for Graphviz
    #[arg(long, value_enum, default_value_t = Format::Text, ignore_case = true)]
    format: Format,
}

pub(super) fn run(args: &Args, globals: &Globals, console: &mut Console) -> anyhow::Result<Status> {
    let mut analysis = Analysis::new(globals.settings()?);
    input::stop_on_signals()?;
    for file in &args.files.paths() {
        let Some(mut input) = console.check(Input::open(file).map(Input::counting_unknown_links))
        else {
            continue;
        };
        console.check(input.teach(&mut analysis, globals.threads()));
        input.close(console);
        console.announce_encoding(&analysis);
    }
    console.check(analysis.check_names().map_err(Into::into));
    let survey = analysis.survey();
    if console.failures().is_empty() || !survey.nodes.is_empty() || args.format == Format::Json {
        console.print(|out| {
            report::write(out, &survey, analysis.file_names(), args.format, console.palette)
        })?;
    }
    Ok(Status::Clean)
}
