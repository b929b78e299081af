//! The set, and its own methods.

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash, RandomState};

use super::iter_set::Iter;
use super::map::{DashMap, waited};
use super::setref::one::Ref;
use crate::StripedSet;
use crate::striped::guard::Wait;

/// A [`StripedSet`] that hands out guards, as a [`DashMap`] is a `StripedMap` that does.
///
/// ```
/// # use tidemap::compat::DashSet;
/// let seen = DashSet::new();
/// assert!(seen.insert("ebb"));
/// assert!(tidemap::StripedSet::from(seen).contains("ebb"));
/// ```
pub struct DashSet<K, S = RandomState>(pub(super) StripedSet<K, S>);

impl<K> DashSet<K> {
    /// An empty set. It allocates nothing.
    ///
    /// ```
    /// # use tidemap::compat::DashSet;
    /// assert!(DashSet::<u8>::new().is_empty());
    /// ```
    #[must_use]
    pub fn new() -> Self {
        Self::with_hasher(RandomState::new())
    }

    /// An empty set with room for `capacity` items, as from [`StripedSet::with_capacity`].
    ///
    /// ```
    /// # use tidemap::compat::DashSet;
    /// assert!(DashSet::<u8>::with_capacity(9).capacity() >= 9);
    /// ```
    #[must_use]
    #[track_caller]
    pub fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_and_hasher(capacity, RandomState::new())
    }
}

impl<K, S> DashSet<K, S> {
    /// An empty set that hashes with `hasher`. It allocates nothing.
    ///
    /// ```
    /// # use tidemap::compat::DashSet;
    /// assert!(DashSet::with_hasher(tidemap::hash::UniversalState::new()).insert(1));
    /// ```
    pub const fn with_hasher(hasher: S) -> Self {
        Self(StripedSet::with_hasher(hasher))
    }

    /// [`with_capacity`](DashSet::with_capacity) and [`with_hasher`](Self::with_hasher) in one.
    ///
    /// ```
    /// # use tidemap::compat::DashSet;
    /// let set = DashSet::<u8>::with_capacity_and_hasher(9, std::hash::RandomState::new());
    /// assert!(set.capacity() >= 9);
    /// ```
    #[track_caller]
    pub fn with_capacity_and_hasher(capacity: usize, hasher: S) -> Self {
        Self(StripedSet::with_capacity_and_hasher(capacity, hasher))
    }

    /// The set underneath.
    ///
    /// ```
    /// # use tidemap::compat::DashSet;
    /// let set = DashSet::<_>::from_iter(["a"]);
    /// assert_eq!(set.as_striped().pop(), Some("a"));
    /// ```
    pub fn as_striped(&self) -> &StripedSet<K, S> {
        &self.0
    }

    /// What the set's hash function makes of `item`.
    ///
    /// ```
    /// # use tidemap::compat::DashSet;
    /// let set = DashSet::<_>::from_iter(["a"]);
    /// assert_eq!(set.hash_usize(&"a"), set.hash_usize(&String::from("a")));
    /// ```
    pub fn hash_usize<T: Hash>(&self, item: &T) -> usize
    where
        S: BuildHasher,
    {
        self.0.hasher().hash_one(item) as usize
    }

    /// The number of items. It takes no lock, and is exact when no write is running.
    ///
    /// ```
    /// # use tidemap::compat::DashSet;
    /// let set = DashSet::<_>::from_iter(["a"]);
    /// assert_eq!(set.len(), 1);
    /// ```
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether the set has no item. It takes no lock.
    ///
    /// ```
    /// # use tidemap::compat::DashSet;
    /// let set = DashSet::<_>::from_iter(["a"]);
    /// assert!(!set.is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The items that fit before the table doubles.
    ///
    /// ```
    /// # use tidemap::compat::DashSet;
    /// let set = DashSet::<_>::from_iter(["a"]);
    /// assert!(set.capacity() >= 1);
    /// ```
    pub fn capacity(&self) -> usize {
        self.0.capacity()
    }
}

