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

mod concurrent;
mod first_seen;
mod forecast;
mod frozen;
mod identity;
mod repeats;
mod sieve;
mod unique;

pub use concurrent::ParIter;
pub use first_seen::FirstSeen;
pub use unique::{ParallelUnique, Unique, UniqueInOrder};
