//! scc's `HashMap`, which locks a bucket, and its `HashIndex`, whose reads take no lock.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use scc::{Guard, HashIndex, HashMap};
use tidemap_workloads::{Counter, Key, Map, Runners, State};

struct Locked<K, S: State>(HashMap<K, u64, S>);

struct Index<K, V, S: State>(HashIndex<K, V, S>);

/// A resize copies values while readers still see the old ones, so a count must live outside.
type Count = Arc<AtomicU64>;

pub(crate) fn map_runners<S: State>() -> Runners {
    Runners::new::<Locked<u64, S>, Locked<String, S>, Locked<String, S>>()
}

pub(crate) fn index_runners<S: State>() -> Runners {
    Runners::new::<Index<u64, u64, S>, Index<String, u64, S>, Index<String, Count, S>>()
}

impl<K: Key, S: State> Map<K> for Locked<K, S> {
    fn with_capacity(capacity: usize) -> Self {
        Self(HashMap::with_capacity_and_hasher(capacity, S::default()))
    }

    #[inline]
    fn get(&self, key: &K) -> Option<u64> {
        self.0.read_sync(key, |_, value| *value)
    }

    #[inline]
    fn insert(&self, key: K, value: u64) -> bool {
        self.0.insert_sync(key, value).is_ok()
    }

    #[inline]
    fn update(&self, key: &K) -> bool {
        self.0.update_sync(key, |_, value| *value += 1).is_some()
    }

    #[inline]
    fn remove(&self, key: &K) -> bool {
        self.0.remove_sync(key).is_some()
    }

    fn entries(&self) -> usize {
        self.0.len()
    }
}

impl<S: State> Counter for Locked<String, S> {
    fn empty() -> Self {
        Self::with_capacity(0)
    }

    #[inline]
    fn add(&self, word: &str) {
        if self.0.update_sync(word, |_, count| *count += 1).is_none() {
            *self.0.entry_sync(word.to_owned()).or_insert(0).get_mut() += 1;
        }
    }

    fn count(&self, word: &str) -> Option<u64> {
        self.0.read_sync(word, |_, count| *count)
    }
}

impl<K: Key, S: State> Map<K> for Index<K, u64, S> {
    fn with_capacity(capacity: usize) -> Self {
        Self(HashIndex::with_capacity_and_hasher(capacity, S::default()))
    }

    #[inline]
    fn get(&self, key: &K) -> Option<u64> {
        self.0.peek_with(key, |_, value| *value)
    }

    #[inline]
    fn get_many(&self, keys: &[K], mut found: impl FnMut(Option<u64>)) {
        let guard = Guard::new();
        keys.iter()
            .for_each(|key| found(self.0.peek(key, &guard).copied()));
    }

    #[inline]
    fn insert(&self, key: K, value: u64) -> bool {
        self.0.insert_sync(key, value).is_ok()
    }

    #[inline]
    fn insert_if_new(&self, key: K, value: u64) -> bool {
        // Looking first saves a lock for each repeat.
        !self.0.contains(&key) && self.insert(key, value)
    }

    #[inline]
    fn update(&self, key: &K) -> bool {
        self.0
            .get_sync(key)
            .map(|mut entry| entry.update(entry.get() + 1))
            .is_some()
    }

    #[inline]
    fn remove(&self, key: &K) -> bool {
        self.0.remove_sync(key)
    }

    fn entries(&self) -> usize {
        self.0.len()
    }
}

impl<S: State> Counter for Index<String, Count, S> {
    fn empty() -> Self {
        Self(HashIndex::default())
    }

    #[inline]
    fn add(&self, word: &str) {
        if self
            .0
            .peek_with(word, |_, count| count.fetch_add(1, Relaxed))
            .is_none()
        {
            let entry = self.0.entry_sync(word.to_owned()).or_default();
            entry.get().fetch_add(1, Relaxed);
        }
    }

    fn count(&self, word: &str) -> Option<u64> {
        self.0.peek_with(word, |_, count| count.load(Relaxed))
    }
}