impl<K: Hash + Eq, S: BuildHasher> DashSet<K, S> {
    /// Adds `key` and says whether it was new. An equal item that is present stays.
    ///
    /// ```
    /// # use tidemap::compat::DashSet;
    /// let set = DashSet::<_>::from_iter(["a"]);
    /// assert!(!set.insert("a"));
    /// ```
    #[inline]
    pub fn insert(&self, key: K) -> bool {
        self.0.insert(key)
    }

    /// Whether the set has `key`.
    ///
    /// ```
    /// # use tidemap::compat::DashSet;
    /// let set = DashSet::<_>::from_iter(["a"]);
    /// assert!(set.contains("a"));
    /// ```
    #[inline]
    pub fn contains<Q>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        self.0.contains(key)
    }

    /// A read guard on the stored item that equals `key`.
    ///
    /// ```
    /// # use tidemap::compat::DashSet;
    /// let set = DashSet::<_>::from_iter(["a"]);
    /// assert_eq!(*set.get("a").unwrap(), "a");
    /// ```
    #[inline]
    pub fn get<Q>(&self, key: &Q) -> Option<Ref<'_, K>>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        waited(self.0.map.lock_read(key, Wait::Yes)).map(Ref)
    }

    /// Removes and returns the stored item that equals `key`.
    ///
    /// ```
    /// # use tidemap::compat::DashSet;
    /// let set = DashSet::<_>::from_iter(["a"]);
    /// assert_eq!(set.remove("a"), Some("a"));
    /// ```
    #[inline]
    pub fn remove<Q>(&self, key: &Q) -> Option<K>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        self.0.take(key)
    }

    /// [`remove`](Self::remove), if the item passes `unwanted`.
    ///
    /// ```
    /// # use tidemap::compat::DashSet;
    /// let set = DashSet::<_>::from_iter(["a"]);
    /// assert_eq!(set.remove_if("a", |item| item.is_empty()), None);
    /// ```
    pub fn remove_if<Q>(&self, key: &Q, unwanted: impl FnOnce(&K) -> bool) -> Option<K>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        let mut unwanted = Some(unwanted);
        let once = |stored: &K, (): &()| unwanted.take().is_some_and(|test| test(stored));
        self.0.map.remove_entry_if(key, once).map(|(key, ())| key)
    }

    /// Read guards on the items, as from [`DashMap::iter`].
    ///
    /// ```
    /// # use tidemap::compat::DashSet;
    /// let set = DashSet::<_>::from_iter(["a"]);
    /// assert!(set.iter().all(|item| set.contains(*item)));
    /// ```
    pub fn iter(&self) -> Iter<'_, K, S, DashMap<K, (), S>> {
        Iter::new(&self.0.map)
    }

    /// Removes the items that fail `keep`, which runs under their write lock.
    ///
    /// ```
    /// # use tidemap::compat::DashSet;
    /// let set = DashSet::<_>::from_iter(["a"]);
    /// set.retain(|item| item.len() > 1);
    /// assert!(set.is_empty());
    /// ```
    pub fn retain(&self, keep: impl FnMut(&K) -> bool) {
        self.0.retain(keep);
    }

    /// Removes every item that is present throughout the call.
    ///
    /// ```
    /// # use tidemap::compat::DashSet;
    /// let set = DashSet::<_>::from_iter(["a"]);
    /// set.clear();
    /// assert!(set.is_empty());
    /// ```
    pub fn clear(&self) {
        self.0.clear();
    }

    /// Forgets reserved capacity, and shrinks the table to fit the items.
    ///
    /// ```
    /// # use tidemap::compat::DashSet;
    /// let set = DashSet::<u8>::with_capacity(100);
    /// set.shrink_to_fit();
    /// assert!(set.capacity() < 100);
    /// ```
    pub fn shrink_to_fit(&self) {
        self.0.shrink_to_fit();
    }
}
