//! Stacks without a capture, `plan`, and the remedies that rest on it.

mod all_pairs;
mod brute_force;
mod command;
mod random;
mod remedies;
#[path = "../support/mod.rs"]
mod support;
mod typed;

use support::{synth, tools};
