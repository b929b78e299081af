//! What the methods of `StripedMap` alone return and change.

use std::collections::HashMap;

use tidemap::{Entry, EntryRef};

use super::shared::*;
use super::*;

#[test]
fn every_constructor_makes_a_working_map() {
    let hasher = || UniversalState::with_seed(1);
    let maps: [(Numbers, usize); 6] = [
        (StripedMap::new(), 0),
        (StripedMap::with_capacity(1000), 1000),
        (StripedMap::with_hasher(hasher()), 0),
        (StripedMap::with_capacity_and_hasher(1000, hasher()), 1000),
        (StripedMap::builder().build(), 0),
        (
            StripedMap::builder()
                .capacity(1000)
                .hasher(hasher())
                .build(),
            1000,
        ),
    ];
    for (map, capacity) in maps {
        assert!(map.is_empty() && map.capacity() >= capacity);
        assert_eq!((map.insert(1, 2), map.get(&1)), (None, Some(2)));
    }
}

#[test]
fn from_takes_an_array_or_a_map_of_std() {
    let (source, expected) = ([(1_u64, 1_u64), (2, 2), (1, 3)], [(1, 3), (2, 2)]);
    assert_eq!(sorted(StripedMap::from(source)), expected);
    assert_eq!(sorted(StripedMap::from(HashMap::from(source))), expected);
}

#[test]
fn any_number_of_stripes_works() {
    for stripes in [1, 2, 3, 64, 1000, 1 << 16] {
        let map: Numbers = StripedMap::builder().stripes(stripes).build();
        map.insert_many(pairs(0..20_000));
        (100..20_000).for_each(|key| assert_eq!(map.remove(&key), Some(key)));
        assert_eq!((map.len(), sorted(map)), (100, pairs(0..100)));
    }
}

#[test]
fn modify_changes_a_value_in_place() {
    let map = StripedMap::from([(1, vec![1])]);
    assert_eq!(map.modify(&1, Vec::pop), Some(Some(1)));
    assert_eq!(map.modify(&2, |_| unreachable!()), None::<()>);
    assert_eq!(map.try_modify(&1, |list| list.push(2)), Ok(Some(())));
    assert_eq!(map.try_modify(&2, |_| unreachable!()), Ok(None::<()>));
    assert_eq!(map.try_read(&1, Vec::clone), Ok(Some(vec![2])));
    assert_eq!(map.try_read(&2, Vec::len), Ok(None));
}

#[test]
fn entry_works_like_that_of_std() {
    let map = Numbers::default();
    map.entry(1, |entry| *entry.or_insert(10) += 1);
    map.entry(1, |entry| *entry.or_insert_with(|| unreachable!()) += 1);
    map.entry(2, |entry| *entry.or_default() += 20);
    map.entry(3, |entry| *entry.or_insert_with_key(|key| key * 10) += 0);
    map.entry(3, |entry| _ = entry.and_modify(|value| *value += 1));
    map.entry(4, |entry| _ = entry.and_modify(|_| unreachable!()));
    assert_eq!(map.entry(4, |entry| *entry.key()), 4);
    assert_eq!(sorted(map.iter()), [(1, 12), (2, 20), (3, 31)]);

    map.entry(1, |entry| {
        let Entry::Occupied(mut entry) = entry else {
            panic!("1 is present");
        };
        *entry.get_mut() += 1;
        assert_eq!((*entry.key(), *entry.get()), (1, 13));
        assert_eq!(entry.insert(14), 13);
        assert_eq!(entry.remove_entry(), (1, 14));
    });
    map.entry(1, |entry| {
        let Entry::Vacant(entry) = entry else {
            panic!("1 is absent");
        };
        assert_eq!(entry.into_key(), 1);
    });
    assert_eq!((map.len(), sorted(map)), (2, vec![(2, 20), (3, 31)]));
}

