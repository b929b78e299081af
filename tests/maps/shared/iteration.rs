//! Iteration against writes and resizes that come at exactly known moments.

use std::collections::HashSet;

use fastrand::Rng;

use super::*;

#[test]
fn a_map_left_mid_resize_shows_each_key_once() {
    for resize in RESIZES {
        let (map, count) = midway(resize);
        let mut visited = Vec::new();
        map.for_each(|&key, &value| visited.push((key, value)));
        assert_eq!(sorted(visited), pairs(0..count));
        assert_eq!(sorted(midway(resize).0.iter()), pairs(0..count));
        assert_eq!(sorted(midway(resize).0.keys()), Vec::from_iter(0..count));
        assert_eq!(sorted(midway(resize).0.values()), Vec::from_iter(0..count));
        assert_eq!(sorted(midway(resize).0.drain()), pairs(0..count));
        assert_eq!(sorted(midway(resize).0), pairs(0..count));
        let (map, _) = midway(resize);
        assert!((0..count).all(|key| map.get(&key) == Some(key)));
    }
}

#[test]
fn the_loop_body_may_remove_its_key_and_grow_the_table() {
    let _watchdog = watchdog();
    let map = filled(500);
    let (capacity, mut fresh) = (map.capacity(), 500..);
    let mut model = Model(pairs(0..500).into_iter().collect());
    let mut seen = HashSet::new();
    for (key, _) in map.iter() {
        assert!(seen.insert(key), "{key} came twice");
        assert_eq!(map.remove(&key), model.0.remove(&key));
        if map.capacity() < 8 * capacity {
            for new in fresh.by_ref().take(30) {
                assert_eq!(map.insert(new, new), model.0.insert(new, new));
            }
        }
    }
    assert!(fresh.start > 4 * capacity as u64, "the table never grew");
    assert!((0..500).all(|key| seen.contains(&key)));
    assert_eq!(sorted(map), model.entries());
}

#[test]
fn resizes_between_any_two_items_neither_hide_nor_repeat_a_key() {
    let _watchdog = watchdog();
    for seed in 0..scaled(60) {
        let mut rng = Rng::with_seed(seed);
        let (map, lasting) = (compact_numbers(seed), rng.u64(1..200));
        let mut end = lasting + rng.u64(..2000);
        map.insert_many(pairs(0..end));
        // Each insertion has a value of its own, so no pair may come twice.
        let (mut seen, mut insertions, mut swings) = (HashSet::new(), 1 << 32.., 0);
        for (key, value) in map.iter() {
            assert!(seen.insert((key, value)), "seed {seed}: {key} came twice");
            if swings < 8 && rng.u8(..30) == 0 {
                swings += 1;
                let goal = lasting + (rng.u64(..3000) >> rng.u8(..8));
                map.insert_many((end..goal).zip(&mut insertions));
                (goal..end).for_each(|key| _ = map.remove(&key));
                end = goal;
                match rng.u8(..4) {
                    0 => map.shrink_to_fit(),
                    1 => map.finish_resize(),
                    _ => {}
                }
            }
        }
        let missed = (0..lasting).find(|&key| !seen.contains(&(key, key)));
        assert_eq!(missed, None, "seed {seed}");
    }
}

#[test]
fn overwriting_in_the_loop_body_does_not_repeat_a_key() {
    let _watchdog = watchdog();
    let (map, count) = midway(Resize::Doubling);
    for (key, value) in map.iter() {
        map.insert(key, value + 1);
    }
    assert!((0..count).all(|key| map.get(&key) == Some(key + 1)));
}

#[test]
fn retain_matches_a_model_at_every_size() {
    let _watchdog = watchdog();
    for size in 0..=200 {
        for modulus in [1, 2, 10, 1000] {
            let (map, mut tested) = (filled(size), Vec::new());
            map.retain(|&key, _| {
                tested.push(key);
                key % modulus == modulus - 1
            });
            assert_eq!(sorted(tested), Vec::from_iter(0..size));
            let expected = pairs((0..size).filter(|key| key % modulus == modulus - 1));
            assert_eq!(map.len(), expected.len());
            assert_eq!(sorted(map.iter()), expected);
        }
    }
}

#[test]
fn drain_is_lazy_and_removes_the_rest_when_dropped() {
    let map = filled(5000);
    let mut drain = map.drain();
    let (key, _) = drain.next().unwrap();
    assert!(!map.contains_key(&key) && !map.is_empty());
    drop(drain);
    assert_eq!((map.len(), map.iter().count()), (0, 0));
}

