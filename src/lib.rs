//! Concurrent hash maps that resize incrementally.

#![deny(unsafe_code)]

pub mod hash;
pub mod stats;

pub use equivalent::Equivalent;
pub use stats::Stats;
