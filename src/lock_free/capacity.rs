//! The map's length and size, and a survey of its slots.

use super::map::LockFreeMap;
use super::raw::{Core, RULE, check_size};
use crate::TryReserveError;
use crate::probe::Probe;
use crate::stats::Stats;

impl<K, V, S, P> LockFreeMap<K, V, S, P> {
    /// The number of entries: exact when no write is running, and otherwise close to it. It adds
    /// up a few counters, as many as threads have been in the map at once, and 86 at most.
    ///
    /// ```
    /// assert_eq!(tidemap::LockFreeMap::from([(1, 1), (2, 2)]).len(), 2);
    /// ```
    pub fn len(&self) -> usize {
        self.core.get().map_or(0, Core::len)
    }

    /// Whether the map has no entry. It is never `true` while some key stays in the map throughout
    /// the call, and costs no more than [`len`](Self::len).
    ///
    /// ```
    /// assert!(tidemap::LockFreeMap::<u8, u8>::new().is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.core.get().is_none_or(Core::is_empty)
    }
}

impl<K, V, S, P: Probe> LockFreeMap<K, V, S, P> {
    /// The entries that fit before the table doubles, once any resize that is due has ended:
    /// half of its slots. It starts no resize.
    ///
    /// ```
    /// let map: tidemap::LockFreeMap<_, _> = (0..100).map(|n| (n, n)).collect();
    /// assert_eq!(map.capacity(), 128);
    /// ```
    pub fn capacity(&self) -> usize {
        let capacity = |core: &Core<_, P>| core.pin_to_observe().session().capacity();
        self.core.get().map_or(0, capacity)
    }

    /// Surveys the slots under one pin, in time linear in the map. Misses are sampled.
    /// `garbage` and `heap_bytes` leave out the last few entries of a thread that is pinned just now.
    ///
    /// ```
    /// let map: tidemap::LockFreeMap<_, _> = (0..1000).map(|n| (n, n)).collect();
    /// map.remove(&7);
    /// assert_eq!((map.stats().entries, map.stats().tombstones), (999, 1));
    /// ```
    pub fn stats(&self) -> Stats {
        let survey = |core: &Core<_, P>| core.pin_to_observe().session().survey();
        self.core
            .get()
            .map_or_else(|| Stats::empty(P::SCHEME), survey)
    }

    /// Grows the table now to hold `additional` more entries, and keeps it at least that large
    /// until [`shrink_to_fit`](Self::shrink_to_fit). The room is not resident until it is used,
    /// and the entries' own memory is allocated as they are inserted.
    ///
    /// # Panics
    /// Where [`try_reserve`](Self::try_reserve) returns an error.
    ///
    /// ```
    /// let map = tidemap::LockFreeMap::from([(1, 1)]);
    /// map.reserve(1_000);
    /// assert!(map.capacity() >= 1_001);
    /// ```
    #[track_caller]
    pub fn reserve(&self, additional: usize) {
        if let Err(error) = self.try_reserve(additional) {
            error.refuse(additional);
        }
    }

    /// [`reserve`](Self::reserve) that reports failure.
    ///
    /// # Errors
    /// If no table can be that large, or the allocator refuses one. [`TryReserveError`] has an
    /// example. As in any other call, a few small records are allocated infallibly, like a `Box`.
    pub fn try_reserve(&self, additional: usize) -> Result<(), TryReserveError> {
        let entries = self.len().checked_add(additional);
        if entries == Some(0) {
            return Ok(());
        }
        let slots = entries
            .and_then(|entries| RULE.fit(entries))
            .ok_or(TryReserveError::CapacityOverflow)?;
        if RULE.limit(slots) > self.capacity() {
            check_size(slots)?;
        }
        self.allocate()?.pin_to_observe().session().reserve(slots)
    }

    /// Forgets any reserved capacity, rebuilds the table now at the least size that holds its
    /// entries, and calls [`reclaim`](Self::reclaim).
    ///
    /// ```
    /// let map = tidemap::LockFreeMap::with_capacity(10_000);
    /// map.insert(1, 1);
    /// map.shrink_to_fit();
    /// assert!(map.capacity() < 100);
    /// ```
    pub fn shrink_to_fit(&self) {
        if let Some(core) = self.core.get() {
            // Other records may not have reported their removals yet.
            core.reclaim();
            core.pin_to_observe().session().shrink_to_fit();
            core.reclaim();
        }
    }

    /// Completes any resize that is running or due, which later operations would do step by
    /// step, and calls [`reclaim`](Self::reclaim) to free the old table.
    ///
    /// ```
    /// let map: tidemap::LockFreeMap<_, _> = (0..1000).map(|n| (n, n)).collect();
    /// map.finish_resize();
    /// assert!(map.stats().migration.is_none());
    /// ```
    pub fn finish_resize(&self) {
        if let Some(core) = self.core.get() {
            core.pin_to_observe().session().finish();
            core.reclaim();
        }
    }
}
