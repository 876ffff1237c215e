//! The captures that a command line names, by position or with tshark's `-r`.

use std::path::{Path, PathBuf};

use clap::ArgGroup;

/// The options that stand in for a positional file.
pub const INSTEAD_OF_FILE: &str = "instead_of_file";

/// For a command that reads several captures.
#[derive(Debug, clap::Args)]
#[command(group = ArgGroup::new(INSTEAD_OF_FILE).multiple(true))]
pub struct FileArgs {
    /// The captures, which share what they teach; `-` is standard input
    #[arg(required_unless_present = INSTEAD_OF_FILE)]
    file: Vec<PathBuf>,

    /// Read this capture, as in tshark
    #[arg(short, long, value_name = "FILE", group = INSTEAD_OF_FILE)]
    read_file: Vec<PathBuf>,
}

impl FileArgs {
    /// Those of `-r` come first.
    pub fn paths(&self) -> Vec<PathBuf> {
        [&self.read_file[..], &self.file].concat()
    }
}

/// For a command that reads one capture.
#[derive(Debug, clap::Args)]
#[command(group = ArgGroup::new(INSTEAD_OF_FILE).multiple(true))]
pub struct FileArg {
    /// The capture; `-` is standard input
    #[arg(required_unless_present = INSTEAD_OF_FILE)]
    file: Option<PathBuf>,

    /// Read this capture, as in tshark
    #[arg(short, long, value_name = "FILE", group = INSTEAD_OF_FILE, conflicts_with = "file")]
    read_file: Option<PathBuf>,
}

impl FileArg {
    pub fn as_deref(&self) -> Option<&Path> {
        self.as_slice().first().map(PathBuf::as_path)
    }

    pub fn as_slice(&self) -> &[PathBuf] {
        self.file.as_ref().or(self.read_file.as_ref()).map_or(&[], std::slice::from_ref)
    }
}
