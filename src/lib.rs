//! Concurrent hash maps that resize incrementally.

#![deny(unsafe_code)]

pub mod frozen;
pub mod hash;
pub mod stats;
pub mod striped;

mod change;
mod error;
mod hooks;
mod lookahead;
mod raw;
mod resize;
mod span;
mod std_traits;
mod sync;

pub use change::Change;
pub use equivalent::Equivalent;
pub use error::{Occupied, TryReserveError, WouldBlock};
pub use frozen::{FreezeError, FrozenMap, FrozenSet};
pub use stats::Stats;
pub use striped::{Entry, EntryRef, StripedMap};
