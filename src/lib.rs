//! Concurrent hash maps that resize incrementally.

#![deny(unsafe_code)]

pub mod frozen;
pub mod hash;
pub mod lock_free;
pub mod probe;
#[cfg(feature = "rayon")]
pub mod rayon;
pub mod set;
pub mod stats;
pub mod striped;

mod change;
mod concurrent_map;
mod error;
mod hooks;
mod lookahead;
mod raw;
mod resize;
#[cfg(feature = "serde")]
mod serde;
mod span;
mod std_traits;
mod sync;

pub use change::Change;
pub use concurrent_map::ConcurrentMap;
pub use equivalent::Equivalent;
pub use error::{Occupied, TryReserveError, WouldBlock};
pub use frozen::{FreezeError, FrozenMap, FrozenSet};
pub use lock_free::LockFreeMap;
#[cfg(feature = "rayon")]
pub use rayon::ParallelUnique;
pub use set::StripedSet;
pub use stats::Stats;
pub use striped::{Entry, EntryRef, StripedMap};
