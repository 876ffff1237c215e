//! The bytes of a file or pipe as stored: counted, and interruptible.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek};
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use super::error::{ErrorKind, Fault};
use crate::os::{self, FileExt};

/// What messages call the input `-`.
pub(super) const STANDARD_INPUT: &str = "standard input";

/// How far a [`Reader`](super::Reader) has got, for another thread to watch.
#[derive(Clone, Debug)]
pub struct Progress {
    read: Arc<AtomicU64>,
    size_when_opened: Option<u64>,
}

impl Progress {
    /// The bytes read so far, before decompression.
    pub fn read(&self) -> u64 {
        self.read.load(Ordering::Relaxed)
    }

    /// The size of a regular file. It is never below [`read`](Self::read), even if the file grows.
    pub fn total(&self) -> Option<u64> {
        self.size_when_opened.map(|size| size.max(self.read()))
    }
}

/// A stop flag that can be supplied after the input has been wrapped in a decompressor.
#[derive(Clone, Default)]
pub(super) struct Stop(Arc<Mutex<Arc<AtomicBool>>>);

impl Stop {
    pub(super) fn follow(&self, flag: Arc<AtomicBool>) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = flag;
    }

    pub(super) fn is_set(&self) -> bool {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).load(Ordering::Relaxed)
    }
}

/// A byte stream that never reports an interrupted read.
pub(super) struct Input {
    stream: Box<dyn Read + Send>,
    pub progress: Progress,
    pub stop: Stop,
}

impl Input {
    pub(super) fn new(stream: impl Read + Send + 'static) -> Self {
        let progress = Progress { read: Arc::default(), size_when_opened: None };
        Self { stream: Box::new(stream), progress, stop: Stop::default() }
    }

    /// Also returns the file, if it is a regular one that was opened by name.
    pub(super) fn open(path: &Path) -> Result<(Self, Option<Arc<File>>), Fault> {
        let is_named = !is_standard_stream(path);
        let opened = if is_named { os::open(path) } else { os::unbuffered(io::stdin()) };
        let mut file = match opened {
            Ok(file) if !file.metadata().is_ok_and(|metadata| metadata.is_dir()) => file,
            Err(error) if error.kind() != io::ErrorKind::IsADirectory => return Err(error.into()),
            _ => {
                let kind = ErrorKind::Io(io::ErrorKind::IsADirectory);
                return Err(Fault::new(kind, "is a directory; name the capture files in it"));
            }
        };
        if file.is_terminal() {
            let cause = "is a terminal; pipe a capture in, or name a file";
            return Err(Fault::new(ErrorKind::NotACapture, cause));
        }
        if !os::is_regular(&file)? {
            let stop = Stop::default();
            let input = Self::new(Pipe { stream: os::Stream::new(file)?, stop: stop.clone() });
            return Ok((Self { stop, ..input }, None));
        }
        let offset = file.stream_position()?;
        let size = file.metadata()?.len().saturating_sub(offset);
        let file = Arc::new(file);
        let mut input = Self::new(SharedFile { file: Arc::clone(&file), offset });
        input.progress.size_when_opened = Some(size);
        Ok((input, is_named.then_some(file)))
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = loop {
            match self.stream.read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {
                    if self.stop.is_set() {
                        return Err(stopped());
                    }
                }
                // As a fault, it cannot be mistaken for a decompressor's own complaint.
                result => break result.map_err(Fault::from)?,
            }
        };
        let before = self.progress.read.fetch_add(count as u64, Ordering::Relaxed);
        let at_end = count == 0 && !buffer.is_empty();
        if at_end && self.progress.size_when_opened.is_some_and(|size| before < size) {
            return Err(shrank().into());
        }
        Ok(count)
    }
}

/// A regular file with a position of its own. On Windows, every reader moves the system's.
struct SharedFile {
    file: Arc<File>,
    offset: u64,
}

impl Read for SharedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read_at(buffer, self.offset)?;
        self.offset += count as u64;
        Ok(count)
    }
}

/// A stream that may stay quiet for ever. Each quiet spell reads as an interruption, so that
/// the caller can look at its stop flag.
struct Pipe {
    stream: os::Stream,
    stop: Stop,
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.stop.is_set() {
            return Err(io::ErrorKind::Interrupted.into());
        }
        self.stream.read(buffer)
    }
}

/// Whether `path` stands for standard input or output.
pub(super) fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub(super) fn shrank() -> Fault {
    Fault::new(ErrorKind::CutOff, "the file shrank while it was being read")
}

fn stopped() -> io::Error {
    Fault::new(ErrorKind::Io(io::ErrorKind::Interrupted), "stopped").into()
}
