//! What `StripedMap`'s lock costs, counted at its pause points.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Barrier;
use std::thread;

use super::watchdog::watchdog;
use crate::StripedMap;
use crate::hash::Direct;
use crate::sync::hooks::{self, Point};
use crate::sync::{TINY, barrier};

type Ids = StripedMap<u64, u64, Direct>;

const KEYS: u64 = 256;
const STRIPES: usize = 16;

/// Ids are under different stripes if they differ in their low four bits.
fn ids() -> Ids {
    let map = StripedMap::builder()
        .stripes(STRIPES)
        .hasher(Direct)
        .build();
    map.insert_many((0..KEYS).map(|key| (key, 0)));
    map.finish_resize();
    map
}

/// How often this thread passes each of `points` in `body`.
fn passes<const N: usize>(points: [Point; N], body: impl FnOnce()) -> [usize; N] {
    let counts = Rc::new(RefCell::new([0; N]));
    let counter = Rc::clone(&counts);
    let count = move |passed| {
        if let Some(at) = points.iter().position(|&point| point == passed) {
            counter.borrow_mut()[at] += 1;
        }
    };
    hooks::with_pauses(count, body);
    *counts.borrow()
}

/// Reads every key in turn. Returns the fences, and the writes to a lock.
fn read(map: &Ids, times: u64) -> (usize, usize) {
    use Point::{Counting, Fencing, Flagging, SettingBit};
    let [fences, writes @ ..] = passes([Fencing, SettingBit, Flagging, Counting], || {
        (0..times).for_each(|turn| assert!(map.contains_key(&(turn % KEYS))));
    });
    (fences, writes.iter().sum())
}

/// Writes every key. Returns the slots that it visited, and its barriers.
fn write(map: &Ids) -> [usize; 2] {
    passes([Point::Inspecting, Point::Revoking], || {
        (0..KEYS).for_each(|key| assert!(map.insert(key, 1).is_some()));
    })
}

fn on_another_thread<R: Send>(body: impl FnOnce() -> R + Send) -> R {
    thread::scope(|scope| scope.spawn(body).join().unwrap())
}

#[test]
#[cfg_attr(tidemap_tiny, ignore = "other tests' threads can have all four slots")]
fn reads_stop_fencing_until_a_write_and_then_stop_again() {
    /// More reads than turn the bias on, however many threads there have been.
    const ENOUGH: u64 = 250_000;
    let (_watchdog, map) = (watchdog(), ids());
    for _ in 0..3 {
        let (fences, writes) = read(&map, ENOUGH);
        assert!(fences >= 1024, "only {fences} fences: the bias was on");
        // Each stripe is read by its flag until that may set its bit.
        assert!((STRIPES..=129 * STRIPES).contains(&writes), "{writes}");
        // Another test may be asking the system just now, and meanwhile the answer is no.
        if !(0..20).any(|_| read(&map, ENOUGH / 10).0 == 0 || barrier::available()) {
            assert_eq!(read(&map, KEYS), (KEYS as usize, 0));
            return eprintln!("this system refuses membarrier, so every read is fenced");
        }
        read(&map, ENOUGH);
        assert_eq!(read(&map, 10 * KEYS), (0, 0));
        let [_, barriers] = on_another_thread(|| write(&map));
        assert_eq!(barriers, 1);
    }
}

#[test]
fn a_writer_visits_idle_and_exited_readers_once_a_stripe() {
    const IDLE: usize = 20;
    let (_watchdog, map, rest) = (watchdog(), ids(), Barrier::new(IDLE + 1));
    let [first, second] = thread::scope(|scope| {
        for _ in 0..IDLE {
            scope.spawn(|| (read(&map, KEYS), rest.wait(), rest.wait()));
        }
        rest.wait();
        (0..20).for_each(|_| _ = on_another_thread(|| read(&map, KEYS)));
        let writes = [write(&map), write(&map)];
        rest.wait();
        writes
    });
    // Under `tidemap_tiny`, the readers may have found no slot.
    assert!(TINY || first[0] >= IDLE * STRIPES, "{first:?}");
    assert_eq!(second, [0, 0]);
}
