//! `FrozenMap` and `FrozenSet`: contents, the one-comparison bound, space and errors.

use std::cell::Cell;
use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use tidemap::frozen::FreezeErrorKind;
use tidemap::hash::UniversalState;
use tidemap::{FrozenMap, FrozenSet, LockFreeMap, StripedMap};

thread_local! {
    static HASHES: Cell<usize> = const { Cell::new(0) };
    static COMPARISONS: Cell<usize> = const { Cell::new(0) };
}

/// A key that counts its uses, and whose `Hash` overlooks the second field.
#[derive(Clone, Debug, Eq)]
struct Key(u64, u8);

impl Hash for Key {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        HASHES.set(HASHES.get() + 1);
        self.0.hash(hasher);
    }
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        COMPARISONS.set(COMPARISONS.get() + 1);
        (self.0, self.1) == (other.0, other.1)
    }
}

#[test]
fn matches_a_model_at_every_small_size_and_some_large_ones() {
    for size in (0..300).chain([8191, 8192, 8193, 50_000]) {
        let random = UniversalState::with_seed(size);
        let pairs = || (0..size).map(|n| (random.hash_one(n) % (2 * size), n));
        let model: HashMap<_, _> = pairs().collect();
        let map = FrozenMap::try_from_iter_with_seed(pairs(), size).unwrap();
        assert_eq!((map.len(), map.is_empty()), (model.len(), model.is_empty()));
        for key in 0..2 * size + 10 {
            assert_eq!(
                map.get_key_value(&key),
                model.get_key_value(&key),
                "size {size}"
            );
        }
        assert_eq!(map.into_iter().collect::<HashMap<_, _>>(), model);
    }
}

#[test]
fn finds_strings_of_every_length_by_reference() {
    let map: FrozenMap<String, usize> = (0..400).map(|len| ("a".repeat(len), len)).collect();
    for len in 0..500 {
        assert_eq!(
            map.get("a".repeat(len).as_str()),
            (len < 400).then_some(&len)
        );
    }
}

#[test]
fn a_look_up_hashes_once_and_compares_one_key_at_most() {
    let size = 50_000;
    let set = FrozenSet::try_from_iter_with_seed((0..size).map(|n| Key(n << 32, 0)), 1).unwrap();
    let mut compared_absent = 0;
    for n in 0..2 * size {
        HASHES.set(0);
        COMPARISONS.set(0);
        assert_eq!(set.contains(&Key(n << 32, 0)), n < size);
        assert_eq!(HASHES.get(), 1);
        assert!(COMPARISONS.get() <= 1);
        compared_absent += if n < size { 0 } else { COMPARISONS.get() };
    }
    let (stats, miss) = (set.stats(), compared_absent as f64 / size as f64);
    assert!((miss - stats.mean_miss).abs() < 0.005, "{miss}\n{stats}");
    assert!(
        (miss - stats.expected_miss()).abs() < 0.005,
        "{miss}\n{stats}"
    );
}

#[test]
fn the_index_takes_two_slots_and_under_thirteen_bytes_a_key() {
    let size = 50_000;
    for stride in [1, 1 << 20, 1 << 47] {
        let map = FrozenMap::try_from_iter_with_seed((0..size).map(|n: u64| (n * stride, n)), 2);
        let stats = map.unwrap().stats();
        let index_bytes = stats.heap_bytes as f64 / size as f64 - 16.0;
        assert!((12.0..13.0).contains(&index_bytes), "{stats}");
        assert!(
            (stats.buckets as f64 / size as f64 - 2.0).abs() < 0.05,
            "{stats}"
        );
    }
}

#[test]
fn slots_average_under_two_a_key_and_never_pass_three() {
    let (size, seeds) = (8, 2000);
    let slots = |seed| {
        FrozenSet::try_from_iter_with_seed(0..size, seed)
            .unwrap()
            .stats()
            .buckets
    };
    let slots: Vec<usize> = (0..seeds).map(slots).collect();
    assert!(slots.iter().all(|slots| (size..=3 * size).contains(slots)));
    assert!(slots.iter().sum::<usize>() < 2 * size * seeds as usize);
}

