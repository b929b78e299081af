//! Self-checking workloads for concurrent maps, and the command that compares maps on them.
//! `docs/benchmarks.md` describes the method.
//!
//! [`command`] picks rows. For each, the driver starts one worker process a map and asks them
//! for samples in turn. A worker runs the row's workload, which calls the map through loops
//! compiled for it. Nothing here depends on tidemap: its adapters are in `compare/ours.rs`.

pub mod command;
mod driver;
pub mod keys;
pub mod loops;
pub mod map;
pub mod memory;
#[cfg(feature = "compare")]
pub mod peers;
mod plot;
mod report;
mod rows;
#[cfg(test)]
mod tests;
mod threads;
mod worker;
mod workloads;
