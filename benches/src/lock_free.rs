//! The adapter for `LockFreeMap`.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use tidemap::LockFreeMap;
use tidemap::probe::{Linear, Probe};
use tidemap_workloads::{Counter, Key, Map, State};

/// A `LockFreeMap` with a pin for each call, as the peers have.
pub struct LockFree<K, V, S, P = Linear>(LockFreeMap<K, V, S, P>);

impl<K: Key, S: State, P: Probe> Map<K> for LockFree<K, u64, S, P> {
    fn with_capacity(capacity: usize) -> Self {
        let builder = LockFreeMap::builder()
            .capacity(capacity)
            .huge_pages(crate::huge_pages());
        Self(builder.hasher(S::default()).probe::<P>().build())
    }

    #[inline]
    fn get(&self, key: &K) -> Option<u64> {
        self.0.get(key)
    }

    #[inline]
    fn get_many(&self, keys: &[K], mut found: impl FnMut(Option<u64>)) {
        self.0.read_many(keys, |_, value| found(value.copied()));
    }

    #[inline]
    fn insert(&self, key: K, value: u64) -> bool {
        self.0.insert(key, value).is_none()
    }

    #[inline]
    fn insert_if_new(&self, key: K, value: u64) -> bool {
        self.0.try_insert(key, value).is_ok()
    }

    #[inline]
    fn update(&self, key: &K) -> bool {
        self.0.update(key, |value| value + 1).is_some()
    }

    #[inline]
    fn remove(&self, key: &K) -> bool {
        self.0.remove(key).is_some()
    }

    fn entries(&self) -> usize {
        self.0.len()
    }
}

impl<S: State> Counter for LockFree<String, AtomicU64, S> {
    fn empty() -> Self {
        Self(LockFreeMap::default())
    }

    #[inline]
    fn add(&self, word: &str) {
        let map = self.0.pin();
        let insert = || map.get_or_insert_with(word.to_owned(), AtomicU64::default);
        map.get(word).unwrap_or_else(insert).fetch_add(1, Relaxed);
    }

    fn count(&self, word: &str) -> Option<u64> {
        self.0.read(word, |count| count.load(Relaxed))
    }
}
