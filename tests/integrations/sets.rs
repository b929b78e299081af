//! The concurrent sets.

use std::collections::HashSet;
use std::sync::Arc;
use std::thread;

use crate::meter::Meter;
use crate::watchdog::watchdog;
use crate::{Tagged, on_both, sorted};

macro_rules! suite {
    () => {
        #[test]
        fn random_operations_match_stds_set() {
            let mut random = fastrand::Rng::with_seed(1);
            let (set, mut model) = (Set::new(), HashSet::new());
            for step in 0..30_000 {
                let item = random.u64(..2_000);
                let few = [item, item + 1, item];
                match random.u32(..1_000) {
                    0..300 => assert_eq!(set.insert(item), model.insert(item)),
                    300..400 => assert_eq!(set.insert_ref(&item), model.insert(item)),
                    400..500 => {
                        let new = few.iter().filter(|&&item| model.insert(item)).count();
                        assert_eq!(set.insert_many(few), new);
                    }
                    500..650 => assert_eq!(set.remove(&item), model.remove(&item)),
                    650..750 => assert_eq!(set.take(&item), model.take(&item)),
                    750..850 => assert_eq!(set.contains(&item), model.contains(&item)),
                    850..900 => assert_eq!(set.get(&item), model.get(&item).copied()),
                    900..996 => {
                        let mut answers = Vec::new();
                        set.contains_many(&few, |&item, found| answers.push((item, found)));
                        assert_eq!(answers, few.map(|item| (item, model.contains(&item))));
                    }
                    996 => {
                        set.retain(|&other| other < item);
                        model.retain(|&other| other < item);
                    }
                    997 => assert_eq!(sorted(set.drain()), sorted(model.drain())),
                    998 => set.shrink_to_fit(),
                    _ => assert_eq!(sorted(&set), sorted(model.iter().copied())),
                }
                assert_eq!(set.len(), model.len(), "step {step}");
            }
            assert_eq!(sorted(set), sorted(model));
        }

        #[test]
        fn algebra_matches_stds_on_every_pair_of_small_sets() {
            let subset = |mask: u64| (0..4).filter(move |bit| mask >> bit & 1 == 1);
            let sets = Vec::from_iter((0..16).map(|mask| {
                (
                    Set::<u64>::from_iter(subset(mask)),
                    HashSet::<u64>::from_iter(subset(mask)),
                )
            }));
            for (a, std_a) in &sets {
                for (b, std_b) in &sets {
                    assert_eq!(sorted(a.union(b)), sorted(std_a | std_b));
                    assert_eq!(sorted(a.intersection(b)), sorted(std_a & std_b));
                    assert_eq!(sorted(a.difference(b)), sorted(std_a - std_b));
                    assert_eq!(sorted(a.symmetric_difference(b)), sorted(std_a ^ std_b));
                    assert_eq!(
                        [a | b, a & b, a - b, a ^ b],
                        [std_a | std_b, std_a & std_b, std_a - std_b, std_a ^ std_b].map(Set::from),
                    );
                    assert_eq!(a.is_subset(b), std_a.is_subset(std_b));
                    assert_eq!(a.is_superset(b), std_a.is_superset(std_b));
                    assert_eq!(a.is_disjoint(b), std_a.is_disjoint(std_b));
                    assert_eq!(a == b, std_a == std_b);
                }
            }
        }

        #[test]
        fn a_union_has_once_each_item_that_one_set_has_throughout() {
            for steps in 0..=150 {
                let (a, b) = (Set::from_iter(0..100), Set::from_iter(50..150));
                let mut union = a.union(&b);
                let mut met = Vec::from_iter(union.by_ref().take(steps));
                // `b` keeps 50..150 throughout, while `a` gains some of them and loses the others.
                a.insert_many(100..150);
                a.retain(|item| !(50..100).contains(item));
                met.extend(union);
                assert_eq!(sorted(met), Vec::from_iter(0..150), "after {steps} steps");
            }
        }

        #[test]
        fn get_or_insert_ends_whatever_hash_and_eq_do() {
            /// Its hash is its address, and it is equal to every other or to none.
            #[derive(Clone)]
            struct Unlawful(bool, u64);
            impl std::hash::Hash for Unlawful {
                fn hash<H: std::hash::Hasher>(&self, hasher: &mut H) {
                    std::ptr::hash(self, hasher);
                }
            }
            impl PartialEq for Unlawful {
                fn eq(&self, _: &Self) -> bool {
                    self.0
                }
            }
            impl Eq for Unlawful {}

            let _watchdog = watchdog();
            for equal in [true, false] {
                let set = Set::new();
                assert!((0..100).all(|n| set.get_or_insert(Unlawful(equal, n)).1 <= n));
            }
        }

        #[test]
        fn items_are_popped_removed_on_a_condition_and_walked_up_to_an_error() {
            let set = Set::from([Tagged(1, 10), Tagged(2, 20), Tagged(3, 30)]);
            assert!(!set.remove_if(&Tagged(1, 0), |stored| stored.1 != 10));
            assert!(set.remove_if(&Tagged(1, 0), |stored| stored.1 == 10));
            assert!(!set.remove_if(&Tagged(1, 0), |_| unreachable!()));
            let mut shown = Vec::new();
            let stopped = set.try_for_each(|&item| {
                shown.push(item);
                Err(item)
            });
            assert_eq!(shown, [stopped.unwrap_err()]);
            let popped = std::iter::from_fn(|| set.pop()).map(|item| item.1);
            assert_eq!(sorted(popped), [20, 30]);
        }

        #[test]
        fn an_item_that_is_present_stays() {
            let set = Set::from([Tagged(7, 1), Tagged(7, 2)]);
            assert!(!set.insert(Tagged(7, 3)));
            assert_eq!(set.insert_many([Tagged(7, 4)]), 0);
            assert_eq!(set.get_or_insert(Tagged(7, 5)).1, 1);
            assert_eq!(set.take(&Tagged(7, 6)).unwrap().1, 1);
        }

        #[test]
        fn racing_threads_agree_on_who_inserted_and_what_is_interned() {
            let _watchdog = watchdog();
            let (set, interned) = (Set::new(), Set::new());
            let work = || {
                let won = (0..20_000_u64).filter(|&item| set.insert(item)).count();
                let pointers = (0..5_000_u64).map(|item| interned.get_or_insert(Arc::new(item)));
                (won, Vec::from_iter(pointers))
            };
            let results = thread::scope(|scope| {
                [(); 4]
                    .map(|()| scope.spawn(work))
                    .map(|thread| thread.join().unwrap())
            });
            assert_eq!(results.iter().map(|(won, _)| won).sum::<usize>(), 20_000);
            for (_, pointers) in &results {
                assert!(
                    pointers
                        .iter()
                        .zip(&results[0].1)
                        .all(|(a, b)| Arc::ptr_eq(a, b))
                );
            }
        }

        #[test]
        fn the_missing_value_takes_no_space() {
            fn bytes<C>(make: impl FnOnce() -> C) -> usize {
                let meter = Meter::start();
                let _alive = make();
                meter.live()
            }
            assert_eq!(bytes(Set::<u64>::new), 0);
            assert_eq!(size_of::<Set<u64>>(), size_of::<Map<u64, ()>>());
            // Summed over one doubling, since the two need not resize at the same lengths.
            let sizes = || (8..16).map(|step| step * 1_000_u64);
            let sets: usize = sizes().map(|n| bytes(|| Set::from_iter(0..n))).sum();
            let maps: usize = sizes()
                .map(|n| bytes(|| Map::from_iter((0..n).zip(0_u64..))))
                .sum();
            assert!(sets < maps * 9 / 10, "{sets} bytes beside {maps}");
        }

        #[test]
        fn traits_capacity_and_freezing() {
            let mut set = Set::<u64>::with_capacity(1_000);
            assert!(set.is_empty() && set.capacity() >= 1_000);
            set.extend([1]);
            assert_eq!(format!("{set:?}"), "{1}");
            (&set).extend([2]);

            let copy = set.clone();
            set.clear();
            set.shrink_to_fit();
            set.finish_resize();
            assert!(set.capacity() < 1_000 && set == Set::default());
            set.reserve(2_000);
            assert!(set.capacity() >= 2_000);

            assert_eq!(copy.stats().entries, 2);
            assert_eq!(copy.clone().into_iter().len(), 2);
            assert_eq!(sorted(copy.freeze().unwrap()), [1, 2]);
        }
    };
}

