//! Both ends of capability discovery (draft-ihlesong-mpls-mna-signaling, section 4).
//!
//! What to answer, forward and refuse is decided without I/O, in [`answer`], [`forward`] and
//! [`guard`]. [`Responder`] and [`Querier`] join those decisions to sockets and interfaces, and
//! [`trace`] chooses the requests of a trace.

mod answer;
mod fec_text;
mod forward;
mod guard;
mod link;
mod outcome;
mod packet;
mod post_stack;
mod querier;
mod record;
mod responder;
mod trace;

use std::time::{Duration, SystemTime};

pub(crate) use answer::{Manner, Persona};
pub(crate) use fec_text::{FecName, PrefixKind, parse_prefix};
pub(crate) use forward::{Operation, Switch, TtlModel};
pub(crate) use guard::Guard;
pub(crate) use link::{Inlet, NextHop, Outlet, parse_endpoint};
pub(crate) use outcome::HopResult;
pub(crate) use querier::{Ending, Plan, Querier};
pub(crate) use record::Record;
pub(crate) use responder::{Fate, Onward, Responder};
pub(crate) use trace::trace;

/// The longest that a wait goes without looking at its stop flag.
const STOP_CHECK_INTERVAL: Duration = Duration::from_millis(50);
/// Room for any UDP payload.
const MAX_DATAGRAM: usize = 65_536;

fn since_epoch() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

/// The time of day, as echo messages state it.
fn ntp_now() -> u64 {
    const SECONDS_FROM_1900_TO_1970: u64 = 2_208_988_800;
    let now = since_epoch();
    let fraction = (u64::from(now.subsec_nanos()) << 32) / 1_000_000_000;
    (now.as_secs() + SECONDS_FROM_1900_TO_1970) << 32 | fraction
}
