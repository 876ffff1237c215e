//! Why reading ends early.

use std::io;

use crate::capture;
use crate::network::{LimitExceeded, UnknownNode};

/// Why a capture could not be read to its end. What came before is still reported.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The capture is unreadable, corrupt or cut off.
    #[error(transparent)]
    Capture(#[from] capture::Error),
    /// It describes more of a network than is kept.
    #[error(transparent)]
    Limit(#[from] LimitExceeded),
    /// The settings name a router that neither they nor the captures have.
    #[error(transparent)]
    UnknownNode(#[from] UnknownNode),
    /// The temporary file for distinct stacks could not be used.
    #[error("cannot keep distinct stacks in a temporary file: {0}; free some space, or set TMPDIR")]
    Spill(io::Error),
}
