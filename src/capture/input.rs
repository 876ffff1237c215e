//! The bytes of a file or pipe as stored: counted, and interruptible.

use std::fs::{File, OpenOptions};
use std::io::{self, IsTerminal, Read, Seek};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use super::error::{ErrorKind, Fault};
use super::os;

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
        let mut file = if is_standard_stream(path) { standard_input()? } else { open(path)? };
        let metadata = file.metadata()?;
        if metadata.is_dir() {
            let kind = ErrorKind::Io(io::ErrorKind::IsADirectory);
            return Err(Fault::new(kind, "is a directory; name the capture files in it"));
        }
        if file.is_terminal() {
            let cause = "is a terminal; pipe a capture in, or name a file";
            return Err(Fault::new(ErrorKind::NotACapture, cause));
        }
        if !metadata.is_file() {
            if metadata.file_type().is_fifo() {
                os::enlarge_pipe(file.as_fd());
            }
            let stop = Stop::default();
            let input = Self::new(Pipe { file, stop: stop.clone() });
            return Ok((Self { stop, ..input }, None));
        }
        let size = metadata.len().saturating_sub(file.stream_position()?);
        let file = Arc::new(file);
        let mut input = Self::new(Arc::clone(&file));
        input.progress.size_when_opened = Some(size);
        Ok((input, (!is_standard_stream(path)).then_some(file)))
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

/// A stream that may stay quiet for ever. Each quiet spell reads as an interruption, so that
/// the caller can look at its stop flag.
struct Pipe {
    file: File,
    stop: Stop,
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.stop.is_set() || !os::wait_readable(self.file.as_fd(), os::STOP_CHECK_INTERVAL)? {
            return Err(io::ErrorKind::Interrupted.into());
        }
        self.file.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::WouldBlock => io::ErrorKind::Interrupted.into(),
            _ => error,
        })
    }
}

/// Whether `path` stands for standard input or output.
pub(super) fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Standard input without the standard library's buffer, which `poll` cannot see into.
pub(super) fn standard_input() -> io::Result<File> {
    Ok(io::stdin().as_fd().try_clone_to_owned()?.into())
}

pub(super) fn shrank() -> Fault {
    Fault::new(ErrorKind::CutOff, "the file shrank while it was being read")
}

fn stopped() -> io::Error {
    Fault::new(ErrorKind::Io(io::ErrorKind::Interrupted), "stopped").into()
}

fn open(path: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    // Opening a FIFO waits for its writer, and no stop flag ends that. Linux can wait in `poll`.
    if cfg!(target_os = "linux") && path.metadata()?.file_type().is_fifo() {
        options.custom_flags(libc::O_NONBLOCK);
    }
    options.read(true).open(path)
}
