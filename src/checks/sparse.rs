//! Whole-map calls cost what the entries cost, and taking the first item is cheap.

use super::watchdog::watchdog;
use super::{LockFree, Striped};
use crate::ConcurrentMap;
use crate::hash::UniversalState;
use crate::probe::Linear;
use crate::sync::TINY;
use crate::sync::hooks::{self, Work};

const ENTRIES: u64 = if TINY { 5000 } else { 50_000 };

/// The places that taking one item may look at on average. A scan from the start of the table
/// looks at thousands.
const ONE_ITEM: usize = 400;

trait Subject: ConcurrentMap<u64, u64> + Sized {
    fn reserved(capacity: usize) -> Self;

    fn popped(&self) -> Option<u64>;

    fn filled(capacity: usize, len: u64) -> Self {
        let map = Self::reserved(capacity);
        map.insert_many((0..len).map(|key| (key, key)));
        map.finish_resize();
        map
    }

    fn first_removed(&self) -> Option<u64> {
        let key = self.keys().next()?;
        self.remove(&key)
    }
}

impl Subject for Striped {
    fn reserved(capacity: usize) -> Self {
        Self::with_capacity_and_hasher(capacity, UniversalState::with_seed(1))
    }

    fn popped(&self) -> Option<u64> {
        self.pop().map(|(key, _)| key)
    }
}

impl Subject for LockFree<Linear> {
    fn reserved(capacity: usize) -> Self {
        Self::with_capacity_and_hasher(capacity, UniversalState::with_seed(1))
    }

    fn popped(&self) -> Option<u64> {
        self.pop().map(|(key, _)| key)
    }
}

/// The places that `action` looks at in traversals, probe sequences and resizes.
fn cost(action: impl FnOnce()) -> usize {
    let take = || [Work::Scanned, Work::Probed, Work::Visited].map(hooks::take);
    take();
    action();
    let [scanned, probed, visited] = take();
    assert!(scanned > 0, "traversals are not counted");
    scanned + probed + visited
}

fn emptying_from_the_front<M: Subject>() {
    let _watchdog = watchdog();
    for (way, take) in [M::first_removed, M::popped].into_iter().enumerate() {
        // A reservation keeps the table from shrinking as it empties.
        for capacity in [0, 4 * ENTRIES as usize] {
            let map = M::filled(capacity, ENTRIES);
            let taken = || assert_eq!(std::iter::from_fn(|| take(&map)).count() as u64, ENTRIES);
            let each = cost(taken) / ENTRIES as usize;
            assert!(each < ONE_ITEM, "{each} an item, way {way}, in {capacity}");
        }
    }
}

fn evicting_from_the_front<M: Subject>() {
    let _watchdog = watchdog();
    for (way, take) in [M::first_removed, M::popped].into_iter().enumerate() {
        let map = M::filled(0, ENTRIES / 2);
        for lap in 1..=8 {
            let each = cost(|| {
                for key in lap * ENTRIES..lap * ENTRIES + ENTRIES / 2 {
                    assert!(take(&map).is_some() && map.insert(key, key).is_none());
                }
            }) / (ENTRIES as usize / 2);
            assert!(each < ONE_ITEM, "{each} a step, way {way}, lap {lap}");
            let stats = map.stats();
            assert!(
                stats.mean_hit() < 3.0 * stats.expected_hit(),
                "way {way}: {stats}"
            );
            assert!(stats.capacity < 4 * ENTRIES as usize, "way {way}: {stats}");
        }
    }
}

fn calls_on_a_sparse_map<M: Subject>() {
    let _watchdog = watchdog();
    let calls: [fn(&M); 6] = [
        |map| assert_eq!(map.iter().count(), 10),
        |map| map.for_each(|_, _| {}),
        |map| map.retain(|key, _| key % 2 == 0),
        |map| assert_eq!(map.drain().count(), 10),
        |map| map.clear(),
        |map| assert_eq!(std::iter::from_fn(|| map.popped()).count(), 10),
    ];
    let capacity = 20 * ENTRIES as usize;
    // The room is either fresh, or has been used all over and left again.
    for peak in [10, ENTRIES] {
        let map = M::filled(capacity, peak);
        (10..peak).for_each(|key| _ = map.remove(&key));
        // The first traversal may pay for what the removals left.
        map.for_each(|_, _| {});
        for (way, call) in calls.into_iter().enumerate() {
            map.insert_many((0..10).map(|key| (key, key)));
            let places = cost(|| call(&map));
            assert!(
                places < 20 * ONE_ITEM,
                "{places} places, way {way}, after {peak}"
            );
        }
    }
}

#[test]
fn emptying_a_map_from_the_front_is_linear() {
    emptying_from_the_front::<Striped>();
    emptying_from_the_front::<LockFree<Linear>>();
}

#[test]
fn evicting_the_first_item_keeps_the_table_even() {
    evicting_from_the_front::<Striped>();
    evicting_from_the_front::<LockFree<Linear>>();
}

#[test]
fn whole_map_calls_cost_what_the_entries_cost() {
    calls_on_a_sparse_map::<Striped>();
    calls_on_a_sparse_map::<LockFree<Linear>>();
}
