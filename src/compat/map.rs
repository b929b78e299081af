//! The map, and its own methods.

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash, RandomState};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::iter::{Iter, IterMut};
use super::mapref::entry::Entry;
use super::mapref::one::{Ref, RefMut};
use super::try_result::TryResult;
use crate::striped::guard::{OccupiedGuard, PlaceGuard, Wait};
use crate::{StripedMap, TryReserveError, WouldBlock};

/// A [`StripedMap`] that hands out guards. [The module](super#guards) says when a call waits or
/// panics; the costs and the other promises are those of that map.
///
/// The default hasher is std's, as in dashmap. [`UniversalState`](crate::hash::UniversalState) is
/// faster. `From` converts to and from a `StripedMap` with the same hasher, in constant time.
///
/// ```
/// use tidemap::{StripedMap, compat::DashMap};
///
/// let stock = DashMap::from(StripedMap::from([("pears", 2)]));
/// *stock.get_mut("pears").unwrap() -= 1;
/// assert_eq!(StripedMap::from(stock).get("pears"), Some(1));
/// ```
pub struct DashMap<K, V, S = RandomState> {
    pub(super) map: StripedMap<K, V, S>,
    /// Whether `shrink_to_fit` came after the last `try_reserve`. dashmap documents a capacity of zero
    /// then, if the map is empty, where ours keeps a small table.
    shrunk: AtomicBool,
}

impl<K, V> DashMap<K, V> {
    /// An empty map. It allocates nothing.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// assert!(DashMap::<u8, u8>::new().is_empty());
    /// ```
    #[must_use]
    pub fn new() -> Self {
        Self::with_hasher(RandomState::new())
    }

    /// An empty map with room for `capacity` entries, as from [`StripedMap::with_capacity`].
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// assert!(DashMap::<u8, u8>::with_capacity(9).capacity() >= 9);
    /// ```
    #[must_use]
    #[track_caller]
    pub fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_and_hasher(capacity, RandomState::new())
    }

    /// An empty map with that many [stripes](crate::striped::Builder::stripes).
    ///
    /// # Panics
    /// If `shard_amount` is not a power of two.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// assert!(DashMap::<u8, u8>::with_shard_amount(64).is_empty());
    /// ```
    #[must_use]
    #[track_caller]
    pub fn with_shard_amount(shard_amount: usize) -> Self {
        Self::with_capacity_and_shard_amount(0, shard_amount)
    }

    /// [`with_capacity`](Self::with_capacity) and [`with_shard_amount`](Self::with_shard_amount) in one.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// assert!(DashMap::<u8, u8>::with_capacity_and_shard_amount(9, 64).capacity() >= 9);
    /// ```
    #[must_use]
    #[track_caller]
    pub fn with_capacity_and_shard_amount(capacity: usize, shard_amount: usize) -> Self {
        Self::with_capacity_and_hasher_and_shard_amount(capacity, RandomState::new(), shard_amount)
    }
}

impl<K, V, S> DashMap<K, V, S> {
    pub(super) const fn around(map: StripedMap<K, V, S>) -> Self {
        Self {
            map,
            shrunk: AtomicBool::new(false),
        }
    }

    /// An empty map that hashes with `hasher`. It allocates nothing.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// let map = DashMap::with_hasher(tidemap::hash::UniversalState::new());
    /// assert_eq!(map.insert(1, 2), None);
    /// ```
    pub const fn with_hasher(hasher: S) -> Self {
        Self::around(StripedMap::with_hasher(hasher))
    }

    /// [`with_capacity`](DashMap::with_capacity) and [`with_hasher`](Self::with_hasher) in one.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// let map = DashMap::<u8, u8>::with_capacity_and_hasher(9, std::hash::RandomState::new());
    /// assert!(map.capacity() >= 9);
    /// ```
    #[track_caller]
    pub fn with_capacity_and_hasher(capacity: usize, hasher: S) -> Self {
        Self::around(StripedMap::with_capacity_and_hasher(capacity, hasher))
    }

