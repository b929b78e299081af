//! Concurrent hash maps that resize incrementally.

#![deny(unsafe_code)]

pub mod frozen;
pub mod hash;
pub mod lock_free;
pub mod probe;
pub mod stats;
pub mod striped;

mod change;
mod concurrent_map;
mod error;
mod hooks;
mod lookahead;
mod raw;
mod resize;
mod span;
mod std_traits;
mod sync;

pub use change::Change;
pub use concurrent_map::ConcurrentMap;
pub use equivalent::Equivalent;
pub use error::{Occupied, TryReserveError, WouldBlock};
pub use frozen::{FreezeError, FrozenMap, FrozenSet};
pub use lock_free::LockFreeMap;
pub use stats::Stats;
pub use striped::{Entry, EntryRef, StripedMap};
