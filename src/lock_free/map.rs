//! The map, and its single-key operations: each pins, works in the view, and clones its result.

use super::raw::{Brief, Core, Guard, KeyHash, Local, Owned, PinMode};
use crate::hash::{UniversalState, table_hash};
use crate::probe::{Linear, Probe};
use crate::raw::{OnceBox, Pages};
use crate::{Change, Equivalent, Occupied, TryReserveError};
use std::hash::{BuildHasher, Hash};

/// A lock-free hash map with open addressing, for read-mostly work and wherever a stalled thread
/// must stall nobody.
///
/// No operation takes a lock or waits for another thread, while the table doubles or halves
/// either: a thread suspended at any point keeps no other from finishing (the allocator aside).
/// Each single-key operation is linearizable, and does a bounded share of any resize.
///
/// ```
/// use tidemap::LockFreeMap;
///
/// let routes = LockFreeMap::from([("/", "home")]);
/// std::thread::scope(|scope| {
///     scope.spawn(|| routes.insert("/about", "about"));
///     scope.spawn(|| assert_eq!(routes.get("/"), Some("home")));
/// });
/// assert_eq!(routes.len(), 2);
/// ```
///
/// # Entries are immutable
/// Each write stores a new entry, key included. Other threads may still be reading the old one, so
/// methods return clones; [`pin`](Self::pin) gives a view that lends references instead and needs
/// no `Clone`.
///
/// # Memory
/// A removed entry is dropped by a later call on any thread, a read too, by
/// [`reclaim`](Self::reclaim), or with the map. Unless a thread stays pinned, a few dozen entries
/// with a `Drop`, or a few hundred without, wait for each thread that is writing.
///
/// Entries lie in slabs and never move. A slab is freed with its last entry, so a few scattered
/// survivors of a mass removal keep their slabs, for later insertions to fill. A `clone` is compact.
///
/// If the table cannot get the memory to grow, [`Stats::growth_refused`](crate::Stats) says so, and
/// once seven eighths of its slots are in use an insertion fails as std's does. The largest table
/// has a capacity of 2<sup>31</sup> entries, or 2<sup>26</sup> on a 32-bit target.
///
/// # Clones
/// Changing a clone that a method returns changes nothing in the map. Store a new value, with
/// [`update`](Self::update) or [`update_or_insert`](Self::update_or_insert).
///
/// ```
/// let lists = tidemap::LockFreeMap::new();
/// lists.get_or_insert_with("a", Vec::new).push(1); // Lost.
/// lists.update("a", |list| [list, &[2][..]].concat());
/// assert_eq!(lists.get("a"), Some(vec![2]));
/// ```
///
/// # Closures
/// They may use the map. Those of `update`, `update_or_insert`, `compute`, `remove_if` and
/// `retain` are called again if another write changes the entry first, so one that always writes
/// its own key never finishes. A panic in a closure, `Hash`, `Eq`, `Clone` or `Drop` loses no
/// other entry.
pub struct LockFreeMap<K, V, S = UniversalState, P = Linear> {
    pub(super) core: OnceBox<Core<(K, V), P>>,
    pub(super) hasher: S,
    pub(super) pages: Pages,
    #[cfg(feature = "async")]
    pub(super) loads: crate::common::load::Loads<K>,
}

/// A view of a [`LockFreeMap`] that lends out references, from [`LockFreeMap::pin`].
///
/// It has the map's operations, with `&V` where the map returns a clone, and pays for one epoch
/// pin in all. Those that return no entry, such as `len`, `retain` and `reserve`, come through
/// `Deref`. It is a live view, not a snapshot: it sees other threads' writes.
///
/// ```
/// let map = tidemap::LockFreeMap::new();
/// let view = map.pin();
/// view.insert("a", vec![1, 2, 3]);
/// let before = view.get("a").unwrap();
/// view.update("a", |list| list[1..].to_vec());
/// assert_eq!((before.len(), view.get("a").unwrap().len()), (3, 2));
/// ```
///
/// # What a pin delays
/// While a view lives, no entry that any thread removes or replaces in this map is dropped, and
/// no table that it outgrows is freed: memory grows with every write. It delays no operation and
/// no other map. Dropping the view then drops what it held back, so keep one for a batch of work,
/// not across a long wait. It cannot be sent to another thread; an [`OwnedPinned`] can.
pub struct Pinned<'a, K, V, S = UniversalState, P = Linear, M: PinMode = Local> {
    pub(super) map: &'a LockFreeMap<K, V, S, P>,
    pub(super) guard: Guard<'a, (K, V), P, M>,
}

/// The view of [`LockFreeMap::pin_owned`], which has an example: a [`Pinned`] that is `Send` and
/// `Sync`.
pub type OwnedPinned<'a, K, V, S = UniversalState, P = Linear> = Pinned<'a, K, V, S, P, Owned>;

