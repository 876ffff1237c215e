//! Holds `mnascope.exe`, run under Wine, against the Linux build.

#[path = "../support/mod.rs"]
mod support;

mod browser;
mod live;
mod samples;
mod streams;
mod wine;

use support::tools;
