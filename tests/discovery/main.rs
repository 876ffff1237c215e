//! `probe`, `respond` and `lab`: against each other, and each against a peer written from the RFCs.
#![cfg(target_os = "linux")]

#[path = "../background/mod.rs"]
mod background;
#[path = "../netns/mod.rs"]
mod netns;
#[path = "../synth/mod.rs"]
mod synth;
#[path = "../tools/mod.rs"]
mod tools;

mod answers;
mod forwarding;
mod guards;
mod lab;
mod namespaces;
mod peer;
mod querier;
mod site;
mod traces;
