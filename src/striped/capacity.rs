//! The map's length and size, and a survey of its buckets.

use super::map::StripedMap;
use super::raw::Table;
use crate::TryReserveError;
use crate::stats::{Scheme, Stats};
use std::hash::{BuildHasher, Hash};

impl<K, V, S> StripedMap<K, V, S> {
    /// The number of entries: exact when no write is running, and otherwise close to it. It adds
    /// up one counter a stripe and takes no lock.
    ///
    /// ```
    /// assert_eq!(tidemap::StripedMap::from([(1, 1), (2, 2)]).len(), 2);
    /// ```
    pub fn len(&self) -> usize {
        self.table.get().map_or(0, Table::len)
    }

    /// Whether there are no entries. It is exact when no write is running, never true while some key
    /// stays in the map, and takes no lock.
    ///
    /// ```
    /// assert!(tidemap::StripedMap::<u8, u8>::new().is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.table.get().is_none_or(Table::is_empty)
    }

    /// The entries that fit before the table doubles, once any resize that is due has ended.
    /// It takes no lock, and starts no resize.
    ///
    /// ```
    /// let map: tidemap::StripedMap<_, _> = (0..100).map(|n| (n, n)).collect();
    /// assert!(map.capacity() >= 100);
    /// ```
    pub fn capacity(&self) -> usize {
        self.table.get().map_or(0, Table::capacity)
    }

    pub(super) fn make_room(
        &self,
        additional: usize,
        hash: &impl Fn(&(K, V)) -> u64,
    ) -> Result<(), TryReserveError> {
        self.check_write();
        let entries = self.len().checked_add(additional);
        if entries == Some(0) {
            return Ok(());
        }
        let buckets = entries.and_then(|entries| Table::<(K, V)>::RULE.fit(entries));
        let buckets = buckets.ok_or(TryReserveError::CapacityOverflow)?;
        self.allocate()?.reserve(buckets, hash)
    }

    /// Surveys the buckets, one read lock at a time, in time linear in the entries.
    ///
    /// ```
    /// let map: tidemap::StripedMap<_, _> = (0..1000).map(|n| (n, n)).collect();
    /// let stats = map.stats();
    /// assert_eq!(stats.histogram.iter().sum::<usize>(), stats.buckets);
    /// println!("{stats:?}");
    /// ```
    pub fn stats(&self) -> Stats {
        let mut stats = Stats::empty(Scheme::Chaining);
        self.table.get().inspect(|table| table.survey(&mut stats));
        stats
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> StripedMap<K, V, S> {
    /// Grows the table now to hold `additional` more entries, and keeps it at least that large
    /// until [`shrink_to_fit`](Self::shrink_to_fit). Other threads carry on meanwhile, and the new
    /// room takes no resident memory until it is used.
    ///
    /// # Panics
    /// Where [`try_reserve`](Self::try_reserve) returns an error.
    ///
    /// ```
    /// let map = tidemap::StripedMap::from([(1, 1)]);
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
    /// If no table can be that large, or the allocator refuses. [`TryReserveError`] has an example.
    pub fn try_reserve(&self, additional: usize) -> Result<(), TryReserveError> {
        self.make_room(additional, &self.rehash())
    }

    /// Forgets any reserved capacity, and shrinks the table now to the least that holds its entries.
    ///
    /// ```
    /// let map = tidemap::StripedMap::with_capacity(10_000);
    /// map.insert(1, 1);
    /// map.shrink_to_fit();
    /// assert!(map.capacity() < 100);
    /// ```
    pub fn shrink_to_fit(&self) {
        if let Some(table) = self.table.get() {
            table.shrink_to_fit(&self.rehash());
        }
    }

    /// Completes any resize that is running or due, which later operations would do step by step.
    ///
    /// ```
    /// let map: tidemap::StripedMap<_, _> = (0..1000).map(|n| (n, n)).collect();
    /// map.finish_resize();
    /// assert!(map.stats().migration.is_none());
    /// ```
    pub fn finish_resize(&self) {
        if let Some(table) = self.table.get() {
            table.finish(&self.rehash());
        }
    }
}
