//! What a map implements to take part.

use std::hash::{BuildHasher, Hash};
use std::ops::Deref;
use std::sync::{Mutex, MutexGuard};

/// Everything that any of the maps asks of a key.
pub trait Key: Clone + Hash + Ord + Send + Sync + 'static {}
impl<K: Clone + Hash + Ord + Send + Sync + 'static> Key for K {}

/// Everything that any of the maps asks of a hasher.
pub trait State: BuildHasher + Clone + Default + Send + Sync + 'static {}
impl<S: BuildHasher + Clone + Default + Send + Sync + 'static> State for S {}

/// A map from `K` to `u64`. Each method is one call by a user, with its own pin or lock.
pub trait Map<K>: Send + 'static {
    /// An empty map with room for `capacity` entries. Only the bustle mixes ask for any.
    fn with_capacity(capacity: usize) -> Self;

    /// The value of `key`.
    fn get(&self, key: &K) -> Option<u64>;

    /// Passes the value of each key to `found`, in order, under one pin if the map has pins.
    #[inline]
    fn get_many(&self, keys: &[K], mut found: impl FnMut(Option<u64>)) {
        keys.iter().for_each(|key| found(self.get(key)));
    }

    /// Adds a key that should be absent, and says whether it was.
    fn insert(&self, key: K, value: u64) -> bool;

    /// Adds a key that is often present already, and says whether it was absent.
    #[inline]
    fn insert_if_new(&self, key: K, value: u64) -> bool {
        self.insert(key, value)
    }

    /// Changes the value of `key`, and says whether it was present.
    fn update(&self, key: &K) -> bool;

    /// Removes `key`, and says whether it was present.
    fn remove(&self, key: &K) -> bool;

    /// The number of entries. Never timed.
    fn entries(&self) -> usize;
}

/// A map that counts words in the way that suits it best: in place, or with atomic values.
pub trait Counter: Send + 'static {
    /// An empty map.
    fn empty() -> Self;

    /// Adds one to the count of `word`, and allocates a key only if it is new.
    fn add(&self, word: &str);

    /// The count of `word`. Never timed.
    fn count(&self, word: &str) -> Option<u64>;
}

/// How threads reach a map. They enter once for hundreds of operations, so a map without
/// synchronisation of its own runs the same loops, unhindered, on one thread.
pub(crate) trait Access: Send + Sync + 'static {
    type Map;
    type Entered<'a>: Deref<Target = Self::Map>;

    fn new(map: Self::Map) -> Self;
    fn enter(&self) -> Self::Entered<'_>;
}

/// A map that synchronises itself.
pub(crate) struct Shared<M>(M);

impl<M: Send + Sync + 'static> Access for Shared<M> {
    type Map = M;
    type Entered<'a> = &'a M;

    fn new(map: M) -> Self {
        Self(map)
    }

    #[inline]
    fn enter(&self) -> &M {
        &self.0
    }
}

impl<M: Send + 'static> Access for Mutex<M> {
    type Map = M;
    type Entered<'a> = MutexGuard<'a, M>;

    fn new(map: M) -> Self {
        Mutex::new(map)
    }

    fn enter(&self) -> MutexGuard<'_, M> {
        self.lock().expect("another thread failed a check")
    }
}
