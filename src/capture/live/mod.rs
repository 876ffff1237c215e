//! Captures from, and sends on, a network interface.

#[allow(unsafe_code)]
mod ffi;
#[allow(unsafe_code)]
mod handle;
#[allow(unsafe_code)]
mod interfaces;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant, SystemTime};

pub use interfaces::{InterfaceInfo, interfaces};

use super::batch::BATCH_BYTES;
use super::error::Fault;
use super::timeline::Earlier;
use super::{Batch, Error, Frame, Interface, LinkType, Source, Timestamp};
use crate::os::STOP_CHECK_INTERVAL;
use handle::Handle;

/// A promiscuous capture on one interface, through libpcap, which is loaded on first use.
pub struct Live {
    name: String,
    interface: Interface,
    earlier: Option<Earlier>,
    handle: Handle,
    stop: Arc<AtomicBool>,
    /// When the stop flag was first seen. Packets from before then are still delivered.
    stopped_at: Option<Timestamp>,
    frames: u64,
    dropped: u64,
    /// Reported once the frames before it have been delivered.
    fault: Option<Fault>,
    finished: bool,
}

impl Live {
    /// Starts capturing, with `bpf` as the capture filter.
    ///
    /// Once `stop` is set, the capture delivers the packets that had already arrived and ends. On
    /// a quiet link that takes at most 50 ms.
    ///
    /// # Errors
    ///
    /// Without libpcap, permission or the interface, or with a bad filter. The message gives the
    /// remedy.
    pub fn open(interface: &str, bpf: Option<&str>, stop: Arc<AtomicBool>) -> Result<Self, Error> {
        Ok(Self {
            name: interface.to_owned(),
            interface: Interface::new(0, Some(interface)),
            earlier: None,
            handle: Handle::open(interface, bpf).map_err(|fault| fault.named(interface))?,
            stop,
            stopped_at: None,
            frames: 0,
            dropped: 0,
            fault: None,
            finished: false,
        })
    }

    /// The header that captured frames start with, and that sent ones must.
    pub fn link_type(&self) -> LinkType {
        self.handle.link_type()
    }

    /// From now on, leaves out the packets that this host sends.
    ///
    /// # Errors
    ///
    /// If the interface cannot tell the directions apart.
    #[doc(hidden)]
    pub fn inbound_only(&mut self) -> Result<(), Error> {
        self.handle.inbound_only().map_err(|fault| fault.named(&self.name))
    }

    /// Sends one frame, link header included.
    ///
    /// # Errors
    ///
    /// If the interface refuses it: for example, it is down or the frame is past its MTU.
    #[doc(hidden)]
    pub fn send(&mut self, frame: &[u8]) -> Result<(), Error> {
        self.handle.send(frame).map_err(|fault| fault.named(&self.name))
    }

    /// As [`fill`](Source::fill), but returns `Ok(true)` and an empty batch after `timeout`.
    ///
    /// # Errors
    ///
    /// If the interface fails or disappears.
    #[doc(hidden)]
    pub fn fill_within(&mut self, batch: &mut Batch, timeout: Duration) -> Result<bool, Error> {
        batch.clear();
        if !self.finished
            && let Err(fault) = self.wait_for_frames(batch, timeout)
        {
            self.fault = Some(fault);
            self.finished = true;
        }
        batch.follow(&mut self.earlier);
        if !batch.is_empty() {
            return Ok(true);
        }
        self.fault.take().map_or(Ok(!self.finished), |fault| Err(fault.named(&self.name)))
    }

    fn wait_for_frames(&mut self, batch: &mut Batch, timeout: Duration) -> Result<(), Fault> {
        let start = Instant::now();
        loop {
            if self.stopped_at.is_none() && self.stop.load(Ordering::Relaxed) {
                self.stopped_at = Some(now());
            }
            self.take_waiting_frames(batch)?;
            let left = timeout.saturating_sub(start.elapsed());
            if !batch.is_empty() || self.finished || left.is_zero() {
                return Ok(());
            }
            self.handle.wait(left.min(STOP_CHECK_INTERVAL))?;
        }
    }

    fn take_waiting_frames(&mut self, batch: &mut Batch) -> Result<(), Fault> {
        while batch.used_bytes() < BATCH_BYTES {
            let in_time =
                |frame: &Frame<'_>| self.stopped_at.is_none_or(|at| frame.time <= Some(at));
            let Some(frame) = self.handle.next_frame(self.frames + 1)?.filter(in_time) else {
                self.finished = self.stopped_at.is_some();
                break;
            };
            batch.push(&Frame { interface: Some(&self.interface), ..frame });
            self.frames += 1;
        }
        if self.finished {
            self.dropped = self.handle.dropped().unwrap_or(self.dropped);
        }
        Ok(())
    }
}

impl Source for Live {
    fn fill(&mut self, batch: &mut Batch) -> Result<bool, Error> {
        self.fill_within(batch, Duration::MAX)
    }

    fn dropped(&mut self) -> u64 {
        // After a stop nobody empties the buffer, and what overflows it then is no loss.
        if !(self.finished && self.stopped_at.is_some()) {
            self.dropped = self.handle.dropped().unwrap_or(self.dropped);
        }
        self.dropped
    }
}

impl fmt::Debug for Live {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Live").field("name", &self.name).finish_non_exhaustive()
    }
}

fn now() -> Timestamp {
    let elapsed = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    Timestamp { seconds: elapsed.as_secs().cast_signed(), nanoseconds: elapsed.subsec_nanos() }
}
