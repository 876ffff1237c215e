//! What the suites have in common.

#![allow(dead_code, reason = "each suite needs a different part")]

#[cfg(target_os = "linux")]
pub mod background;
pub mod faults;
#[cfg(target_os = "linux")]
pub mod netns;
pub mod raw_capture;
pub mod synth;
pub mod tools;