#[test]
fn entry_ref_builds_a_key_only_to_insert_it() {
    let map: Map<String, u64> = StripedMap::with_capacity(10);
    map.entry_ref("a", |entry| *entry.or_insert(0) += 1);
    let meter = Meter::start();
    map.entry_ref("a", |entry| *entry.or_insert(0) += 1);
    assert!(map.entry_ref("b", |entry| matches!(entry, EntryRef::Vacant(_))));
    assert_eq!(meter.allocations(), 0);
    assert_eq!(sorted(map), [("a".to_owned(), 2)]);
}

#[test]
fn modify_many_shows_the_values_in_the_order_of_the_keys() {
    let map = filled(1000);
    let seen = map.modify_many([&999, &5000, &0, &500], |mut values| {
        values.iter_mut().flatten().for_each(|value| **value += 1);
        values.map(|value| value.copied())
    });
    assert_eq!(seen, [Some(1000), None, Some(1), Some(501)]);
    assert_eq!([999, 5000, 0, 500].map(|key| map.get(&key)), seen);
    assert_eq!(map.modify_many([&0; 0], |[]| 7), 7);
    assert!(Numbers::default().modify_many([&1], |[value]| value.is_none()));
}

#[test]
fn modify_many_panics_on_a_repeated_key() {
    for map in [filled(0), filled(1), filled(1000)] {
        let len = map.len();
        for keys in [[&0, &1, &0], [&5000, &5000, &1]] {
            let message = panic_message(|| map.modify_many(keys, |_| ()));
            assert!(message.contains("modify_many"), "{message}");
        }
        assert_eq!(sorted(map.iter()), pairs(0..len as u64));
    }
}

#[test]
fn modify_many_never_aliases_when_eq_lies() {
    let ledger = Ledger::default();
    let map: Tracked = compact(Hashing::Constant(0));
    map.insert_many((0..4).map(|n| (ledger.key(n), ledger.val(n))));
    ledger.lie(Hook::Eq, 1);
    let numbers =
        |values: [Option<&mut Val<'_>>; 2]| values.map(|value| value.map(|value| value.number));
    let mut refusals = 0;
    for _ in 0..100 {
        let call = || map.modify_many([&ledger.key(1), &ledger.key(2)], numbers);
        match std::panic::catch_unwind(std::panic::AssertUnwindSafe(call)) {
            Ok([a, b]) => assert!(a.is_none() || a != b, "two `&mut` to one value"),
            Err(_) => refusals += 1,
        }
    }
    assert!(refusals > 0, "the lies never made two keys meet");
}

#[test]
fn retain_mut_changes_what_it_keeps() {
    let map = filled(1000);
    map.retain_mut(|&key, value| {
        *value += 1;
        key < 10
    });
    assert_eq!(sorted(map), Vec::from_iter((0..10).zip(1..)));
}

#[test]
fn values_need_no_clone() {
    struct Unique(u64);

    let map = StripedMap::new();
    assert!(map.insert(1, Unique(1)).is_none());
    assert_eq!(map.insert(1, Unique(2)).map(|old| old.0), Some(1));
    assert!(map.try_insert(2, Unique(3)).is_ok());
    assert_eq!(map.remove(&1).map(|old| old.0), Some(2));
    assert_eq!(Vec::from_iter(map.drain().map(|(_, old)| old.0)), [3]);
}

#[test]
fn a_removed_entry_is_dropped_before_the_call_returns() {
    let (ledger, mut rng) = (Ledger::default(), fastrand::Rng::with_seed(1));
    let map: Tracked = compact(Hashing::seeded(1));
    for step in 0..5000 {
        let op = match rng.u8(..50) {
            0 => Op::on_map(&mut rng, 300),
            _ => Op::on_keys(&mut rng, 0..300, step / 1000 % 2 == 0),
        };
        apply(&map, &ledger, &op, Route::BOTH[rng.usize(..2)]);
        assert_eq!(ledger.live(), 2 * map.len(), "{op:?}");
    }
}
