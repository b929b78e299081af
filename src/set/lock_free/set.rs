//! The set, and the operations on one set.

use std::hash::{BuildHasher, Hash};

use crate::hash::UniversalState;
use crate::lock_free::{Builder as MapBuilder, Drain, Iter};
use crate::probe::{Linear, Probe};
use crate::set::builder::Builder;
use crate::set::iter::Items;
use crate::{Equivalent, FreezeError, FrozenSet, LockFreeMap, Stats, TryReserveError};

/// A lock-free hash set on a [`LockFreeMap`], whose promises it shares.
///
/// Another thread may still be reading a removed item, so `take` and `drain` return clones, and the
/// item itself is dropped later.
///
/// ```
/// let blocked = tidemap::LockFreeSet::from([String::from("spam.example")]);
/// std::thread::scope(|scope| {
///     scope.spawn(|| assert!(blocked.contains("spam.example")));
///     scope.spawn(|| assert!(blocked.insert_ref("scam.example")));
/// });
/// assert_eq!(blocked.len(), 2);
/// ```
pub struct LockFreeSet<T, S = UniversalState, P = Linear> {
    pub(crate) map: LockFreeMap<T, (), S, P>,
}

impl<T> LockFreeSet<T> {
    /// An empty set with a fresh hash function. Allocates nothing.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// let set = LockFreeSet::<u32>::new();
    /// assert_eq!(set.capacity(), 0);
    /// ```
    #[must_use]
    pub fn new() -> Self {
        LockFreeMap::new().into()
    }

    /// An empty set with room for `capacity` items, which it keeps until `shrink_to_fit`.
    ///
    /// # Panics
    /// If the capacity cannot be allocated.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// let set = LockFreeSet::<u32>::with_capacity(100);
    /// assert!(set.capacity() >= 100);
    /// ```
    #[must_use]
    #[track_caller]
    pub fn with_capacity(capacity: usize) -> Self {
        LockFreeMap::with_capacity(capacity).into()
    }

    /// Starts a set with any of the settings of its map.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// let set = LockFreeSet::builder().capacity(100).hasher(std::hash::RandomState::new()).build();
    /// assert!(set.insert(1) && set.capacity() >= 100);
    /// ```
    pub fn builder() -> Builder<MapBuilder<T, ()>> {
        Builder(LockFreeMap::builder())
    }
}

impl<T, S> LockFreeSet<T, S> {
    /// An empty set whose items `hasher` hashes. It allocates nothing, and can be a `static`.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    /// use tidemap::hash::Direct;
    ///
    /// static SEEN: LockFreeSet<u32, Direct> = LockFreeSet::with_hasher(Direct);
    /// assert!(SEEN.insert(1));
    /// ```
    pub const fn with_hasher(hasher: S) -> Self {
        Self {
            map: LockFreeMap::with_hasher(hasher),
        }
    }

    /// [`with_capacity`](Self::with_capacity) and [`with_hasher`](Self::with_hasher) together.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// let hasher = std::hash::RandomState::new();
    /// let set = LockFreeSet::<u32, _>::with_capacity_and_hasher(9, hasher);
    /// assert!(set.capacity() >= 9);
    /// ```
    #[track_caller]
    pub fn with_capacity_and_hasher(capacity: usize, hasher: S) -> Self {
        LockFreeMap::with_capacity_and_hasher(capacity, hasher).into()
    }
}

impl<T, S, P: Probe> LockFreeSet<T, S, P> {
    /// The number of items. It takes no lock, and is exact when no write is running.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// assert_eq!(LockFreeSet::from([1, 2, 2]).len(), 2);
    /// ```
    pub fn len(&self) -> usize {
        self.map.len()
    }