#[test]
fn building_does_constant_work_a_key_however_often_keys_repeat() {
    for distinct in [1, 3, 1000, 100_000] {
        HASHES.set(0);
        COMPARISONS.set(0);
        let pairs = (0..100_000).map(|n| (Key(n % distinct, 0), n));
        let map = FrozenMap::try_from_iter_with_seed(pairs, 3).unwrap();
        assert!(HASHES.get() <= 200_000 && COMPARISONS.get() <= 200_000);
        assert_eq!(map.stats().entries as u64, distinct);
        assert!(map.stats().heap_bytes as u64 <= 40 * distinct + 1000);
        assert!(map.values().all(|&value| value >= 100_000 - distinct));
    }
}

#[test]
fn a_repeated_key_keeps_the_first_key_and_the_last_value_and_drops_the_rest() {
    let keys = [7, 7, 7].map(Rc::new);
    let values = [1, 2, 3].map(Rc::new);
    let map: FrozenMap<_, _> = keys.iter().cloned().zip(values.iter().cloned()).collect();
    assert_eq!(keys.each_ref().map(Rc::strong_count), [2, 1, 1]);
    assert_eq!(values.each_ref().map(Rc::strong_count), [1, 1, 2]);
    assert_eq!(*map[&7], 3);
}

#[test]
fn keys_that_hash_alike_match_a_model() {
    for seed in 0..300 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (hashes, alike) = (random.u64(1..60), random.u8(1..8));
        let pairs =
            (0..random.u64(..300)).map(|n| (Key(random.u64(..hashes), random.u8(..alike)), n));
        let pairs = Vec::from_iter(pairs);
        let mut model: HashMap<_, _> = pairs.iter().cloned().collect();
        let mut map = FrozenMap::try_from_iter_with_seed(pairs, seed)
            .unwrap()
            .clone();
        for key in (0..=hashes).flat_map(|hash| (0..=alike).map(move |n| Key(hash, n))) {
            assert_eq!(map.get_key_value(&key), model.get_key_value(&key));
            assert_eq!(map.get_mut(&key), model.get_mut(&key));
        }
        assert_eq!((map.len(), map.stats().entries), (model.len(), model.len()));
        assert_eq!(map.into_iter().collect::<HashMap<_, _>>(), model);
    }
}

#[test]
fn paths_that_differ_only_in_their_root_are_both_found() {
    let map: FrozenMap<_, _> = [("/etc", 1), ("etc", 2)]
        .map(|(path, n)| (PathBuf::from(path), n))
        .into_iter()
        .collect();
    assert_eq!((map[Path::new("/etc")], map[Path::new("etc")]), (1, 2));
}

#[test]
fn a_list_slows_only_its_own_keys_and_shows_in_the_stats() {
    let keys = (1..50)
        .map(|n| Key(n, 0))
        .chain((0..200).map(|n| Key(0, n)));
    let set = FrozenSet::try_from_iter_with_seed(keys, 4).unwrap();
    let comparisons = |key: &Key| {
        COMPARISONS.set(0);
        set.contains(key);
        COMPARISONS.get()
    };
    assert!((1..100_000).all(|n| comparisons(&Key(n, 0)) <= 1));
    let mut histogram = vec![0; 201];
    set.iter().for_each(|key| histogram[comparisons(key)] += 1);
    assert_eq!(set.stats().histogram, histogram);
    assert_eq!(set.stats().longest(), 200);
}

#[test]
fn keys_that_equal_nothing_are_all_kept() {
    struct Unequal;
    impl Hash for Unequal {
        fn hash<H: Hasher>(&self, _: &mut H) {}
    }
    impl PartialEq for Unequal {
        fn eq(&self, _: &Self) -> bool {
            false
        }
    }
    impl Eq for Unequal {}

    let set: FrozenSet<_> = (0..100).map(|_| Unequal).collect();
    assert_eq!((set.len(), set.contains(&Unequal)), (100, false));
}

/// Freezes two keys that hash `script(call)`, where calls are numbered from 0 across both.
fn freeze_scripted(script: fn(usize) -> usize) -> Result<usize, (FreezeErrorKind, Vec<u8>)> {
    struct Scripted(u8, fn(usize) -> usize);
    impl Hash for Scripted {
        fn hash<H: Hasher>(&self, hasher: &mut H) {
            self.1(HASHES.replace(HASHES.get() + 1)).hash(hasher);
        }
    }
    impl PartialEq for Scripted {
        fn eq(&self, other: &Self) -> bool {
            self.0 == other.0
        }
    }
    impl Eq for Scripted {}

    HASHES.set(0);
    let set = FrozenSet::try_from_iter([Scripted(0, script), Scripted(1, script)]);
    let ids = |keys: Vec<Scripted>| keys.iter().map(|key| key.0).collect();
    set.map(|set| set.len())
        .map_err(|error| (error.kind(), ids(error.into_keys())))
}

