//! The vocabulary that both concurrent maps share, for generic code.

use crate::probe::Probe;
use crate::{Change, Equivalent, LockFreeMap, Occupied, Stats, StripedMap, TryReserveError};
use std::cell::LazyCell;
use std::convert::Infallible;
use std::hash::{BuildHasher, Hash};

/// The operations of [`StripedMap`] and [`LockFreeMap`], whose own methods say more about each.
///
/// Code that is to work with either must keep to the stricter rules of both: a closure must not
/// use the map, and an `FnMut` may be called more than once. Changing a clone that a method returns
/// [changes nothing in the map](StripedMap#clones).
///
/// ```
/// use tidemap::{ConcurrentMap, LockFreeMap, StripedMap};
///
/// fn count(map: &impl ConcurrentMap<char, u32>, text: &str) -> Option<u32> {
///     for letter in text.chars() {
///         map.update_or_insert(letter, |n| n + 1, 1);
///     }
///     map.get(&'s')
/// }
/// assert_eq!(count(&StripedMap::new(), "mississippi"), Some(4));
/// assert_eq!(count(&LockFreeMap::new(), "mississippi"), Some(4));
/// ```
pub trait ConcurrentMap<K, V> {
    /// Stores `value` under `key`, and returns the value that it replaced.
    fn insert(&self, key: K, value: V) -> Option<V>
    where
        V: Clone;

    /// Stores `value` only if `key` is absent.
    ///
    /// # Errors
    /// Hands both back if it is present.
    fn try_insert(&self, key: K, value: V) -> Result<(), Occupied<K, V>>;

    /// A clone of the value of `key`.
    fn get<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        V: Clone;

    /// Shows `look` the value of `key`.
    fn read<Q, R>(&self, key: &Q, look: impl FnOnce(&V) -> R) -> Option<R>
    where
        Q: Hash + Equivalent<K> + ?Sized;

    /// Whether `key` is present.
    fn contains_key<Q>(&self, key: &Q) -> bool
    where
        Q: Hash + Equivalent<K> + ?Sized;

    /// A clone of the value of `key`, which `make` supplies if it is absent.
    fn get_or_insert_with(&self, key: K, make: impl FnOnce() -> V) -> V
    where
        V: Clone;

    /// Replaces the value of `key` by `next(&value)`, and returns the new one.
    fn update<Q>(&self, key: &Q, next: impl FnMut(&V) -> V) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        K: Clone,
        V: Clone;

    /// `update` if `key` is present, and stores `first` if not. Returns the value now stored.
    fn update_or_insert(&self, key: K, next: impl FnMut(&V) -> V, first: V) -> V
    where
        V: Clone;

    /// Applies `decide`'s verdict on `key` in one atomic step, and returns the value before.
    fn compute(&self, key: K, decide: impl FnMut(Option<&V>) -> Change<V>) -> Option<V>
    where
        V: Clone;

    /// Removes `key`, and returns its value.
    fn remove<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        V: Clone;

    /// Removes `key` if its value passes `unwanted`, and returns that value.
    fn remove_if<Q>(&self, key: &Q, unwanted: impl FnMut(&V) -> bool) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        V: Clone;

    /// Shows `look` each key with its value, in order, prefetching ahead.
    fn read_many<'k, Q>(
        &self,
        keys: impl IntoIterator<Item = &'k Q>,
        look: impl FnMut(&'k Q, Option<&V>),
    ) where
        Q: Hash + Equivalent<K> + ?Sized + 'k;

    /// Inserts the pairs in order, prefetching ahead, and returns how many keys were new.
    fn insert_many(&self, pairs: impl IntoIterator<Item = (K, V)>) -> usize;

    /// Clones of the entries. A key that is present throughout comes exactly once.
    fn iter(&self) -> impl Iterator<Item = (K, V)>
    where
        K: Clone,
        V: Clone;

    /// The keys of `iter`.
    fn keys(&self) -> impl Iterator<Item = K>
    where
        K: Clone;

    /// The values of `iter`.
    fn values(&self) -> impl Iterator<Item = V>
    where
        V: Clone;

    /// Removes and yields the entries.
    fn drain(&self) -> impl Iterator<Item = (K, V)>
    where
        K: Clone,
        V: Clone;

    /// Shows `look` every entry.
    fn for_each(&self, look: impl FnMut(&K, &V));

    /// Removes the entries that fail `keep`.
    fn retain(&self, keep: impl FnMut(&K, &V) -> bool);

