//! dashmap, with its default number of shards or a given one.

use dashmap::DashMap;
use tidemap_workloads::{Counter, Key, Map, Runners, State};

/// `SHARDS` is 0 for dashmap's own choice.
struct Dash<K, S, const SHARDS: usize>(DashMap<K, u64, S>);

pub(crate) fn runners<S: State, const SHARDS: usize>() -> Runners {
    Runners::new::<Dash<u64, S, SHARDS>, Dash<String, S, SHARDS>, Dash<String, S, SHARDS>>()
}

impl<K: Key, S: State, const SHARDS: usize> Map<K> for Dash<K, S, SHARDS> {
    fn with_capacity(capacity: usize) -> Self {
        Self(match SHARDS {
            0 => DashMap::with_capacity_and_hasher(capacity, S::default()),
            _ => DashMap::with_capacity_and_hasher_and_shard_amount(capacity, S::default(), SHARDS),
        })
    }

    #[inline]
    fn get(&self, key: &K) -> Option<u64> {
        self.0.get(key).map(|value| *value)
    }

    #[inline]
    fn insert(&self, key: K, value: u64) -> bool {
        self.0.insert(key, value).is_none()
    }

    #[inline]
    fn update(&self, key: &K) -> bool {
        self.0.get_mut(key).map(|mut value| *value += 1).is_some()
    }

    #[inline]
    fn remove(&self, key: &K) -> bool {
        self.0.remove(key).is_some()
    }

    fn entries(&self) -> usize {
        self.0.len()
    }
}

impl<S: State, const SHARDS: usize> Counter for Dash<String, S, SHARDS> {
    fn empty() -> Self {
        Self::with_capacity(0)
    }

    #[inline]
    fn add(&self, word: &str) {
        if self.0.get_mut(word).map(|mut count| *count += 1).is_none() {
            *self.0.entry(word.to_owned()).or_insert(0) += 1;
        }
    }

    fn count(&self, word: &str) -> Option<u64> {
        self.0.get(word).map(|count| *count)
    }
}
