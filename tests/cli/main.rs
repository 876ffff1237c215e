//! The commands, through the real binary.

#[path = "../support/mod.rs"]
mod support;

mod bad_input;
mod commands;
mod documents;
mod fast_outputs;
mod limits;
mod reports;
mod tshark_options;

use support::{synth, tools};
