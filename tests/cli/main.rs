//! The commands, through the real binary.

#[path = "../synth/mod.rs"]
mod synth;
#[path = "../tools/mod.rs"]
mod tools;

mod bad_input;
mod commands;
mod documents;
mod reports;
