//! The linter, through the library. Expected findings come from RFC 9994 and the signalling draft.

#[path = "../support/mod.rs"]
mod support;

mod capabilities;
mod carriers;
mod configuration;
mod encoding;
mod examples;
mod harness;
mod hops;
mod igp;
mod limits;
mod model;
mod paths;
mod properties;
mod signalling;

use support::synth;
