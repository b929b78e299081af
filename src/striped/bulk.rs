//! Operations on many entries: batches, and walks over the whole map.

use super::lock::{Access, Wait};
use super::map::StripedMap;
use super::raw::{Cursor, Intent, Table};
use crate::common::lookahead::lookahead;
use crate::common::span::Span;
use crate::{Equivalent, WouldBlock};
use std::hash::{BuildHasher, Hash};

impl<K, V, S> StripedMap<K, V, S> {
    /// The whole map, in parts for `retain_in`.
    #[cfg(feature = "rayon")]
    pub(crate) fn span(&self) -> Span {
        self.table.get().map_or(Span::EMPTY, Table::span)
    }

    /// Begins a walk over the whole map.
    pub(super) fn walk(&self) -> Cursor {
        self.check_read();
        self.table
            .get()
            .map_or(Cursor::new(Span::EMPTY), Table::walk)
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> StripedMap<K, V, S> {
    /// Shows `look` each key with its value, in order, loading the buckets of later keys
    /// meanwhile. On a map too large for the cache this is much faster than single look-ups.
    ///
    /// Each key is a look-up of its own, and `look` runs under that key's read lock. `keys` is
    /// drawn up to 8 items ahead.
    ///
    /// ```
    /// let map = tidemap::StripedMap::from([(1, 10), (2, 20)]);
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
        let table = self.allocated();
        table.check(Access::Read);
        let hashed = keys.into_iter().map(|key| {
            let hash = self.hash_of(key);
            table.prefetch(hash, false);
            (hash, key)
        });
        lookahead(hashed, |(hash, key)| {
            self.find::<false, _, _>(table, hash, key, |found| {
                look(key, found.map(|(_, value)| value))
            });
        });
    }

    /// Inserts the pairs in order, loading the buckets of later ones meanwhile, and returns how
    /// many keys were new.
    ///
    /// Each pair is an insertion of its own. `pairs` is drawn up to 8 items ahead, so a source
    /// that blocks holds that many back, and a panic drops them uninserted.
    ///
    /// ```
    /// let map = tidemap::StripedMap::new();
    /// assert_eq!(map.insert_many([("a", 1), ("b", 2), ("a", 3)]), 2);
    /// assert_eq!(map.get("a"), Some(3));
    /// ```
    pub fn insert_many(&self, pairs: impl IntoIterator<Item = (K, V)>) -> usize {
        self.check_write();
        let hashed = pairs.into_iter().map(|(key, value)| {
            let hash = self.hash_of(&key);
            self.table.get().inspect(|table| table.prefetch(hash, true));
            (hash, key, value)
        });
        let mut new = 0;
        lookahead(hashed, |(hash, key, value)| {
            new += usize::from(self.insert_hashed(hash, key, value).is_none());
        });
        new
    }

    /// Shows `look` the entries of the cursor's next part. Returns `None` at the end.
    pub(super) fn read_next(
        &self,
        cursor: &mut Cursor,
        mut look: impl FnMut(&K, &V),
    ) -> Option<()> {
        let mut visit = self.table.get()?.read_next(cursor)?;
        while let Some((key, value)) = visit.next(&self.rehash()) {
            look(key, value);
        }
        Some(())
    }

    /// Moves the entries of the cursor's next part that fail `keep` to `taken`.
    pub(super) fn extract_next(
        &self,
        cursor: &mut Cursor,
        mut keep: impl FnMut(&K, &mut V) -> bool,
        taken: &mut Vec<(K, V)>,
    ) -> Option<()> {
        let mut visit = self.table.get()?.write_next(cursor)?;
        while let Some(entry) = visit.take_next(&self.rehash(), |(key, value)| !keep(key, value)) {
            taken.push(entry);
        }
        Some(())
    }

    pub(super) fn sweep(&self, mut cursor: Cursor, mut keep: impl FnMut(&K, &mut V) -> bool) {
        let mut taken = Vec::new();
        while self
            .extract_next(&mut cursor, &mut keep, &mut taken)
            .is_some()
        {
            taken.clear();
        }
    }

    #[cfg(feature = "rayon")]
    pub(crate) fn retain_in(&self, span: Span, mut keep: impl FnMut(&K, &V) -> bool) {
        self.sweep(Cursor::new(span), |key, value| keep(key, value));
        self.finish_resize();
    }

    /// Shows `look` every entry, under its read lock, with the guarantee of [`iter`](Self::iter).
    ///
    /// ```
    /// let map = tidemap::StripedMap::from([("a", 1), ("b", 2)]);
    /// let mut sum = 0;
    /// map.for_each(|_, n| sum += n);
    /// assert_eq!(sum, 3);
    /// ```
    pub fn for_each(&self, mut look: impl FnMut(&K, &V)) {
        let mut cursor = self.walk();
        while self.read_next(&mut cursor, &mut look).is_some() {}
    }

    /// [`for_each`](Self::for_each) that stops at the first error.
    ///
    /// # Errors
    /// The first that `look` returns.
    ///
    /// ```
    /// use std::fmt::Write;
    ///
    /// let map = tidemap::StripedMap::from([("a", 1)]);
    /// let mut text = String::new();
    /// map.try_for_each(|key, n| write!(text, "{key}={n}")).unwrap();
    /// assert_eq!(text, "a=1");
    /// ```
    pub fn try_for_each<E>(&self, mut look: impl FnMut(&K, &V) -> Result<(), E>) -> Result<(), E> {
        let (Some(table), mut cursor) = (self.table.get(), self.walk()) else {
            return Ok(());
        };
        while let Some(mut visit) = table.read_next(&mut cursor) {
            while let Some((key, value)) = visit.next(&self.rehash()) {
                look(key, value)?;
            }
        }
        Ok(())
    }

    /// Lets `change` alter every value, under its write lock. It meets entries as
    /// [`iter`](Self::iter) does.
    ///
    /// ```
    /// let map = tidemap::StripedMap::from([("a", 1)]);
    /// map.for_each_mut(|_, n| *n += 1);
    /// assert_eq!(map.get("a"), Some(2));
    /// ```
    pub fn for_each_mut(&self, mut change: impl FnMut(&K, &mut V)) {
        self.sweep(self.walk(), |key, value| {
            change(key, value);
            true
        });
    }

    /// Removes some entry and returns it, in amortised constant time.
    ///
    /// ```
    /// let map = tidemap::StripedMap::from([("a", 1)]);
    /// assert_eq!(map.pop(), Some(("a", 1)));
    /// assert_eq!(map.pop(), None);
    /// ```
    pub fn pop(&self) -> Option<(K, V)> {
        let table = self.table.get()?;
        let (hash, entry) = table.pop()?;
        self.help(table, hash, Intent::Change, Wait::Yes);
        Some(entry)
    }

    /// [`for_each`](Self::for_each) that is allowed in any closure and never waits. Returns whether
    /// it left nothing out.
    pub(crate) fn for_each_unlocked(&self, mut look: impl FnMut(&K, &V)) -> bool {
        let Some(table) = self.table.get() else {
            return true;
        };
        let (mut cursor, mut whole) = (table.walk(), true);
        while let Some(mut visit) = table.peek_next(&mut cursor) {
            whole &= visit.is_some();
            while let Some((key, value)) =
                visit.as_mut().and_then(|visit| visit.next(&self.rehash()))
            {
                look(key, value);
            }
        }
        whole
    }

    /// Whether `other` has each of this map's entries.
    pub(super) fn is_within(&self, other: &Self) -> bool
    where
        V: PartialEq,
    {
        let mut cursor = self.walk();
        loop {
            // Waiting for `other` under a stripe of this map could deadlock a program that nests
            // the two the other way round, so a bucket that finds it busy is tried again.
            let (mut ahead, mut equal) = (cursor.clone(), Ok(true));
            let read = self.read_next(&mut ahead, |key, value| {
                let same = |theirs: &V| value == theirs;
                equal = match equal {
                    Ok(true) if std::ptr::eq(self, other) => Ok(same(value)),
                    Ok(true) => other.try_read(key, same).map(|same| same == Some(true)),
                    decided => decided,
                };
            });
            match (read, equal) {
                (Some(()), Ok(true)) => cursor = ahead,
                (_, Ok(equal)) => return equal,
                (_, Err(WouldBlock)) => std::thread::yield_now(),
            }
        }
    }

    /// Removes the entries that fail `keep`, which runs under their write lock, and then shrinks
    /// the table if that is due. It meets entries as [`iter`](Self::iter) does.
    ///
    /// ```
    /// let map: tidemap::StripedMap<_, _> = (0..10).map(|n| (n, n)).collect();
    /// map.retain(|_, n| n % 2 == 0);
    /// assert_eq!(map.len(), 5);
    /// ```
    pub fn retain(&self, mut keep: impl FnMut(&K, &V) -> bool) {
        self.retain_mut(|key, value| keep(key, value));
    }

    /// [`retain`](Self::retain) that may also change the values.
    ///
    /// ```
    /// let lives = tidemap::StripedMap::from([("a", 1), ("b", 2)]);
    /// lives.retain_mut(|_, left| {
    ///     *left -= 1;
    ///     *left > 0
    /// });
    /// assert_eq!(lives.iter().collect::<Vec<_>>(), [("b", 1)]);
    /// ```
    pub fn retain_mut(&self, keep: impl FnMut(&K, &mut V) -> bool) {
        self.sweep(self.walk(), keep);
        self.finish_resize();
    }

    /// Removes every entry, bucket by bucket. One that is inserted meanwhile may stay.
    ///
    /// ```
    /// let map = tidemap::StripedMap::from([(1, 1)]);
    /// map.clear();
    /// assert!(map.is_empty());
    /// ```
    pub fn clear(&self) {
        self.retain_mut(|_, _| false);
    }
}
