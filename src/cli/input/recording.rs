//! The file of `-w`.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use anyhow::bail;

use crate::capture::{OutputFile, same_file};

/// Creates the file of `-w`, unless it is one of the inputs.
pub fn create_output(path: &Path, inputs: &[PathBuf]) -> anyhow::Result<OutputFile> {
    if inputs.iter().any(|input| same_file(input, path)) {
        bail!("{}: -w would overwrite its own input; name another file", path.display());
    }
    if path == Path::new("-") && std::io::stdout().is_terminal() {
        bail!("-w - would write a capture to the terminal; redirect standard output");
    }
    Ok(OutputFile::create(path)?)
}