#[test]
fn a_chance_collision_of_whole_hashes_is_redrawn() {
    assert_eq!(
        freeze_scripted(|call| if call < 2 { 0 } else { call }),
        Ok(2)
    );
}

#[test]
fn a_hash_that_defeats_every_draw_ends_in_an_error_that_holds_the_keys() {
    // Alike in each pass, and different whenever the pair is examined.
    let script = |call| usize::from(call % 4 == 3);
    assert_eq!(
        freeze_scripted(script),
        Err((FreezeErrorKind::InconsistentHash, vec![0, 1]))
    );
}

#[test]
#[should_panic(expected = "the key is not in the FrozenMap")]
fn indexing_by_an_absent_key_panics() {
    let _ = FrozenMap::<u8, u8>::default()[&0];
}

#[test]
fn equality_ignores_layout() {
    let map =
        |seed, last| FrozenMap::try_from_iter_with_seed([(1, 1), (2, 2), last], seed).unwrap();
    assert_eq!(map(1, (3, 3)), map(2, (3, 3)).clone());
    assert_ne!(map(1, (3, 3)), map(1, (3, 4)));
    assert_ne!(map(1, (2, 2)), map(1, (3, 3)));
    assert_eq!(
        format!(
            "{:?}",
            FrozenMap::try_from(HashMap::from([(1, 2)])).unwrap()
        ),
        "{1: 2}"
    );

    let set = FrozenSet::try_from(HashSet::from([1, 2])).unwrap();
    assert_eq!(set, (1..3).collect());
    assert!(!set.is_subset(&(2..9).collect()) && !set.is_superset(&(1..4).collect()));
    assert!(!set.is_disjoint(&(2..9).collect()));
}

#[test]
fn iterators_agree_with_the_stored_order() {
    let map: FrozenMap<_, _> = (0..50).map(|n| (n, -n)).collect();
    let stored = map.as_slice();
    assert!(
        map.iter()
            .rev()
            .map(|(&key, &value)| (key, value))
            .eq(stored.iter().rev().copied())
    );
    assert_eq!(map.keys().nth(20), Some(&stored[20].0));
    assert_eq!(map.values().skip(5).len(), 45);
    assert!(
        map.clone()
            .into_keys()
            .zip(map.clone().into_values())
            .eq(stored.iter().copied())
    );
}

#[test]
fn zero_sized_entries_work() {
    let set = FrozenSet::try_from([(), (), ()]).unwrap();
    assert_eq!((set.len(), set.contains(&())), (1, true));
}

#[test]
fn threads_share_a_map_by_reference() {
    let map: FrozenMap<_, _> = (0..1000).map(|n| (n, 2 * n)).collect();
    std::thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| assert!((0..1000).all(|n| map[&n] == 2 * n)));
        }
    });
}

#[test]
fn freezing_moves_every_entry_at_any_stage_of_a_resize() {
    #[derive(Debug, PartialEq)]
    struct NotClone(u64);

    for size in (0..4000).step_by(61) {
        let (striped, lock_free) = (StripedMap::new(), LockFreeMap::new());
        for n in 0..size {
            striped.insert(n, NotClone(n));
            lock_free.pin().insert(n, NotClone(n));
        }
        for frozen in [striped.freeze().unwrap(), lock_free.freeze().unwrap()] {
            assert_eq!(frozen.len() as u64, size);
            assert!((0..size).all(|n| frozen[&n] == NotClone(n)));
        }
    }
}

#[test]
fn concurrent_maps_freeze_with_keys_that_hash_alike() {
    let entries = [(Key(1, 0), 1), (Key(1, 1), 2), (Key(2, 0), 3)];
    for frozen in [
        StripedMap::from(entries.clone()).freeze().unwrap(),
        LockFreeMap::from(entries.clone()).freeze().unwrap(),
    ] {
        assert!(entries.iter().all(|(key, value)| frozen[key] == *value));
    }
}
