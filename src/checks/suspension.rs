//! A thread stops at a pause point, and others go on without it.
//!
//! The stopped thread runs the others from inside its pause callback and joins them, so it cannot
//! move until they are done. If they needed it, the watchdog would fire.

use std::cell::RefCell;
use std::collections::HashSet;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;
use std::thread;

use super::watchdog::watchdog;
use super::{LockFree, Striped, lock_free, striped};
use crate::ConcurrentMap;
use crate::probe::{DoubleHashing, Linear, Probe, Quadratic};
use crate::sync::TINY;
use crate::sync::hooks::{self, Point};

trait Map: ConcurrentMap<u64, u64> + Send + Sync + 'static {}

impl<M: ConcurrentMap<u64, u64> + Send + Sync + 'static> Map for M {}

const SIZE: u64 = if TINY { 12 } else { 200 };
/// Present from the start. The others decide their [`Fate`].
const CONTESTED: Range<u64> = 0..SIZE;
/// Never written after the start.
const LASTING: Range<u64> = 1 << 20..(1 << 20) + SIZE / 4;
/// The stopped thread's own.
const OWN: Range<u64> = 2 << 20..(2 << 20) + 4 * SIZE;
/// The first of the keys that the others add.
const BALLAST: u64 = 3 << 20;

const LOCK_FREE_POINTS: [Point; 15] = {
    use Point::*;
    [
        Located,
        Changed,
        TableMade,
        Reserved,
        Claimed,
        Frozen,
        Placing,
        Placed,
        Switching,
        Switched,
        Retiring,
        Freeing,
        Collecting,
        SlabPopped,
        SlabChanged,
    ]
};

/// What the thread is doing when it is stopped.
#[derive(Clone, Copy, Debug)]
enum Script {
    Grow,
    Shrink,
    /// Writes every contested value back, and leaves tombstones enough for a rebuild.
    Churn,
}

/// What the others do to the contested keys, one of which the stopped thread may have in hand.
#[derive(Clone, Copy, Debug)]
enum Fate {
    Kept,
    Overwritten,
    Removed,
}

fn insert(map: &impl Map, keys: Range<u64>) {
    keys.for_each(|key| assert_eq!(map.insert(key, key), None, "key {key}"));
}

fn remove(map: &impl Map, keys: Range<u64>) {
    keys.for_each(|key| assert_eq!(map.remove(&key), Some(key), "key {key}"));
}

/// The entries whose keys `wanted` picks, by iteration, sorted.
fn entries(map: &impl Map, wanted: impl Fn(&u64) -> bool) -> Vec<(u64, u64)> {
    let mut entries = Vec::from_iter(map.iter().filter(|(key, _)| wanted(key)));
    entries.sort_unstable();
    entries
}

fn pairs(keys: Range<u64>) -> impl Iterator<Item = (u64, u64)> {
    keys.map(|key| (key, key))
}

fn assert_holds(map: &impl Map, expected: &[(u64, u64)]) {
    assert_eq!(entries(map, |_| true), expected);
    assert!(
        expected
            .iter()
            .all(|(key, value)| map.get(key) == Some(*value))
    );
    assert_eq!(map.len(), expected.len());
}

impl Script {
    fn prepare(self, map: &impl Map) {
        if let Self::Grow = self {
            // Leaves free entries in several slabs, for the script to use again.
            let gap = 200 / SIZE;
            for key in CONTESTED {
                insert(map, key..key + 1);
                insert(map, BALLAST + gap * key..BALLAST + gap * (key + 1));
            }
            remove(map, BALLAST..BALLAST + gap * SIZE);
            map.finish_resize();
        } else {
            insert(map, CONTESTED);
        }
        insert(map, LASTING);
        if let Self::Shrink = self {
            insert(map, OWN);
            map.reserve(OWN.count());
            map.shrink_to_fit();
        }
    }

    /// Returns the keys of its own that it leaves in the map.
    fn run(self, map: &impl Map) -> Range<u64> {
        match self {
            Self::Grow => {
                insert(map, OWN);
                return OWN;
            }
            Self::Shrink => {
                remove(map, OWN);
                map.finish_resize();
            }
            Self::Churn => OWN.for_each(|key| {
                map.update(&(key % SIZE), |&value| value);
                insert(map, key..key + 1);
                remove(map, key..key + 1);
            }),
        }
        0..0
    }
}

