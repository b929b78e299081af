//! No single-key operation does work that grows with the map.

use std::cell::Cell;
use std::hash::{Hash, Hasher};

use super::watchdog::watchdog;
use crate::hash::UniversalState;
use crate::probe::{DoubleHashing, Linear, Probe, Quadratic};
use crate::sync::TINY;
use crate::sync::hooks::{self, Work};
use crate::{Change, ConcurrentMap, LockFreeMap, StripedMap};

const ENTRIES: u64 = if TINY { 30_000 } else { 1_000_000 };

thread_local! {
    static HASHED: Cell<usize> = const { Cell::new(0) };
    static DROPPED: Cell<usize> = const { Cell::new(0) };
}

/// Counts its hashes and drops, which shows work even if the map's own counters were to miss it.
#[derive(Clone, PartialEq, Eq)]
struct Key(u64);

impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        HASHED.set(HASHED.get() + 1);
        self.0.hash(state);
    }
}

impl Drop for Key {
    fn drop(&mut self) {
        DROPPED.set(DROPPED.get() + 1);
    }
}

const KINDS: [&str; 6] = [
    "entries moved",
    "places visited",
    "bytes zeroed",
    "bytes freed",
    "keys hashed",
    "keys dropped",
];

/// An amount of each of the [`KINDS`].
type Amounts = [usize; 6];

fn take() -> Amounts {
    let [moved, visited, zeroed, freed] =
        [Work::Moved, Work::Visited, Work::Zeroed, Work::Freed].map(hooks::take);
    [moved, visited, zeroed, freed, HASHED.take(), DROPPED.take()]
}

#[derive(Default)]
struct Tally {
    /// The most that one operation did, by the decimal digits of the map's length, less one.
    worst: [Amounts; (ENTRIES - 1).ilog10() as usize + 1],
    total: Amounts,
}

impl Tally {
    fn record(&mut self, len: u64) {
        let worst = &mut self.worst[len.max(1).ilog10() as usize];
        for (kind, amount) in take().into_iter().enumerate() {
            worst[kind] = worst[kind].max(amount);
            self.total[kind] += amount;
        }
    }

    fn assert_within(&self, bound: Amounts) {
        println!("most in one operation, by size: {KINDS:?}");
        for (digits, worst) in self.worst.iter().enumerate() {
            println!("from 10^{digits}: {worst:?}");
        }
        for (kind, name) in KINDS.into_iter().enumerate() {
            if bound[kind] == UNBOUNDED {
                continue;
            }
            let worst = self.worst.iter().map(|worst| worst[kind]).max().unwrap();
            assert!(worst <= bound[kind], "{worst} {name} in one operation");
            // Otherwise the bound would be met by doing everything at once, or by counting nothing.
            assert!(
                self.total[kind] > 3 * bound[kind],
                "only {} {name}",
                self.total[kind]
            );
        }
    }
}

/// Goes from no entries to a million and back, by every method that adds or removes one.
fn there_and_back(map: &impl ConcurrentMap<Key, u64>) -> Tally {
    let _watchdog = watchdog();
    let mut tally = Tally::default();
    for n in 0..ENTRIES {
        match n % 5 {
            0 => _ = map.insert(Key(n), n),
            1 => _ = map.try_insert(Key(n), n),
            2 => _ = map.get_or_insert_with(Key(n), || n),
            3 => _ = map.update_or_insert(Key(n), |&old| old, n),
            _ => _ = map.compute(Key(n), |_| Change::Put(n)),
        }
        tally.record(n);
        if n % 16 == 0 {
            assert_eq!(map.get(&Key(n / 2)), Some(n / 2));
            tally.record(n);
            assert_eq!(map.update(&Key(n / 3), |&old| old), Some(n / 3));
            tally.record(n);
        }
    }
    assert_eq!(map.len() as u64, ENTRIES);
    let peak = map.stats().buckets;
    // The survey is no single-key operation.
    take();
    for n in (0..ENTRIES).rev() {
        let removed = match n % 3 {
            0 => map.remove(&Key(n)),
            1 => map.remove_if(&Key(n), |_| true),
            _ => map.compute(Key(n), |_| Change::Remove),
        };
        assert_eq!(removed, Some(n));
        tally.record(n);
    }
    // Whatever the halvings still have to do is counted too. Tiny steps lag far behind.
    for _ in 0..if TINY { 4 * ENTRIES } else { 10_000 } {
        map.insert(Key(0), 0);
        tally.record(0);
        map.remove(&Key(0));
        tally.record(0);
    }
    assert!(map.stats().buckets < peak / 100, "the halving was put off");
    tally
}

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;
const UNBOUNDED: usize = usize::MAX;

// Tables are zeroed and freed a segment at a time. A million entries fill only a few segments of
// the shipped size, so it is the tiny build that shows those two bounds over a wide range.
const STRIPED_BOUND: Amounts = if TINY {
    [64, 8, KIB, MIB, 64, 2]
} else {
    // `get_or_insert_with` takes a step as a read, and another as a write.
    [1024, 64, 8 * MIB, 8 * MIB, 128, 2]
};
const LOCK_FREE_BOUND: Amounts = if TINY {
    // This build maps nothing, so it has the allocator zero and free each table whole.
    [16, 16, UNBOUNDED, UNBOUNDED, 2, 8]
} else {
    [256, 256, 64 * KIB, 2 * MIB, 2, 64]
};

fn striped(stripes: usize) {
    let builder = StripedMap::builder().stripes(stripes);
    let map = builder.hasher(UniversalState::with_seed(1)).build();
    there_and_back(&map).assert_within(STRIPED_BOUND);
}

fn lock_free<P: Probe>() {
    let builder = LockFreeMap::builder().probe::<P>();
    let map = builder.hasher(UniversalState::with_seed(1)).build();
    there_and_back(&map).assert_within(LOCK_FREE_BOUND);
}

#[test]
fn striped_map() {
    striped(256);
}

/// The one stripe is the whole table, so this fails if a stripe is ever rehashed at once.
#[test]
fn striped_map_of_one_stripe() {
    striped(1);
}

#[test]
fn linear_probing() {
    lock_free::<Linear>();
}

#[test]
fn quadratic_probing() {
    lock_free::<Quadratic>();
}

#[test]
fn double_hashing() {
    lock_free::<DoubleHashing>();
}

/// Without reuse of its slot, each visit of a key would lengthen that key's own probe sequence.
fn hot_keys<P: Probe>() {
    let (map, rounds) = (super::lock_free::<P>(1), ENTRIES / 50);
    map.insert_many((0..ENTRIES / 10).map(|key| (key, key)));
    // A hot key that stays in its first slot may count no probe at all.
    assert!(hooks::take(Work::Probed) > 0, "probes are not counted");
    for hot in [1, 3, 50] {
        map.finish_resize();
        hooks::take(Work::Probed);
        for key in (0..rounds).map(|round| ENTRIES + round % hot) {
            assert_eq!((map.insert(key, key), map.remove(&key)), (None, Some(key)));
        }
        let mean = hooks::take(Work::Probed) as f64 / (2 * rounds) as f64;
        assert!(mean < 16.0, "{mean} probes with {hot} hot keys");
    }
}

#[test]
fn keys_that_come_and_go_keep_short_probe_sequences() {
    hot_keys::<Linear>();
    hot_keys::<Quadratic>();
    hot_keys::<DoubleHashing>();
}
