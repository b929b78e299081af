//! One shard of the table of keys seen: an insert-only hash table for one thread at a time.
//!
//! The keys lie in one array, in the order in which they came. The index over it is an array of
//! buckets, one cache line each, probed linearly. Unlike std's table it can be prefetched, and
//! growing it neither moves a key nor hashes one.

use std::collections::TryReserveError;

use crate::raw::prefetch;

const SLOTS: usize = 15;
/// The keys a bucket gets when a shard holds as many as it has made room for.
const PLANNED_LOAD: usize = 10;
/// The load at which a shard that gets more than its share grows on its own.
const MAX_LOAD: usize = 13;

const OCCUPIED: u32 = 1 << 31;

/// `SLOTS` slots, filled from the front, and then the number that are filled.
///
/// ```text
/// slot = | OCCUPIED | low bits of the hash | position of the key |      0 is empty
///        '-------------- tag --------------'
/// ```
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Bucket([u32; SLOTS + 1]);

impl Bucket {
    #[inline]
    fn len(&self) -> usize {
        self.0[SLOTS] as usize
    }

    /// The union of the slots that have `tag`: nearly always one slot or none. It compiles to a few
    /// vector instructions and no branch. The length is never `OCCUPIED`, so it has no tag.
    #[inline]
    fn matching(&self, tag: u32, tag_mask: u32) -> u32 {
        let select = |slot: u32| if slot & tag_mask == tag { slot } else { 0 };
        self.0.iter().fold(0, |union, &slot| union | select(slot))
    }
}

#[inline]
fn home(hash: u32, buckets: usize) -> usize {
    ((u64::from(hash) * buckets as u64) >> 32) as usize
}

/// Entries of type `E` under 32-bit hashes.
///
/// There are at most `MAX_LOAD` entries a bucket, so every probe sequence ends.
#[repr(align(128))]
pub(super) struct Shard<E> {
    index: Vec<Bucket>,
    entries: Vec<E>,
    /// The hash of each entry. A look-up does not read them.
    hashes: Vec<u32>,
    /// The bits of a slot that hold a position.
    position_bits: u32,
}

impl<E> Default for Shard<E> {
    fn default() -> Self {
        Self {
            index: Vec::new(),
            entries: Vec::new(),
            hashes: Vec::new(),
            position_bits: 0,
        }
    }
}

impl<E> Shard<E> {
    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn hashes(&self) -> &[u32] {
        &self.hashes
    }

    pub(super) fn capacity(&self) -> usize {
        self.index.len() * PLANNED_LOAD
    }

    #[inline]
    pub(super) fn prefetch(&self, hash: u32) {
        prefetch((self.index.as_ptr()).wrapping_add(home(hash, self.index.len())));
    }

    #[inline]
    fn tag(&self, hash: u32) -> u32 {
        hash << self.position_bits | OCCUPIED
    }

    #[inline]
    fn tag_mask(&self) -> u32 {
        u32::MAX << self.position_bits
    }

    /// The position that an entry with this hash most likely has, if there is one. It can be wrong
    /// either way, and out of bounds.
    #[inline]
    pub(super) fn guess(&self, hash: u32) -> usize {
        let Some(bucket) = self.index.get(home(hash, self.index.len())) else {
            return usize::MAX;
        };
        let tag = self.tag(hash);
        let position = (bucket.matching(tag, self.tag_mask()) ^ tag) as usize;
        prefetch(
            self.entries
                .as_ptr()
                .wrapping_add(position & !self.tag_mask() as usize),
        );
        position
    }

    #[inline]
    pub(super) fn get(&self, position: usize) -> Option<&E> {
        self.entries.get(position)
    }

    /// Makes sure that `additional` calls of [`find_or_insert`](Self::find_or_insert) have room.
    pub(super) fn reserve(&mut self, additional: usize) {
        let needed = self.len() + additional;
        if needed > self.index.len() * MAX_LOAD {
            self.try_grow(needed.max(2 * self.len()))
                .unwrap_or_else(|error| panic!("cannot hold more distinct items: {error}"));
        }
    }

    /// Returns the entry that `item` matches, or else stores one made from it.
    #[inline]
    pub(super) fn find_or_insert<T>(
        &mut self,
        hash: u32,
        item: &mut T,
        matches: impl Fn(&T, &E) -> bool,
        make: impl FnOnce(&mut T) -> E,
    ) -> Option<&mut E> {
        let (tag, tag_mask) = (self.tag(hash), self.tag_mask());
        let mut at = home(hash, self.index.len());
        loop {
            let bucket = &mut self.index[at];
            if bucket.matching(tag, tag_mask) != 0 {
                let slots = bucket.0.iter().filter(|&&slot| slot & tag_mask == tag);
                let mut positions = slots.map(|&slot| (slot ^ tag) as usize);
                if let Some(found) = positions.find(|&at| matches(item, &self.entries[at])) {
                    return Some(&mut self.entries[found]);
                }
            }
            let len = bucket.len();
            if len < SLOTS {
                // The index changes last, since `make` may panic.
                let position = self.entries.len() as u32;
                self.entries.push(make(item));
                self.hashes.push(hash);
                bucket.0[len] = tag | position;
                bucket.0[SLOTS] += 1;
                return None;
            }
            at = next(at, self.index.len());
        }
    }

    /// Rebuilds the index for `capacity` entries, if it has less room. An error changes nothing.
    pub(super) fn try_grow(&mut self, capacity: usize) -> Result<(), TryReserveError> {
        if capacity <= self.capacity() {
            return Ok(());
        }
        let buckets = capacity.div_ceil(PLANNED_LOAD);
        let limit = buckets.saturating_mul(MAX_LOAD);
        // A position must leave `OCCUPIED` alone. Asking for the impossible gives std's error.
        let fits = limit <= OCCUPIED as usize;
        let additional = if fits { limit - self.len() } else { usize::MAX };
        self.hashes.try_reserve_exact(additional)?;
        self.entries.try_reserve_exact(additional)?;
        let mut index = Vec::new();
        index.try_reserve_exact(buckets)?;
        self.index = index;
        self.index.resize(buckets, Bucket([0; SLOTS + 1]));
        self.position_bits = limit.next_power_of_two().ilog2();

        for (position, &hash) in self.hashes.iter().enumerate() {
            if let Some(&later) = self.hashes.get(position + PREFETCH_DISTANCE) {
                self.prefetch(later);
            }
            let slot = self.tag(hash) | position as u32;
            let mut at = home(hash, buckets);
            while self.index[at].len() == SLOTS {
                at = next(at, buckets);
            }
            let bucket = &mut self.index[at];
            bucket.0[bucket.len()] = slot;
            bucket.0[SLOTS] += 1;
        }
        Ok(())
    }
}

/// How many items ahead of its use a bucket is prefetched.
pub(super) const PREFETCH_DISTANCE: usize = 32;

#[inline]
fn next(at: usize, buckets: usize) -> usize {
    if at + 1 == buckets { 0 } else { at + 1 }
}
