//! Finds the stack that every router on the way can process.
//!
//! The stack of a frame is a wish. Its labels keep their order, each Select sub-stack stays under its
//! label, and I2E goes last. What is planned is where the copies of its HBH sub-stack go.
//!
//! ```
//! use mnascope::capture::{Frame, LinkType};
//! use mnascope::lint::Analysis;
//! use mnascope::plan::{Planner, packet_for};
//! use mnascope::wire::mpls::{Encoding, notation::StackSpec};
//!
//! let analysis = Analysis::new(mnascope::config::load("captures/lab.toml")?);
//! let wish = StackSpec::parse("16001 HBH(115) 16002 16003", Encoding::Rfc9994, &[].into())?;
//! let packet = packet_for(&wish)?;
//! let plan = Planner::new(&analysis).plan(&Frame::new(1, LinkType::ETHERNET, &packet))?;
//! assert!(plan.fits);
//! assert_eq!(plan.stack.text, "16001 16002 16003 HBH(115)");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod packet;
mod pairs;
mod planner;

pub use packet::packet_for;
pub(crate) use pairs::{Blocker, Fate, Pairs};
pub use planner::{Plan, Planned, Planner, Shortened};

pub use crate::lint::place::{Cut, Usage};

/// Why there is nothing to plan.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The frame has no label stack.
    #[error("it has no label stack")]
    NoStack,
    /// The frame was cut short.
    #[error("the capture holds only part of its stack or post-stack headers")]
    NotCaptured,
    /// The actions to send between all pairs are no sound stack.
    #[error("these actions cannot be sent: {0}")]
    Unsound(String),
    /// No topology is known.
    #[error(
        "no links between routers are known; name a capture of the IGP, or give interfaces a `neighbour` and a `metric`"
    )]
    NoLinks,
    /// There are more routers than this.
    #[error("all pairs are worked out for at most {0} routers; name one with --ingress")]
    TooManyRouters(usize),
}
