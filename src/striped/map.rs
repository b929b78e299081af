//! The map, and the single-key operations that it shares with `LockFreeMap`.
//!
//! Whatever an operation replaces, removes or does not use is bound outside the closure that
//! runs under the lock, so that it is dropped after unlocking, in a panic too.
//!
//! The path of a hit is `inline(always)` down to the lock. As a call it takes a fifth more
//! instructions, to save registers.

use super::builder::default_stripes;
use super::drain::Buffer;
use super::lock::{Access, Wait};
use super::raw::{Intent, Occupied as Found, Place, Reader, Table};
use crate::hash::UniversalState;
use crate::raw::{OnceBox, Pages};
use crate::{Change, Equivalent, Occupied, TryReserveError};
use std::hash::{BuildHasher, Hash};
use std::mem;
use std::num::NonZero;

/// A concurrent hash map of chained buckets under lock stripes: the default choice.
///
/// Entries lie in the buckets themselves and are changed in place. The table doubles and halves
/// by itself, a few buckets with each operation, so no single-key operation takes longer as the map
/// grows. Each of them is linearizable.
///
/// ```
/// use tidemap::StripedMap;
///
/// let hits = StripedMap::<String, u32>::new();
/// std::thread::scope(|scope| {
///     for _ in 0..4 {
///         scope.spawn(|| hits.entry_ref("/", |entry| *entry.or_insert(0) += 1));
///     }
/// });
/// assert_eq!(hits.get("/"), Some(4));
/// ```
///
/// # Clones
/// `get`, `get_or_insert_with`, `update`, `iter` and their kin return clones. Changing a clone
/// changes nothing in the map: use [`entry`](Self::entry) or [`modify`](Self::modify).
///
/// ```
/// let lists = tidemap::StripedMap::new();
/// lists.get_or_insert_with("a", Vec::new).push(1); // Lost.
/// lists.entry("a", |entry| entry.or_default().push(2));
/// assert_eq!(lists.get("a"), Some(vec![2]));
/// ```
///
/// # Closures and blocking
/// A read waits for a write under the same stripe, and a write for both. Nobody starves, and a
/// thread that waits for long sleeps. A closure runs under the stripe's lock and is never retried. A slow
/// one delays only the operations under that stripe. No guard is handed out, so none can be held
/// across an `.await`.
///
/// A closure that reads the map may read it again, to any depth, whatever writers wait. Any other
/// call from one of its own closures, or from a key's `Eq` or `Clone`, panics at once whatever the
/// key. `len`, `is_empty`, `capacity`, `hasher` and `Debug` are always allowed, and never wait.
/// What the map removes or replaces is dropped after unlocking, so a `Drop` may use the map.
///
/// A closure may use another map, but as with any two locks all threads must nest the two in
/// the same order. Nor may a closure wait for another thread that writes to this map, or that
/// reads it while others write.
///
/// # Without memory
/// A map that is refused the memory to double goes on with longer chains, and says so in
/// [`stats`](Self::stats). Once it holds four times its limit, an insertion fails as std's does.
///
/// # Panics in your code
/// A panic in `Hash`, `Eq`, `Clone`, `Drop` or a closure poisons nothing and loses no other entry.
pub struct StripedMap<K, V, S = UniversalState> {
    pub(super) table: OnceBox<Table<(K, V)>>,
    pub(super) hasher: S,
    pub(super) stripes: Option<NonZero<usize>>,
    pub(super) pages: Pages,
    #[cfg(feature = "async")]
    pub(super) loads: crate::common::load::Loads<K>,
    pub(super) drains: OnceBox<Buffer<K, V>>,
}

/// Picks the entry of `key`.
#[inline]
pub(super) fn is<K, V, Q: Equivalent<K> + ?Sized>(key: &Q) -> impl Fn(&(K, V)) -> bool {
    |(stored, _)| key.equivalent(stored)
}

impl<K, V, S> StripedMap<K, V, S> {
    /// The hash function of this map.
    ///
    /// ```
    /// let map = tidemap::StripedMap::<u8, u8>::new();
    /// let twin = tidemap::StripedMap::<u8, u8>::with_hasher(map.hasher().clone());
    /// # use std::hash::BuildHasher;
    /// assert_eq!(map.hasher().hash_one(1), twin.hasher().hash_one(1));
    /// ```
    pub fn hasher(&self) -> &S {
        &self.hasher
    }

