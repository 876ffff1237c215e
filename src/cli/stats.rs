//! `mnascope stats`

use super::console::{Console, Status};
use super::input::{self, Input};
use super::lint::conclude;
use super::options::{Globals, TextOrJson};
use crate::lint::Linter;
use crate::report::stats as report;

/// Show the busiest stacks, scopes, opcodes and depths, and the headroom against each limit
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  mnascope stats --top 5 capture.pcap")]
pub(super) struct Args {
    #[command(flatten)]
    files: input::FileArgs,

    /// The form of the output
    #[arg(long, value_enum, default_value_t = TextOrJson::Text, ignore_case = true)]
    format: TextOrJson,

    /// How many stacks and limits the text shows
    #[arg(long, value_name = "COUNT", default_value_t = 20)]
    top: usize,
}

pub(super) fn run(args: &Args, globals: &Globals, console: &mut Console) -> anyhow::Result<Status> {
    let settings = globals.settings()?;
    let names = settings.names.clone();
    let mut linter = Linter::new(settings).with_threads(globals.threads());
    input::stop_on_signals()?;
    for file in &args.files.paths() {
        let Some(mut input) = console.check(Input::open(file).map(Input::counting_unknown_links))
        else {
            continue;
        };
        let outcome = linter.read(&input.name.clone(), &mut input);
        if !conclude(outcome, input, &linter, console) {
            break;
        }
    }
    let encoding = linter.analysis().decoder().encoding;
    let statistics = linter.statistics()?;
    if statistics.packets > 0 || args.format == TextOrJson::Json || console.failures().is_empty() {
        console.print(|out| match args.format {
            TextOrJson::Text => {
                report::write_text(out, &statistics, &names, encoding, args.top, console.palette)
            }
            TextOrJson::Json => report::write_as_json(out, &statistics),
        })?;
    }
    Ok(Status::Clean)
}
