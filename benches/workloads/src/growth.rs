//! What growing and shrinking cost in latency and in memory.

use std::time::Instant;

use crate::adapter::Access;
use crate::keys::{self, Integers};
use crate::session::Session;
use crate::timing::deal;
use crate::{Map, Metric, Reading, Row};

/// Points on the latency curve, and on each stretch of the memory curve.
const POINTS: u64 = 64;

/// One entry in this many survives the removals, evenly spread, so no page empties by luck.
const SURVIVOR: u64 = 100;

/// The bytes of this process that are in physical memory.
pub(crate) fn resident() -> f64 {
    let usage = memory_stats::memory_stats().expect("this system does not report resident memory");
    usage.physical_mem as f64
}

pub(crate) fn latency<A: Access<Map: Map<u64>>>(size: u64) -> Vec<Reading> {
    // Not zeroes, so that its pages are faulted in now rather than between two inserts.
    let mut nanos = vec![u32::MAX; size as usize];
    let session = Session::<A, Integers>::new(size);
    {
        let map = session.map.enter();
        let mut before = Instant::now();
        for (number, spent) in (0..).zip(&mut nanos) {
            assert!(
                map.insert(keys::integer(number), number),
                "a new key was refused"
            );
            let after = Instant::now();
            *spent = (after - before).as_nanos().try_into().unwrap_or(u32::MAX);
            before = after;
        }
    }
    session.check(1);
    session.abandon();
    summarise_latency(&mut nanos)
}

fn summarise_latency(nanos: &mut [u32]) -> Vec<Reading> {
    let micros = |nanos: u32| f64::from(nanos) / 1e3;
    let worst = |stretch: &[u32]| micros(stretch.iter().copied().max().unwrap_or(0));
    let mut readings = vec![Reading::new(Metric::Worst, worst(nanos))];
    let mut at = 0;
    for stretch in nanos.chunks(nanos.len().div_ceil(POINTS as usize)) {
        at += stretch.len() as u64;
        readings.push(Reading {
            metric: Metric::WorstCurve,
            at,
            value: worst(stretch),
        });
    }
    let (_, tail, _) = nanos.select_nth_unstable(nanos.len() - 1 - nanos.len() / 10_000);
    readings.push(Reading::new(Metric::Tail, micros(*tail)));
    readings
}

pub(crate) fn memory<A: Access<Map: Map<u64>>>(row: Row) -> Vec<Reading> {
    let before = resident();
    let session = Session::<A, Integers>::new(row.size);
    let readings = follow_memory(
        row.size,
        &|from, to| {
            session.insert(from..to, row.threads);
            resident() - before
        },
        &|from, to| {
            deal(from..to, row.threads, &|piece| {
                let map = session.map.enter();
                for number in piece.filter(|number| number % SURVIVOR != 0) {
                    assert!(
                        map.remove(&keys::integer(number)),
                        "a present key was not removed"
                    );
                }
            });
            resident() - before
        },
    );
    session.check(SURVIVOR);
    session.abandon();
    readings
}

/// Each closure works on a range of key numbers and returns the resident bytes afterwards.
fn follow_memory(
    size: u64,
    insert: &dyn Fn(u64, u64) -> f64,
    remove: &dyn Fn(u64, u64) -> f64,
) -> Vec<Reading> {
    let mut curve = vec![(0, 0.0)];
    let mut entries = 0;
    let mut grow_to = |target: u64| {
        let bytes = insert(entries, target);
        entries = target;
        curve.push((target, bytes));
        bytes / target as f64
    };
    for point in 1..=POINTS / 2 {
        grow_to(size * point / POINTS);
    }
    // Even steps on a logarithmic scale make the mean independent of where in the doubling a
    // given map happens to resize.
    let step = |point| (size as f64 / 2.0 * ((point as f64 + 0.5) / POINTS as f64).exp2()) as u64;
    let mean = (0..POINTS).map(|point| grow_to(step(point))).sum::<f64>() / POINTS as f64;
    let full = grow_to(size);

    for point in 0..POINTS {
        let (from, to) = (size * point / POINTS, size * (point + 1) / POINTS);
        curve.push((size + to - to.div_ceil(SURVIVOR), remove(from, to)));
    }
    let peak = curve.iter().map(|&(_, bytes)| bytes).fold(1.0, f64::max);
    let mut readings = vec![
        Reading::new(Metric::MeanBytes, mean),
        Reading::new(Metric::Bytes, full),
        Reading::new(Metric::Kept, 100.0 * curve[curve.len() - 1].1 / peak),
    ];
    readings.extend(curve.into_iter().map(|(at, bytes)| Reading {
        metric: Metric::ResidentCurve,
        at,
        value: bytes / f64::from(1 << 20),
    }));
    readings
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_doubling_table_has_its_textbook_mean_wherever_it_resizes() {
        for size in [3_000_000, 4_000_000, 5_000_000] {
            let table = |entries: u64| entries.next_power_of_two() as f64;
            let readings = follow_memory(size, &|_, to| table(to), &|_, _| table(size) / 4.0);
            assert!((readings[0].value - std::f64::consts::LOG2_E).abs() < 0.01);
            assert_eq!(readings[1].value, table(size) / size as f64);
            assert_eq!(readings[2].value, 25.0);
        }
    }

    #[test]
    fn one_stall_is_the_worst_insert_but_not_the_tail() {
        let mut nanos = vec![50; 64_000];
        nanos[1_500] = 9_000;
        let readings = summarise_latency(&mut nanos);
        assert_eq!(readings[0], Reading::new(Metric::Worst, 9.0));
        assert_eq!((readings[2].at, readings[2].value), (2_000, 9.0));
        assert_eq!(readings.last(), Some(&Reading::new(Metric::Tail, 0.05)));
    }
}
