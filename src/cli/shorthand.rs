//! Command lines that name no command.

use std::ffi::OsString;
use std::path::{MAIN_SEPARATOR, Path};

use clap::error::{ContextKind, ContextValue, ErrorKind};

use super::tshark;

/// Parses the command line. One that names a capture and no command is read as `view`, or as
/// `dump` if it has options that only that takes, as a line for tshark does.
pub(super) fn parse<Cli: clap::Parser>() -> Cli {
    // Windows' shells leave `*.pcap` to the program.
    let args: Vec<OsString> = wild::args_os().collect();
    let parsed = Cli::try_parse_from(&args).or_else(|error| {
        if !is_shorthand(&error, &args, &Cli::command()) {
            return Err(error);
        }
        let parse_as = |command: &str| {
            Cli::try_parse_from([&args[..1], &[command.into()], &args[1..]].concat())
        };
        parse_as("view").or_else(|error| match error.kind() {
            ErrorKind::UnknownArgument => parse_as("dump"),
            _ => Err(error),
        })
    });
    parsed.unwrap_or_else(|error| tshark::with_advice(error).exit())
}

fn is_shorthand(error: &clap::Error, args: &[OsString], command: &clap::Command) -> bool {
    match (error.kind(), error.get(ContextKind::InvalidSubcommand)) {
        // Any other word is more likely a mistyped command, for which clap has a suggestion.
        (ErrorKind::InvalidSubcommand, Some(ContextValue::String(word))) => {
            word == "-" || word.contains(['.', '/', MAIN_SEPARATOR]) || Path::new(word).is_file()
        }
        (ErrorKind::UnknownArgument, _) => {
            // `fields` is a command, and also what follows -T.
            !args
                .windows(2)
                .any(|pair| pair[0] != "-T" && command.find_subcommand(&pair[1]).is_some())
        }
        _ => false,
    }
}