    /// [`with_hasher`](Self::with_hasher) and [`with_shard_amount`](DashMap::with_shard_amount) in one.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// let map = DashMap::with_hasher_and_shard_amount(std::hash::RandomState::new(), 64);
    /// assert_eq!(map.insert(1, 2), None);
    /// ```
    #[track_caller]
    pub fn with_hasher_and_shard_amount(hasher: S, shard_amount: usize) -> Self {
        Self::with_capacity_and_hasher_and_shard_amount(0, hasher, shard_amount)
    }

    /// An empty map with all three settings.
    ///
    /// # Panics
    /// If `shard_amount` is not a power of two.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// let hasher = std::hash::RandomState::new();
    /// let map = DashMap::<u8, u8>::with_capacity_and_hasher_and_shard_amount(9, hasher, 64);
    /// assert!(map.capacity() >= 9);
    /// ```
    #[track_caller]
    pub fn with_capacity_and_hasher_and_shard_amount(
        capacity: usize,
        hasher: S,
        shard_amount: usize,
    ) -> Self {
        assert!(
            shard_amount.is_power_of_two(),
            "the shard amount must be a power of two, not {shard_amount}"
        );
        let builder = StripedMap::builder().hasher(hasher);
        Self::around(builder.capacity(capacity).stripes(shard_amount).build())
    }

    /// The map underneath, so that a program can move to closures call by call.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// let map = DashMap::<_, _>::from_iter([("a", 1)]);
    /// map.as_striped().modify("a", |n| *n += 1);
    /// assert_eq!(*map.get("a").unwrap(), 2);
    /// ```
    pub fn as_striped(&self) -> &StripedMap<K, V, S> {
        &self.map
    }

    /// The hash function of this map.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// let map = DashMap::<_, _>::from_iter([("a", 1)]);
    /// let twin = DashMap::<u8, u8>::with_hasher(map.hasher().clone());
    /// assert_eq!(map.hash_usize(&1), twin.hash_usize(&1));
    /// ```
    pub fn hasher(&self) -> &S {
        self.map.hasher()
    }

    /// What [`hasher`](Self::hasher), which has an example, makes of `item`.
    pub fn hash_usize<T: Hash>(&self, item: &T) -> usize
    where
        S: BuildHasher,
    {
        self.hasher().hash_one(item) as usize
    }

    /// The number of entries. It takes no lock, and is exact when no write is running.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// let map = DashMap::<_, _>::from_iter([("a", 1)]);
    /// assert_eq!(map.len(), 1);
    /// ```
    pub fn len(&self) -> usize {
        self.map.len()
    }

