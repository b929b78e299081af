//! Removing duplicates from a stream that is too long to hold.

use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::marker::PhantomData;

use rayon::prelude::*;

use super::forecast::Input;
use super::identity::Copied;
use super::in_order::first_occurrences;
use super::seen::Seen;
use super::stage::Stage;
use crate::Equivalent;
use crate::hash::UniversalState;

/// [`unique_in_order`](crate::ParallelUnique::unique_in_order) for input that comes in batches.
///
/// A batch is borrowed, so its buffer can be used again. Only items that are new are copied, as
/// keys of type `K`, and memory follows those.
///
/// ```
/// use tidemap::rayon::FirstSeen;
///
/// let mut seen = FirstSeen::<String>::new();
/// assert_eq!(seen.admit(["ebb", "flow", "ebb"]), ["ebb", "flow"]);
/// assert_eq!(seen.admit(["neap", "flow"]), ["neap"]);
/// assert_eq!(seen.len(), 3);
/// ```
pub struct FirstSeen<K, S = UniversalState> {
    /// Where in the stream each key first came.
    positions: Seen<K, u64>,
    hasher: S,
    offered: u64,
}

impl<K> FirstSeen<K> {
    /// Starts a stream. Allocates nothing.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }
}

impl<K, S> FirstSeen<K, S> {
    /// Starts a stream whose items `hasher` hashes.
    pub fn with_hasher(hasher: S) -> Self {
        Self {
            positions: Seen::new(),
            hasher,
            offered: 0,
        }
    }

    /// The distinct items so far.
    pub fn len(&self) -> usize {
        self.positions.len()
    }

    /// Whether there has been no item yet.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns, in order, the items that have come neither earlier in `batch` nor in an earlier
    /// batch. A batch of some ten thousand items or more keeps the threads busy.
    ///
    /// After a panic in the batch's iterator or an item's code, some of its items count as seen.
    pub fn admit<'a, Q, B>(&mut self, batch: B) -> Vec<&'a Q>
    where
        K: Hash + Eq + Send + Sync,
        S: BuildHasher + Sync,
        Q: Hash + Eq + Equivalent<K> + ToOwned<Owned: Into<K>> + Sync + ?Sized,
        B: IntoParallelIterator<Item = &'a Q, Iter: IndexedParallelIterator>,
    {
        let (batch, start) = (batch.into_par_iter(), self.offered);
        self.offered += batch.len() as u64;
        // Without a total nothing is deferred, so the table gets every key for the batches to come.
        let input = Input {
            total: None,
            may_hold: true,
        };
        let stage = Stage::new(
            Copied(PhantomData),
            &self.hasher,
            &mut self.positions,
            input,
        );
        let pieces = first_occurrences(stage, start, batch);
        let mut firsts = Vec::with_capacity(pieces.iter().map(Vec::len).sum());
        firsts.extend(pieces.into_iter().flatten().map(|(_, item)| item));
        firsts
    }
}

impl<K, S: Default> Default for FirstSeen<K, S> {
    fn default() -> Self {
        Self::with_hasher(S::default())
    }
}

impl<K, S> fmt::Debug for FirstSeen<K, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FirstSeen")
            .field("offered", &self.offered)
            .field("distinct", &self.len())
            .finish()
    }
}