impl<K, V, S, P> LockFreeMap<K, V, S, P> {
    /// The hash function of this map.
    ///
    /// ```
    /// # use std::hash::BuildHasher;
    /// let map = tidemap::LockFreeMap::<u8, u8>::new();
    /// assert_ne!(map.hasher().hash_one(1), map.hasher().hash_one(2));
    /// ```
    pub fn hasher(&self) -> &S {
        &self.hasher
    }

    /// A view that lends references. [`Pinned`] has an example, and says what holding one delays.
    #[inline]
    #[must_use]
    pub fn pin(&self) -> Pinned<'_, K, V, S, P> {
        self.pin_in_mode()
    }

    /// [`pin`](Self::pin), for a view that is `Send` and `Sync`: it and its references can be held
    /// across an `.await`. Each operation through it costs about as much as one on the map.
    ///
    /// ```
    /// # tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async {
    /// let names = tidemap::LockFreeMap::from([(7, String::from("Ada"))]);
    /// let task = tokio::spawn(async move {
    ///     let view = names.pin_owned();
    ///     let name = view.get(&7).unwrap();
    ///     tokio::task::yield_now().await;
    ///     name.len()
    /// });
    /// assert_eq!(task.await.unwrap(), 3);
    /// # });
    /// ```
    #[must_use]
    pub fn pin_owned(&self) -> OwnedPinned<'_, K, V, S, P> {
        self.pin_in_mode()
    }

    /// The pin of one of the map's own methods.
    #[inline]
    pub(super) fn pin_briefly(&self) -> Pinned<'_, K, V, S, P, Brief> {
        self.pin_in_mode()
    }

    #[inline]
    fn pin_in_mode<M: PinMode>(&self) -> Pinned<'_, K, V, S, P, M> {
        let allocate = || self.allocate().unwrap_or_else(|error| error.fatal());
        let guard = self.core.get().unwrap_or_else(allocate).pin();
        Pinned { map: self, guard }
    }

    /// `pin_briefly`, unless the map has never held anything.
    #[inline]
    pub(super) fn pin_used(&self) -> Option<Pinned<'_, K, V, S, P, Brief>> {
        let guard = self.core.get()?.pin();
        Some(Pinned { map: self, guard })
    }

    /// Runs a removal under a pin. The end of that pin may drop garbage, and a panic then would leak
    /// a result that was already being returned.
    #[inline]
    fn removing<R>(&self, remove: impl FnOnce(&Pinned<'_, K, V, S, P, Brief>) -> R) -> R {
        let view = self.pin_briefly();
        let result = remove(&view);
        drop(view);
        result
    }

    #[cold]
    pub(super) fn allocate(&self) -> Result<&Core<(K, V), P>, TryReserveError> {
        self.core
            .get()
            .map_or_else(|| Ok(self.core.fill(Core::new(self.pages)?)), Ok)
    }

    /// Drops every removed entry, and frees every old table and empty slab, that no pinned thread
    /// can still see, whichever thread removed it. It also frees what idle threads left behind.
    ///
    /// It does not wait. A thread that is pinned in this map during the call, this one included,
    /// may hold back anything that was removed since about the time that it pinned.
    ///
    /// ```
    /// let (map, value) = (tidemap::LockFreeMap::new(), std::sync::Arc::new(1));
    /// map.insert("a", value.clone());
    /// map.remove("a");
    /// map.reclaim();
    /// assert_eq!(std::sync::Arc::strong_count(&value), 1);
    /// ```
    pub fn reclaim(&self) {
        if let Some(core) = self.core.get() {
            core.reclaim();
        }
    }
}

impl<K: Hash + Eq, V, S: BuildHasher, P: Probe> LockFreeMap<K, V, S, P> {
    #[inline]
    pub(super) fn hash_of<Q: Hash + ?Sized>(&self, key: &Q) -> KeyHash {
        KeyHash::new(table_hash(&self.hasher, key))
    }

    /// `hash_of`, which also starts taking ownership of the key's first slot.
    #[inline]
    pub(super) fn hash_to_write<Q: Hash + ?Sized>(&self, key: &Q) -> KeyHash {
        let hash = self.hash_of(key);
        self.core.get().inspect(|core| core.expect_write(hash));
        hash
    }

    /// Stores `key` and `value`, and returns a clone of the value that they replaced.
    ///
    /// ```
    /// let map = tidemap::LockFreeMap::new();
    /// assert_eq!(map.insert("a", 1), None);
    /// assert_eq!(map.insert("a", 2), Some(1));
    /// ```
    #[inline]
    pub fn insert(&self, key: K, value: V) -> Option<V>
    where
        V: Clone,
    {
        let hash = self.hash_to_write(&key);
        self.pin_briefly().insert_hashed(hash, key, value).cloned()
    }

