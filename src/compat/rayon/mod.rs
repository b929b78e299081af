//! Rayon's traits for the map, the set and the read-only view.
//!
//! ```
//! use rayon::prelude::*;
//! use tidemap::compat::DashMap;
//!
//! let map: DashMap<u64, u64> = (0..100).into_par_iter().map(|n| (n, n)).collect();
//! map.par_iter_mut().for_each(|mut entry| *entry *= 2);
//! assert_eq!(map.par_iter().map(|entry| *entry).sum::<u64>(), 9_900);
//! ```
//!
//! Threads take one stripe at a time. While a stage runs, its thread counts as reading the map, or
//! as writing it under `par_iter_mut`, with [the usual rules](super#guards).
//!
//! Rayon's items must be `Send`, which the other guards are not, so these have types of their own.
//! One that is kept after its stage keeps its stripe locked, and belongs to no thread: a call that
//! conflicts with it waits rather than panics. Keeping those of `par_iter_mut` can deadlock with a
//! thread that holds one read guard and asks for another.

pub mod map;
pub mod read_only;
pub mod set;
