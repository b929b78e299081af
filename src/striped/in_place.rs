//! What only a locking map can offer: change in place, entries, and several keys in one step.

use super::entry::{Entry, EntryRef, Leftovers};
use super::lock::Wait;
use super::map::{StripedMap, after_dropping, is, take_parked};
use super::raw::Intent;
use crate::{Equivalent, WouldBlock};
use std::hash::{BuildHasher, Hash};

impl<K: Hash + Eq, V, S: BuildHasher> StripedMap<K, V, S> {
    /// Lets `change` alter the value of `key` in place, under the write lock.
    ///
    /// ```
    /// let map = tidemap::StripedMap::from([("a", vec![1])]);
    /// map.modify("a", |list| list.push(2));
    /// assert_eq!(map.get("a"), Some(vec![1, 2]));
    /// ```
    #[inline]
    pub fn modify<Q, R>(&self, key: &Q, change: impl FnOnce(&mut V) -> R) -> Option<R>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let mut change = Some(change);
        self.write_found(key, |found| {
            Some(take_parked(&mut change)(&mut found.into_mut().1))
        })
    }

    /// Hands `change` the [`Entry`] of `key`, under the write lock.
    ///
    /// ```
    /// let counts = tidemap::StripedMap::new();
    /// for letter in "tide it".chars() {
    ///     counts.entry(letter, |entry| *entry.or_insert(0) += 1);
    /// }
    /// assert_eq!(counts.get(&'t'), Some(2));
    /// ```
    #[inline]
    pub fn entry<R>(&self, key: K, change: impl FnOnce(Entry<'_, K, V>) -> R) -> R {
        let hash = self.hash_of(&key);
        self.write_key(
            hash,
            key,
            (Some(change), Leftovers::default()),
            |key, (change, leftovers), place| {
                take_parked(change)(Entry::new(place, key, leftovers))
            },
        )
    }

    /// [`entry`](Self::entry) for a borrowed key, which is made owned only if it is inserted.
    ///
    /// ```
    /// let counts = tidemap::StripedMap::<String, u32>::new();
    /// for word in "to be or not to be".split(' ') {
    ///     counts.entry_ref(word, |entry| *entry.or_default() += 1);
    /// }
    /// assert_eq!(counts.get("be"), Some(2));
    /// ```
    #[inline]
    pub fn entry_ref<Q, R>(&self, key: &Q, change: impl FnOnce(EntryRef<'_, K, Q, V>) -> R) -> R
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let (mut change, mut leftovers) = (Some(change), Leftovers::default());
        let result = self.write(
            self.allocated(),
            self.hash_of(key),
            Intent::Insert,
            &mut leftovers,
            |_, stored| key.equivalent(stored),
            |leftovers, place| take_parked(&mut change)(EntryRef::new(place, key, leftovers)),
        );
        after_dropping(leftovers, result)
    }

    /// Lets `change` alter the values of several keys in one atomic step. It gets `None` for a
    /// key that is absent. The keys may come in any order.
    ///
    /// It waits for one stripe at a time and leaves the others free. If four such waits never find
    /// them free together, it holds newcomers off all of them, so that it cannot starve.
    ///
    /// # Panics
    /// If a key is repeated.
    ///
    /// ```
    /// let accounts = tidemap::StripedMap::from([("a", 10), ("b", 0)]);
    /// accounts.modify_many(["a", "b"], |pair| {
    ///     if let [Some(from), Some(to)] = pair {
    ///         *from -= 3;
    ///         *to += 3;
    ///     }
    /// });
    /// assert_eq!((accounts.get("a"), accounts.get("b")), (Some(7), Some(3)));
    /// ```
    #[track_caller]
    pub fn modify_many<Q, R, const N: usize>(
        &self,
        keys: [&Q; N],
        change: impl FnOnce([Option<&mut V>; N]) -> R,
    ) -> R
    where
        Q: Hash + Eq + Equivalent<K> + ?Sized,
    {
        const REPEATED: &str = "modify_many was given a repeated key: the same key twice would be two `&mut` to one value";
        let mut change = Some(change);
        let hashes = keys.map(|key| self.hash_of(key));
        let same = |a: usize, b: usize| hashes[a] == hashes[b] && keys[a] == keys[b];
        assert!(!(0..N).any(|a| (0..a).any(|b| same(a, b))), "{REPEATED}");
        let result = self.allocated().write_many(
            hashes,
            |at, (stored, _)| keys[at].equivalent(stored),
            |entries| take_parked(&mut change)(entries.map(|entry| entry.map(|(_, value)| value))),
        );
        result.expect(REPEATED)
    }

    /// [`read`](Self::read) that never waits.
    ///
    /// # Errors
    /// If another thread is writing under the key's stripe, or waiting to.
    ///
    /// ```
    /// let map = tidemap::StripedMap::from([("a", 1)]);
    /// assert_eq!(map.try_read("a", |n| n + 1), Ok(Some(2)));
    /// ```
    pub fn try_read<Q, R>(
        &self,
        key: &Q,
        look: impl FnOnce(&V) -> R,
    ) -> Result<Option<R>, WouldBlock>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let hash = self.hash_of(key);
        let Some(table) = self.table.get() else {
            return Ok(None);
        };
        let bucket = table.read(hash, Wait::No).ok_or(WouldBlock)?;
        let Some((_, value)) = bucket.find(hash, is(key)) else {
            return Ok(None);
        };
        Ok(Some(look(value)))
    }

    /// [`modify`](Self::modify) that never waits, and so leaves resizing to other operations.
    ///
    /// # Errors
    /// If another thread holds the key's stripe.
    ///
    /// ```
    /// let map = tidemap::StripedMap::from([("a", 1)]);
    /// assert_eq!(map.try_modify("a", |n| *n += 1), Ok(Some(())));
    /// ```
    pub fn try_modify<Q, R>(
        &self,
        key: &Q,
        change: impl FnOnce(&mut V) -> R,
    ) -> Result<Option<R>, WouldBlock>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let hash = self.hash_of(key);
        let Some(table) = self.table.get() else {
            return Ok(None);
        };
        let mut bucket = table.write(hash, Wait::No).ok_or(WouldBlock)?;
        let Some(found) = bucket.place(hash, Intent::Change, is(key)).occupied() else {
            return Ok(None);
        };
        Ok(Some(change(&mut found.into_mut().1)))
    }

    /// [`entry`](Self::entry) that never waits.
    ///
    /// # Errors
    /// If another thread holds the key's stripe.
    ///
    /// ```
    /// let map = tidemap::StripedMap::new();
    /// assert_eq!(map.try_entry("a", |entry| *entry.or_insert(1)), Ok(1));
    /// ```
    pub fn try_entry<R>(
        &self,
        key: K,
        change: impl FnOnce(Entry<'_, K, V>) -> R,
    ) -> Result<R, WouldBlock> {
        let (hash, table) = (self.hash_of(&key), self.allocated());
        let (mut key, mut change, mut leftovers) = (Some(key), Some(change), Leftovers::default());
        let result = table.write(hash, Wait::No).map(|mut bucket| {
            let place = bucket.place(hash, Intent::Insert, |(stored, _)| {
                key.as_ref() == Some(stored)
            });
            take_parked(&mut change)(Entry::new(place, &mut key, &mut leftovers))
        });
        self.help(table, hash, Intent::Insert, Wait::No);
        after_dropping((key, change, leftovers), result).ok_or(WouldBlock)
    }
}
