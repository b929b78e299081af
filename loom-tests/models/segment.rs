//! `LockFreeMap`: a segment of slots is zeroed by whoever needs it first, and published.

use crate::harness::{LockFree, Model, Point::*};

/// A new map's table has no segment yet.
fn unwritten() -> Model<LockFree> {
    Model::<LockFree>::given(|map| drop(map.map.pin()))
        .gated(|map| map.pinned(|| map.insert(1, 10)))
        .always("a segment is made", |run| run.count(SegmentMade) > 0)
}

#[test]
fn two_writers_each_bring_a_segment() {
    unwritten()
        .gated(|map| map.pinned(|| map.insert(1, 20)))
        .sometimes("one is thrown away", |run| run.count(SegmentMade) == 2)
        .check();
}

#[test]
fn a_reader_sees_no_segment_or_a_zeroed_one() {
    unwritten()
        .gated(|map| map.pinned(|| map.get(1)))
        .sometimes("it finds the key", |run| run.results[1] == [Some(10)])
        .check();
}

/// Sixteen slots are two segments, and zeroing each is a task. Thread 0 has claimed the first.
#[test]
fn a_copier_overtakes_the_task_that_zeroes_its_segment() {
    Model::<LockFree>::given(|map| {
        map.holds(&[0, 2, 3, 4]);
        map.insert(13, 130);
    })
    .stalled(Claimed, |map| map.get(13))
    .thread(|map| {
        map.get(13);
        map.increment(0);
    })
    .resizes(8, 16)
    .sometimes("both zero the first segment", |run| {
        run.count(SegmentMade) == 3
    })
    .check();
}