    /// Panics if this thread may not read the map now.
    pub(crate) fn check_read(&self) {
        self.table.get().inspect(|table| table.check(Access::Read));
    }

    /// Panics if this thread may not write to the map now.
    pub(crate) fn check_write(&self) {
        self.table.get().inspect(|table| table.check(Access::Write));
    }

    #[cold]
    pub(super) fn allocate(&self) -> Result<&Table<(K, V)>, TryReserveError> {
        if let Some(table) = self.table.get() {
            return Ok(table);
        }
        let stripes = self.stripes.map_or_else(default_stripes, NonZero::get);
        Ok(self.table.fill(Table::new(stripes, self.pages)?))
    }

    #[inline]
    pub(super) fn allocated(&self) -> &Table<(K, V)> {
        self.table
            .get()
            .unwrap_or_else(|| self.allocate().unwrap_or_else(|error| error.fatal()))
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> StripedMap<K, V, S> {
    #[inline]
    pub(crate) fn hash_of<Q: Hash + ?Sized>(&self, key: &Q) -> u64 {
        crate::hash::table_hash(&self.hasher, key)
    }

    pub(super) fn rehash(&self) -> impl Fn(&(K, V)) -> u64 {
        |(key, _)| self.hash_of(key)
    }

    /// The way of a read that finds something in its way.
    #[cold]
    #[inline(never)]
    pub(super) fn read_slowly<'a>(
        &self,
        table: &'a Table<(K, V)>,
        hash: u64,
        wait: Wait,
    ) -> Option<Reader<'a, (K, V)>> {
        table.help_reading(hash, &self.rehash());
        table.read(hash, wait)
    }

    /// Shows `look` the entry of `key` under the read lock, in a call that counts as a write if `WRITES`.
    #[inline(always)]
    pub(super) fn find<const WRITES: bool, Q: Equivalent<K> + ?Sized, R>(
        &self,
        table: &Table<(K, V)>,
        hash: u64,
        key: &Q,
        look: impl FnOnce(Option<&(K, V)>) -> R,
    ) -> R {
        // The two ways never meet, so the quick one keeps its guard in registers.
        match table.read_again(hash) {
            Some(bucket) => look(bucket.find(hash, is(key))),
            None => self.find_anew::<WRITES, Q, R>(table, hash, key, look),
        }
    }

    #[cold]
    #[inline(never)]
    fn find_anew<const WRITES: bool, Q: Equivalent<K> + ?Sized, R>(
        &self,
        table: &Table<(K, V)>,
        hash: u64,
        key: &Q,
        look: impl FnOnce(Option<&(K, V)>) -> R,
    ) -> R {
        if let Some(bucket) = table.read_quickly(hash) {
            return look(bucket.find(hash, is(key)));
        }
        if WRITES {
            table.check(Access::Write);
        }
        let bucket = self.read_slowly(table, hash, Wait::Yes).expect("it waits");
        look(bucket.find(hash, is(key)))
    }

    /// Helps any resize along, after a write to `hash`.
    #[inline]
    pub(super) fn help(&self, table: &Table<(K, V)>, hash: u64, intent: Intent, wait: Wait) {
        if table.is_due() {
            table.help_writing(hash, intent, wait, &self.rehash());
        }
    }

