//! `mnascope explain`

use std::num::NonZeroU64;

use super::console::{Console, Status};
use super::options::{Globals, TextOrJson};
use super::subject::SubjectArgs;
use crate::lint::Judge;
use crate::report::explain as report;

/// Show one packet as each hop receives it, against that hop's limits
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  mnascope explain capture.pcap --frame 7
  mnascope explain --config network.toml --stack '16001 16002 HBH(3,115+1)'")]
pub(super) struct Args {
    #[command(flatten)]
    subject: SubjectArgs,

    /// The form of the output
    #[arg(long, value_enum, default_value_t = TextOrJson::Text, ignore_case = true)]
    format: TextOrJson,
}

pub(super) fn run(args: &Args, globals: &Globals, console: &mut Console) -> anyhow::Result<Status> {
    let Some(subject) = args.subject.read(globals, console)? else { return Ok(Status::Failed) };
    let explanation = Judge::default().explain(&subject.analysis, &subject.frame());
    let (files, frame) = (subject.analysis.file_names(), args.subject.frame.map(NonZeroU64::get));
    console.print(|out| match args.format {
        TextOrJson::Text => {
            report::write_text(out, &subject.title, &explanation, files, console.palette)
        }
        TextOrJson::Json => report::write_as_json(out, frame, &explanation, files),
    })?;
    Ok(Status::Clean)
}
