//! A resize that cannot take its next step must neither stay stuck nor take other work down.

use std::hash::{Hash, Hasher};
use std::panic::catch_unwind;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread;

use tidemap::StripedMap;

use crate::support::*;

/// A key whose `Hash` panics once its flag is raised.
struct Brittle<'a>(u64, Option<&'a AtomicBool>);

impl Hash for Brittle<'_> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        assert!(
            !self.1.is_some_and(|broken| broken.load(SeqCst)),
            "a broken key"
        );
        self.0.hash(hasher);
    }
}

impl PartialEq for Brittle<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Eq for Brittle<'_> {}

#[test]
fn a_key_that_keeps_panicking_in_hash_spares_reads_and_most_writes() {
    let broken = AtomicBool::new(false);
    let map = StripedMap::new();
    map.insert(Brittle(0, Some(&broken)), 0);
    broken.store(true, SeqCst);
    let panics = (1..1_000).filter(|&n| catch_unwind(|| map.insert(Brittle(n, None), n)).is_err());
    assert!((1..20).contains(&panics.count()));
    assert!((0..1_000).all(|n| map.get(&Brittle(n, None)) == Some(n)));
    broken.store(false, SeqCst);
    map.finish_resize();
    assert!(map.stats().migration.is_none() && map.stats().buckets >= 64);
}

#[test]
fn a_doubling_that_is_refused_memory_can_be_abandoned() {
    let _watchdog = watchdog();
    // The refusal falls at the start of a doubling, or part of the way through it.
    for room in (4..40).map(|steps| steps << 10) {
        let meter = Meter::start();
        let map: StripedMap<u64, u64> = pairs(0..100).into_iter().collect();
        meter.with_room(room, || {
            let (mut wanted, mut refused) = (100, false);
            while !refused {
                refused = map.try_reserve(wanted).is_err();
                wanted *= 2;
            }
        });
        map.shrink_to_fit();
        assert_eq!(sorted(map.iter()), pairs(0..100));
        assert!(map.stats().migration.is_none() && map.stats().buckets <= 128);
    }
    let meter = Meter::start();
    let map: StripedMap<u64, u64> = StripedMap::with_capacity(30_000);
    // The tails of 33,000 entries fit, and a table twice the size does not.
    meter.with_room(500 << 10, || {
        map.insert_many((0..33_000).map(|n| (n, n)));
        map.finish_resize();
        assert_eq!(map.stats().migration.map(|stuck| stuck.to), Some(4096));
        map.clear();
        map.shrink_to_fit();
    });
    assert_eq!(map.stats().buckets, 1);
}

#[test]
fn a_doubling_turns_back_when_the_entries_leave() {
    for len in (100..2_000).step_by(7) {
        let map: StripedMap<u64, u64> = pairs(0..len).into_iter().collect();
        map.retain(|key, _| key % 50 == 0);
        map.insert_many(pairs(len..2 * len));
        assert_eq!(
            sorted(map.iter()),
            pairs((0..len).step_by(50).chain(len..2 * len))
        );
    }
}

#[test]
fn readers_that_never_leave_a_key_alone_do_not_stall_a_halving() {
    let _watchdog = watchdog();
    let map: StripedMap<u64, u64> = pairs(0..2_000).into_iter().collect();
    let (entered, done) = (AtomicUsize::new(0), AtomicBool::new(false));
    // Each reader stays until the other has come in, or a writer that waits has kept it out.
    let linger = |_: &u64| {
        let mine = entered.fetch_add(1, SeqCst) + 1;
        let since = std::time::Instant::now();
        while entered.load(SeqCst) == mine && since.elapsed().as_millis() < 20 {
            thread::yield_now();
        }
    };
    let buckets = thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| {
                while !done.load(SeqCst) {
                    map.read(&0, linger);
                }
            });
        }
        while entered.load(SeqCst) < 2 {
            thread::yield_now();
        }
        (1..2_000).for_each(|key| assert_eq!(map.remove(&key), Some(key)));
        let mut buckets = usize::MAX;
        for _ in 0..200 {
            // Absent keys, few of which share the readers' stripe.
            (2_000..2_020).for_each(|key| assert_eq!(map.remove(&key), None));
            buckets = map.stats().buckets;
            if buckets <= 16 {
                break;
            }
        }
        done.store(true, SeqCst);
        buckets
    });
    assert!(buckets <= 16, "{buckets} buckets");
}
