//! What a map implements to take part.

use std::hash::{BuildHasher, Hash};

/// Everything that any of the maps asks of a key.
pub trait Key: Clone + Hash + Eq + Send + Sync + 'static {}
impl<K: Clone + Hash + Eq + Send + Sync + 'static> Key for K {}

/// Everything that any of the maps asks of a hasher.
pub trait State: BuildHasher + Clone + Default + Send + Sync + 'static {}
impl<S: BuildHasher + Clone + Default + Send + Sync + 'static> State for S {}

/// The hasher of every map in the comparison.
pub type Fold = foldhash::fast::RandomState;

/// A map from `K` to `u64`. Each method is one call by a user, with its own pin or lock.
pub trait Map<K>: Send + Sync {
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
    #[inline(always)]
    fn insert_if_new(&self, key: K, value: u64) -> bool {
        self.insert(key, value)
    }

    /// Removes `key`, and says whether it was present.
    fn remove(&self, key: &K) -> bool;

    /// The number of entries. Never timed.
    fn entries(&self) -> usize;

    /// The map's own account of its heap, if it holds memory that the allocator does not see.
    fn heap_bytes(&self) -> Option<usize> {
        None
    }
}

/// A map that counts words in the way that suits it best: in place, or with atomic values.
pub trait Counter: Send + Sync {
    /// Adds one to the count of `word`, and allocates a key only if it is new.
    fn add(&self, word: &str);

    /// The count of `word`. Never timed.
    fn count(&self, word: &str) -> Option<u64>;
}

/// Defines `$name<K>`, the adapter for a `$map` that has the interface of dashmap 6's `DashMap`.
#[macro_export]
macro_rules! dashmap_adapter {
    ($name:ident, $($map:ident)::+ $(, $method:item)*) => {
        struct $name<K>($($map)::+<K, u64, $crate::map::Fold>);

        impl<K: $crate::map::Key> $crate::map::Map<K> for $name<K> {
            #[inline(always)]
            fn get(&self, key: &K) -> Option<u64> {
                self.0.get(key).map(|value| *value)
            }

            #[inline(always)]
            fn insert(&self, key: K, value: u64) -> bool {
                self.0.insert(key, value).is_none()
            }

            #[inline(always)]
            fn remove(&self, key: &K) -> bool {
                self.0.remove(key).is_some()
            }

            fn entries(&self) -> usize {
                self.0.len()
            }

            $($method)*
        }

        impl $crate::map::Counter for $name<String> {
            #[inline(always)]
            fn add(&self, word: &str) {
                if self.0.get_mut(word).map(|mut count| *count += 1).is_none() {
                    *self.0.entry(word.to_owned()).or_insert(0) += 1;
                }
            }

            fn count(&self, word: &str) -> Option<u64> {
                self.0.get(word).map(|count| *count)
            }
        }
    };
}
