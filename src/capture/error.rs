//! Why a capture could not be read or written.

use std::{fmt, io};

/// The class of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system refused or failed.
    Io(io::ErrorKind),
    /// The input has no bytes at all.
    Empty,
    /// The input is in no format that we know.
    NotACapture,
    /// The input is in a format or version that we know but do not read.
    UnsupportedFormat,
    /// The input ends in the middle of something.
    CutOff,
    /// The input contradicts its format.
    Corrupt,
    /// The input is past one of the stated limits.
    LimitExceeded,
    /// Live capture needs libpcap, which could not be loaded.
    NoLibpcap,
    /// This user may not capture on the interface.
    NoPermission,
    /// The interface does not exist.
    NoSuchInterface,
    /// libpcap rejected the capture filter.
    BadFilter,
    /// The interface failed in some other way.
    Interface,
}

/// A failure to read or write a capture. It prints the file, the cause and the offset.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{name}: {cause}{}", .position.map(|at| format!(" ({at})")).unwrap_or_default())]
pub struct Error {
    name: String,
    kind: ErrorKind,
    cause: String,
    position: Option<Position>,
}

impl Error {
    /// The class of the failure.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Where the faulty record starts. In a compressed file this counts decompressed bytes.
    pub fn offset(&self) -> Option<u64> {
        self.position.map(|position| position.offset)
    }

    pub(super) fn io(name: &str, error: io::Error) -> Self {
        Fault::from(error).named(name)
    }

    pub(super) fn at(self, position: Position) -> Self {
        Self { position: Some(position), ..self }
    }
}

/// How far reading got.
#[derive(Clone, Copy, Debug)]
pub(super) struct Position {
    pub offset: u64,
    pub decompressed: bool,
    pub frames_before: u64,
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "at offset {}", self.offset)?;
        if self.decompressed {
            f.write_str(" of the decompressed data")?;
        }
        if self.frames_before > 0 {
            write!(f, ", after frame {}", self.frames_before)?;
        }
        Ok(())
    }
}

/// An [`Error`] from code that knows neither the file's name nor the offset.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{cause}")]
pub(super) struct Fault {
    kind: ErrorKind,
    cause: String,
}

impl Fault {
    #[cold]
    pub(super) fn new(kind: ErrorKind, cause: impl Into<String>) -> Self {
        Self { kind, cause: cause.into() }
    }

    #[cold]
    pub(super) fn corrupt(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Corrupt, format!("corrupt: {cause}"))
    }

    #[cold]
    pub(super) fn cut_off(inside: &str) -> Self {
        Self::new(ErrorKind::CutOff, format!("cut off in the middle of {inside}"))
    }

    pub(super) fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(super) fn named(self, name: &str) -> Error {
        Error { name: name.to_owned(), kind: self.kind, cause: self.cause, position: None }
    }
}

/// A fault travels through `Read` inside an `io::Error`, and comes out unchanged.
impl From<Fault> for io::Error {
    fn from(fault: Fault) -> Self {
        Self::other(fault)
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(|error| {
            let text = error.to_string();
            let cause = text.split(" (os error").next().unwrap_or(&text);
            Self::new(ErrorKind::Io(error.kind()), cause)
        })
    }
}
