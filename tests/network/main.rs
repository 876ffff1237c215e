//! Verdicts on whole networks, held against a simulator, against FRR, and against the corpus.

#[path = "../support/mod.rs"]
mod support;

mod bad_input;
mod corpus;
mod dissection;
mod evidence;
mod forwarding;
#[cfg(target_os = "linux")]
mod frr;
mod large;
mod limits;
mod promises;
mod routes;
mod sample;
mod scenario;
mod verdicts;

use support::{synth, tools};
