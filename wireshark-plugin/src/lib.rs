//! The Rust half of mnascope's Wireshark plugin: a C ABI over the library.
//!
//! `include/mnascope.h` declares and documents it. Wireshark raises exceptions with `longjmp`,
//! which must never cross a Rust frame, so nothing here calls Wireshark or calls back: the C in
//! `shim/` passes bytes in and builds Wireshark's tree from the rows that come out.

#[allow(unsafe_code, reason = "this is the foreign-function edge")]
mod ffi;
mod options;
mod rows;
mod session;
mod stack;
mod types;
mod verdict;

pub use ffi::*;
pub use session::Session;
pub use types::*;
