//! The pinned view, in which every single-key operation is written.

use super::map::{LockFreeMap, Pinned};
use super::raw::{KeyHash, PinMode};
use crate::probe::Probe;
use crate::{Change, Equivalent, Occupied};
use std::hash::{BuildHasher, Hash};
use std::ops::Deref;
use std::ptr;

/// What [`Pinned::try_compute`], which has an example, did.
#[derive(Debug, PartialEq, Eq)]
pub enum Computed<'a, V> {
    /// The key was absent, and now has this value.
    Inserted(&'a V),
    /// The key's value was replaced.
    Replaced {
        /// The value that the closure was shown.
        old: &'a V,
        /// The value that it put.
        new: &'a V,
    },
    /// The key was removed, with this value.
    Removed(&'a V),
    /// The key keeps this value, or stays absent.
    Unchanged(Option<&'a V>),
}

impl<K, V, S, P, M: PinMode> Deref for Pinned<'_, K, V, S, P, M> {
    type Target = LockFreeMap<K, V, S, P>;

    fn deref(&self) -> &Self::Target {
        self.map
    }
}

/// A key's entry before and after an operation took effect.
pub(super) struct Outcome<'s, K, V> {
    pub(super) before: Option<&'s (K, V)>,
    after: Option<&'s (K, V)>,
}

type Inserted<K, V> = Result<(), Occupied<K, V>>;

fn value<K, V>(entry: Option<&(K, V)>) -> Option<&V> {
    entry.map(|(_, value)| value)
}

/// Picks the entry of the key that a transaction owns.
fn owned<K: Eq>(key: &Option<K>, stored: &K) -> bool {
    key.as_ref() == Some(stored)
}

