//! Makes synthetic captures with the library's encoders, for tests, benchmarks and `captures/`.

#![allow(dead_code, unused_imports, reason = "each user needs a different part")]

pub mod backbone;
mod capture;
mod carriers;
mod exports;
pub mod igp;
mod router;
pub mod samples;
pub mod topology;
pub mod traffic;

pub use capture::*;
pub use carriers::*;
pub use exports::*;
pub use router::*;
