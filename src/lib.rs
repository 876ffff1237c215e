//! A dissector and linter for MPLS Network Actions (MNA, RFC 9994).
//!
//! Routers can read only so deep and process only so much. This library learns their limits from
//! LSP Ping, IS-IS, OSPF or a configuration, and tells which router cannot process which packet.
//!
//! ```
//! use mnascope::capture::Reader;
//! use mnascope::lint::{Linter, Rule, Settings};
//!
//! let mut linter = Linter::new(Settings::default());
//! linter.read("faults", &mut Reader::open("captures/faults.pcap")?)?;
//! let report = linter.finish()?;
//!
//! let first = &report.groups[0].finding;
//! assert_eq!(first.rule, Rule::NasTooLarge);
//! assert_eq!(first.node.as_deref(), Some("192.0.2.2"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Data flows one way, and no module imports one that is listed below it.
//!
//! | Module | Gives |
//! |---|---|
//! | [`capture`] | frames, from files, pipes and interfaces |
//! | [`wire`] | typed views of a frame, and encoders |
//! | [`network`] | nodes and paths |
//! | [`lint`] | findings, for whole captures or single frames |
//! | [`plan`] | the stack that fits a path |
//! | [`config`] | settings, from `mnascope.toml` |
//! | [`fields`] | named values with byte ranges |
//! | [`filter`] | display filters |
//!
//! The default feature `cli` builds the command. A library user can turn it off.

// Some private items serve only the command. The default build still finds those that serve nothing.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

pub mod capture;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
pub mod config;
#[cfg(feature = "cli")]
mod discovery;
pub mod fields;
pub mod filter;
pub mod lint;
pub mod network;
#[allow(unsafe_code)]
mod os;
pub mod plan;
#[cfg(feature = "cli")]
mod report;
mod text;
#[cfg(feature = "cli")]
mod tui;
pub mod wire;

/// Runs the README's example as a test.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