    /// Runs `change` under the write lock on the place that `wanted` picks in this map's `table`,
    /// then helps any resize along. Both closures get `context`.
    #[inline(always)]
    pub(super) fn write<C, R>(
        &self,
        table: &Table<(K, V)>,
        hash: u64,
        intent: Intent,
        context: &mut C,
        wanted: impl Fn(&C, &K) -> bool,
        change: impl FnOnce(&mut C, Place<'_, (K, V)>) -> R,
    ) -> R {
        let result = table.change(
            hash,
            intent,
            context,
            |context, (stored, _)| wanted(context, stored),
            change,
        );
        self.help(table, hash, intent, Wait::Yes);
        result
    }

    /// [`write`](Self::write) for an owned key, which `change` takes if it inserts. What it leaves
    /// of the key and of `parked` is dropped after unlocking.
    #[inline]
    pub(super) fn write_key<X, R>(
        &self,
        hash: u64,
        key: K,
        parked: X,
        change: impl FnOnce(&mut Option<K>, &mut X, Place<'_, (K, V)>) -> R,
    ) -> R {
        let mut held = (Some(key), parked);
        let result = self.write(
            self.allocated(),
            hash,
            Intent::Insert,
            &mut held,
            |(key, _), stored| key.as_ref() == Some(stored),
            |(key, parked), place| change(key, parked, place),
        );
        after_dropping(held, result)
    }

    /// [`write`](Self::write) for a change that applies to a present key only.
    #[inline]
    pub(super) fn write_found<Q, R>(
        &self,
        key: &Q,
        change: impl FnOnce(Found<'_, (K, V)>) -> Option<R>,
    ) -> Option<R>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let table = self.table.get()?;
        let wanted = |(): &(), stored: &K| key.equivalent(stored);
        self.write(
            table,
            self.hash_of(key),
            Intent::Change,
            &mut (),
            wanted,
            |(), place| change(place.occupied()?),
        )
    }

    /// Stores `value` under `key`, and returns the value that it replaced. A key that is already
    /// there stays.
    ///
    /// ```
    /// let map = tidemap::StripedMap::new();
    /// assert_eq!(map.insert("a", 1), None);
    /// assert_eq!(map.insert("a", 2), Some(1));
    /// ```
    #[inline]
    pub fn insert(&self, key: K, value: V) -> Option<V> {
        self.insert_hashed(self.hash_of(&key), key, value)
    }

    #[inline]
    pub(super) fn insert_hashed(&self, hash: u64, key: K, value: V) -> Option<V> {
        self.write_key(hash, key, Some(value), |key, value, place| match place {
            Place::Occupied(found) => {
                Some(mem::replace(&mut found.into_mut().1, take_parked(value)))
            }
            Place::Vacant(vacant) => {
                vacant.insert((take_parked(key), take_parked(value)));
                None
            }
        })
    }

    /// Stores `value` only if `key` is absent.
    ///
    /// # Errors
    /// Hands both back if the key is present.
    ///
    /// ```
    /// let map = tidemap::StripedMap::new();
    /// assert!(map.try_insert("a", 1).is_ok());
    /// assert_eq!(map.try_insert("a", 2).unwrap_err().value, 2);
    /// ```
    #[inline]
    pub fn try_insert(&self, key: K, value: V) -> Result<(), Occupied<K, V>> {
        self.write_key(self.hash_of(&key), key, Some(value), |key, value, place| {
            let (key, value) = (take_parked(key), take_parked(value));
            let Place::Vacant(vacant) = place else {
                return Err(Occupied { key, value });
            };
            vacant.insert((key, value));
            Ok(())
        })
    }

    /// A clone of the value of `key`.
    ///
    /// Changing a clone [changes nothing in the map](Self#clones): use
    /// [`modify`](Self::modify).
    ///
    /// ```
    /// let map = tidemap::StripedMap::from([("a".to_owned(), 1)]);
    /// assert_eq!((map.get("a"), map.get("b")), (Some(1), None));
    /// ```
    #[inline(always)]
    pub fn get<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        V: Clone,
    {
        self.read(key, V::clone)
    }

    /// Shows `look` the value of `key`, under the read lock.
    ///
    /// ```
    /// let map = tidemap::StripedMap::from([(1, vec![0u8; 500])]);
    /// assert_eq!(map.read(&1, Vec::len), Some(500));
    /// ```
    #[inline(always)]
    pub fn read<Q, R>(&self, key: &Q, look: impl FnOnce(&V) -> R) -> Option<R>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.read_entry(key, |_, value| look(value))
    }

    /// [`read`](Self::read) that also shows the key as it is stored.
    ///
    /// ```
    /// let map = tidemap::StripedMap::from([("tide".to_owned(), 1)]);
    /// assert_eq!(map.read_entry("tide", |key, n| key.len() + n), Some(5));
    /// ```
    #[inline(always)]
    pub fn read_entry<Q, R>(&self, key: &Q, look: impl FnOnce(&K, &V) -> R) -> Option<R>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let hash = self.hash_of(key);
        self.find::<false, _, _>(self.table.get()?, hash, key, |found| {
            found.map(|(stored, value)| look(stored, value))
        })
    }

