//! The system calls that the standard library lacks.

use std::io;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::time::Duration;

/// The longest that a wait goes without looking at its stop flag.
pub(super) const STOP_CHECK_INTERVAL: Duration = Duration::from_millis(20);

/// Waits until a read would not block. False if the time ran out or a signal came first.
pub(super) fn wait_readable(fd: BorrowedFd<'_>, timeout: Duration) -> io::Result<bool> {
    let mut request = libc::pollfd { fd: fd.as_raw_fd(), events: libc::POLLIN, revents: 0 };
    let milliseconds = timeout.as_micros().div_ceil(1000).try_into().unwrap_or(libc::c_int::MAX);
    // SAFETY: `request` is one valid `pollfd` that outlives the call.
    let ready = unsafe { libc::poll(&raw mut request, 1, milliseconds) };
    if ready >= 0 {
        return Ok(ready > 0);
    }
    let error = io::Error::last_os_error();
    if error.kind() == io::ErrorKind::Interrupted { Ok(false) } else { Err(error) }
}

/// Lets a pipe's writer run several batches ahead. A refusal costs only speed.
#[cfg(target_os = "linux")]
pub(super) fn enlarge_pipe(fd: BorrowedFd<'_>) {
    /// The most that Linux grants an ordinary user by default.
    const PIPE_BYTES: libc::c_int = 1 << 20;
    // SAFETY: the descriptor is open, and this command takes an integer and touches no memory.
    unsafe { libc::fcntl(fd.as_raw_fd(), libc::F_SETPIPE_SZ, PIPE_BYTES) };
}

#[cfg(not(target_os = "linux"))]
pub(super) fn enlarge_pipe(_: BorrowedFd<'_>) {}