    /// Whether the set has no item. It is never true while some item stays throughout the call.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// assert!(!LockFreeSet::from([1]).is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.map.is_empty()
    }

    /// The items that fit before the table doubles.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// assert!(LockFreeSet::from([1, 2]).capacity() >= 2);
    /// ```
    pub fn capacity(&self) -> usize {
        self.map.capacity()
    }

    /// The set's hash function.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// let set = LockFreeSet::from([1]);
    /// let twin = LockFreeSet::with_hasher(set.hasher().clone());
    /// assert!(twin.insert(1));
    /// ```
    pub fn hasher(&self) -> &S {
        self.map.hasher()
    }
}

impl<T: Hash + Eq, S: BuildHasher, P: Probe> LockFreeSet<T, S, P> {
    /// Adds `item` and says whether it was new. An equal item that is present stays.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// let set = LockFreeSet::new();
    /// assert!(set.insert(1));
    /// assert!(!set.insert(1));
    /// ```
    #[inline]
    pub fn insert(&self, item: T) -> bool {
        self.map.try_insert(item, ()).is_ok()
    }

    /// Like [`insert`](Self::insert), but builds the owned item only if it is absent.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// let set = LockFreeSet::<String>::new();
    /// assert!(set.insert_ref("ebb"));
    /// assert!(!set.insert_ref("ebb"));
    /// ```
    pub fn insert_ref<Q>(&self, item: &Q) -> bool
    where
        Q: Hash + Equivalent<T> + ToOwned<Owned: Into<T>> + ?Sized,
    {
        !self.contains(item) && self.insert(item.to_owned().into())
    }

    /// Adds the items, prefetching ahead, and returns how many were new.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// assert_eq!(LockFreeSet::from([1]).insert_many([1, 2, 2, 3]), 2);
    /// ```
    pub fn insert_many(&self, items: impl IntoIterator<Item = T>) -> usize {
        self.map
            .insert_missing(items.into_iter().map(|item| (item, ())))
    }

    /// Whether the set has `item`.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// assert!(LockFreeSet::from([String::from("ebb")]).contains("ebb"));
    /// ```
    #[inline]
    pub fn contains<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> bool {
        self.map.contains_key(item)
    }