    /// Removes every entry.
    fn clear(&self);

    /// The number of entries, exact when no write is running.
    fn len(&self) -> usize;

    /// Whether `len` is zero.
    fn is_empty(&self) -> bool;

    /// The entries that fit before the table doubles.
    fn capacity(&self) -> usize;

    /// A survey of the table.
    fn stats(&self) -> Stats;

    /// Makes and keeps room for `additional` more entries, or panics.
    fn reserve(&self, additional: usize);

    /// `reserve` that reports failure.
    ///
    /// # Errors
    /// If no table can be that large, or the allocator refuses.
    fn try_reserve(&self, additional: usize) -> Result<(), TryReserveError>;

    /// Forgets any reserved capacity, and shrinks the table now.
    fn shrink_to_fit(&self);

    /// Completes any resize that is running or due.
    fn finish_resize(&self);

    /// A clone of the value of `key`, which `make` supplies if it is absent. Unlike other closures,
    /// `make` may block and may use the map. Racing callers all return the value stored first.
    fn get_or_compute(&self, key: K, make: impl FnOnce() -> V) -> V
    where
        K: Hash + Eq,
        V: Clone,
    {
        let Ok(value) = self.try_get_or_compute(key, || Ok::<_, Infallible>(make()));
        value
    }

    /// `get_or_compute` with a `make` that can fail.
    ///
    /// # Errors
    /// That of `make`. Nothing is stored then.
    fn try_get_or_compute<E>(&self, key: K, make: impl FnOnce() -> Result<V, E>) -> Result<V, E>
    where
        K: Hash + Eq,
        V: Clone,
    {
        match self.get(&key) {
            Some(value) => Ok(value),
            None => make().map(|value| self.get_or_insert_with(key, || value)),
        }
    }

    /// `update_or_insert` that makes the first value only if `key` is absent.
    fn update_or_insert_with(
        &self,
        key: K,
        mut next: impl FnMut(&V) -> V,
        first: impl FnOnce() -> V,
    ) -> V
    where
        V: Clone,
    {
        let (first, mut stored) = (LazyCell::new(first), None);
        self.compute(key, |value| {
            let value = value.map_or_else(|| V::clone(&first), &mut next);
            Change::Put(stored.insert(value).clone())
        });
        stored.expect("`compute` calls its closure")
    }

    /// `for_each` that shows `look` nothing after its first error.
    ///
    /// # Errors
    /// The one that `look` returned.
    fn try_for_each<E>(&self, mut look: impl FnMut(&K, &V) -> Result<(), E>) -> Result<(), E> {
        let mut result = Ok(());
        self.for_each(|key, value| {
            if result.is_ok() {
                result = look(key, value);
            }
        });
        result
    }

    /// Removes some entry and returns it.
    fn pop(&self) -> Option<(K, V)>
    where
        K: Hash + Eq + Clone,
        V: Clone,
    {
        self.keys()
            .find_map(|key| self.remove(&key).map(|value| (key, value)))
    }
}

