//! What the maps must do under any global allocator. Each program in `tests/` installs one.
//!
//! The checks read the whole process's memory from `/proc`, so a program has one test that runs
//! them in turn.

#![cfg(target_os = "linux")]

pub mod process;
pub mod recording;
#[path = "../../src/checks/watchdog.rs"]
mod watchdog;

use std::thread;

use tidemap::{ConcurrentMap, FrozenMap, LockFreeMap, LockFreeSet, StripedMap, StripedSet};

use process::resident_growth;
pub use watchdog::watchdog;

const MIB: usize = 1 << 20;

/// Runs every check, with up to `entries` in a map.
pub fn check_all(entries: u64) {
    let _watchdog = watchdog();
    let entries = entries / watchdog::setting("TIDEMAP_SHORTEN", 1);
    reserved_room_is_not_resident(StripedMap::with_capacity);
    reserved_room_is_not_resident(LockFreeMap::with_capacity);
    an_absurd_reservation_touches_nothing(&StripedMap::new());
    an_absurd_reservation_touches_nothing(&LockFreeMap::new());
    for huge in [false, true] {
        grows_and_shrinks(&StripedMap::builder().huge_pages(huge).build(), entries);
        grows_and_shrinks(&LockFreeMap::builder().huge_pages(huge).build(), entries);
    }
    sets_and_frozen_maps_work(entries / 10);
}

fn reserved_room_is_not_resident<M: ConcurrentMap<u64, [u8; 256]>>(reserved: fn(usize) -> M) {
    let name = std::any::type_name::<M>();
    let (map, grown) = resident_growth(|| reserved(1_000_000));
    assert!(map.capacity() >= 1_000_000);
    assert!(grown < 8 * MIB, "{grown} bytes for an empty {name}");
    let ((), grown) = resident_growth(|| {
        (0..100).for_each(|key| assert_eq!(map.insert(key, [1; 256]), None));
        assert!((100..100_000).all(|key| !map.contains_key(&key)));
        assert_eq!(map.iter().count(), 100);
        map.clear();
    });
    assert!(grown < 8 * MIB, "{grown} bytes for 100 entries of {name}");
}

fn an_absurd_reservation_touches_nothing(map: &impl ConcurrentMap<u64, u64>) {
    map.insert(1, 2);
    for entries in [10_000_000_000_u64, 1_000_000_000_000] {
        let entries = usize::try_from(entries).unwrap_or(usize::MAX);
        let (result, grown) = resident_growth(|| map.try_reserve(entries));
        assert!(grown < 32 * MIB, "{grown} bytes for {result:?}");
        assert_eq!(result.is_ok(), map.capacity() >= entries);
        assert_eq!((map.len(), map.get(&1)), (1, Some(2)));
    }
    assert!((map.capacity() as u64) < 1_000_000_000_000);
}

fn grows_and_shrinks(map: &(impl ConcurrentMap<u64, u64> + Sync), entries: u64) {
    let on_two_threads = |action: &(dyn Fn(u64) + Sync)| {
        thread::scope(|scope| {
            for first in 0..2 {
                scope.spawn(move || (first..entries).step_by(2).for_each(action));
            }
        });
        map.finish_resize();
    };
    on_two_threads(&|key| assert_eq!(map.insert(key, !key), None));
    let full = map.stats();
    assert_eq!(full.entries as u64, entries);
    assert!(full.capacity >= full.entries * 9 / 10, "{full}");
    assert!(full.mean_hit() < 1.5 * full.expected_hit(), "{full}");
    on_two_threads(&|key| assert_eq!(map.remove(&key), Some(!key)));
    assert!(map.capacity() < full.capacity / 4, "{}", map.stats());
}

fn sets_and_frozen_maps_work(entries: u64) {
    let words = || (0..entries).map(|n| n.to_string());
    let (striped, lock_free) = (
        StripedSet::<_>::from_iter(words()),
        LockFreeSet::<_>::from_iter(words()),
    );
    let frozen = FrozenMap::from_iter(words().zip(0_u64..));
    for (word, n) in words().zip(0..) {
        assert!(striped.contains(&word) && lock_free.contains(&word));
        assert_eq!(frozen.get(&word), Some(&n));
    }
}
