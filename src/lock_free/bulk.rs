//! Operations on many entries. Each pins anew for every batch, so garbage is freed as it goes.

use super::map::{LockFreeMap, Pinned};
use super::raw::{Brief, Cursor, KeyHash, PinMode};
use crate::Equivalent;
use crate::common::span::Span;
use crate::probe::Probe;
use std::hash::{BuildHasher, Hash};
use std::ptr;

/// The keys whose cache misses overlap.
const BATCH: usize = 16;

impl<K: Hash + Eq, V, S: BuildHasher, P: Probe> LockFreeMap<K, V, S, P> {
    /// Passes the hashed `items` to `consume` in order, a batch under each pin. The items are
    /// drawn while unpinned, in case their source blocks.
    #[inline]
    fn in_batches<I>(
        &self,
        items: impl Iterator<Item = (KeyHash, I)>,
        mut consume: impl FnMut(&Pinned<'_, K, V, S, P, Brief>, KeyHash, I),
    ) {
        let (mut items, mut batch) = (items.fuse(), Vec::new());
        loop {
            batch.extend(items.by_ref().take(BATCH));
            if batch.is_empty() {
                return;
            }
            let view = self.pin_briefly();
            let session = view.guard.session();
            batch
                .iter()
                .for_each(|&(hash, _)| session.prefetch_slot(hash));
            batch
                .iter()
                .for_each(|&(hash, _)| session.prefetch_entry(hash));
            batch
                .drain(..)
                .for_each(|(hash, item)| consume(&view, hash, item));
        }
    }

    /// Shows `look` each key with its value, in order, loading the entries of later keys
    /// meanwhile. On a map too large for the cache this is much faster than single look-ups.
    ///
    /// Each key is a look-up of its own. `keys` is drawn up to 16 items ahead.
    ///
    /// ```
    /// let map = tidemap::LockFreeMap::from([(1, 10), (2, 20)]);
    /// let mut found = Vec::new();
    /// map.read_many(&[2, 3, 1], |_, value| found.push(value.copied()));
    /// assert_eq!(found, [Some(20), None, Some(10)]);
    /// ```
    pub fn read_many<'k, Q>(
        &self,
        keys: impl IntoIterator<Item = &'k Q>,
        mut look: impl FnMut(&'k Q, Option<&V>),
    ) where
        Q: Hash + Equivalent<K> + ?Sized + 'k,
    {
        self.in_batches(
            keys.into_iter().map(|key| (self.hash_of(key), key)),
            |view, hash, key| {
                look(key, view.find(hash, key).map(|(_, value)| value));
            },
        );
    }

    /// Inserts the pairs in order, loading the slots of later ones meanwhile, and returns how
    /// many keys were new.
    ///
    /// Each pair is an insertion of its own. `pairs` is drawn up to 16 items ahead, so a source
    /// that blocks holds that many back, and a panic drops them uninserted.
    ///
    /// ```
    /// let map = tidemap::LockFreeMap::new();
    /// assert_eq!(map.insert_many([("a", 1), ("b", 2), ("a", 3)]), 2);
    /// assert_eq!(map.get("a"), Some(3));
    /// ```
    pub fn insert_many(&self, pairs: impl IntoIterator<Item = (K, V)>) -> usize {
        let mut new = 0;
        self.in_batches(
            pairs.into_iter().map(|pair| (self.hash_of(&pair.0), pair)),
            |view, hash, (key, value)| {
                new += usize::from(view.insert_hashed(hash, key, value).is_none());
            },
        );
        new
    }

    /// Like `insert_many`, but leaves an entry that is present as it is.
    pub(crate) fn insert_missing(&self, pairs: impl IntoIterator<Item = (K, V)>) -> usize {
        let mut new = 0;
        self.in_batches(
            pairs.into_iter().map(|pair| (self.hash_of(&pair.0), pair)),
            |view, hash, (key, value)| {
                new += usize::from(view.insert_absent(hash, key, value).1.is_ok());
            },
        );
        new
    }

    /// The whole map, in parts.
    #[cfg(feature = "rayon")]
    pub(crate) fn span(&self) -> Span {
        self.pin_used()
            .map_or(Span::EMPTY, |view| view.guard.session().span())
    }

    /// A traversal of the whole map.
    pub(super) fn cursor(&self) -> Cursor {
        self.pin_used()
            .map_or(Span::EMPTY.into(), |view| view.guard.session().cursor(0))
    }

    /// Shows `look` the entries of the cursor's next batch. Returns `None` at the end.
    pub(super) fn read_next(
        &self,
        cursor: &mut Cursor,
        look: impl FnMut(&(K, V), KeyHash),
    ) -> Option<()> {
        self.pin_used()?.guard.session().scan(cursor, look)
    }

    /// Shows `look` every entry, with the guarantee of [`iter`](Self::iter) and no cloning.
    ///
    /// ```
    /// let map = tidemap::LockFreeMap::from([("a", 1), ("b", 2)]);
    /// let mut sum = 0;
    /// map.for_each(|_, n| sum += n);
    /// assert_eq!(sum, 3);
    /// ```
    pub fn for_each(&self, mut look: impl FnMut(&K, &V)) {
        let mut cursor = self.cursor();
        while self
            .read_next(&mut cursor, |(key, value), _| look(key, value))
            .is_some()
        {}
    }

    /// [`for_each`](Self::for_each) that stops at the first error.
    ///
    /// # Errors
    /// The one that `look` returned.
    ///
    /// ```
    /// let map = tidemap::LockFreeMap::from([("a", 1), ("b", -2)]);
    /// let checked = map.try_for_each(|&key, &n| if n < 0 { Err(key) } else { Ok(()) });
    /// assert_eq!(checked, Err("b"));
    /// ```
    pub fn try_for_each<E>(&self, mut look: impl FnMut(&K, &V) -> Result<(), E>) -> Result<(), E> {
        let (mut cursor, mut result) = (self.cursor(), Ok(()));
        while result.is_ok() {
            let look = |(key, value): &(K, V), _| {
                if result.is_ok() {
                    result = look(key, value);
                }
            };
            if self.read_next(&mut cursor, look).is_none() {
                break;
            }
        }
        result
    }

    /// Whether `other` has each of this map's entries.
    pub(super) fn is_within(&self, other: &Self) -> bool
    where
        V: PartialEq,
    {
        let same = |key: &K, value: &V| other.read(key, |theirs| value == theirs) == Some(true);
        self.try_for_each(|key, value| same(key, value).then_some(()).ok_or(()))
            .is_ok()
    }

    pub(crate) fn retain_in(&self, parts: impl Into<Cursor>, mut keep: impl FnMut(&K, &V) -> bool) {
        self.visit_to_remove(parts.into(), |view, met, hash| {
            if !keep(&met.0, &met.1) {
                view.remove_met(met, hash, |now| ptr::eq(now, met) || !keep(&now.0, &now.1));
            }
        });
    }

    /// Removes what is left of a traversal. It runs neither `Hash` nor `Eq`.
    pub(super) fn clear_from(&self, cursor: Cursor) {
        self.visit_to_remove(cursor, |view, met, hash| {
            if !view.remove_by_address(met, hash) {
                view.remove_hash(hash);
            }
        });
    }

    /// Shows `visit` each entry, a few under each pin, and then finishes any resize.
    fn visit_to_remove(
        &self,
        mut cursor: Cursor,
        mut visit: impl FnMut(&Pinned<'_, K, V, S, P, Brief>, &(K, V), KeyHash),
    ) {
        let mut next_batch = || {
            if P::LINEAR {
                let view = self.pin_used()?;
                return view
                    .guard
                    .session()
                    .scan(&mut cursor, |met, hash| visit(&view, met, hash));
            }
            // Here a batch grows with the map, and so would the garbage under its pin. It only
            // lists the hashes, which are then visited a few to a pin.
            let mut hashes = Vec::new();
            self.read_next(&mut cursor, |_, hash| hashes.push((hash, ())))?;
            hashes.sort_unstable();
            hashes.dedup();
            self.in_batches(hashes.into_iter(), |view, hash, ()| {
                view.guard
                    .session()
                    .scan_hash(hash, |met| visit(view, met, hash));
            });
            Some(())
        };
        while next_batch().is_some() {}
        self.finish_resize();
    }

    /// Removes the entries that fail `keep`, and then calls [`finish_resize`](Self::finish_resize).
    /// It meets entries as [`iter`](Self::iter) does. If a value is replaced after it has failed,
    /// `keep` is asked about the new one.
    ///
    /// ```
    /// let map: tidemap::LockFreeMap<_, _> = (0..10).map(|n| (n, n)).collect();
    /// map.retain(|_, n| n % 2 == 0);
    /// assert_eq!(map.len(), 5);
    /// ```
    pub fn retain(&self, keep: impl FnMut(&K, &V) -> bool) {
        self.retain_in(self.cursor(), keep);
    }

    /// Removes every entry, one by one. One that is inserted meanwhile may stay.
    ///
    /// ```
    /// let map = tidemap::LockFreeMap::from([(1, 1)]);
    /// map.clear();
    /// assert!(map.is_empty());
    /// ```
    pub fn clear(&self) {
        self.clear_from(self.cursor());
    }
}

impl<K: Hash + Eq, V, S: BuildHasher, P: Probe, M: PinMode> Pinned<'_, K, V, S, P, M> {
    /// Removes whichever entry `met`'s key has now, if it passes `unwanted`. Going by address
    /// first also removes a key that is not equal to itself.
    pub(super) fn remove_met(
        &self,
        met: &(K, V),
        hash: KeyHash,
        unwanted: impl FnMut(&(K, V)) -> bool,
    ) -> Option<&(K, V)> {
        self.remove_where(
            hash,
            |stored| ptr::eq(stored, &met.0) || *stored == met.0,
            unwanted,
        )
    }

    /// Removes `met` unless it has been replaced or removed, and says whether it did.
    fn remove_by_address(&self, met: &(K, V), hash: KeyHash) -> bool {
        self.remove_where(hash, |stored| ptr::eq(stored, &met.0), |_| true)
            .is_some()
    }

    /// Removes every entry that has `hash`. It runs neither `Hash` nor `Eq`.
    pub(super) fn remove_hash(&self, hash: KeyHash) {
        let mut replaced = true;
        while std::mem::take(&mut replaced) {
            let remove = |met| replaced |= !self.remove_by_address(met, hash);
            self.guard.session().scan_hash(hash, remove);
        }
    }
}
