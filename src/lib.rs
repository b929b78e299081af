//! Concurrent hash maps that resize incrementally.
//!
//! ```
//! use tidemap::StripedMap;
//!
//! let counts = StripedMap::<String, u32>::new();
//! std::thread::scope(|scope| {
//!     for text in ["ebb and flow", "flow and ebb and flow"] {
//!         scope.spawn(|| {
//!             for word in text.split(' ') {
//!                 counts.entry_ref(word, |entry| *entry.or_insert(0) += 1);
//!             }
//!         });
//!     }
//! });
//! assert_eq!(counts.get("flow"), Some(3));
//! ```
//!
//! # Which map?
//!
//! Start with [`StripedMap`]. The two concurrent maps share the methods of [`ConcurrentMap`]. Only
//! `StripedMap` changes values in place, as `entry_ref` does above.
//!
//! | | [`StripedMap`] | [`LockFreeMap`] | [`FrozenMap`] |
//! |---|---|---|---|
//! | pick it for | most work: it is the smaller, and the faster at writing | references that outlive a call, or where a stalled thread must stall nobody | fixed keys, and a bound on the worst look-up |
//! | a look-up | waits for a writer of its stripe | takes no lock | compares one key, or the few that hash alike |
//! | a value is read | as a clone, or in a closure | the same, or as a `&V` from [`pin`](LockFreeMap::pin) | as a `&V` |
//! | a value is changed | in place, [several at once](StripedMap::modify_many) too | by replacing its entry | through `&mut self` |
//! | a closure | runs once under a lock, and may only read the map, from a read | may run again, and may use the map | |
//! | a removed entry is dropped | at once | when no thread can see it | |
//! | entries are stored | in the table | in slabs | in one array |
//! | its set | [`StripedSet`] | [`LockFreeSet`] | [`FrozenSet`] |
//!
//! # What both concurrent maps promise
//!
//! - Each single-key operation is linearizable, and does no work that grows with the map: a
//!   resize is spread over many operations.
//! - The table doubles and halves by itself, so memory follows the live entries. It does not
//!   shrink below what `with_capacity` or `reserve` asked for until `shrink_to_fit`.
//! - Outside the feature `compat`, no lock guard is handed out and no iterator holds a lock, so none
//!   can be held across an `.await` or a second call.
//! - Iteration is no snapshot, but yields every key that is present throughout exactly once,
//!   whatever resizes happen meanwhile.
//! - Every key and value is dropped exactly once, at the latest with the map. They need not be
//!   `'static`.
//! - A panic in `Hash`, `Eq`, `Clone`, `Drop` or a closure loses no other entry and poisons
//!   nothing.
//!
//! Each map draws its own hash function from a universal family: see [`hash::UniversalState`] for
//! what that does and does not guarantee. The concurrent maps also take any other `BuildHasher`.
//!
//! # Features
//!
//! All are off by default.
//!
//! | feature | adds |
//! |---|---|
//! | `async` | `get_or_load`, which runs one load for all the tasks that miss a key, on any runtime |
//! | `compat` | dashmap's interface, guards included, on `StripedMap`: `use tidemap::compat as dashmap;` |
//! | `rayon` | parallel iteration, `collect`, `par_extend` and `par_retain`, and `ParallelUnique`, which removes duplicates from any parallel iterator |
//! | `serde` | `Serialize` and `Deserialize` for every map and set, in the shape of std's |
//!
//! Coming from dashmap, papaya or `RwLock<HashMap>`? [`migrating`] puts their calls beside these.

#![deny(unsafe_code)]
#![cfg_attr(docsrs, feature(doc_cfg))]

#[cfg(feature = "compat")]
pub mod compat;
pub mod frozen;
pub mod hash;
pub mod lock_free;
pub mod probe;
#[cfg(feature = "rayon")]
pub mod rayon;
pub mod set;
pub mod stats;
pub mod striped;

#[cfg(test)]
mod checks;
mod common;
mod concurrent_map;
mod error;
mod raw;
#[cfg(feature = "serde")]
mod serde;
mod sync;

pub use common::change::Change;
pub use concurrent_map::ConcurrentMap;
pub use equivalent::Equivalent;
pub use error::{Occupied, TryReserveError, WouldBlock};
pub use frozen::{FreezeError, FrozenMap, FrozenSet};
pub use lock_free::LockFreeMap;
#[cfg(feature = "rayon")]
pub use rayon::ParallelUnique;
pub use set::{LockFreeSet, StripedSet};
pub use stats::Stats;
pub use striped::{Entry, EntryRef, StripedMap};
#[cfg(tidemap_loom)]
pub use sync::modelled;

#[cfg(any(all(doc, not(doctest)), all(doctest, feature = "compat")))]
#[doc = include_str!("../docs/migrating.md")]
pub mod migrating {}

#[cfg(doctest)]
#[doc = include_str!("../docs/hashing.md")]
mod hashing_manual {}

#[cfg(all(doctest, feature = "rayon"))]
#[doc = include_str!("../docs/dedup.md")]
mod dedup_manual {}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}
