//! `probe`, `respond` and `lab`: against each other, and each against a peer written from the RFCs.
#![cfg(target_os = "linux")]

#[path = "../support/mod.rs"]
mod support;

mod answers;
mod cases;
mod chains;
mod conformance;
mod forwarding;
mod guards;
mod lab;
mod namespaces;
mod other_tools;
mod peer;
mod querier;
mod router;
mod site;
mod traces;

use support::{background, netns, synth, tools};