#[test]
fn an_iterator_that_ended_stays_ended() {
    let map = filled(10);
    let mut iter = map.iter();
    assert_eq!(iter.by_ref().count(), 10);
    map.insert_many(pairs(10..1000));
    assert_eq!(iter.next(), None);
}

#[test]
fn an_iterator_can_be_finished_on_another_thread() {
    let map = filled(1000);
    let mut iter = map.iter();
    let mut entries = Vec::from_iter(iter.by_ref().take(300));
    std::thread::scope(|scope| _ = scope.spawn(|| entries.extend(iter)));
    assert_eq!(sorted(entries), pairs(0..1000));
}

#[test]
fn a_forgotten_iterator_blocks_nothing() {
    let _watchdog = watchdog();
    let map = filled(1000);
    let (mut iter, mut drain) = (map.iter(), map.drain());
    assert!(iter.next().is_some() && drain.next().is_some());
    forget((iter, drain));
    map.insert_many(pairs(0..4000));
    (500..4000).for_each(|key| assert_eq!(map.remove(&key), Some(key)));
    map.shrink_to_fit();
    assert_eq!(sorted(map), pairs(0..500));
}

#[test]
fn a_forgotten_drain_leaks_no_entry() {
    for take in [0, 1, 50] {
        let ledger = Ledger::default();
        let map: Tracked = compact(Hashing::seeded(1));
        map.insert_many((0..100).map(|n| (ledger.key(n), ledger.val(n))));
        let mut drain = map.drain();
        assert_eq!(drain.by_ref().take(take).count(), take);
        forget(drain);
        assert_eq!(map.len(), contents(&map).len());
        drop(map);
        ledger.assert_sound(take);
        // Clones that the iterator made for itself are forgotten with it.
        assert_eq!(ledger.live_among_first(200), 0);
    }
}

#[test]
fn two_traversals_of_an_unchanged_map_agree_in_order() {
    let evicted = filled(3000);
    for key in 3000..4000 {
        evicted.remove(&evicted.keys().next().unwrap());
        evicted.pop();
        evicted.insert(key, key);
    }
    let [doubling, halving] = RESIZES.map(|resize| midway(resize).0);
    for (way, map) in [filled(1), filled(3000), evicted, doubling, halving]
        .iter()
        .enumerate()
    {
        let keys = Vec::from_iter(map.keys());
        // Neither reads nor a traversal that stops early are a change.
        assert_eq!(map.keys().next(), Some(keys[0]), "{way}");
        assert!(keys.iter().all(|key| map.contains_key(key)));
        assert!(map.values().eq(keys.iter().copied()), "{way}");
        let mut visited = Vec::new();
        map.for_each(|&key, _| visited.push(key));
        assert!(visited == keys, "{way}");
        let elsewhere =
            std::thread::scope(|scope| scope.spawn(|| Vec::from_iter(map.iter())).join());
        assert!(elsewhere.unwrap() == pairs(keys), "{way}");
    }
}

#[test]
fn pop_takes_each_entry_once_even_mid_resize() {
    for resize in RESIZES {
        let (map, count) = midway(resize);
        assert_eq!(sorted(std::iter::from_fn(|| map.pop())), pairs(0..count));
        // An entry may arrive behind the place where the last search ended.
        for key in 0..200 {
            map.insert(key, key);
            assert_eq!((map.pop(), map.pop()), (Some((key, key)), None));
        }
    }
}

#[test]
fn a_panic_in_a_drain_loop_removes_the_rest_too() {
    for stop in [1, 2, 17, 500] {
        let ledger = Ledger::default();
        let map: Tracked = compact(Hashing::seeded(stop));
        map.insert_many((0..500).map(|n| (ledger.key(n), ledger.val(n))));
        ledger.arm(Hook::Closure, stop);
        assert_eq!(
            survives(|| map.drain().for_each(|_| ledger.closure())),
            None
        );
        assert_eq!((map.len(), contents(&map)), (0, vec![]), "at item {stop}");
        settle(&map);
        ledger.assert_balanced(stop);
    }
}

#[test]
fn a_drain_in_a_destructor_works_during_unwinding() {
    struct Flush<'a>(&'a Numbers, usize, &'a mut usize);

    impl Drop for Flush<'_> {
        fn drop(&mut self) {
            *self.2 = self.0.drain().take(self.1).count();
        }
    }

    for take in [0, 3, 500] {
        let (map, mut taken) = (filled(500), usize::MAX);
        panic_message(|| {
            let _flush = Flush(&map, take, &mut taken);
            std::panic::resume_unwind(Box::new("unwinding"))
        });
        assert_eq!((taken, map.len(), map.iter().count()), (take, 0, 0));
    }
}
