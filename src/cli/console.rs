//! Standard output and standard error, and what has gone wrong so far.

use std::io::{self, BufWriter, ErrorKind, StdoutLock, Write};

use anstream::{AutoStream, ColorChoice};
use anyhow::Context;

use crate::lint::{Analysis, Severity};
use crate::report::Palette;
use crate::text::printable;
use crate::wire::mpls::notation;
use crate::{capture, filter, os};

/// The exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Status {
    Clean = 0,
    /// The job was done, and the answer is bad news.
    Findings = 1,
    Failed = 2,
}

/// A filter that cannot be read, with the text that its error points into.
#[derive(Debug, thiserror::Error)]
#[error("bad display filter: {error}")]
pub(super) struct BadFilter {
    pub text: String,
    pub error: filter::Error,
}

/// A stack that cannot be read, with where it was typed and the text that its error points into.
#[derive(Debug, thiserror::Error)]
#[error("{place}: {error}")]
pub(super) struct BadStack {
    pub place: String,
    pub text: String,
    pub error: notation::Error,
}

#[derive(Debug)]
pub(super) struct Console {
    /// For standard output.
    pub palette: Palette,
    error_palette: Palette,
    failures: Vec<String>,
}

/// Whether the error only means that whoever read our output has had enough.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
        || error
            .downcast_ref::<capture::Error>()
            .is_some_and(|error| error.kind() == capture::ErrorKind::Io(ErrorKind::BrokenPipe))
}

impl Console {
    pub fn new(choice: clap::ColorChoice) -> Self {
        let can_show = os::enable_escape_sequences();
        let palette = |detected: ColorChoice| Palette {
            has_colour: choice == clap::ColorChoice::Always
                || choice == clap::ColorChoice::Auto && can_show && detected != ColorChoice::Never,
        };
        let (palette, error_palette) = (
            palette(AutoStream::choice(&io::stdout())),
            palette(AutoStream::choice(&io::stderr())),
        );
        Self { palette, error_palette, failures: Vec::new() }
    }

    /// Writes to standard output. A closed pipe is no error.
    pub fn print(
        &self,
        write: impl FnOnce(&mut BufWriter<StdoutLock<'_>>) -> io::Result<()>,
    ) -> anyhow::Result<()> {
        let mut out = BufWriter::new(io::stdout().lock());
        match write(&mut out).and_then(|()| out.flush()) {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
            outcome => outcome.context("cannot write to standard output"),
        }
    }

    /// Writes a line to standard error. If that fails, there is nowhere left to say so.
    pub fn say(&self, severity: Severity, message: &str) {
        let style = self.error_palette.severity(severity);
        // One write, so that processes which share a terminal do not mix their lines.
        let line = format!("{style}{severity}{style:#}: {}\n", printable(message));
        let _ = io::stderr().write_all(line.as_bytes());
    }

    /// Reports an error, which makes the exit status 2. The command may go on with what it has.
    pub fn fail(&mut self, error: &anyhow::Error) {
        if is_closed_pipe(error) {
            return;
        }
        let message = format!("{error:#}");
        self.say(Severity::Error, &message);
        let in_filter = error.downcast_ref().map(|BadFilter { text, error }| error.excerpt(text));
        let in_stack = error.downcast_ref().map(|BadStack { text, error, .. }| error.excerpt(text));
        for line in in_filter.or(in_stack).iter().flatten() {
            let _ = writeln!(io::stderr(), "  {line}");
        }
        self.failures.push(message);
    }

    /// Reports the error, if there is one.
    pub fn check<T>(&mut self, outcome: anyhow::Result<T>) -> Option<T> {
        outcome.inspect_err(|error| self.fail(error)).ok()
    }

    pub fn failures(&self) -> &[String] {
        &self.failures
    }

    /// Says so if the current capture was found to use a draft encoding.
    pub fn announce_encoding(&self, analysis: &Analysis) {
        if let Some((draft, name)) = analysis.detected_draft().zip(analysis.file_names().last()) {
            self.say(Severity::Note, &format!("{name}: reading sub-stacks as {draft}, since they contradict RFC 9994; --encoding overrides this"));
        }
    }
}
