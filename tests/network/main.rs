//! Verdicts on whole networks, held against a simulator, against FRR, and against the corpus.

#[path = "../support/mod.rs"]
mod support;

mod dissection;

use support::{synth, tools};
