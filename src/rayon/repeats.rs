//! One thread's memory of keys that the shared table has.
//!
//! Asking the shared table takes a lock, and with few or very common keys the locks' cache lines
//! do little but travel between cores. A key that the table has refused would only be dropped, so
//! remembering it here costs no clone, and input without duplicates costs nothing.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

/// The items between two reviews of whether remembering pays.
const ROUND: usize = 4096;
/// The items to sit out after a round in which it did not.
const REST: usize = 16 * ROUND;

/// Refused probes, by their hash, each with the rank that the table had for it.
pub(super) struct Repeats<P, R> {
    known: HashMap<u64, (P, R), BuildHasherDefault<Spread>>,
    resting: bool,
    hits: usize,
}

impl<P, R> Default for Repeats<P, R> {
    /// A memory that takes nothing in before its first review.
    fn default() -> Self {
        Self {
            known: HashMap::default(),
            resting: true,
            hits: 0,
        }
    }
}

impl<P: Eq, R: Copy + Ord> Repeats<P, R> {
    /// A probe that owns memory may own any amount, so only the most common are worth keeping.
    const LIMIT: usize = if std::mem::needs_drop::<P>() {
        1 << 10
    } else {
        (2 << 20) / size_of::<(u64, P, R)>()
    };

    /// Whether the table is known to refuse `probe` at this rank.
    #[inline]
    pub(super) fn refuses(&mut self, hash: u64, probe: &P, rank: R) -> bool {
        let known = self.known.get(&hash);
        let hit = known.is_some_and(|(known, best)| *best <= rank && known == probe);
        self.hits += usize::from(hit);
        hit
    }

    #[inline]
    pub(super) fn remember(&mut self, hash: u64, probe: P, best: R) {
        if !self.resting && self.known.len() < Self::LIMIT {
            self.known.insert(hash, (probe, best));
        }
    }

    /// Decides whether to go on, given the shared table's capacity. Returns the number of items
    /// until the next review.
    pub(super) fn review(&mut self, table_capacity: usize) -> usize {
        // A table that would fit here is worth waiting for, however few hits there are so far.
        let promising = table_capacity <= 2 * Self::LIMIT;
        let paying = std::mem::take(&mut self.hits) >= ROUND / 4;
        self.resting = !(self.resting || promising || paying);
        if self.resting {
            self.known = HashMap::default();
            return REST;
        }
        ROUND
    }
}

/// Passes on a finished hash, with its low bits carried into the top ones, which std's table
/// needs and an identity hasher leaves empty.
#[derive(Default)]
struct Spread(u64);

impl Hasher for Spread {
    fn write(&mut self, _: &[u8]) {
        unreachable!("the keys are `u64`");
    }

    #[inline]
    fn write_u64(&mut self, hash: u64) {
        self.0 = hash;
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.0.wrapping_mul(0x9E37_79B9_7F4A_7C15)
    }
}