/// Each method calls the inherent one of the same name.
macro_rules! forward {
    () => {
        #[inline]
        fn insert(&self, key: K, value: V) -> Option<V>
        where
            V: Clone,
        {
            Self::insert(self, key, value)
        }

        #[inline]
        fn try_insert(&self, key: K, value: V) -> Result<(), Occupied<K, V>> {
            Self::try_insert(self, key, value)
        }

        #[inline]
        fn get<Q>(&self, key: &Q) -> Option<V>
        where
            Q: Hash + Equivalent<K> + ?Sized,
            V: Clone,
        {
            Self::get(self, key)
        }

        #[inline]
        fn read<Q, R>(&self, key: &Q, look: impl FnOnce(&V) -> R) -> Option<R>
        where
            Q: Hash + Equivalent<K> + ?Sized,
        {
            Self::read(self, key, look)
        }

        #[inline]
        fn contains_key<Q>(&self, key: &Q) -> bool
        where
            Q: Hash + Equivalent<K> + ?Sized,
        {
            Self::contains_key(self, key)
        }

        #[inline]
        fn get_or_insert_with(&self, key: K, make: impl FnOnce() -> V) -> V
        where
            V: Clone,
        {
            Self::get_or_insert_with(self, key, make)
        }

        #[inline]
        fn update<Q>(&self, key: &Q, next: impl FnMut(&V) -> V) -> Option<V>
        where
            Q: Hash + Equivalent<K> + ?Sized,
            K: Clone,
            V: Clone,
        {
            Self::update(self, key, next)
        }

        #[inline]
        fn update_or_insert(&self, key: K, next: impl FnMut(&V) -> V, first: V) -> V
        where
            V: Clone,
        {
            Self::update_or_insert(self, key, next, first)
        }

        #[inline]
        fn compute(&self, key: K, decide: impl FnMut(Option<&V>) -> Change<V>) -> Option<V>
        where
            V: Clone,
        {
            Self::compute(self, key, decide)
        }

        #[inline]
        fn remove<Q>(&self, key: &Q) -> Option<V>
        where
            Q: Hash + Equivalent<K> + ?Sized,
            V: Clone,
        {
            Self::remove(self, key)
        }

        #[inline]
        fn remove_if<Q>(&self, key: &Q, unwanted: impl FnMut(&V) -> bool) -> Option<V>
        where
            Q: Hash + Equivalent<K> + ?Sized,
            V: Clone,
        {
            Self::remove_if(self, key, unwanted)
        }

        #[inline]
        fn read_many<'k, Q>(
            &self,
            keys: impl IntoIterator<Item = &'k Q>,
            look: impl FnMut(&'k Q, Option<&V>),
        ) where
            Q: Hash + Equivalent<K> + ?Sized + 'k,
        {
            Self::read_many(self, keys, look)
        }

        #[inline]
        fn insert_many(&self, pairs: impl IntoIterator<Item = (K, V)>) -> usize {
            Self::insert_many(self, pairs)
        }

        #[inline]
        fn iter(&self) -> impl Iterator<Item = (K, V)>
        where
            K: Clone,
            V: Clone,
        {
            Self::iter(self)
        }

        #[inline]
        fn keys(&self) -> impl Iterator<Item = K>
        where
            K: Clone,
        {
            Self::keys(self)
        }

        #[inline]
        fn values(&self) -> impl Iterator<Item = V>
        where
            V: Clone,
        {
            Self::values(self)
        }

        #[inline]
        fn drain(&self) -> impl Iterator<Item = (K, V)>
        where
            K: Clone,
            V: Clone,
        {
            Self::drain(self)
        }

        #[inline]
        fn for_each(&self, look: impl FnMut(&K, &V)) {
            Self::for_each(self, look)
        }

        #[inline]
        fn retain(&self, keep: impl FnMut(&K, &V) -> bool) {
            Self::retain(self, keep)
        }

        #[inline]
        fn clear(&self) {
            Self::clear(self)
        }

        #[inline]
        fn len(&self) -> usize {
            Self::len(self)
        }

        #[inline]
        fn is_empty(&self) -> bool {
            Self::is_empty(self)
        }

        #[inline]
        fn capacity(&self) -> usize {
            Self::capacity(self)
        }

        #[inline]
        fn stats(&self) -> Stats {
            Self::stats(self)
        }

        #[inline]
        fn reserve(&self, additional: usize) {
            Self::reserve(self, additional)
        }

        #[inline]
        fn try_reserve(&self, additional: usize) -> Result<(), TryReserveError> {
            Self::try_reserve(self, additional)
        }

        #[inline]
        fn shrink_to_fit(&self) {
            Self::shrink_to_fit(self)
        }

        #[inline]
        fn finish_resize(&self) {
            Self::finish_resize(self)
        }

        #[inline]
        fn try_get_or_compute<E>(&self, key: K, make: impl FnOnce() -> Result<V, E>) -> Result<V, E>
        where
            V: Clone,
        {
            Self::try_get_or_compute(self, key, make)
        }

        #[inline]
        fn update_or_insert_with(
            &self,
            key: K,
            next: impl FnMut(&V) -> V,
            first: impl FnOnce() -> V,
        ) -> V
        where
            V: Clone,
        {
            Self::update_or_insert_with(self, key, next, first)
        }

        #[inline]
        fn try_for_each<E>(&self, look: impl FnMut(&K, &V) -> Result<(), E>) -> Result<(), E> {
            Self::try_for_each(self, look)
        }

        #[inline]
        fn pop(&self) -> Option<(K, V)>
        where
            K: Clone,
            V: Clone,
        {
            Self::pop(self)
        }
    };
}

impl<K: Hash + Eq, V, S: BuildHasher> ConcurrentMap<K, V> for StripedMap<K, V, S> {
    forward!();
}

impl<K: Hash + Eq, V, S: BuildHasher, P: Probe> ConcurrentMap<K, V> for LockFreeMap<K, V, S, P> {
    forward!();
}
