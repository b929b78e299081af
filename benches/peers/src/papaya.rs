//! papaya, with a pin for each call and one for a whole batch.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use papaya::{HashMap, ResizeMode};
use tidemap_workloads::{Counter, Key, Map, Runners, State};

/// By default papaya resizes incrementally, and stays slow if writes stop partway. `BLOCKING`
/// picks the mode that its documentation recommends for throughput.
struct Papaya<K, V, S, const BLOCKING: bool>(HashMap<K, V, S>);

impl<K, V, S: State, const BLOCKING: bool> Papaya<K, V, S, BLOCKING> {
    fn new(capacity: usize) -> Self {
        let mode = if BLOCKING {
            ResizeMode::Blocking
        } else {
            ResizeMode::default()
        };
        Self(
            HashMap::builder()
                .capacity(capacity)
                .hasher(S::default())
                .resize_mode(mode)
                .build(),
        )
    }
}

pub(crate) fn runners<S: State, const BLOCKING: bool>() -> Runners {
    Runners::new::<
        Papaya<u64, u64, S, BLOCKING>,
        Papaya<String, u64, S, BLOCKING>,
        Papaya<String, AtomicU64, S, BLOCKING>,
    >()
}

impl<K: Key, S: State, const BLOCKING: bool> Map<K> for Papaya<K, u64, S, BLOCKING> {
    fn with_capacity(capacity: usize) -> Self {
        Self::new(capacity)
    }

    #[inline]
    fn get(&self, key: &K) -> Option<u64> {
        self.0.pin().get(key).copied()
    }

    #[inline]
    fn get_many(&self, keys: &[K], mut found: impl FnMut(Option<u64>)) {
        let map = self.0.pin();
        keys.iter().for_each(|key| found(map.get(key).copied()));
    }

    #[inline]
    fn insert(&self, key: K, value: u64) -> bool {
        self.0.pin().insert(key, value).is_none()
    }

    #[inline]
    fn insert_if_new(&self, key: K, value: u64) -> bool {
        // Looking first saves an allocation for each repeat.
        let map = self.0.pin();
        !map.contains_key(&key) && map.try_insert(key, value).is_ok()
    }

    #[inline]
    fn update(&self, key: &K) -> bool {
        self.0
            .pin()
            .update(key.clone(), |value| value + 1)
            .is_some()
    }

    #[inline]
    fn remove(&self, key: &K) -> bool {
        self.0.pin().remove(key).is_some()
    }

    fn entries(&self) -> usize {
        self.0.len()
    }
}

impl<S: State, const BLOCKING: bool> Counter for Papaya<String, AtomicU64, S, BLOCKING> {
    fn empty() -> Self {
        Self::new(0)
    }

    #[inline]
    fn add(&self, word: &str) {
        let map = self.0.pin();
        let insert = || map.get_or_insert_with(word.to_owned(), AtomicU64::default);
        map.get(word).unwrap_or_else(insert).fetch_add(1, Relaxed);
    }

    fn count(&self, word: &str) -> Option<u64> {
        self.0.pin().get(word).map(|count| count.load(Relaxed))
    }
}