    /// Whether `key` is present.
    ///
    /// ```
    /// assert!(tidemap::StripedMap::from([(1, ())]).contains_key(&1));
    /// ```
    #[inline(always)]
    pub fn contains_key<Q>(&self, key: &Q) -> bool
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.read(key, |_| ()).is_some()
    }

    /// A clone of the value of `key`, which `make` supplies if it is absent. Of several threads
    /// that race for one key, only one runs its `make`, under the write lock: use
    /// [`get_or_compute`](Self::get_or_compute) for a `make` that blocks, or uses the map or rayon.
    /// A hit takes only the read lock.
    ///
    /// Changing a clone [changes nothing in the map](Self#clones): use
    /// [`entry`](Self::entry).
    ///
    /// ```
    /// let map = tidemap::StripedMap::new();
    /// assert_eq!(map.get_or_insert_with("a", || 1), 1);
    /// assert_eq!(map.get_or_insert_with("a", || 2), 1);
    /// ```
    pub fn get_or_insert_with(&self, key: K, make: impl FnOnce() -> V) -> V
    where
        V: Clone,
    {
        let hash = self.hash_of(&key);
        let present = self.find::<true, _, _>(self.allocated(), hash, &key, |found| {
            found.map(|(_, value)| value.clone())
        });
        if let Some(value) = present {
            return after_dropping((key, make), value);
        }
        self.write_key(hash, key, Some(make), |key, make, place| match place {
            Place::Occupied(found) => found.get().1.clone(),
            Place::Vacant(vacant) => {
                let value = take_parked(make)();
                vacant.insert((take_parked(key), value)).get().1.clone()
            }
        })
    }

    /// Replaces the value of `key` by `next(&value)`, and returns a clone of the new one.
    /// [`modify`](Self::modify) changes it in place instead.
    ///
    /// Changing a clone [changes nothing in the map](Self#clones).
    ///
    /// ```
    /// let map = tidemap::StripedMap::from([("a", 1)]);
    /// assert_eq!(map.update("a", |n| n + 1), Some(2));
    /// assert_eq!(map.update("b", |n| n + 1), None);
    /// ```
    #[inline]
    pub fn update<Q>(&self, key: &Q, mut next: impl FnMut(&V) -> V) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        V: Clone,
    {
        let mut replaced = None;
        let new = self.write_found(key, |found| Some(advance(found, &mut next, &mut replaced)));
        after_dropping(replaced, new)
    }

    /// [`update`](Self::update) if `key` is present, and stores `first` if not. Returns a clone
    /// of the value now stored.
    ///
    /// Changing a clone [changes nothing in the map](Self#clones).
    ///
    /// ```
    /// let map = tidemap::StripedMap::new();
    /// assert_eq!(map.update_or_insert("a", |n| n + 1, 1), 1);
    /// assert_eq!(map.update_or_insert("a", |n| n + 1, 1), 2);
    /// ```
    #[inline]
    pub fn update_or_insert(&self, key: K, next: impl FnMut(&V) -> V, first: V) -> V
    where
        V: Clone,
    {
        self.update_or_insert_with(key, next, || first)
    }

    /// [`update_or_insert`](Self::update_or_insert) that makes the first value only if it is needed.
    ///
    /// Changing a clone [changes nothing in the map](Self#clones).
    ///
    /// ```
    /// let map = tidemap::StripedMap::new();
    /// assert_eq!(map.update_or_insert_with("a", |n| n + 1, || 1), 1);
    /// assert_eq!(map.update_or_insert_with("a", |n| n + 1, || 1), 2);
    /// ```
    #[inline]
    pub fn update_or_insert_with(
        &self,
        key: K,
        mut next: impl FnMut(&V) -> V,
        first: impl FnOnce() -> V,
    ) -> V
    where
        V: Clone,
    {
        self.write_key(
            self.hash_of(&key),
            key,
            (Some(first), None),
            |key, (first, replaced), place| match place {
                Place::Occupied(found) => advance(found, &mut next, replaced),
                Place::Vacant(vacant) => {
                    let value = take_parked(first)();
                    vacant.insert((take_parked(key), value)).get().1.clone()
                }
            },
        )
    }

    /// Shows `decide` the value of `key`, or its absence, and applies its verdict in the same
    /// atomic step. Returns the value before. [`Change`] has an example.
    ///
    /// Changing a clone [changes nothing in the map](Self#clones).
    pub fn compute(&self, key: K, mut decide: impl FnMut(Option<&V>) -> Change<V>) -> Option<V>
    where
        V: Clone,
    {
        self.write_key(
            self.hash_of(&key),
            key,
            None,
            |key, removed_key, place| match place {
                Place::Occupied(found) => Some(match decide(Some(&found.get().1)) {
                    Change::Keep => found.get().1.clone(),
                    Change::Put(value) => mem::replace(&mut found.into_mut().1, value),
                    Change::Remove => {
                        let (key, value) = found.remove();
                        *removed_key = Some(key);
                        value
                    }
                }),
                Place::Vacant(vacant) => {
                    if let Change::Put(value) = decide(None) {
                        vacant.insert((take_parked(key), value));
                    }
                    None
                }
            },
        )
    }

    /// Removes `key`, and returns its value.
    ///
    /// ```
    /// let map = tidemap::StripedMap::from([("a", 1)]);
    /// assert_eq!((map.remove("a"), map.remove("a")), (Some(1), None));
    /// ```
    #[inline]
    pub fn remove<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.remove_entry(key)
            .map(|(key, value)| after_dropping(key, value))
    }

    /// Removes `key`, and returns it as it was stored, with its value.
    ///
    /// ```
    /// let map = tidemap::StripedMap::from([("a".to_owned(), 1)]);
    /// assert_eq!(map.remove_entry("a"), Some(("a".to_owned(), 1)));
    /// ```
    #[inline]
    pub fn remove_entry<Q>(&self, key: &Q) -> Option<(K, V)>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.write_found(key, |found| Some(found.remove()))
    }

    /// Removes `key` if its value passes `unwanted`, and returns that value.
    ///
    /// ```
    /// let map = tidemap::StripedMap::from([("a", 1)]);
    /// assert_eq!(map.remove_if("a", |&n| n > 1), None);
    /// assert_eq!(map.remove_if("a", |&n| n == 1), Some(1));
    /// ```
    pub fn remove_if<Q>(&self, key: &Q, mut unwanted: impl FnMut(&V) -> bool) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.remove_entry_if(key, |_, value| unwanted(value))
            .map(|(key, value)| after_dropping(key, value))
    }

    /// Removes `key` if its entry passes `unwanted`, and returns that entry.
    ///
    /// ```
    /// let map = tidemap::StripedMap::from([("a", 1)]);
    /// assert_eq!(map.remove_entry_if("a", |_, &n| n > 1), None);
    /// assert_eq!(map.remove_entry_if("a", |_, &n| n == 1), Some(("a", 1)));
    /// ```
    pub fn remove_entry_if<Q>(
        &self,
        key: &Q,
        mut unwanted: impl FnMut(&K, &V) -> bool,
    ) -> Option<(K, V)>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.write_found(key, |found| {
            let (key, value) = found.get();
            unwanted(key, value).then(|| found.remove())
        })
    }
}

/// Rust leaks a function's result if a local's `Drop` panics on the way out; this does not.
#[inline]
pub(super) fn after_dropping<T, R>(leftovers: T, result: R) -> R {
    drop(leftovers);
    result
}

/// Takes an argument that was parked outside the lock in case it is not used.
#[inline]
pub(super) fn take_parked<T>(parked: &mut Option<T>) -> T {
    parked.take().expect("an argument is used once")
}

#[inline]
fn advance<K, V: Clone>(
    found: Found<'_, (K, V)>,
    next: impl FnOnce(&V) -> V,
    replaced: &mut Option<V>,
) -> V {
    let (_, value) = found.into_mut();
    let new = next(value);
    *replaced = Some(mem::replace(value, new));
    value.clone()
}
