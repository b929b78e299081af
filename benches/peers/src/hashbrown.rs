//! hashbrown without synchronisation: the ceiling for one thread.

use std::cell::RefCell;

use hashbrown::HashMap;
use tidemap_workloads::{Counter, Key, Map, Runners, State};

struct Plain<K, S>(RefCell<HashMap<K, u64, S>>);

pub(crate) fn runners<S: State>() -> Runners {
    Runners::single_threaded::<Plain<u64, S>, Plain<String, S>, Plain<String, S>>()
}

impl<K: Key, S: State> Map<K> for Plain<K, S> {
    fn with_capacity(capacity: usize) -> Self {
        Self(RefCell::new(HashMap::with_capacity_and_hasher(
            capacity,
            S::default(),
        )))
    }

    #[inline]
    fn get(&self, key: &K) -> Option<u64> {
        self.0.borrow().get(key).copied()
    }

    #[inline]
    fn insert(&self, key: K, value: u64) -> bool {
        self.0.borrow_mut().insert(key, value).is_none()
    }

    #[inline]
    fn update(&self, key: &K) -> bool {
        self.0
            .borrow_mut()
            .get_mut(key)
            .map(|value| *value += 1)
            .is_some()
    }

    #[inline]
    fn remove(&self, key: &K) -> bool {
        self.0.borrow_mut().remove(key).is_some()
    }

    fn entries(&self) -> usize {
        self.0.borrow().len()
    }
}

impl<S: State> Counter for Plain<String, S> {
    fn empty() -> Self {
        Self::with_capacity(0)
    }

    #[inline]
    fn add(&self, word: &str) {
        *self.0.borrow_mut().entry_ref(word).or_insert(0) += 1;
    }

    fn count(&self, word: &str) -> Option<u64> {
        self.0.borrow().get(word).copied()
    }
}
