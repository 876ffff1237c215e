//! `mnascope completions` and `mnascope man`, both made from the command-line definitions.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::CommandFactory;

use super::Cli;
use super::console::{Console, Status};

/// Print the completion script for a shell
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Example:\n  mnascope completions bash > ~/.local/share/bash-completion/completions/mnascope"
)]
pub(super) struct CompletionsArgs {
    /// The shell
    shell: clap_complete::Shell,
}

/// Print the manual page, or write one for each command
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  mnascope man ~/.local/share/man/man1")]
pub(super) struct ManArgs {
    /// The folder to write all pages into
    folder: Option<PathBuf>,
}

pub(super) fn completions(args: &CompletionsArgs, console: &Console) -> anyhow::Result<Status> {
    // The generator panics if a write fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "mnascope", &mut script);
    console.print(|out| out.write_all(&script))?;
    Ok(Status::Clean)
}

pub(super) fn man(args: &ManArgs, console: &Console) -> anyhow::Result<Status> {
    let mut command = Cli::command().disable_help_subcommand(true);
    command.build();
    match &args.folder {
        Some(folder) => write_pages(&command, folder)
            .with_context(|| format!("cannot write manual pages into {}", folder.display()))?,
        None => console.print(|out| clap_mangen::Man::new(command).render(out))?,
    }
    Ok(Status::Clean)
}

/// Each page gets its name only once it is whole.
fn write_pages(command: &clap::Command, folder: &Path) -> std::io::Result<()> {
    std::fs::create_dir_all(folder)?;
    for command in std::iter::once(command).chain(command.get_subcommands()) {
        let page = clap_mangen::Man::new(command.clone());
        let mut file = crate::os::file_builder(None).tempfile_in(folder)?;
        page.render(&mut file)?;
        file.persist(folder.join(page.get_filename()))?;
    }
    Ok(())
}
