//! The maps that tidemap is compared with, each used in the fastest way that its API offers.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use dashmap::DashMap;
use leapfrog::LeapMap;
use papaya::ResizeMode;

use crate::contender;
use crate::loops::{Contender, Role};
use crate::map::{Counter, Fold, Key, Map};

/// Every peer. Huge pages reach them through the allocator, so they ignore that argument.
// Inlined into the caller's crate, this would take the compilation of every loop with it.
#[inline(never)]
pub fn all() -> Vec<Contender> {
    vec![
        contender!("dashmap", Role::Peer, |_| Dash(DashMap::default())),
        contender!("dashmap-256", Role::Peer, |_| Dash::with_shards(256)),
        contender!("papaya", Role::Peer, |_| Papaya::new(ResizeMode::default())),
        contender!("papaya-blocking", Role::Peer, |_| Papaya::new(
            ResizeMode::Blocking
        )),
        contender!("scc", Role::Peer, |_| Scc(scc::HashMap::default())),
        contender!("scc-index", Role::Peer, |_| SccIndex(
            scc::HashIndex::default()
        )),
        Contender {
            name: "leapfrog",
            role: Role::Apart,
            integers: |_| Box::new(Leapfrog::new()),
            strings: None,
        },
    ]
}

crate::dashmap_adapter!(Dash, dashmap::DashMap);

impl<K: Key> Dash<K> {
    fn with_shards(shards: usize) -> Self {
        let hasher = Fold::default();
        Self(DashMap::with_hasher_and_shard_amount(hasher, shards))
    }
}

struct Papaya<K, V>(papaya::HashMap<K, V, Fold>);

impl<K, V> Papaya<K, V> {
    fn new(mode: ResizeMode) -> Self {
        let builder = papaya::HashMap::builder().hasher(Fold::default());
        Self(builder.resize_mode(mode).build())
    }
}

impl<K: Key> Map<K> for Papaya<K, u64> {
    #[inline(always)]
    fn get(&self, key: &K) -> Option<u64> {
        self.0.pin().get(key).copied()
    }

    #[inline]
    fn get_many(&self, keys: &[K], mut found: impl FnMut(Option<u64>)) {
        let map = self.0.pin();
        keys.iter().for_each(|key| found(map.get(key).copied()));
    }

    #[inline(always)]
    fn insert(&self, key: K, value: u64) -> bool {
        self.0.pin().insert(key, value).is_none()
    }

    #[inline(always)]
    fn insert_if_new(&self, key: K, value: u64) -> bool {
        // Looking first saves an allocation for each repeat.
        let map = self.0.pin();
        !map.contains_key(&key) && map.try_insert(key, value).is_ok()
    }

    #[inline(always)]
    fn remove(&self, key: &K) -> bool {
        self.0.pin().remove(key).is_some()
    }

    fn entries(&self) -> usize {
        self.0.len()
    }
}

impl Counter for Papaya<String, AtomicU64> {
    #[inline(always)]
    fn add(&self, word: &str) {
        let map = self.0.pin();
        let insert = || map.get_or_insert_with(word.to_owned(), AtomicU64::default);
        map.get(word).unwrap_or_else(insert).fetch_add(1, Relaxed);
    }

    fn count(&self, word: &str) -> Option<u64> {
        self.0.pin().get(word).map(|count| count.load(Relaxed))
    }
}

struct Scc<K>(scc::HashMap<K, u64, Fold>);

impl<K: Key> Map<K> for Scc<K> {
    #[inline(always)]
    fn get(&self, key: &K) -> Option<u64> {
        self.0.read_sync(key, |_, value| *value)
    }

    #[inline(always)]
    fn insert(&self, key: K, value: u64) -> bool {
        self.0.insert_sync(key, value).is_ok()
    }

    #[inline(always)]
    fn remove(&self, key: &K) -> bool {
        self.0.remove_sync(key).is_some()
    }

    fn entries(&self) -> usize {
        self.0.len()
    }
}

impl Counter for Scc<String> {
    #[inline(always)]
    fn add(&self, word: &str) {
        if self.0.update_sync(word, |_, count| *count += 1).is_none() {
            *self.0.entry_sync(word.to_owned()).or_insert(0).get_mut() += 1;
        }
    }

    fn count(&self, word: &str) -> Option<u64> {
        self.0.read_sync(word, |_, count| *count)
    }
}

struct SccIndex<K, V>(scc::HashIndex<K, V, Fold>);

impl<K: Key> Map<K> for SccIndex<K, u64> {
    #[inline(always)]
    fn get(&self, key: &K) -> Option<u64> {
        self.0.peek_with(key, |_, value| *value)
    }

    #[inline]
    fn get_many(&self, keys: &[K], mut found: impl FnMut(Option<u64>)) {
        let guard = scc::Guard::new();
        for key in keys {
            found(self.0.peek(key, &guard).copied());
        }
    }

    #[inline(always)]
    fn insert(&self, key: K, value: u64) -> bool {
        self.0.insert_sync(key, value).is_ok()
    }

    #[inline(always)]
    fn insert_if_new(&self, key: K, value: u64) -> bool {
        // Looking first saves a lock for each repeat.
        !self.0.contains(&key) && self.insert(key, value)
    }

    #[inline(always)]
    fn remove(&self, key: &K) -> bool {
        self.0.remove_sync(key)
    }

    fn entries(&self) -> usize {
        self.0.len()
    }
}

// A resize copies values while readers still see the old ones, so a count must live outside.
impl Counter for SccIndex<String, Arc<AtomicU64>> {
    #[inline(always)]
    fn add(&self, word: &str) {
        let add = |count: &AtomicU64| count.fetch_add(1, Relaxed);
        if self.0.peek_with(word, |_, count| add(count)).is_none() {
            add(self.0.entry_sync(word.to_owned()).or_default().get());
        }
    }

    fn count(&self, word: &str) -> Option<u64> {
        self.0.peek_with(word, |_, count| count.load(Relaxed))
    }
}

struct Leapfrog(LeapMap<u64, u64, Fold>);

impl Leapfrog {
    fn new() -> Self {
        Self(LeapMap::with_capacity_and_hasher(0, Fold::default()))
    }
}

impl Map<u64> for Leapfrog {
    #[inline(always)]
    fn get(&self, key: &u64) -> Option<u64> {
        self.0.get(key)?.value()
    }

    #[inline(always)]
    fn insert(&self, key: u64, value: u64) -> bool {
        self.0.insert(key, value).is_none()
    }

    #[inline(always)]
    fn insert_if_new(&self, key: u64, value: u64) -> bool {
        self.0.try_insert(key, value).is_none()
    }

    #[inline(always)]
    fn remove(&self, key: &u64) -> bool {
        self.0.remove(key).is_some()
    }

    fn entries(&self) -> usize {
        self.0.len()
    }
}
