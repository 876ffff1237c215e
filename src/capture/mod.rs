//! Turns files, pipes and interfaces into frames, and frames into files.
//!
//! ```
//! use mnascope::capture::{Batch, Frame, LinkType, Reader, Source, Writer};
//!
//! let mut writer = Writer::new(Vec::new())?;
//! writer.write(&Frame::new(1, LinkType::MPLS, &[0x03, 0xe8, 0x11, 0x40]))?;
//! let file = std::io::Cursor::new(writer.finish()?);
//!
//! let mut reader = Reader::new("example", file)?;
//! let mut batch = Batch::default();
//! while reader.fill(&mut batch)? {
//!     for frame in batch.frames() {
//!         assert_eq!((frame.number, frame.link, frame.length), (1, LinkType::MPLS, 4));
//!     }
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod batch;
mod clock;
mod compression;
mod error;
mod format;
mod frame;
mod hex_dump;
mod input;
mod limits;
mod link_names;
mod live;
mod output_file;
pub(crate) mod parallel;
mod reader;
pub(crate) mod store;
mod timeline;
mod writer;

pub use batch::Batch;
pub use error::{Error, ErrorKind};
pub use frame::{Direction, Frame, Interface, LinkType, Timestamp};
pub use input::Progress;
pub use live::{InterfaceInfo, Live, interfaces};
pub use output_file::{OutputFile, same_file};
pub use reader::Reader;
pub use writer::{PcapWriter, Writer};

/// Something that yields frames, a batch at a time.
pub trait Source: Send {
    /// Replaces the batch's content with the next frames. `Ok(false)` is the end.
    ///
    /// On a pipe or an interface it returns as soon as it has one whole frame. It may return
    /// `Ok(true)` with an empty batch.
    ///
    /// # Errors
    ///
    /// The frames before a fault are delivered first, and the next call returns the error.
    /// Calls after that return `Ok(false)`.
    fn fill(&mut self, batch: &mut Batch) -> Result<bool, Error>;

    /// How many packets the capturing system has lost so far.
    fn dropped(&mut self) -> u64 {
        0
    }
}

impl<S: Source + ?Sized> Source for Box<S> {
    fn fill(&mut self, batch: &mut Batch) -> Result<bool, Error> {
        (**self).fill(batch)
    }

    fn dropped(&mut self) -> u64 {
        (**self).dropped()
    }
}