on_both!(suite);

#[test]
fn a_builder_passes_on_the_settings_of_its_map() {
    let striped = tidemap::StripedSet::builder()
        .stripes(1)
        .huge_pages(true)
        .capacity(100)
        .build();
    assert!(striped.insert(1_u64) && striped.capacity() >= 100);

    let lock_free = tidemap::LockFreeSet::builder()
        .probe::<tidemap::probe::Quadratic>()
        .huge_pages(true)
        .build();
    assert!(lock_free.insert(1_u64));
    assert_eq!(lock_free.stats().scheme, tidemap::stats::Scheme::Quadratic);
}

#[test]
fn a_pinned_view_lends_items_that_outlive_their_removal() {
    let (set, item) = (tidemap::LockFreeSet::new(), Arc::new(7_u64));
    let view = set.pin();
    assert!(view.insert(item.clone()) && !view.insert(Arc::new(7)) && view.contains(&7));
    let lent = view.get(&7).unwrap();
    assert!(view.iter().eq([lent]));
    assert_eq!(view.take(&7), Some(lent));
    assert!(!view.remove(&7) && view.is_empty());

    set.reclaim();
    assert_eq!(Arc::strong_count(lent), 2);
    drop(view);
    set.reclaim();
    assert_eq!(Arc::strong_count(&item), 1);
}

#[test]
fn a_striped_set_prints_inside_its_own_closures_and_marks_what_is_locked() {
    let (_watchdog, set) = (watchdog(), tidemap::StripedSet::from([1]));
    assert_eq!(set.read(&1, |_| format!("{set:?}")).unwrap(), "{1}");
    let mut printed = Vec::new();
    set.retain(|_| {
        printed.push(format!("{set:?}"));
        let other = thread::scope(|scope| scope.spawn(|| format!("{set:?}")).join());
        printed.push(other.unwrap());
        true
    });
    assert_eq!(printed, ["{..}"; 2]);
}

#[test]
fn an_owned_view_lends_items_on_another_thread() {
    let set = tidemap::LockFreeSet::from([String::from("ebb")]);
    let view = set.pin_owned();
    let lent = thread::scope(|scope| scope.spawn(|| view.pop()).join().unwrap());
    set.reclaim();
    assert_eq!((lent.unwrap().as_str(), set.len()), ("ebb", 0));
}
