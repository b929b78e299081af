//! The standard library's `HashMap` behind its `RwLock`.

use std::collections::HashMap;
use std::sync::RwLock;

use tidemap_workloads::{Counter, Key, Map, Runners, State};

struct Locked<K, S>(RwLock<HashMap<K, u64, S>>);

pub(crate) fn runners<S: State>() -> Runners {
    Runners::new::<Locked<u64, S>, Locked<String, S>, Locked<String, S>>()
}

impl<K: Key, S: State> Map<K> for Locked<K, S> {
    fn with_capacity(capacity: usize) -> Self {
        Self(RwLock::new(HashMap::with_capacity_and_hasher(
            capacity,
            S::default(),
        )))
    }

    #[inline]
    fn get(&self, key: &K) -> Option<u64> {
        self.0.read().unwrap().get(key).copied()
    }

    #[inline]
    fn get_many(&self, keys: &[K], mut found: impl FnMut(Option<u64>)) {
        let map = self.0.read().unwrap();
        keys.iter().for_each(|key| found(map.get(key).copied()));
    }

    #[inline]
    fn insert(&self, key: K, value: u64) -> bool {
        self.0.write().unwrap().insert(key, value).is_none()
    }

    #[inline]
    fn update(&self, key: &K) -> bool {
        self.0
            .write()
            .unwrap()
            .get_mut(key)
            .map(|value| *value += 1)
            .is_some()
    }

    #[inline]
    fn remove(&self, key: &K) -> bool {
        self.0.write().unwrap().remove(key).is_some()
    }

    fn entries(&self) -> usize {
        self.0.read().unwrap().len()
    }
}

impl<S: State> Counter for Locked<String, S> {
    fn empty() -> Self {
        Self::with_capacity(0)
    }

    #[inline]
    fn add(&self, word: &str) {
        let mut map = self.0.write().unwrap();
        if let Some(count) = map.get_mut(word) {
            *count += 1;
        } else {
            map.insert(word.to_owned(), 1);
        }
    }

    fn count(&self, word: &str) -> Option<u64> {
        self.0.read().unwrap().get(word).copied()
    }
}
