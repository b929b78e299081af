//! `StripedMap`: operations against the split of their bucket.

use crate::harness::{Model, Point::*, Run, Striped};
use tidemap::StripedMap;
use tidemap::hash::Direct;

/// Keys 0 and 2 share the first of two buckets. Thread 0 inserts a third key, and so splits it,
/// unless another thread is in the way or does so first.
pub fn splitting() -> Model<Striped> {
    Model::<Striped>::given(|map| map.holds(&[0, 2]))
        .thread(|map| map.insert(1, 10))
        .then(|map| map.map.finish_resize())
        .sizes(2, 4)
        .sometimes("the insert splits the bucket", |run| {
            run.passes(0, PairMoved) == 1
        })
}

/// Whether thread 1 locked a bucket that its key had left.
pub fn aims_again(run: &Run) -> bool {
    run.passes(1, Aimed) > run.results[1].len()
}

#[test]
fn get_of_a_key_that_moves() {
    splitting()
        .thread(|map| map.get(2))
        .sometimes("it aims again", aims_again)
        .sometimes("it takes a step of the resize", |run| {
            run.passes(1, PairMoved) == 1
        })
        .check();
}

#[test]
fn insert_into_a_bucket_that_splits() {
    splitting()
        .thread(|map| map.insert(6, 60))
        .sometimes("it aims again", aims_again)
        .check();
}

#[test]
fn update_against_remove_of_a_key_that_moves() {
    Model::<Striped>::given(|map| map.holds(&[0, 2]))
        .stalled(PairLocked, |map| map.insert(1, 10))
        .thread(|map| map.increment(2))
        .thread(|map| map.remove(2))
        .then(|map| map.map.finish_resize())
        .preemptions(1)
        .resizes(2, 4)
        .sometimes("the update aims again, and is in time", |run| {
            aims_again(run) && run.results[1] == [Some(20)]
        })
        .sometimes("the update aims again, and is too late", |run| {
            aims_again(run) && run.results[1] == [None]
        })
        .check();
}

/// Both need a tail from the one arena, and both then find the table due to double.
#[test]
fn two_writers_take_tails_and_resize() {
    Model::<Striped>::given(|map| map.holds(&[0, 1]))
        .thread(|map| map.insert(2, 20))
        .thread(|map| map.insert(3, 30))
        .then(|map| map.map.finish_resize())
        .sizes(2, 4)
        .sometimes("each splits a bucket", |run| {
            run.passes(0, PairMoved) * run.passes(1, PairMoved) == 1
        })
        .sometimes("one leaves the resize to the other", |run| {
            run.count(PairMoved) == 1
        })
        .check();
}

#[test]
fn both_halves_under_one_stripe() {
    splitting()
        .on(|| StripedMap::builder().stripes(1).hasher(Direct).build())
        .thread(|map| map.get(2))
        .sometimes("it aims again", aims_again)
        .check();
}

/// From bucket 4 on, neighbours share a stripe and split together.
#[test]
fn a_run_of_buckets_splits_at_once() {
    Model::<Striped>::given(|map| {
        map.map.reserve(8);
        map.holds(&[4, 12, 13]);
    })
    .thread(|map| map.map.reserve(13))
    .thread(|map| map.get(13))
    .resizes(8, 16)
    .always("eight buckets split in six steps", |run| {
        run.count(PairMoved) == 6
    })
    .sometimes("it aims again", aims_again)
    .check();
}

#[test]
fn try_modify_refuses_or_finds_its_key() {
    splitting()
        .thread(|map| map.try_increment(2))
        .sometimes("it is refused", |run| run.results[1].is_empty())
        .sometimes("it aims again and succeeds", |run| {
            !run.results[1].is_empty() && aims_again(run)
        })
        .check();
}

/// The seventeenth bucket needs a longer array of segment addresses, which a reader of an older
/// bucket may find before any shape tells it so.
#[test]
fn the_array_of_segments_is_replaced_under_a_reader() {
    Model::<Striped>::given(|map| {
        map.map.reserve(16);
        map.insert(9, 90);
    })
    .thread(|map| map.map.reserve(16))
    .thread(|map| map.get(9))
    .preemptions(1)
    .resizes(16, 32)
    .check();
}
