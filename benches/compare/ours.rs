//! The adapters for tidemap's maps.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use tidemap::probe::{Linear, Probe};
use tidemap::{LockFreeMap, StripedMap};
use tidemap_benches::map::{Counter, Key, Map, State};

pub struct Striped<K, S>(pub StripedMap<K, u64, S>);

impl<K: Key, S: State> Striped<K, S> {
    /// Has the default settings unless `huge`.
    pub fn new(huge: bool) -> Self {
        let builder = StripedMap::builder().hasher(S::default());
        Self(
            if huge {
                builder.huge_pages(true)
            } else {
                builder
            }
            .build(),
        )
    }
}

pub struct LockFree<K, V, S, P = Linear>(pub LockFreeMap<K, V, S, P>);

impl<K: Key, V: Send + Sync + 'static, S: State, P: Probe> LockFree<K, V, S, P> {
    /// Has the default settings unless `huge`.
    pub fn new(huge: bool) -> Self {
        let builder = LockFreeMap::builder().hasher(S::default()).probe::<P>();
        Self(
            if huge {
                builder.huge_pages(true)
            } else {
                builder
            }
            .build(),
        )
    }
}

/// The methods of [`Map`], which both maps spell alike.
macro_rules! map_methods {
    () => {
        #[inline(always)]
        fn get(&self, key: &K) -> Option<u64> {
            self.0.get(key)
        }

        #[inline]
        fn get_many(&self, keys: &[K], mut found: impl FnMut(Option<u64>)) {
            self.0.read_many(keys, |_, value| found(value.copied()));
        }

        #[inline(always)]
        fn insert(&self, key: K, value: u64) -> bool {
            self.0.insert(key, value).is_none()
        }

        #[inline(always)]
        fn insert_if_new(&self, key: K, value: u64) -> bool {
            self.0.try_insert(key, value).is_ok()
        }

        #[inline(always)]
        fn remove(&self, key: &K) -> bool {
            self.0.remove(key).is_some()
        }

        fn entries(&self) -> usize {
            self.0.len()
        }

        fn heap_bytes(&self) -> Option<usize> {
            Some(self.0.stats().heap_bytes)
        }
    };
}

impl<K: Key, S: State> Map<K> for Striped<K, S> {
    map_methods!();
}

impl<K: Key, S: State, P: Probe> Map<K> for LockFree<K, u64, S, P> {
    map_methods!();
}

impl<S: State> Counter for Striped<String, S> {
    #[inline(always)]
    fn add(&self, word: &str) {
        self.0.entry_ref(word, |entry| *entry.or_insert(0) += 1);
    }

    fn count(&self, word: &str) -> Option<u64> {
        self.0.get(word)
    }
}

impl<S: State> Counter for LockFree<String, AtomicU64, S> {
    #[inline(always)]
    fn add(&self, word: &str) {
        let map = self.0.pin();
        let insert = || map.get_or_insert_with(word.to_owned(), AtomicU64::default);
        map.get(word).unwrap_or_else(insert).fetch_add(1, Relaxed);
    }

    fn count(&self, word: &str) -> Option<u64> {
        self.0.read(word, |count| count.load(Relaxed))
    }
}