impl<K: Hash + Eq, V, S: BuildHasher, P: Probe, M: PinMode> Pinned<'_, K, V, S, P, M> {
    /// Applies `decide`'s verdict on the entry that `wanted` picks, in one atomic step.
    ///
    /// `decide` is asked again only if that entry changes first, not if it merely moves. It then
    /// gets back the value that it had offered. Before it says `Put`, `key` must be filled.
    #[inline]
    pub(super) fn transact<'p>(
        &'p self,
        hash: KeyHash,
        key: &mut Option<K>,
        wanted: impl Fn(&Option<K>, &K) -> bool,
        mut decide: impl FnMut(&mut Option<K>, Option<&'p (K, V)>, Option<V>) -> Change<V>,
    ) -> Outcome<'p, K, V> {
        let (session, mut pending) = (self.guard.session(), None);
        loop {
            let place = session.locate(hash, |(stored, _)| wanted(key, stored));
            let before = place.item();
            let identity = before.map(ptr::from_ref);
            let change = match pending.take() {
                Some((seen, change)) if seen == identity => change,
                Some((_, Change::Put(offered))) => decide(key, before, Some(offered)),
                _ => decide(key, before, None),
            };
            let change = match change {
                Change::Keep => {
                    return Outcome {
                        before,
                        after: before,
                    };
                }
                Change::Remove => match place.remove() {
                    true => {
                        return Outcome {
                            before,
                            after: None,
                        };
                    }
                    false => Change::Remove,
                },
                Change::Put(value) => {
                    match place.put((key.take().expect("`Put` comes with a key"), value)) {
                        Ok(after) => {
                            return Outcome {
                                before,
                                after: Some(after),
                            };
                        }
                        Err((unused, value)) => {
                            *key = Some(unused);
                            Change::Put(value)
                        }
                    }
                }
            };
            pending = Some((identity, change));
        }
    }

    /// [`LockFreeMap::insert`], lending the value that it replaced.
    #[inline]
    pub fn insert(&self, key: K, value: V) -> Option<&V> {
        self.insert_hashed(self.map.hash_to_write(&key), key, value)
    }

    #[inline]
    pub(super) fn insert_hashed(&self, hash: KeyHash, key: K, value: V) -> Option<&V> {
        let session = self.guard.session();
        let mut entry = (key, value);
        loop {
            let place = session.locate(hash, |(stored, _)| *stored == entry.0);
            let before = place.item();
            match place.put(entry) {
                Ok(_) => return self::value(before),
                Err(unused) => entry = unused,
            }
        }
    }

    /// [`LockFreeMap::try_insert`].
    ///
    /// # Errors
    /// Hands key and value back if the key is present.
    #[inline]
    pub fn try_insert(&self, key: K, value: V) -> Result<(), Occupied<K, V>> {
        self.insert_absent(self.map.hash_of(&key), key, value).1
    }

    /// The entry that `key` has after `try_insert`, and that call's result.
    #[inline]
    pub(super) fn insert_absent(
        &self,
        hash: KeyHash,
        mut key: K,
        mut value: V,
    ) -> (&(K, V), Inserted<K, V>) {
        let session = self.guard.session();
        loop {
            let place = session.locate(hash, |(stored, _)| *stored == key);
            if let Some(present) = place.item() {
                return (present, Err(Occupied { key, value }));
            }
            match place.put((key, value)) {
                Ok(inserted) => return (inserted, Ok(())),
                Err(unused) => (key, value) = unused,
            }
        }
    }

    /// The value of `key`. It stays valid, and unchanged, for as long as the view.
    #[inline]
    pub fn get<Q>(&self, key: &Q) -> Option<&V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.get_key_value(key).map(|(_, value)| value)
    }

    /// [`get`](Self::get), with the key as it is stored.
    #[inline]
    pub fn get_key_value<Q>(&self, key: &Q) -> Option<(&K, &V)>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.find(self.map.hash_of(key), key)
            .map(|(key, value)| (key, value))
    }

    #[inline]
    pub(super) fn find<Q: Equivalent<K> + ?Sized>(
        &self,
        hash: KeyHash,
        key: &Q,
    ) -> Option<&(K, V)> {
        self.guard
            .session()
            .find(hash, |(stored, _)| key.equivalent(stored))
    }

    /// [`LockFreeMap::read`].
    #[inline]
    pub fn read<Q, R>(&self, key: &Q, look: impl FnOnce(&V) -> R) -> Option<R>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.get(key).map(look)
    }

    /// [`LockFreeMap::contains_key`].
    #[inline]
    pub fn contains_key<Q>(&self, key: &Q) -> bool
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.get(key).is_some()
    }

    /// [`LockFreeMap::get_or_insert_with`], lending the value.
    pub fn get_or_insert_with(&self, key: K, make: impl FnOnce() -> V) -> &V {
        let (hash, mut make) = (self.map.hash_of(&key), Some(make));
        let outcome = self.transact(
            hash,
            &mut Some(key),
            owned,
            |_, entry, offered| match entry {
                Some(_) => Change::Keep,
                None => Change::Put(
                    offered.unwrap_or_else(|| make.take().expect("its value comes back")()),
                ),
            },
        );
        value(outcome.after).expect("the key was kept or put")
    }

    /// [`LockFreeMap::update`], lending the new value.
    #[inline]
    pub fn update<Q>(&self, key: &Q, mut next: impl FnMut(&V) -> V) -> Option<&V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        K: Clone,
    {
        let wanted = |_: &_, stored: &K| key.equivalent(stored);
        let outcome = self.transact(
            self.map.hash_of(key),
            &mut None,
            wanted,
            |owned, entry, _| {
                entry.map_or(Change::Keep, |(stored, value)| {
                    owned.get_or_insert_with(|| stored.clone());
                    Change::Put(next(value))
                })
            },
        );
        value(outcome.after)
    }

    /// [`LockFreeMap::update_or_insert`], lending the value now stored.
    #[inline]
    pub fn update_or_insert(&self, key: K, next: impl FnMut(&V) -> V, first: V) -> &V {
        self.update_or_insert_with(key, next, || first)
    }

    /// [`LockFreeMap::update_or_insert_with`], lending the value now stored.
    #[inline]
    pub fn update_or_insert_with(
        &self,
        key: K,
        mut next: impl FnMut(&V) -> V,
        first: impl FnOnce() -> V,
    ) -> &V {
        let (mut make, mut first, mut offered_first) = (Some(first), None, false);
        let outcome = self.transact(
            self.map.hash_of(&key),
            &mut Some(key),
            owned,
            |_, entry, offered| {
                if std::mem::replace(&mut offered_first, entry.is_none()) {
                    first = offered;
                }
                Change::Put(match entry {
                    Some((_, value)) => next(value),
                    None => first
                        .take()
                        .unwrap_or_else(|| make.take().expect("its value comes back")()),
                })
            },
        );
        value(outcome.after).expect("every verdict is `Put`")
    }

    /// [`LockFreeMap::compute`], lending the value before.
    pub fn compute(&self, key: K, mut decide: impl FnMut(Option<&V>) -> Change<V>) -> Option<&V> {
        let hash = self.map.hash_of(&key);
        value(
            self.transact(hash, &mut Some(key), owned, |_, entry, _| {
                decide(value(entry))
            })
            .before,
        )
    }

    /// [`compute`](Self::compute) that tells what it did, and whose closure sees the stored key too
    /// and may decline. The closure runs again if another write changes the entry first.
    ///
    /// # Errors
    /// The one that `decide` returned. Nothing is changed then.
    ///
    /// ```
    /// use tidemap::{Change, LockFreeMap, lock_free::Computed};
    ///
    /// let stock = LockFreeMap::from([("nails", 5)]);
    /// let view = stock.pin();
    /// let take = |count| {
    ///     view.try_compute("nails", |entry| match entry {
    ///         Some((_, &left)) if left > count => Ok(Change::Put(left - count)),
    ///         Some((_, &left)) if left == count => Ok(Change::Remove),
    ///         _ => Err("too few"),
    ///     })
    /// };
    /// assert_eq!(take(3), Ok(Computed::Replaced { old: &5, new: &2 }));
    /// assert_eq!(take(3), Err("too few"));
    /// assert_eq!(take(2), Ok(Computed::Removed(&2)));
    /// ```
    pub fn try_compute<'p, E>(
        &'p self,
        key: K,
        mut decide: impl FnMut(Option<(&'p K, &'p V)>) -> Result<Change<V>, E>,
    ) -> Result<Computed<'p, V>, E> {
        let (hash, mut declined) = (self.map.hash_of(&key), None);
        let outcome = self.transact(hash, &mut Some(key), owned, |_, entry, _| {
            decide(entry.map(|(key, value)| (key, value))).unwrap_or_else(|error| {
                declined = Some(error);
                Change::Keep
            })
        });
        let kept = outcome.before.map(ptr::from_ref) == outcome.after.map(ptr::from_ref);
        declined.map_or(Ok(()), Err)?;
        Ok(match (value(outcome.before), value(outcome.after)) {
            (None, Some(new)) => Computed::Inserted(new),
            (Some(old), Some(new)) if !kept => Computed::Replaced { old, new },
            (Some(old), None) => Computed::Removed(old),
            (same, _) => Computed::Unchanged(same),
        })
    }

    /// [`LockFreeMap::remove`], lending the value.
    #[inline]
    pub fn remove<Q>(&self, key: &Q) -> Option<&V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.remove_entry(key).map(|(_, value)| value)
    }

    /// [`LockFreeMap::remove_entry`], lending the entry.
    #[inline]
    pub fn remove_entry<Q>(&self, key: &Q) -> Option<(&K, &V)>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.remove_hashed(self.map.hash_to_write(key), key)
    }

    #[inline]
    pub(super) fn remove_hashed<Q: Equivalent<K> + ?Sized>(
        &self,
        hash: KeyHash,
        key: &Q,
    ) -> Option<(&K, &V)> {
        let session = self.guard.session();
        loop {
            let place = session.locate(hash, |(stored, _)| key.equivalent(stored));
            let (key, value) = place.item()?;
            if place.remove() {
                return Some((key, value));
            }
        }
    }

    /// [`LockFreeMap::remove_if`], lending the value.
    #[inline]
    pub fn remove_if<Q>(&self, key: &Q, mut unwanted: impl FnMut(&V) -> bool) -> Option<&V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let wanted = |stored: &K| key.equivalent(stored);
        value(self.remove_where(self.map.hash_of(key), wanted, |(_, value)| unwanted(value)))
    }

    /// [`LockFreeMap::remove_entry_if`], lending the entry.
    #[inline]
    pub fn remove_entry_if<Q>(
        &self,
        key: &Q,
        mut unwanted: impl FnMut(&K, &V) -> bool,
    ) -> Option<(&K, &V)>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let wanted = |stored: &K| key.equivalent(stored);
        self.remove_where(self.map.hash_of(key), wanted, |(key, value)| {
            unwanted(key, value)
        })
        .map(|(key, value)| (key, value))
    }

    /// Removes the entry that `wanted` picks if it passes `unwanted`, and returns it.
    #[inline]
    pub(super) fn remove_where(
        &self,
        hash: KeyHash,
        wanted: impl Fn(&K) -> bool,
        mut unwanted: impl FnMut(&(K, V)) -> bool,
    ) -> Option<&(K, V)> {
        let outcome = self.transact(
            hash,
            &mut None,
            |_, stored| wanted(stored),
            |_, entry, _| {
                if entry.is_some_and(&mut unwanted) {
                    Change::Remove
                } else {
                    Change::Keep
                }
            },
        );
        outcome.before.filter(|_| outcome.after.is_none())
    }
}
