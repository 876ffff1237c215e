//! `mnascope explain`

use std::num::NonZeroU64;

use anyhow::{Context, bail};

use super::console::{Console, Status};
use super::input::{FileArg, Input};
use super::options::{Globals, TextOrJson};
use crate::capture::{Batch, Source};
use crate::lint::{Analysis, Judge};
use crate::report::explain as report;
use crate::text::counted;

/// Show one packet as each hop receives it, against that hop's limits
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  mnascope explain capture.pcap --frame 7")]
pub(super) struct Args {
    #[command(flatten)]
    file: FileArg,

    /// The number of the frame, from 1
    #[arg(long, value_name = "NUMBER")]
    frame: NonZeroU64,

    /// The form of the output
    #[arg(long, value_enum, default_value_t = TextOrJson::Text, ignore_case = true)]
    format: TextOrJson,
}

pub(super) fn run(args: &Args, globals: &Globals, console: &mut Console) -> anyhow::Result<Status> {
    let file = args.file.as_deref().context("name a capture")?;
    let (mut analysis, mut input) = (Analysis::new(globals.settings()?), Input::open(file)?);
    let (name, number) = (input.name.clone(), args.frame.get());
    let (mut batch, mut wanted, mut frames) = (Batch::default(), Batch::default(), 0);
    analysis.begin_file(&name);
    // Later frames may advertise the limits, so the whole capture is read.
    let mut read = || {
        while input.fill(&mut batch)? {
            for frame in batch.frames() {
                frames = frame.number;
                if frame.number == number {
                    wanted.push(&frame);
                }
                analysis.learn(&frame).with_context(|| name.clone())?;
            }
        }
        Ok(())
    };
    let is_whole = console.check(read()).is_some();
    input.close(console);
    analysis.finish();
    console.announce_encoding(&analysis);
    let Some(frame) = wanted.frames().next() else {
        if !is_whole {
            return Ok(Status::Failed);
        }
        bail!(
            "{name}: there is no frame {number}; the capture has {}",
            counted(frames, "frame", "frames")
        );
    };
    analysis.check_names()?;
    let (explanation, files) = (Judge::default().explain(&analysis, &frame), analysis.file_names());
    console.print(|out| match args.format {
        TextOrJson::Text => report::write_text(
            out,
            &format!("Frame {number} of {name}"),
            &explanation,
            files,
            console.palette,
        ),
        TextOrJson::Json => report::write_as_json(out, number, &explanation, files),
    })?;
    Ok(Status::Clean)
}
