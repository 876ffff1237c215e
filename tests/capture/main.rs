//! Capture files, pipes and interfaces.

#[path = "../support/mod.rs"]
mod support;

mod compression;
mod files;
mod formats;
#[cfg(target_os = "linux")]
mod live;
#[cfg(target_os = "linux")]
mod live_commands;
mod peers;
