//! The adapter for `StripedMap`.

use tidemap::StripedMap;
use tidemap_workloads::{Counter, Key, Map, State};

/// A `StripedMap` with its default settings.
pub struct Striped<K, S>(StripedMap<K, u64, S>);

impl<K: Key, S: State> Map<K> for Striped<K, S> {
    fn with_capacity(capacity: usize) -> Self {
        let builder = StripedMap::builder()
            .capacity(capacity)
            .huge_pages(crate::huge_pages());
        Self(builder.hasher(S::default()).build())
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
        self.0.modify(key, |value| *value += 1).is_some()
    }

    #[inline]
    fn remove(&self, key: &K) -> bool {
        self.0.remove(key).is_some()
    }

    fn entries(&self) -> usize {
        self.0.len()
    }
}

impl<S: State> Counter for Striped<String, S> {
    fn empty() -> Self {
        Self::with_capacity(0)
    }

    #[inline]
    fn add(&self, word: &str) {
        self.0.entry_ref(word, |entry| *entry.or_insert(0) += 1);
    }

    fn count(&self, word: &str) -> Option<u64> {
        self.0.get(word)
    }
}
