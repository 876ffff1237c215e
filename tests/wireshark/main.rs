//! Loads the plugin into the real tshark, as an unprivileged user.

#[path = "../support/mod.rs"]
mod support;

mod bad_input;
mod carriers;
mod fields;
mod install;
mod preferences;
mod presentation;
mod stock;
mod user;

use support::{synth, tools};
