//! Loads the plugin into the real tshark, as an unprivileged user.

#[path = "../synth/mod.rs"]
mod synth;
#[path = "../tools/mod.rs"]
mod tools;

mod bad_input;
mod carriers;
mod fields;
mod install;
mod preferences;
mod presentation;
mod stock;
mod user;
