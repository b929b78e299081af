//! The interface of dashmap 6, on a [`StripedMap`](crate::StripedMap).
//!
//! ```
//! use tidemap::compat as dashmap;
//!
//! let lists = dashmap::DashMap::<&str, Vec<u32>>::new();
//! lists.entry("a").or_default().push(1);
//! assert_eq!(*lists.get("a").unwrap(), [1]);
//! ```
//!
//! # Guards
//! A guard holds the lock of its key's stripe until it is dropped, and an iterator that of the
//! entry it has come to. Guards may be dropped in any order. None is `Send`, so a spawned task
//! cannot hold one across an `.await`. One that is forgotten leaves its stripe locked.
//!
//! What a thread may do with a map depends on what it holds of that map, and never on the keys:
//!
//! | it holds | it reads | it writes |
//! |---|---|---|
//! | read guards, or a running `iter` | works, whatever writers wait | panics |
//! | a write guard, an entry, or a running `iter_mut` | panics | panics |
//!
//! The `try_` calls report a conflict instead of panicking. `len`, `is_empty`, `capacity` and
//! `Debug` are always allowed, and never wait. Threads that hold guards of two maps at once must
//! all take them in the same order.
//!
//! [The guide](crate::migrating) lists the other differences from dashmap.

pub mod iter;
pub mod iter_set;
pub mod mapref;
#[cfg(feature = "rayon")]
pub mod rayon;
pub mod setref;
pub mod try_result;

mod map;
mod read_only;
#[cfg(feature = "serde")]
mod serde;
mod set;
mod traits;

pub use crate::TryReserveError;
pub use map::DashMap;
pub use mapref::entry::{Entry, OccupiedEntry, VacantEntry};
pub use read_only::ReadOnlyView;
pub use set::DashSet;
pub use traits::Map;
