//! Operations on many entries. Each pins anew for every batch, so garbage is freed as it goes.

use super::map::LockFreeMap;
use super::pinned::Pinned;
use super::raw::KeyHash;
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
        mut consume: impl FnMut(&Pinned<'_, K, V, S, P>, KeyHash, I),
    ) {
        let (mut items, mut batch) = (items.fuse(), Vec::new());
        loop {
            batch.extend(items.by_ref().take(BATCH));
            if batch.is_empty() {
                return;
            }
            let view = self.pin();
            batch
                .iter()
                .for_each(|&(hash, _)| view.session.prefetch_slot(hash));
            batch
                .iter()
                .for_each(|&(hash, _)| view.session.prefetch_entry(hash));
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
    pub(crate) fn span(&self) -> Span {
        self.pin_used()
            .map_or(Span::EMPTY, |view| view.session.span())
    }

    /// Shows `look` the entries of the span's next batch. Returns `None` at the end.
    pub(super) fn read_next(&self, span: &mut Span, mut look: impl FnMut(&K, &V)) -> Option<()> {
        self.pin_used()?
            .scan(span, |(key, value), _| look(key, value))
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
        let mut span = self.span();
        while self.read_next(&mut span, &mut look).is_some() {}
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
        let (mut span, mut result) = (self.span(), Ok(()));
        while result.is_ok() {
            let look = |key: &K, value: &V| {
                if result.is_ok() {
                    result = look(key, value);
                }
            };
            if self.read_next(&mut span, look).is_none() {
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
        let mut equal = true;
        self.for_each(|key, value| {
            equal = equal && other.read(key, |theirs| value == theirs) == Some(true)
        });
        equal
    }

    pub(crate) fn retain_in(&self, mut span: Span, mut keep: impl FnMut(&K, &V) -> bool) {
        while self.retain_next(&mut span, &mut keep).is_some() {}
        self.finish_resize();
    }

    fn retain_next(&self, span: &mut Span, mut keep: impl FnMut(&K, &V) -> bool) -> Option<()> {
        if P::LINEAR {
            let view = self.pin_used()?;
            return view.scan(span, |met, hash| view.judge(met, hash, &mut keep));
        }
        // Here a batch grows with the map, and so would the garbage under its pin. It only lists
        // the hashes, which are then visited a few to a pin.
        let mut hashes = Vec::new();
        self.pin_used()?.scan(span, |_, hash| hashes.push(hash))?;
        hashes.sort_unstable_by_key(|hash| hash.bits());
        hashes.dedup_by_key(|hash| hash.bits());
        self.in_batches(
            hashes.into_iter().map(|hash| (hash, ())),
            |view, hash, ()| {
                view.session.scan_hash(
                    hash,
                    |(key, _)| self.hash_of(key),
                    |met| view.judge(met, hash, &mut keep),
                );
            },
        );
        Some(())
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
        self.retain_in(self.span(), keep);
    }

    /// Removes every entry, one by one. One that is inserted meanwhile may stay.
    ///
    /// ```
    /// let map = tidemap::LockFreeMap::from([(1, 1)]);
    /// map.clear();
    /// assert!(map.is_empty());
    /// ```
    pub fn clear(&self) {
        self.retain(|_, _| false);
    }
}

impl<K: Hash + Eq, V, S: BuildHasher, P: Probe> Pinned<'_, K, V, S, P> {
    pub(super) fn scan<'s>(
        &'s self,
        span: &mut Span,
        visit: impl FnMut(&'s (K, V), KeyHash),
    ) -> Option<()> {
        self.session
            .scan(span, |(key, _)| self.map.hash_of(key), visit)
    }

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

    /// Removes the key of `met` if its value fails `keep`.
    fn judge(&self, met: &(K, V), hash: KeyHash, mut keep: impl FnMut(&K, &V) -> bool) {
        if !keep(&met.0, &met.1) {
            self.remove_met(met, hash, |now| ptr::eq(now, met) || !keep(&now.0, &now.1));
        }
    }
}
