//! The standard traits, and `ConcurrentMap`.

use std::collections::HashMap;
use std::hash::RandomState;

use tidemap::{Change, ConcurrentMap};

use super::*;

#[test]
fn debug_prints_like_std() {
    let one = HashMap::<u64, u64>::from([(1, 2)]);
    assert_eq!(format!("{:?}", Numbers::default()), "{}");
    assert_eq!(
        format!("{:?}", Numbers::from_iter([(1, 2)])),
        format!("{one:?}")
    );
    assert_eq!(
        format!("{:#?}", Numbers::from_iter([(1, 2)])),
        format!("{one:#?}")
    );
}

#[test]
fn a_clone_is_complete_and_independent() {
    for resize in RESIZES {
        let (map, count) = midway(resize);
        let copy = map.clone();
        map.clear();
        assert!((0..count).all(|key| copy.get(&key) == Some(key)));
        copy.insert(count, count);
        assert_eq!((map.len(), copy.len()), (0, count as usize + 1));
    }
}

#[test]
fn equality_compares_entries_and_nothing_else() {
    fn total<T: Eq>(a: &T, b: &T) -> bool {
        assert_eq!(a == b, b == a);
        a == b
    }

    let _watchdog = watchdog();
    let (map, count) = midway(Resize::Doubling);
    let other = Numbers::from_iter(pairs((0..count).rev()));
    other.reserve(10_000);
    assert!(total(&map, &map) && total(&map, &other));
    other.insert(0, 1);
    assert!(!total(&map, &other), "a value differs");
    other.remove(&0);
    assert!(!total(&map, &other), "a key is missing");
    other.insert(count, 0);
    assert!(!total(&map, &other), "a key differs");
}

#[test]
fn two_threads_compare_two_busy_maps_in_opposite_order() {
    let _watchdog = watchdog();
    let maps = [filled(40), filled(40)];
    std::thread::scope(|scope| {
        for (a, b) in [(&maps[0], &maps[1]), (&maps[1], &maps[0])] {
            let rounds = 0..scaled(2000);
            scope.spawn(move || rounds.for_each(|_| assert!(a == b)));
            scope.spawn(move || (0..scaled(50_000)).for_each(|n| _ = a.insert(n % 40, n % 40)));
        }
    });
}

#[test]
fn collect_keeps_the_last_value_of_a_key() {
    let (source, expected) = ([(1, 1), (2, 2), (1, 3)], [(1, 3), (2, 2)]);

    assert_eq!(sorted(Numbers::from_iter(source)), expected);
    let other_hasher: Map<u64, u64, RandomState> = source.into_iter().collect();
    assert_eq!(sorted(other_hasher), expected);
}

#[test]
fn extend_works_on_a_map_and_on_a_shared_reference() {
    let mut map = filled(2);
    map.extend([(1, 10), (2, 20)]);
    let mut shared = &map;
    shared.extend([(2, 21), (3, 30)]);
    assert_eq!(sorted(map), [(0, 0), (1, 10), (2, 21), (3, 30)]);
}

#[test]
fn owned_iteration_needs_no_clone() {
    #[derive(Hash, PartialEq, Eq)]
    struct Unique(u64);

    let map: Map<Unique, Unique> = (0..100).map(|n| (Unique(n), Unique(n))).collect();
    assert_eq!(map.read(&Unique(7), |value| value.0), Some(7));
    let entries = map.into_iter().map(|(key, value)| (key.0, value.0));
    assert_eq!(sorted(entries), pairs(0..100));
}

#[test]
fn the_type_itself_has_no_bounds() {
    struct Bare;

    let map: Map<Bare, Bare> = Map::default();
    assert_eq!((map.len(), map.is_empty()), (0, true));
}

#[test]
fn generic_code_reaches_the_map_through_the_trait() {
    fn exercise(map: &impl ConcurrentMap<u64, u64>) {
        assert!(map.is_empty());
        assert_eq!((map.insert(1, 10), map.insert(1, 11)), (None, Some(10)));
        assert!(map.try_insert(1, 12).is_err() && map.try_insert(2, 20).is_ok());
        assert_eq!((map.get(&1), map.read(&2, |n| n + 1)), (Some(11), Some(21)));
        assert!(map.contains_key(&1) && !map.contains_key(&3));
        assert_eq!(map.get_or_insert_with(3, || 30), 30);
        assert_eq!(map.update(&3, |n| n + 1), Some(31));
        assert_eq!(map.update_or_insert(4, |n| n + 1, 40), 40);
        assert_eq!(map.compute(4, |_| Change::Put(41)), Some(40));
        assert_eq!(
            (map.remove(&1), map.remove_if(&2, |_| false)),
            (Some(11), None)
        );
        map.retain(|&key, _| key != 3);
        let mut entries = Vec::new();
        map.for_each(|&key, &value| entries.push((key, value)));
        assert_eq!((sorted(entries), map.len()), (vec![(2, 20), (4, 41)], 2));
        map.clear();
        assert!(map.is_empty());
    }

    exercise(&Numbers::default());
}
