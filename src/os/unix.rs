//! Linux and macOS.

use std::ffi::c_int;
use std::fs::{File, Metadata, OpenOptions, Permissions};
use std::io::{self, Read};
use std::os::fd::{AsFd, AsRawFd, RawFd};
pub(crate) use std::os::unix::fs::FileExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::Path;
use std::time::Duration;

use libloading::Library;

use super::{FileId, STOP_CHECK_INTERVAL};

/// The signals that ask a program to finish its work.
pub(crate) const STOP_SIGNALS: &[c_int] = &[libc::SIGINT, libc::SIGTERM, libc::SIGHUP];
/// The signal of the key that ends a program at once.
pub(crate) const QUIT_SIGNAL: c_int = libc::SIGQUIT;

pub(crate) const AF_INET: libc::sa_family_t = libc::AF_INET as _;
pub(crate) const AF_INET6: libc::sa_family_t = libc::AF_INET6 as _;

/// Opens a file, pipe or device for reading.
pub(crate) fn open(path: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    // Opening a FIFO waits for its writer, and no stop flag ends that. Linux can wait in `poll`.
    if cfg!(target_os = "linux") && path.metadata()?.file_type().is_fifo() {
        options.custom_flags(libc::O_NONBLOCK);
    }
    options.read(true).open(path)
}

/// A standard stream without the standard library's buffer.
pub(crate) fn unbuffered(stream: impl AsFd) -> io::Result<File> {
    Ok(stream.as_fd().try_clone_to_owned()?.into())
}

pub(crate) fn is_regular(file: &File) -> io::Result<bool> {
    Ok(file.metadata()?.is_file())
}

/// None for a socket or character device: what is written there does not replace what is read.
pub(crate) fn file_id(file: &File) -> Option<FileId> {
    id_in(&file.metadata().ok()?)
}

/// As [`file_id`], without disturbing whoever waits at a pipe's other end.
pub(crate) fn path_id(path: &Path) -> Option<FileId> {
    id_in(&path.metadata().ok()?)
}

fn id_in(metadata: &Metadata) -> Option<FileId> {
    let is_two_way = metadata.file_type().is_socket() || metadata.file_type().is_char_device();
    (!is_two_way).then(|| (metadata.dev(), metadata.ino()))
}

/// Starts a temporary file that is to become an ordinary one, with the mode of `old` or of any new
/// file, less the umask.
pub(crate) fn file_builder(old: Option<&Permissions>) -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.permissions(old.cloned().unwrap_or(Permissions::from_mode(0o666)));
    builder
}

/// A pipe or device. Each quiet spell reads as an interruption.
pub(crate) struct Stream(File);

impl Stream {
    pub(crate) fn new(file: File) -> io::Result<Self> {
        #[cfg(target_os = "linux")]
        {
            /// The most that Linux grants an ordinary user by default.
            const PIPE_BYTES: c_int = 1 << 20;
            // A pipe's writer can then run several batches ahead. A refusal costs only speed.
            // SAFETY: the descriptor is open, and this command takes an integer.
            unsafe { libc::fcntl(file.as_raw_fd(), libc::F_SETPIPE_SZ, PIPE_BYTES) };
        }
        Ok(Self(file))
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !wait(self.0.as_raw_fd(), STOP_CHECK_INTERVAL)?.unwrap_or(true) {
            return Err(io::ErrorKind::Interrupted.into());
        }
        self.0.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::WouldBlock => io::ErrorKind::Interrupted.into(),
            _ => error,
        })
    }
}

/// What [`wait`] waits for.
pub(crate) type Waitable = RawFd;

/// Waits until a read would not block. False if the time ran out or a signal came first, and None
/// if there is nothing to wait for.
pub(crate) fn wait(fd: Waitable, timeout: Duration) -> io::Result<Option<bool>> {
    if fd < 0 {
        return Ok(None);
    }
    let mut request = libc::pollfd { fd, events: libc::POLLIN, revents: 0 };
    let milliseconds = timeout.as_micros().div_ceil(1000).try_into().unwrap_or(c_int::MAX);
    // SAFETY: `request` is one valid `pollfd` that outlives the call.
    let ready = unsafe { libc::poll(&raw mut request, 1, milliseconds) };
    if ready >= 0 {
        return Ok(Some(ready > 0));
    }
    let error = io::Error::last_os_error();
    if error.kind() == io::ErrorKind::Interrupted { Ok(Some(false)) } else { Err(error) }
}

/// Loads a library from where the system keeps them.
///
/// # Safety
///
/// As for [`Library::new`].
pub(crate) unsafe fn load_library(name: &str) -> Option<Library> {
    // SAFETY: the caller vouches for the library.
    unsafe { Library::new(name) }.ok()
}

/// Makes the terminals at standard output and error obey escape sequences. False if one cannot.
pub(crate) fn enable_escape_sequences() -> bool {
    true
}
