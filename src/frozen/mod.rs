//! Maps and sets whose keys are fixed after loading, on two-level perfect hashing.
//!
//! The scheme is that of Fredman, Komlós and Szemerédi. A universal function spreads `n` keys over
//! `n` buckets. A bucket of `k` keys gets `k²` slots and a function of its own, redrawn until no
//! two of them share a slot. A look-up therefore compares one key at most, but for unequal keys
//! that feed the hasher the same data, which share a list.

mod build;
mod error;
mod freeze;
mod index;
mod iter;
mod lists;
mod map;
mod set;
mod sort;

pub use error::{FreezeError, FreezeErrorKind};
pub use iter::{IntoIter, IntoKeys, IntoValues, Iter, IterMut, Keys, Values, ValuesMut};
pub use map::FrozenMap;
pub use set::FrozenSet;