impl Fate {
    fn value(self, key: u64) -> Option<u64> {
        match self {
            Self::Kept => Some(key),
            Self::Overwritten => Some(key + 1),
            Self::Removed => None,
        }
    }

    fn befall(self, map: &impl Map) {
        match self {
            Self::Kept => {}
            Self::Overwritten => {
                CONTESTED.for_each(|key| assert_eq!(map.insert(key, key + 1), Some(key)))
            }
            Self::Removed => remove(map, CONTESTED),
        }
    }
}

/// Takes the table through at least two doublings and a halving, by single-key writes alone.
fn tide(map: &impl Map) {
    // What stays must be well under a quarter of the peak, or the table has no reason to halve.
    let (before, mut end) = (map.stats(), BALLAST + 24 * SIZE);
    // A tiny table may be far behind its entries, each of which is due up to 8 buckets.
    let least = (4 * before.buckets).max(usize::from(TINY) * 16 * before.entries);
    insert(map, BALLAST..end);
    let high = write_until(
        map,
        |buckets| buckets >= least,
        || {
            insert(map, end..end + 4 * SIZE);
            end += 4 * SIZE;
        },
    );
    remove(map, BALLAST..end);
    // Tiny steps lag behind the removals, and need a few more writes to catch up.
    write_until(
        map,
        |buckets| buckets <= high / 2,
        || {
            insert(map, BALLAST..BALLAST + 4);
            remove(map, BALLAST..BALLAST + 4);
        },
    );
}

/// Repeats `write` until the table's size is `wanted`, and returns that size.
fn write_until(map: &impl Map, wanted: impl Fn(usize) -> bool, mut write: impl FnMut()) -> usize {
    for _ in 0..1000 {
        let buckets = map.stats().buckets;
        if wanted(buckets) {
            return buckets;
        }
        write();
    }
    panic!("writes do not get the table resized: {:?}", map.stats());
}

/// Runs `body`, and `meanwhile` on another thread at each pause at which it `stops`.
///
/// Both closures get the pauses passed so far, the current one last. All of them are returned.
fn interrupted(
    body: impl FnOnce(),
    stops: impl Fn(&[Point]) -> bool + 'static,
    meanwhile: impl Fn(&[Point]) + Sync + 'static,
) -> Vec<Point> {
    let passed = Rc::new(RefCell::new(Vec::new()));
    let record = Rc::clone(&passed);
    let at_pause = move |point| {
        record.borrow_mut().push(point);
        let passed: &[Point] = &record.borrow();
        if stops(passed) {
            thread::scope(|scope| _ = scope.spawn(|| meanwhile(passed)));
        }
    };
    hooks::with_pauses(at_pause, body);
    passed.take()
}

/// The first, the middle and the last place at which `point` stands in `passed`.
fn samples(passed: &[Point], point: Point) -> Vec<usize> {
    let places = Vec::from_iter((0..passed.len()).filter(|&at| passed[at] == point));
    let picks = [0, places.len() / 2, places.len().saturating_sub(1)];
    let mut samples = Vec::from_iter(picks.iter().filter_map(|&pick| places.get(pick).copied()));
    samples.dedup();
    samples
}

/// Stops `script` at its pause number `stop`, and returns the pauses that it passed.
///
/// Without `tides` the others only complete the migration that is running, so the stopped thread
/// wakes to find its target still in use: that is where a late copy could revive a key.
fn suspend<M: Map>(map: M, script: Script, stop: usize, fate: Fate, tides: bool) -> Vec<Point> {
    let (map, mut own) = (Arc::new(map), 0..0);
    script.prepare(&*map);
    let shared = Arc::clone(&map);
    let others = move |_: &[Point]| {
        let map = &*shared;
        thread::scope(|scope| {
            scope.spawn(|| {
                for _ in 0..3 {
                    assert!(
                        entries(map, |key| LASTING.contains(key))
                            .into_iter()
                            .eq(pairs(LASTING))
                    );
                }
            });
            fate.befall(map);
            if tides {
                tide(map);
            } else {
                map.finish_resize();
            }
        });
    };
    let stops = move |passed: &[Point]| passed.len() - 1 == stop;
    let passed = interrupted(|| own = script.run(&*map), stops, others);

    let contested = CONTESTED.filter_map(|key| Some((key, fate.value(key)?)));
    assert_holds(
        &*map,
        &Vec::from_iter(contested.chain(pairs(LASTING)).chain(pairs(own))),
    );
    passed
}