    /// Stores `value` only if `key` is absent.
    ///
    /// # Errors
    /// Hands both back if the key is present.
    ///
    /// ```
    /// let map = tidemap::LockFreeMap::new();
    /// assert!(map.try_insert("a", 1).is_ok());
    /// assert_eq!(map.try_insert("a", 2).unwrap_err().value, 2);
    /// ```
    #[inline]
    pub fn try_insert(&self, key: K, value: V) -> Result<(), Occupied<K, V>> {
        let hash = self.hash_of(&key);
        self.core.get().inspect(|core| core.expect_read(hash));
        self.pin_briefly().insert_absent(hash, key, value).1
    }

    /// [`try_insert`](Self::try_insert) that returns a clone of the key then stored.
    pub(crate) fn get_or_insert_key(&self, key: K, value: V) -> K
    where
        K: Clone,
    {
        let view = self.pin_briefly();
        let ((stored, _), _) = view.insert_absent(self.hash_of(&key), key, value);
        stored.clone()
    }

    /// A clone of the value of `key`.
    ///
    /// Changing a clone [changes nothing in the map](Self#clones): use
    /// [`update`](Self::update).
    ///
    /// ```
    /// let map = tidemap::LockFreeMap::from([("a".to_owned(), 1)]);
    /// assert_eq!((map.get("a"), map.get("b")), (Some(1), None));
    /// ```
    #[inline]
    pub fn get<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        V: Clone,
    {
        self.read(key, V::clone)
    }

