//! Self-checking workloads for any concurrent map.
//!
//! A map joins by implementing [`Map`] (and [`Counter`]) and handing its types to [`Runners`].
//! Every loop is compiled for the map that it drives, and panics on a wrong answer.

#![forbid(unsafe_code)]

mod adapter;
mod churn;
mod growth;
mod job;
pub mod keys;
mod mixes;
mod runners;
mod session;
mod streams;
mod timing;

pub use adapter::{Counter, Key, Map, State};
pub use job::{Hashing, Job, KeyKind, Metric, Reading, Row, Workload};
pub use runners::{Entrant, Role, Runner, Runners};
