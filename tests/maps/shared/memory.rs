//! Memory follows the live entries, as a counting allocator sees it.

use super::*;

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;

#[test]
fn a_new_map_allocates_nothing() {
    let meter = Meter::start();
    // The first hash function that a thread draws may set up its source of randomness.
    drop(Numbers::default());
    let before = meter.allocations();
    let map = Numbers::default();
    assert_eq!((map.get(&1), map.remove(&1), map.len()), (None, None, 0));
    assert_eq!(meter.allocations(), before);
}

#[test]
fn ten_pairs_take_under_8_kib() {
    for seed in 0..20 {
        let meter = Meter::start();
        let map: Numbers = seeded(seed);
        (0..10).for_each(|key| _ = map.insert(key, key));
        let bytes = meter.live() + size_of_val(&map);
        assert!(bytes < 8 * KIB, "{bytes} bytes");
    }
}

#[test]
fn very_many_tiny_maps_are_cheap_and_leave_nothing_behind() {
    let _watchdog = watchdog();
    let (meter, count) = (Meter::start(), scaled(100_000));
    let maps = Vec::from_iter((0..count).map(|n| Numbers::from_iter(pairs(0..n % 3))));
    for (n, map) in (0..).zip(&maps) {
        assert_eq!(
            (map.len() as u64, map.get(&1).is_some()),
            (n % 3, n % 3 == 2)
        );
    }
    let each = meter.live() / count as usize;
    assert!(each < 6 * KIB, "{each} bytes a map");
    drop(maps);
    assert!(meter.live() < 256 * KIB, "{} bytes left", meter.live());
}

#[test]
fn memory_goes_back_after_most_entries_are_removed() {
    let _watchdog = watchdog();
    let (meter, count) = (Meter::start(), scaled(1_000_000).max(200_000));
    let map: Numbers = seeded(1);
    (0..count).for_each(|key| _ = map.insert(key, key));
    let full = meter.live();
    assert!(full >= count as usize * 16, "the meter misses the table");
    (count / 100..count).for_each(|key| _ = map.remove(&key));
    for key in count..count + 5000 {
        map.insert(key, key);
        map.remove(&key);
    }
    assert!(meter.live() < full / 10, "{} of {full} bytes", meter.live());
    assert_eq!(sorted(map), pairs(0..count / 100));
}

#[test]
fn clear_retain_and_drain_give_memory_back() {
    let empty: [fn(&Numbers); 3] = [
        |map| map.clear(),
        |map| map.retain(|_, _| false),
        |map| map.drain().for_each(drop),
    ];
    for (way, empty) in empty.into_iter().enumerate() {
        let (meter, map) = (Meter::start(), seeded(1));
        map.insert_many((0..100_000).map(|key| (key, key)));
        let full = meter.live();
        empty(&map);
        settle(&map);
        assert!(
            meter.live() < full / 10,
            "{way}: {} of {full}",
            meter.live()
        );
    }
}

#[test]
fn keys_passing_through_leave_no_trace() {
    let _watchdog = watchdog();
    let (meter, map) = (Meter::start(), seeded(1));
    map.insert_many(pairs(0..1000));
    let (capacity, fresh) = (map.capacity(), map.stats().mean_miss);
    let (mut misses, mut surveys) = (0.0, 0.0);
    for key in 1000..scaled(10_000_000) {
        map.insert(key, key);
        assert_eq!(map.remove(&(key - 1000)), Some(key - 1000));
        if key % 9973 == 0 {
            let stats = map.stats();
            assert!(stats.capacity <= 4 * capacity, "{stats:?}");
            assert!(stats.mean_miss < 64.0, "{stats:?}");
            misses += stats.mean_miss;
            surveys += 1.0;
        }
    }
    // One survey of a small table just before its rebuild can be far off, but their mean cannot.
    let mean = misses / surveys;
    assert!(mean < fresh + 4.0, "a miss costs {mean}, up from {fresh}");
    assert_eq!(map.len(), 1000);
    assert_below(meter, MIB);
}

#[test]
fn overwriting_one_key_takes_bounded_memory() {
    let _watchdog = watchdog();
    let (meter, count) = (Meter::start(), scaled(10_000_000));
    let map: Numbers = seeded(1);
    (1..=count).for_each(|n| _ = map.insert(0, n));
    assert_eq!(map.get(&0), Some(count));
    assert_below(meter, MIB);
}

#[test]
fn overwriting_one_key_in_one_batch_takes_bounded_memory() {
    let _watchdog = watchdog();
    let (meter, count) = (Meter::start(), scaled(10_000_000));
    let map: Numbers = seeded(1);
    assert_eq!(map.insert_many((1..=count).map(|n| (0, n))), 1);
    assert_eq!(map.get(&0), Some(count));
    assert_below(meter, MIB);
}

#[test]
fn filling_and_clearing_for_ever_takes_bounded_memory() {
    let _watchdog = watchdog();
    let (meter, map) = (Meter::start(), seeded(1));
    for _ in 0..scaled(400) {
        assert_eq!(map.insert_many(pairs(0..1000)), 1000);
        map.clear();
    }
    assert_below(meter, MIB);
}

#[track_caller]
fn assert_below(meter: Meter, bytes: usize) {
    let peak = meter.take_peak();
    assert!(peak < bytes, "a peak of {peak} bytes");
}

/// Checks values of one layout, through a doubling and a halving.
fn holds_in_proportion<V: Clone + PartialEq>(value: fn(u64) -> V) {
    let (meter, map) = (Meter::start(), seeded(1));
    let entry = size_of::<(u64, V)>();
    let mut len = 0;
    for goal in [1, 10, 3000, 100] {
        (len..goal).for_each(|key| _ = map.insert(key, value(key)));
        (goal..len).for_each(|key| _ = map.remove(&key));
        len = goal;
        map.finish_resize();
        settle(&map);
        // A table that has shrunk may be four times as empty as one that has grown.
        let factor = if goal == 100 { 16 } else { 4 };
        let (live, allowed) = (meter.live(), factor * (len as usize + 4) * (entry + 16));
        assert!(
            live < allowed + 32 * KIB,
            "{live} bytes for {len} of {entry}"
        );
        for key in 0..len {
            let sound =
                |stored: &V| std::ptr::from_ref(stored).is_aligned() && *stored == value(key);
            assert_eq!(map.read(&key, sound), Some(true));
        }
    }
}

#[test]
fn zero_sized_values_work() {
    holds_in_proportion(|_| ());
    let map: Map<(), ()> = seeded(1);
    assert_eq!((map.insert((), ()), map.insert((), ())), (None, Some(())));
    assert_eq!((map.len(), map.iter().count()), (1, 1));
    assert_eq!((map.remove(&()), map.len()), (Some(()), 0));
}

#[test]
fn values_aligned_to_128_bytes_work() {
    #[derive(Clone, PartialEq)]
    #[repr(align(128))]
    struct Aligned(u64);

    holds_in_proportion(Aligned);
}

#[test]
fn values_of_4_kib_work() {
    holds_in_proportion(|key| [key; 512]);
}
