//! leapfrog, which holds only small `Copy` keys and values.

use std::hash::{BuildHasherDefault, DefaultHasher};

use leapfrog::LeapMap;
use tidemap_workloads::{Map, Runners, State};

/// The hasher of `LeapMap::new`, which leapfrog does not export under a name.
pub(crate) type DefaultState = BuildHasherDefault<DefaultHasher>;
const _: fn() -> LeapMap<u64, u64, DefaultState> = LeapMap::new;

struct Leapfrog<S>(LeapMap<u64, u64, S>);

pub(crate) fn runners<S: State>() -> Runners {
    Runners::integers_only::<Leapfrog<S>>()
}

impl<S: State> Map<u64> for Leapfrog<S> {
    fn with_capacity(capacity: usize) -> Self {
        // leapfrog counts cells where the others count entries, and would resize before it held them all.
        Self(LeapMap::with_capacity_and_hasher(
            2 * capacity,
            S::default(),
        ))
    }

    #[inline]
    fn get(&self, key: &u64) -> Option<u64> {
        self.0.get(key)?.value()
    }

    #[inline]
    fn insert(&self, key: u64, value: u64) -> bool {
        self.0.insert(key, value).is_none()
    }

    #[inline]
    fn insert_if_new(&self, key: u64, value: u64) -> bool {
        self.0.try_insert(key, value).is_none()
    }

    #[inline]
    fn update(&self, key: &u64) -> bool {
        self.0
            .get_mut(key)
            .and_then(|mut entry| entry.update(|value| *value += 1))
            .is_some()
    }

    #[inline]
    fn remove(&self, key: &u64) -> bool {
        self.0.remove(key).is_some()
    }

    fn entries(&self) -> usize {
        self.0.len()
    }
}
