//! What each shared method returns and changes, on one thread.

use tidemap::{Change, Equivalent};

use super::*;

#[test]
fn an_empty_map_answers_every_call() {
    let map = Numbers::default();
    assert_eq!((map.len(), map.is_empty()), (0, true));
    assert_eq!(map.get(&1), None);
    assert_eq!(map.read(&1, |_| unreachable!()), None::<()>);
    assert!(!map.contains_key(&1));
    assert_eq!(map.update(&1, |_| unreachable!()), None);
    assert_eq!(map.remove(&1), None);
    assert_eq!(map.remove_if(&1, |_| unreachable!()), None);
    assert_eq!(map.compute(1, |_| Change::Remove), None);
    assert_eq!(map.insert_many([]), 0);
    let mut answers = Vec::new();
    map.read_many([&1], |&key, value| answers.push((key, value.copied())));
    assert_eq!(answers, [(1, None)]);
    map.for_each(|_, _| unreachable!());
    map.retain(|_, _| unreachable!());
    map.clear();
    map.finish_resize();
    map.shrink_to_fit();
    assert_eq!(map.iter().chain(map.drain()).count(), 0);
    assert_eq!(map.stats().entries, 0);
    assert_eq!(map.into_iter().count(), 0);
}

#[test]
fn insert_returns_the_value_replaced() {
    let map = Numbers::default();
    assert_eq!(map.insert(1, 10), None);
    assert_eq!(map.insert(1, 11), Some(10));
    assert_eq!((map.get(&1), map.len()), (Some(11), 1));
}

#[test]
fn try_insert_hands_back_its_arguments() {
    let map = Numbers::default();
    assert!(map.try_insert(1, 10).is_ok());
    let refused = map.try_insert(1, 11).unwrap_err();
    assert_eq!((refused.key, refused.value), (1, 11));
    assert_eq!(map.get(&1), Some(10));
    let error: Box<dyn std::error::Error> = Box::new(refused);
    assert!(!error.to_string().is_empty());
}

#[test]
fn get_or_insert_with_builds_only_a_missing_value() {
    let map = Numbers::default();
    assert_eq!(map.get_or_insert_with(1, || 10), 10);
    assert_eq!(map.get_or_insert_with(1, || unreachable!()), 10);
}

#[test]
fn updates_return_the_value_now_stored() {
    let map = Numbers::default();
    assert_eq!(map.update_or_insert(1, |_| unreachable!(), 10), 10);
    assert_eq!(map.update_or_insert(1, |n| n + 1, 99), 11);
    assert_eq!(map.update(&1, |n| n * 2), Some(22));
    assert_eq!(map.read(&1, u64::to_string).as_deref(), Some("22"));
}

#[test]
fn compute_returns_the_value_before() {
    for before in [None, Some(10)] {
        for (change, after) in [
            (Change::Keep, before),
            (Change::Put(11), Some(11)),
            (Change::Remove, None),
        ] {
            let map = Numbers::from_iter(before.map(|value| (1, value)));
            let mut change = Some(change);
            let returned = map.compute(1, |seen| {
                assert_eq!(seen.copied(), before);
                change.take().expect("one call, as nothing races")
            });
            assert_eq!((returned, map.get(&1)), (before, after));
            assert_eq!(map.len(), after.iter().count());
        }
    }
}

#[test]
fn removals_return_the_value_removed() {
    let map = filled(3);
    assert_eq!(map.remove_if(&1, |&value| value != 1), None);
    assert_eq!(map.remove_if(&1, |&value| value == 1), Some(1));
    assert_eq!((map.remove(&2), map.remove(&2)), (Some(2), None));
    assert_eq!(sorted(map.iter()), [(0, 0)]);
}

#[test]
fn batches_of_every_length_keep_their_order() {
    // The lengths straddle whatever distance the maps prefetch ahead.
    for length in 0..80 {
        let map = filled(10);
        let mut model = Model(pairs(0..10).into_iter().collect());
        let batch = Vec::from_iter((0..length).map(|n| (n * n % 23, 100 + n)));
        let new = Reply::Count(map.insert_many(batch.clone()));
        assert_eq!(new, model.apply(&Op::InsertMany(batch)));

        let keys = Vec::from_iter((0..length).map(|n| n * 7 % 30));
        let mut found = Vec::new();
        map.read_many(&keys, |&key, value| found.push((key, value.copied())));
        assert_eq!(Reply::Found(found), model.apply(&Op::ReadMany(keys)));
    }
}

#[test]
fn the_source_of_a_batch_may_use_the_map() {
    let _watchdog = watchdog();
    let map = filled(100);
    let doubled = (0..100).map(|key| (key + 100, 2 * map.get(&key).unwrap()));
    assert_eq!(map.insert_many(doubled), 100);
    let (keys, mut sum) = (Vec::from_iter(100..300), 0);
    let present = keys.iter().filter(|key| map.contains_key(*key));
    map.read_many(present, |_, value| sum += value.unwrap());
    assert_eq!(sum, 9900);
}

#[test]
fn borrowed_and_equivalent_keys_find_owned_ones() {
    #[derive(Hash)]
    struct Name(&'static str);

    impl Equivalent<String> for Name {
        fn equivalent(&self, key: &String) -> bool {
            self.0 == key
        }
    }

    let map = Map::<String, u64>::from_iter(["", "a", "b", "c"].map(|key| (key.to_owned(), 1)));
    assert_eq!(map.get(""), Some(1));
    assert_eq!(map.update("a", |n| n + 1), Some(2));
    assert_eq!(map.read(&Name("a"), |&n| n), Some(2));
    assert!(map.contains_key(&Name("b")) && !map.contains_key(&Name("d")));
    assert_eq!(map.remove("b"), Some(1));
    assert_eq!(map.remove_if(&Name("c"), |_| true), Some(1));
    let mut found = Vec::new();
    map.read_many(["a", "b"], |_, value| found.push(value.copied()));
    assert_eq!(found, [Some(2), None]);
}

#[test]
fn hasher_is_the_one_that_was_given() {
    let given = UniversalState::with_seed(9).hash_one(1);
    assert_eq!(seeded::<u64, u64>(9).hasher().hash_one(1), given);
    let [a, b] = [(); 2].map(|()| Numbers::default().hasher().hash_one(1));
    assert_ne!(a, b, "each map draws its own function");
}

#[test]
fn stats_describe_the_table() {
    let map = filled(5000);
    map.finish_resize();
    let stats = map.stats();
    assert_eq!((stats.scheme, stats.entries), (SCHEME, 5000));
    assert_eq!((stats.capacity, stats.migration), (map.capacity(), None));
    assert!(stats.heap_bytes >= 5000 * size_of::<(u64, u64)>());
}

#[test]
fn freeze_keeps_every_entry_even_mid_resize() {
    for resize in RESIZES {
        let (map, count) = midway(resize);
        let frozen = map.freeze().unwrap();
        assert_eq!(frozen.len() as u64, count);
        assert!((0..count).all(|key| frozen.get(&key) == Some(&key)));
    }
}
