//! What the map holds beside its entries, as a counting allocator sees it.

use std::sync::Barrier;
use std::thread;

use fastrand::Rng;

use super::shared::*;
use super::*;

const KIB: usize = 1 << 10;

#[test]
fn one_entry_takes_under_1_kib_and_readers_add_little() {
    const READERS: usize = 64;
    let _watchdog = watchdog();
    let (meter, map) = (Meter::start(), seeded(1));
    map.insert(1_u64, 1_u64);
    let bytes = meter.live() + size_of_val(&map);
    assert!(bytes < KIB, "{bytes} bytes");
    // The worst case: all are pinned at once.
    let together = Barrier::new(READERS);
    thread::scope(|scope| {
        for _ in 0..READERS {
            scope.spawn(|| {
                let view = map.pin();
                together.wait();
                assert_eq!(view.get(&1), Some(&1));
            });
        }
    });
    let bytes = map.stats().heap_bytes;
    assert!((READERS * 128..16 * KIB).contains(&bytes), "{bytes} bytes");
}

#[test]
fn the_statistics_count_slabs_garbage_and_old_tables() {
    let (meter, map) = (Meter::start(), seeded(1));
    let agree = || {
        let (live, counted) = (meter.live(), map.stats().heap_bytes);
        assert!(
            live.abs_diff(counted) < live / 20 + 8 * KIB,
            "{counted} of {live}"
        );
    };
    let view = map.pin();
    (0..60_000_u64).for_each(|n| _ = map.insert(n % 20_000, n));
    assert_eq!(map.stats().garbage, 40_000);
    agree();
    drop(view);
    map.reclaim();
    assert_eq!(map.stats().garbage, 0);
    agree();
}

#[test]
fn replacing_a_large_value_keeps_few_of_them() {
    const VALUE: usize = 64 * KIB;
    let (meter, map) = (Meter::start(), seeded(1));
    (0..500).for_each(|_| _ = map.insert(0, vec![0_u8; VALUE]));
    let values = meter.take_peak() / VALUE;
    assert!(values <= 20, "{values} values at once");
}

#[test]
fn a_pair_of_numbers_takes_under_22_bytes_beside_its_slots() {
    let map = filled(200_000);
    map.finish_resize();
    let stats = map.stats();
    let bytes = stats.heap_bytes - stats.buckets * size_of::<usize>();
    assert!(bytes < 22 * stats.entries, "{bytes} bytes");
}

#[test]
fn slabs_are_filled_again_and_go_back_when_empty() {
    let (meter, mut keys) = (Meter::start(), Vec::from_iter(0..100_000));
    let (before, map) = (meter.live(), filled(100_000));
    Rng::with_seed(1).shuffle(&mut keys);
    map.finish_resize();
    let full = meter.live();
    // The survivors are scattered, so no slab goes.
    keys[1000..].iter().for_each(|key| _ = map.remove(key));
    keys[1000..]
        .iter()
        .for_each(|&key| _ = map.insert(key, key));
    map.finish_resize();
    assert!(
        meter.live() < full + full / 20,
        "{} from {full}",
        meter.live()
    );
    Rng::with_seed(2).shuffle(&mut keys);
    keys.iter().for_each(|key| _ = map.remove(key));
    let left = meter.live() - before;
    assert!(left < 32 * KIB, "{left} bytes left");
}