/// Suspends each script at each of `points`, and returns all the points that the scripts pass.
fn suspend_everywhere<M: Map>(make: fn(u64) -> M, points: &[Point]) -> HashSet<Point> {
    let _watchdog = watchdog();
    let mut met = HashSet::new();
    for script in [Script::Grow, Script::Shrink, Script::Churn] {
        let passed = suspend(make(1), script, usize::MAX, Fate::Kept, false);
        for &point in points {
            for stop in samples(&passed, point) {
                for fate in [Fate::Kept, Fate::Overwritten, Fate::Removed] {
                    for tides in [false, true] {
                        println!("{script:?} at {point:?} (pause {stop}), {fate:?}, tides {tides}");
                        assert_eq!(suspend(make(1), script, stop, fate, tides)[stop], point);
                    }
                }
            }
        }
        met.extend(passed);
    }
    met
}

/// Shrinks a table that is a quarter full, and fills it behind the shrinking thread's back, so that
/// the target has half the slots that it needs. At pause number `stop`, a burst follows.
fn overflow<P: Probe>(stop: usize) -> Vec<Point> {
    let map: Arc<LockFree<P>> = Arc::new(lock_free(1));
    map.reserve(OWN.count());
    let full = map.capacity() as u64;
    insert(&*map, 0..full / 4);
    let shared = Arc::clone(&map);
    let is_first_table = |passed: &[Point]| {
        passed.iter().position(|&point| point == Point::TableMade) == Some(passed.len() - 1)
    };
    let others = move |passed: &[Point]| {
        if is_first_table(passed) {
            insert(&*shared, full / 4..full);
        } else {
            (0..full).for_each(|key| assert_eq!(shared.get(&key), Some(key)));
            insert(&*shared, full..3 * full);
            assert_holds(&*shared, &Vec::from_iter(pairs(0..3 * full)));
        }
    };
    let stops = move |passed: &[Point]| is_first_table(passed) || passed.len() - 1 == stop;
    let passed = interrupted(|| map.shrink_to_fit(), stops, others);
    let len = if stop < passed.len() { 3 * full } else { full };
    assert_holds(&*map, &Vec::from_iter(pairs(0..len)));
    passed
}

fn overflow_everywhere<P: Probe>() {
    let _watchdog = watchdog();
    let passed = overflow::<P>(usize::MAX);
    let before_switch = passed.iter().take_while(|&&point| point != Point::Switched);
    let tables = before_switch
        .filter(|&&point| point == Point::TableMade)
        .count();
    assert!(tables >= 2, "the target never filled");
    let first_table = samples(&passed, Point::TableMade)[0];
    for point in LOCK_FREE_POINTS {
        for stop in samples(&passed, point)
            .into_iter()
            .filter(|&stop| stop > first_table)
        {
            println!("at {point:?} (pause {stop})");
            assert_eq!(overflow::<P>(stop)[stop], point);
        }
    }
}

macro_rules! for_each_probe {
    ($($name:ident: $probe:ty),*) => {$(
        mod $name {
            use super::*;

            #[test]
            fn a_thread_stopped_at_any_point_stops_nobody() {
                let met = suspend_everywhere(lock_free::<$probe>, &LOCK_FREE_POINTS);
                assert_eq!(met, HashSet::from(LOCK_FREE_POINTS));
            }

            #[test]
            fn a_target_that_fills_mid_migration_loses_nothing() {
                overflow_everywhere::<$probe>();
            }
        }
    )*};
}

for_each_probe!(linear: Linear, quadratic: Quadratic, double_hashing: DoubleHashing);

#[test]
fn a_striped_operation_notices_resizes_between_its_aim_and_its_lock() {
    assert!(suspend_everywhere(striped, &[Point::Aimed]).contains(&Point::Aimed));
}

#[test]
fn the_length_of_a_striped_map_does_not_wait_for_a_resize_step() {
    let _watchdog = watchdog();
    let map: Arc<Striped> = Arc::new(striped(1));
    insert(&*map, CONTESTED);
    let shared = Arc::clone(&map);
    let passed = interrupted(
        || map.reserve(OWN.count()),
        |passed| matches!(passed, [.., Point::PairLocked | Point::PairMoved]),
        move |_| assert_eq!(shared.len() as u64, SIZE),
    );
    assert!(passed.contains(&Point::PairMoved));
}
