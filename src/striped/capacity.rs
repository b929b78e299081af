//! The map's length and size, and a survey of its buckets.

use super::cursor::Cursor;
use super::map::StripedMap;
use super::raw::Table;
use crate::TryReserveError;
use crate::stats::{Migration, Scheme, Stats, tally};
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

    /// Whether [`len`](Self::len) is zero.
    ///
    /// ```
    /// assert!(tidemap::StripedMap::<u8, u8>::new().is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The entries that fit before the table doubles, once any resize that is due has ended.
    /// It takes no lock.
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
        let _scope = self.enter();
        let entries = self.len().checked_add(additional);
        if entries == Some(0) {
            return Ok(());
        }
        let buckets = entries.and_then(|entries| Table::<(K, V)>::RULE.fit(entries));
        let buckets = buckets.ok_or(TryReserveError::CapacityOverflow)?;
        self.allocate()?.reserve(buckets, hash)
    }

    /// Surveys the buckets, one read lock at a time, in time linear in the map.
    ///
    /// ```
    /// let map: tidemap::StripedMap<_, _> = (0..1000).map(|n| (n, n)).collect();
    /// let stats = map.stats();
    /// assert_eq!(stats.histogram.iter().sum::<usize>(), stats.buckets);
    /// println!("{stats:?}");
    /// ```
    pub fn stats(&self) -> Stats {
        let mut cursor = Cursor::new(self.span());
        let _scope = self.enter();
        let mut stats = Stats::empty(Scheme::Chaining);
        let Some(table) = self.table.get() else {
            return stats;
        };
        while let Some(hash) = cursor.next(|later| table.prefetch(later, false)) {
            let bucket = table.read(hash);
            cursor.cover(hash, bucket.depth());
            // A bucket that has merged since the walk began counts at its first hash only.
            if hash >> bucket.depth() == 0 {
                let length = bucket.entries().count();
                tally(&mut stats.histogram, length);
                stats.buckets += 1;
                stats.entries += length;
                stats.mean_miss += length as f64 / (1u64 << bucket.depth()) as f64;
            }
        }
        stats.capacity = table.capacity();
        stats.heap_bytes = table.heap_bytes();
        stats.migration = table.course().map(|(from, to)| {
            let progress = table.buckets().abs_diff(from) as f64 / to.abs_diff(from) as f64;
            Migration {
                from,
                to,
                progress: progress.min(1.0),
            }
        });
        stats
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> StripedMap<K, V, S> {
    /// Grows the table now to hold `additional` more entries, and keeps it at least that large
    /// until [`shrink_to_fit`](Self::shrink_to_fit). Other threads carry on meanwhile.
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
        let _scope = self.enter();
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
        let _scope = self.enter();
        if let Some(table) = self.table.get() {
            table.finish(&self.rehash());
        }
    }
}