    /// Tells `report`, in order, whether the set has each item, prefetching ahead.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// let mut found = Vec::new();
    /// LockFreeSet::from([1, 3]).contains_many(&[1, 2, 3], |_, present| found.push(present));
    /// assert_eq!(found, [true, false, true]);
    /// ```
    pub fn contains_many<'k, Q: Hash + Equivalent<T> + ?Sized + 'k>(
        &self,
        items: impl IntoIterator<Item = &'k Q>,
        mut report: impl FnMut(&'k Q, bool),
    ) {
        self.map
            .read_many(items, |item, found| report(item, found.is_some()));
    }

    /// Shows `look` the stored item that equals `item`.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// let set = LockFreeSet::from([String::from("ebb")]);
    /// assert_eq!(set.read("ebb", String::len), Some(3));
    /// ```
    pub fn read<Q, R>(&self, item: &Q, look: impl FnOnce(&T) -> R) -> Option<R>
    where
        Q: Hash + Equivalent<T> + ?Sized,
    {
        self.map.read_entry(item, |stored, ()| look(stored))
    }

    /// A clone of the stored item that equals `item`. Changing a clone changes nothing in the
    /// set: `remove` the item, and `insert` the changed one.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// assert_eq!(LockFreeSet::from([1]).get(&1), Some(1));
    /// ```
    pub fn get<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> Option<T>
    where
        T: Clone,
    {
        self.read(item, T::clone)
    }

    /// Adds `item` if it is absent, and returns a clone of the stored item. This interns it.
    /// As with [`get`](Self::get), changing the clone changes nothing in the set.
    ///
    /// ```
    /// use std::sync::Arc;
    /// use tidemap::LockFreeSet;
    ///
    /// let names = LockFreeSet::<Arc<str>>::new();
    /// let first = names.get_or_insert("ebb".into());
    /// assert!(Arc::ptr_eq(&first, &names.get_or_insert("ebb".into())));
    /// ```
    pub fn get_or_insert(&self, item: T) -> T
    where
        T: Clone,
    {
        self.map.get_or_insert_key(item, ())
    }

    /// Removes `item` and says whether it was present.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// let set = LockFreeSet::from([1]);
    /// assert!(set.remove(&1));
    /// assert!(!set.remove(&1));
    /// ```
    #[inline]
    pub fn remove<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> bool {
        self.map.remove(item).is_some()
    }

    /// Removes the stored item that equals `item` if it passes `unwanted`, and says whether it did.
    ///
    /// ```
    /// use std::sync::Arc;
    /// use tidemap::LockFreeSet;
    ///
    /// let names = LockFreeSet::<Arc<str>>::new();
    /// let held = names.get_or_insert("ebb".into());
    /// assert!(!names.remove_if("ebb", |name| Arc::strong_count(name) == 1));
    /// drop(held);
    /// assert!(names.remove_if("ebb", |name| Arc::strong_count(name) == 1));
    /// ```
    pub fn remove_if<Q>(&self, item: &Q, mut unwanted: impl FnMut(&T) -> bool) -> bool
    where
        Q: Hash + Equivalent<T> + ?Sized,
    {
        self.map
            .pin()
            .remove_entry_if(item, |stored, ()| unwanted(stored))
            .is_some()
    }

    /// Removes some item and returns a clone of it, in amortised constant time.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// let set = LockFreeSet::from([1]);
    /// assert_eq!(set.pop(), Some(1));
    /// assert_eq!(set.pop(), None);
    /// ```
    pub fn pop(&self) -> Option<T>
    where
        T: Clone,
    {
        self.map.pop().map(|(item, ())| item)
    }

    /// Removes and returns a clone of the stored item that equals `item`.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// let set = LockFreeSet::from([String::from("ebb")]);
    /// assert_eq!(set.take("ebb").unwrap(), "ebb");
    /// ```
    pub fn take<Q: Hash + Equivalent<T> + ?Sized>(&self, item: &Q) -> Option<T>
    where
        T: Clone,
    {
        self.map.remove_entry(item).map(|(item, ())| item)
    }

    /// Clones of the items. One that is present throughout comes exactly once, and the
    /// loop's body may change the set. As with [`get`](Self::get), changing a clone does not.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// let set = LockFreeSet::from([1, 2]);
    /// assert!(set.iter().all(|item| set.remove(&item)));
    /// assert!(set.is_empty());
    /// ```
    #[must_use]
    pub fn iter(&self) -> Items<Iter<'_, T, (), S, P>>
    where
        T: Clone,
    {
        Items(self.map.iter())
    }

    /// Shows `look` each item, without cloning it.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// let mut sum = 0;
    /// LockFreeSet::from([1, 2]).for_each(|item| sum += item);
    /// assert_eq!(sum, 3);
    /// ```
    pub fn for_each(&self, mut look: impl FnMut(&T)) {
        self.map.for_each(|item, ()| look(item));
    }

    /// [`for_each`](Self::for_each) that stops at the first error.
    ///
    /// # Errors
    /// The one that `look` returned.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// let set = LockFreeSet::from([1, -2]);
    /// let checked = set.try_for_each(|&n| if n < 0 { Err(n) } else { Ok(()) });
    /// assert_eq!(checked, Err(-2));
    /// ```
    pub fn try_for_each<E>(&self, mut look: impl FnMut(&T) -> Result<(), E>) -> Result<(), E> {
        self.map.try_for_each(|item, ()| look(item))
    }

    /// Removes the items that `keep` refuses.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// let set = LockFreeSet::from([1, 2, 3]);
    /// set.retain(|item| item % 2 == 1);
    /// assert_eq!(set, LockFreeSet::from([1, 3]));
    /// ```
    pub fn retain(&self, mut keep: impl FnMut(&T) -> bool) {
        self.map.retain(|item, ()| keep(item));
    }

    /// Removes the items as it yields them, and the rest when it is dropped, in a panic too.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// let set = LockFreeSet::from([1, 2]);
    /// assert_eq!(set.drain().sum::<i32>(), 3);
    /// assert!(set.is_empty());
    /// ```
    pub fn drain(&self) -> Items<Drain<'_, T, (), S, P>>
    where
        T: Clone,
    {
        Items(self.map.drain())
    }

    /// Removes every item that is present throughout the call.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// let set = LockFreeSet::from([1, 2]);
    /// set.clear();
    /// assert!(set.is_empty());
    /// ```
    pub fn clear(&self) {
        self.map.clear();
    }

    /// Makes room for `additional` more items, and keeps it until `shrink_to_fit`.
    ///
    /// # Panics
    /// Where [`try_reserve`](Self::try_reserve) gives an error.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// let set = LockFreeSet::from([1]);
    /// set.reserve(100);
    /// assert!(set.capacity() >= 101);
    /// ```
    #[track_caller]
    pub fn reserve(&self, additional: usize) {
        self.map.reserve(additional);
    }

    /// Like [`reserve`](Self::reserve).
    ///
    /// # Errors
    /// If the capacity cannot be allocated. The set keeps its items.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// assert!(LockFreeSet::from([1]).try_reserve(usize::MAX).is_err());
    /// ```
    pub fn try_reserve(&self, additional: usize) -> Result<(), TryReserveError> {
        self.map.try_reserve(additional)
    }

    /// Forgets reserved capacity, and shrinks the table to fit the items.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// let set = LockFreeSet::<u32>::with_capacity(1_000);
    /// set.shrink_to_fit();
    /// assert!(set.capacity() < 1_000);
    /// ```
    pub fn shrink_to_fit(&self) {
        self.map.shrink_to_fit();
    }

    /// Completes a resize that is under way.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// let set = LockFreeSet::<u32>::from_iter(0..1_000);
    /// set.finish_resize();
    /// assert_eq!(set.stats().migration, None);
    /// ```
    pub fn finish_resize(&self) {
        self.map.finish_resize();
    }

    /// Surveys the table, in linear time.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// assert_eq!(LockFreeSet::from([1, 2]).stats().entries, 2);
    /// ```
    pub fn stats(&self) -> Stats {
        self.map.stats()
    }

    /// Fixes the items, for look-ups that compare one item at most and never synchronise.
    ///
    /// # Errors
    /// As for [`FrozenSet::try_from_iter`], which hands
    /// the items back.
    ///
    /// ```
    /// use tidemap::LockFreeSet;
    ///
    /// assert!(LockFreeSet::from([1, 2]).freeze().unwrap().contains(&2));
    /// ```
    pub fn freeze(self) -> Result<FrozenSet<T>, FreezeError<T>> {
        FrozenSet::try_from_iter(self)
    }
}

impl<T, S, P: Probe> Builder<MapBuilder<T, (), S, P>> {
    /// Makes room for `capacity` items, which the set keeps until `shrink_to_fit`.
    pub fn capacity(self, capacity: usize) -> Self {
        Self(self.0.capacity(capacity))
    }

    /// Whether a large table asks for huge pages, as for [the map](MapBuilder::huge_pages).
    pub fn huge_pages(self, huge: bool) -> Self {
        Self(self.0.huge_pages(huge))
    }

    /// Hashes the items with `hasher`.
    pub fn hasher<H>(self, hasher: H) -> Builder<MapBuilder<T, (), H, P>> {
        Builder(self.0.hasher(hasher))
    }

    /// Makes the set.
    ///
    /// # Panics
    /// If the capacity cannot be allocated.
    #[track_caller]
    pub fn build(self) -> LockFreeSet<T, S, P> {
        self.0.build().into()
    }

    /// The probe sequence, as for [the map](MapBuilder::probe).
    pub fn probe<R: Probe>(self) -> Builder<MapBuilder<T, (), S, R>> {
        Builder(self.0.probe())
    }
}
