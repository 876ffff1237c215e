//! The command line: one file for each command, beside what they share.

mod caps;
mod console;
mod dump;
mod explain;
mod input;
mod lab;
mod lint;
mod manual;
mod options;
mod plan;
mod print_options;
mod probe;
mod reference;
mod respond;
mod selection;
mod shorthand;
mod stats;
mod subject;
mod tshark;
mod view;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use console::{Console, Status};
use options::Globals;

/// Tells which router cannot process a packet's MPLS Network Actions (RFC 9994), and why.
#[derive(Debug, Parser)]
#[command(
    name = "mnascope",
    version,
    arg_required_else_help = true,
    override_usage = "mnascope [OPTIONS] <COMMAND>\n       mnascope [OPTIONS] <FILE>",
    after_help = "\
Examples:
  mnascope capture.pcap           browse a capture
  mnascope lint capture.pcap      check a capture
  mnascope caps capture.pcap      show what its routers advertise

Exit status: 0 no errors, 1 lint errors, 2 could not do the job."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    globals: Globals,
}

#[derive(Debug, Subcommand)]
enum Command {
    Lint(lint::Args),
    Caps(caps::Args),
    Explain(explain::Args),
    Plan(plan::Args),
    Dump(dump::Args),
    View(view::Args),
    Stats(stats::Args),
    Probe(probe::Args),
    Respond(respond::Args),
    Lab(lab::Args),
    Rules(reference::RulesArgs),
    Fields(reference::FieldsArgs),
    Completions(manual::CompletionsArgs),
    Man(manual::ManArgs),
}

/// Runs the `mnascope` command with the arguments of this process.
pub fn main() -> ExitCode {
    let Cli { command, globals } = shorthand::parse();
    let mut console = Console::new(globals.color);
    let outcome = match command {
        Command::Lint(args) => lint::run(&args, &globals, &mut console),
        Command::Caps(args) => caps::run(&args, &globals, &mut console),
        Command::Explain(args) => explain::run(&args, &globals, &mut console),
        Command::Plan(args) => plan::run(&args, &globals, &mut console),
        Command::Dump(args) => dump::run(&args, &globals, &mut console),
        Command::View(args) => view::run(&args, &globals, &mut console),
        Command::Stats(args) => stats::run(&args, &globals, &mut console),
        Command::Probe(args) => probe::run(&args, &globals, &mut console),
        Command::Respond(args) => respond::run(&args, &globals, &mut console),
        Command::Lab(args) => lab::run(&args, &mut console),
        Command::Rules(args) => reference::rules(&args, &console),
        Command::Fields(args) => reference::fields(&args, &globals, &console),
        Command::Completions(args) => manual::completions(&args, &console),
        Command::Man(args) => manual::man(&args, &console),
    };
    let status = outcome.unwrap_or_else(|error| {
        console.fail(&error);
        Status::Clean
    });
    ExitCode::from(if console.failures().is_empty() { status } else { Status::Failed } as u8)
}