    /// Whether the map has no entry. It takes no lock.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// let map = DashMap::<_, _>::from_iter([("a", 1)]);
    /// assert!(!map.is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.map.is_empty()
    }

    /// The entries that fit before the table doubles. It is zero for an empty map that has been shrunk.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// let map = DashMap::<_, _>::from_iter([("a", 1)]);
    /// assert!(map.capacity() >= 1);
    /// ```
    pub fn capacity(&self) -> usize {
        let capacity = self.map.capacity();
        // Room may have been reserved since, through `as_striped`.
        let least = capacity == StripedMap::<K, V, S>::LEAST_CAPACITY;
        if least && self.shrunk.load(Relaxed) && self.is_empty() {
            0
        } else {
            capacity
        }
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> DashMap<K, V, S> {
    /// Stores `value` under `key`, and returns the value that it replaced. A key that is already
    /// there stays.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// let map = DashMap::<_, _>::from_iter([("a", 1)]);
    /// assert_eq!(map.insert("a", 2), Some(1));
    /// ```
    #[inline]
    pub fn insert(&self, key: K, value: V) -> Option<V> {
        self.map.insert(key, value)
    }

    /// A read guard on the entry of `key`.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// let map = DashMap::<_, _>::from_iter([("a", 1)]);
    /// assert_eq!(*map.get("a").unwrap(), 1);
    /// ```
    #[inline(always)]
    pub fn get<Q>(&self, key: &Q) -> Option<Ref<'_, K, V>>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        waited(self.map.lock_read(key, Wait::Yes)).map(Ref)
    }

    /// A write guard on the entry of `key`.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// let map = DashMap::<_, _>::from_iter([("a", 1)]);
    /// *map.get_mut("a").unwrap() += 1;
    /// assert_eq!(*map.get("a").unwrap(), 2);
    /// ```
    #[inline]
    pub fn get_mut<Q>(&self, key: &Q) -> Option<RefMut<'_, K, V>>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        self.occupied(key).map(|place| RefMut(place.into_ref()))
    }

    /// [`get`](Self::get) that never waits. [`TryResult`] has an example.
    pub fn try_get<Q>(&self, key: &Q) -> TryResult<Ref<'_, K, V>>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        match self.map.lock_read(key, Wait::No) {
            Ok(Some(guard)) => TryResult::Present(Ref(guard)),
            Ok(None) => TryResult::Absent,
            Err(WouldBlock) => TryResult::Locked,
        }
    }

    /// [`get_mut`](Self::get_mut) that never waits. [`TryResult`] has an example.
    pub fn try_get_mut<Q>(&self, key: &Q) -> TryResult<RefMut<'_, K, V>>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        match self.map.lock_place(key, Wait::No) {
            Ok(PlaceGuard::Occupied(place)) => TryResult::Present(RefMut(place.into_ref())),
            Ok(PlaceGuard::Vacant(_)) => TryResult::Absent,
            Err(WouldBlock) => TryResult::Locked,
        }
    }

    /// Shows `look` the entry of `key`, under the read lock.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// let map = DashMap::<_, _>::from_iter([("a", 1)]);
    /// assert_eq!(map.view("a", |key, n| key.len() + n), Some(2));
    /// ```
    #[inline]
    pub fn view<Q, R>(&self, key: &Q, look: impl FnOnce(&K, &V) -> R) -> Option<R>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        self.map.read_entry(key, look)
    }

    /// Whether `key` is present.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// let map = DashMap::<_, _>::from_iter([("a", 1)]);
    /// assert!(map.contains_key("a"));
    /// ```
    #[inline]
    pub fn contains_key<Q>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        self.map.contains_key(key)
    }

    /// The place of `key`, under the write lock. [`Entry`] has an example.
    #[inline]
    pub fn entry(&self, key: K) -> Entry<'_, K, V> {
        Entry::new(waited(self.map.lock_place(&key, Wait::Yes)), key)
    }

    /// [`entry`](Self::entry) that gives `None` rather than wait.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// let map = DashMap::<_, _>::from_iter([("a", 1)]);
    /// let held = map.get("a");
    /// assert!(map.try_entry("a").is_none());
    /// ```
    pub fn try_entry(&self, key: K) -> Option<Entry<'_, K, V>> {
        Some(Entry::new(self.map.lock_place(&key, Wait::No).ok()?, key))
    }

    /// Replaces the value of `key` by what `next` makes of it.
    ///
    /// # Panics
    /// If `next` does. The value is then gone, so the key is removed.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// let map = DashMap::<_, _>::from_iter([("a", 1)]);
    /// map.alter("a", |_, n| n * 10);
    /// assert_eq!(*map.get("a").unwrap(), 10);
    /// ```
    pub fn alter<Q>(&self, key: &Q, next: impl FnOnce(&K, V) -> V)
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        if let Some(place) = self.occupied(key) {
            place.replace_with(next);
        }
    }

    /// [`alter`](Self::alter) for each entry that [`iter`](Self::iter) would meet.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// let map = DashMap::<_, _>::from_iter([("a", 1)]);
    /// map.alter_all(|_, n| n * 10);
    /// assert_eq!(*map.get("a").unwrap(), 10);
    /// ```
    pub fn alter_all(&self, next: impl FnMut(&K, V) -> V) {
        self.map.replace_all_with(next);
    }

    /// Removes `key`, and returns its entry.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// let map = DashMap::<_, _>::from_iter([("a", 1)]);
    /// assert_eq!(map.remove("a"), Some(("a", 1)));
    /// ```
    #[inline]
    pub fn remove<Q>(&self, key: &Q) -> Option<(K, V)>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        self.map.remove_entry(key)
    }

    /// Removes `key` if its entry passes `unwanted`, and returns that entry.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// let map = DashMap::<_, _>::from_iter([("a", 1)]);
    /// assert_eq!(map.remove_if("a", |_, &n| n > 1), None);
    /// ```
    pub fn remove_if<Q>(&self, key: &Q, unwanted: impl FnOnce(&K, &V) -> bool) -> Option<(K, V)>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        self.remove_if_mut(key, |key, value| unwanted(key, value))
    }

    /// [`remove_if`](Self::remove_if) whose `unwanted` may also change the value.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// let map = DashMap::<_, _>::from_iter([("a", 1)]);
    /// let removed = map.remove_if_mut("a", |_, holders| {
    ///     *holders -= 1;
    ///     *holders == 0
    /// });
    /// assert_eq!(removed, Some(("a", 0)));
    /// ```
    pub fn remove_if_mut<Q>(
        &self,
        key: &Q,
        unwanted: impl FnOnce(&K, &mut V) -> bool,
    ) -> Option<(K, V)>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        let mut place = self.occupied(key)?;
        let (key, value) = place.entry_mut();
        unwanted(key, value).then(|| place.remove())
    }

    /// Read guards on the entries. A key that is present throughout comes exactly once, whatever
    /// resizes happen, and any other at most once for each time that it was inserted.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// let map = DashMap::<_, _>::from_iter([("a", 1)]);
    /// for entry in map.iter() {
    ///     assert_eq!(*entry, *map.get(entry.key()).unwrap());
    /// }
    /// ```
    pub fn iter(&self) -> Iter<'_, K, V, S, Self> {
        Iter::new(&self.map)
    }

    /// Write guards on the entries that [`iter`](Self::iter) would meet, in the same order.
    ///
    /// # Blocking
    /// A loop that keeps an item while it asks for the next, as `collect` and `max_by_key` do, waits
    /// for one stripe while it holds another. As in dashmap, that can deadlock with a thread that
    /// calls `get` while it holds a guard.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// let map = DashMap::<_, _>::from_iter([("a", 1)]);
    /// map.iter_mut().for_each(|mut entry| *entry += 1);
    /// assert_eq!(*map.get("a").unwrap(), 2);
    /// ```
    pub fn iter_mut(&self) -> IterMut<'_, K, V, S, Self> {
        IterMut::new(&self.map)
    }

    /// Removes the entries that fail `keep`, which runs under their write lock.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// let map = DashMap::<_, _>::from_iter([("a", 1)]);
    /// map.retain(|_, n| *n > 1);
    /// assert!(map.is_empty());
    /// ```
    pub fn retain(&self, keep: impl FnMut(&K, &mut V) -> bool) {
        self.map.retain_by_stripe(keep);
    }

    /// Removes every entry that is present throughout the call.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// let map = DashMap::<_, _>::from_iter([("a", 1)]);
    /// map.clear();
    /// assert!(map.is_empty());
    /// ```
    pub fn clear(&self) {
        self.map.clear();
    }

    /// Forgets reserved capacity, and shrinks the table to fit the entries.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// let map = DashMap::<u8, u8>::with_capacity(100);
    /// map.shrink_to_fit();
    /// assert_eq!(map.capacity(), 0);
    /// ```
    pub fn shrink_to_fit(&self) {
        self.map.shrink_to_fit();
        self.shrunk.store(true, Relaxed);
    }

    /// Makes room for `additional` more entries in all.
    ///
    /// # Errors
    /// If the capacity cannot be allocated. The map keeps its entries.
    ///
    /// ```
    /// # use tidemap::compat::DashMap;
    /// let mut map = DashMap::<u64, u64>::new();
    /// assert!(map.try_reserve(100).is_ok());
    /// assert!(map.try_reserve(usize::MAX).is_err());
    /// ```
    pub fn try_reserve(&mut self, additional: usize) -> Result<(), TryReserveError> {
        *self.shrunk.get_mut() = false;
        self.map.try_reserve(additional)
    }

    #[inline]
    fn occupied<Q>(&self, key: &Q) -> Option<OccupiedGuard<'_, K, V>>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        match waited(self.map.lock_place(key, Wait::Yes)) {
            PlaceGuard::Occupied(place) => Some(place),
            PlaceGuard::Vacant(_) => None,
        }
    }
}

#[inline]
pub(super) fn waited<T>(locked: Result<T, WouldBlock>) -> T {
    locked.expect("a call that may wait gets its lock")
}
