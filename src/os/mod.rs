//! What differs between operating systems. Both files offer the same items.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

use std::time::Duration;

pub(crate) use system::*;

/// The longest that a wait goes without looking at its stop flag.
pub(crate) const STOP_CHECK_INTERVAL: Duration = Duration::from_millis(20);

/// A file's device, and its number there.
pub(crate) type FileId = (u64, u64);