    /// Shows `look` the value of `key`. The thread is pinned meanwhile.
    ///
    /// ```
    /// let map = tidemap::LockFreeMap::from([(1, vec![0u8; 500])]);
    /// assert_eq!(map.read(&1, Vec::len), Some(500));
    /// ```
    #[inline]
    pub fn read<Q, R>(&self, key: &Q, look: impl FnOnce(&V) -> R) -> Option<R>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.read_entry(key, |_, value| look(value))
    }

    /// [`read`](Self::read), with the key as it is stored.
    ///
    /// ```
    /// let map = tidemap::LockFreeMap::from([("ebb".to_owned(), 2)]);
    /// assert_eq!(map.read_entry("ebb", |key, n| key.len() + n), Some(5));
    /// ```
    #[inline]
    pub fn read_entry<Q, R>(&self, key: &Q, look: impl FnOnce(&K, &V) -> R) -> Option<R>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let hash = self.hash_of(key);
        let wanted = |(stored, _): &(K, V)| key.equivalent(stored);
        self.core
            .get()?
            .read(hash, wanted, |(key, value)| look(key, value))
    }

    /// Whether `key` is present.
    ///
    /// ```
    /// assert!(tidemap::LockFreeMap::from([(1, ())]).contains_key(&1));
    /// ```
    #[inline]
    pub fn contains_key<Q>(&self, key: &Q) -> bool
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.read(key, |_| ()).is_some()
    }

    /// A clone of the value of `key`, which `make` supplies if it is absent. Threads that race
    /// for one key may each run their `make`, and all get the one value that was stored.
    ///
    /// Changing a clone [changes nothing in the map](Self#clones): use
    /// [`update_or_insert`](Self::update_or_insert).
    ///
    /// ```
    /// let map = tidemap::LockFreeMap::new();
    /// assert_eq!(map.get_or_insert_with("a", || 1), 1);
    /// assert_eq!(map.get_or_insert_with("a", || 2), 1);
    /// ```
    pub fn get_or_insert_with(&self, key: K, make: impl FnOnce() -> V) -> V
    where
        V: Clone,
    {
        self.pin_briefly().get_or_insert_with(key, make).clone()
    }

    /// Replaces the value of `key` by `next(&value)`, and returns a clone of the new one. The new
    /// entry gets a clone of the stored key.
    ///
    /// Changing a clone [changes nothing in the map](Self#clones).
    ///
    /// ```
    /// let map = tidemap::LockFreeMap::from([("a", 1)]);
    /// assert_eq!(map.update("a", |n| n + 1), Some(2));
    /// assert_eq!(map.update("b", |n| n + 1), None);
    /// ```
    #[inline]
    pub fn update<Q>(&self, key: &Q, next: impl FnMut(&V) -> V) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        K: Clone,
        V: Clone,
    {
        self.pin_used()?.update(key, next).cloned()
    }

    /// [`update`](Self::update) if `key` is present, and stores `first` if not. Returns a clone
    /// of the value now stored.
    ///
    /// Changing a clone [changes nothing in the map](Self#clones).
    ///
    /// ```
    /// let map = tidemap::LockFreeMap::new();
    /// assert_eq!(map.update_or_insert("a", |n| n + 1, 1), 1);
    /// assert_eq!(map.update_or_insert("a", |n| n + 1, 1), 2);
    /// ```
    #[inline]
    pub fn update_or_insert(&self, key: K, next: impl FnMut(&V) -> V, first: V) -> V
    where
        V: Clone,
    {
        self.pin_briefly()
            .update_or_insert(key, next, first)
            .clone()
    }

    /// [`update_or_insert`](Self::update_or_insert), with the first value made only if the key is
    /// absent. `first` runs once at most.
    ///
    /// Changing a clone [changes nothing in the map](Self#clones).
    ///
    /// ```
    /// let map = tidemap::LockFreeMap::new();
    /// assert_eq!(map.update_or_insert_with("a", |n| n + 1, || 1), 1);
    /// assert_eq!(map.update_or_insert_with("a", |n| n + 1, || unreachable!()), 2);
    /// ```
    #[inline]
    pub fn update_or_insert_with(
        &self,
        key: K,
        next: impl FnMut(&V) -> V,
        first: impl FnOnce() -> V,
    ) -> V
    where
        V: Clone,
    {
        self.pin_briefly()
            .update_or_insert_with(key, next, first)
            .clone()
    }

    /// Shows `decide` the value of `key`, or its absence, and applies its verdict in the same
    /// atomic step. Returns a clone of the value before. [`Change`] has an example.
    ///
    /// Changing a clone [changes nothing in the map](Self#clones).
    pub fn compute(&self, key: K, decide: impl FnMut(Option<&V>) -> Change<V>) -> Option<V>
    where
        V: Clone,
    {
        self.removing(|view| view.compute(key, decide).cloned())
    }

    /// Removes `key`, and returns a clone of its value.
    ///
    /// ```
    /// let map = tidemap::LockFreeMap::from([("a", 1)]);
    /// assert_eq!((map.remove("a"), map.remove("a")), (Some(1), None));
    /// ```
    #[inline]
    pub fn remove<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        V: Clone,
    {
        let hash = self.hash_to_write(key);
        self.core.get()?;
        self.removing(|view| {
            view.remove_hashed(hash, key)
                .map(|(_, value)| value.clone())
        })
    }

    /// Removes `key`, and returns clones of it, as it was stored, and of its value.
    ///
    /// ```
    /// let map = tidemap::LockFreeMap::from([("a".to_owned(), 1)]);
    /// assert_eq!(map.remove_entry("a"), Some(("a".to_owned(), 1)));
    /// ```
    pub fn remove_entry<Q>(&self, key: &Q) -> Option<(K, V)>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        K: Clone,
        V: Clone,
    {
        self.core.get()?;
        self.removing(|view| view.remove_entry(key).map(cloned))
    }

    /// Removes `key` if its value passes `unwanted`, and returns a clone of that very value.
    ///
    /// ```
    /// let map = tidemap::LockFreeMap::from([("a", 1)]);
    /// assert_eq!(map.remove_if("a", |&n| n > 1), None);
    /// assert_eq!(map.remove_if("a", |&n| n == 1), Some(1));
    /// ```
    pub fn remove_if<Q>(&self, key: &Q, unwanted: impl FnMut(&V) -> bool) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        V: Clone,
    {
        self.core.get()?;
        self.removing(|view| view.remove_if(key, unwanted).cloned())
    }

    /// [`remove_if`](Self::remove_if), with the stored key both shown and returned.
    ///
    /// ```
    /// let map = tidemap::LockFreeMap::from([("ebb", 3)]);
    /// assert_eq!(map.remove_entry_if("ebb", |key, &n| key.len() > n), None);
    /// assert_eq!(map.remove_entry_if("ebb", |key, &n| key.len() == n), Some(("ebb", 3)));
    /// ```
    pub fn remove_entry_if<Q>(
        &self,
        key: &Q,
        unwanted: impl FnMut(&K, &V) -> bool,
    ) -> Option<(K, V)>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        K: Clone,
        V: Clone,
    {
        self.core.get()?;
        self.removing(|view| view.remove_entry_if(key, unwanted).map(cloned))
    }

    /// Removes some entry and returns a clone of it, in amortised constant time. It returns `None`
    /// only if no key stayed in the map throughout the call.
    ///
    /// ```
    /// let map = tidemap::LockFreeMap::from([("a", 1)]);
    /// assert_eq!(map.pop(), Some(("a", 1)));
    /// assert_eq!(map.pop(), None);
    /// ```
    pub fn pop(&self) -> Option<(K, V)>
    where
        K: Clone,
        V: Clone,
    {
        self.core.get()?;
        self.removing(|view| view.pop().map(cloned))
    }
}

fn cloned<K: Clone, V: Clone>((key, value): (&K, &V)) -> (K, V) {
    (key.clone(), value.clone())
}
