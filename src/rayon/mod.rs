//! Parallel iteration over the maps and sets, and parallel removal of duplicates.
//!
//! ```
//! use rayon::prelude::*;
//! use tidemap::StripedMap;
//!
//! let squares: StripedMap<u64, u64> = (0..1000_u64).into_par_iter().map(|n| (n, n * n)).collect();
//! squares.par_retain(|n, _| *n < 4);
//! assert_eq!(squares.par_iter().map(|(_, square)| square).sum::<u64>(), 14);
//! ```
//!
//! | | concurrent maps and sets | frozen ones |
//! |---|---|---|
//! | `par_iter` | clones, with the guarantees of `iter` | references, indexed |
//! | `into_par_iter` | owned entries | owned entries, indexed |
//! | `collect` | of equal keys, any one's value is kept | the last value is kept |
//! | `par_extend`, `par_retain` | through `&self` | |
//!
//! The threads divide the table itself; nothing is copied out first. No lock is held while a stage
//! of a parallel iterator runs, so a stage may use the map and start parallel work of its own. The
//! predicate of a [`StripedMap`](crate::StripedMap)'s `par_retain` is the exception: like that of
//! `retain`, it runs under a lock.
//!
//! [`ParallelUnique`] removes duplicates from one parallel iterator, and [`FirstSeen`] from a
//! stream of batches.
//!
//! # Inside a closure of a `StripedMap`
//!
//! The parallel calls follow the rule for nested calls on the thread that makes them: `par_iter`
//! works inside a closure that reads the map, and anything else panics at once. The map cannot see
//! that your own rayon job belongs to a closure, so such a job must not write to the map. For a
//! value that takes parallel work to make, use `get_or_compute`, which holds no lock.
//!
//! # Imports
//!
//! Import this crate's names one by one. `use tidemap::*` brings in this module, whose name then
//! clashes with the rayon crate's:
//!
//! ```compile_fail,E0659
//! use rayon::prelude::*;
//! use tidemap::*;
//!
//! assert_eq!([1, 2, 1].par_iter().unique().count(), 2);
//! ```
//!
//! A leading `::` says that you mean the crate:
//!
//! ```
//! use ::rayon::prelude::*;
//! use tidemap::*;
//!
//! assert_eq!([1, 2, 1].par_iter().unique().count(), 2);
//! ```

mod concurrent;
mod dedup;
mod frozen;
mod lock_free;
mod striped;

pub use concurrent::ParIter;
pub use dedup::{FirstSeen, ParallelUnique, Unique, UniqueInOrder};
