//! `StripedMap`: operations against the merge of their bucket, whose memory is then freed.

use crate::harness::{Client, Model, Point::*, Striped, with_stripes};
use crate::split::{aims_again, reroutes};

/// Four buckets, with keys in the last two.
fn sparse(map: &Client<Striped>) {
    map.holds(&[0, 2, 3]);
    map.remove(0);
}

/// Thread 0 merges the last two buckets into the first two, and frees them.
pub fn merging() -> Model<Striped> {
    Model::given(sparse)
        .thread(|map| map.map.shrink_to_fit())
        .preemptions(1)
        .resizes(4, 2)
}

#[test]
fn get_from_a_bucket_that_goes() {
    merging()
        .thread(|map| map.get(2))
        .sometimes("it finds its stripe dormant", reroutes)
        .sometimes("the merge waits for it", |run| run.passes(0, Asleep) > 0)
        .check();
}

#[test]
fn overwrite_in_a_bucket_that_goes() {
    merging()
        .thread(|map| map.insert(3, 31))
        .sometimes("it finds its stripe dormant", reroutes)
        .sometimes("it takes a step of the merge", |run| {
            run.passes(1, PairMoved) > 0
        })
        .check();
}

#[test]
fn both_halves_under_one_stripe() {
    merging()
        .on(with_stripes::<1>)
        .thread(|map| map.increment(3))
        .sometimes("it aims again", aims_again)
        .check();
}

#[test]
fn halving_by_removal_against_insert() {
    Model::<Striped>::given(|map| {
        map.holds(&[0, 1]);
        map.remove(0);
    })
    .thread(|map| map.remove(1))
    .thread(|map| map.insert(3, 30))
    .preemptions(1)
    .sometimes("the new key is merged down", |run| {
        run.in_order(&[(1, Aimed), (0, PairLocked)]) && run.passes(1, Aimed) == 1
    })
    .sometimes("the insert finds its stripe dormant", reroutes)
    .check();
}

/// The shape that the writer aimed by comes back, with the bucket at another address.
#[test]
fn a_bucket_is_freed_and_made_again() {
    Model::given(sparse)
        .thread(|map| {
            map.map.shrink_to_fit();
            map.map.reserve(2);
        })
        .stalled(Aimed, |map| map.increment(3))
        .preemptions(1)
        .resizes(4, 4)
        .sometimes("it misses all four steps and need not aim again", |run| {
            let moved = (0, PairMoved);
            run.in_order(&[moved, moved, moved, moved, (1, Aimed)]) && run.passes(1, Aimed) == 1
        })
        .check();
}

#[test]
fn reserve_against_shrink_to_fit() {
    Model::<Striped>::given(|map| {
        map.holds(&[0, 1]);
        map.remove(0);
    })
    .thread(|map| map.map.shrink_to_fit())
    .thread(|map| map.map.reserve(1))
    .then(|map| map.map.finish_resize())
    .preemptions(1)
    .sometimes("the table halves and doubles again", |run| {
        run.count(PairMoved) == 2 && run.buckets == 2
    })
    .sometimes("the table ends halved", |run| run.buckets == 1)
    .check();
}

/// The removal leaves a tail on its stripe's free list. Thread 0 frees that arena and comes back
/// to it, and the insert needs a tail.
#[test]
fn an_arena_is_freed_and_made_again() {
    Model::<Striped>::given(|map| {
        map.holds(&[0, 2]);
        map.remove(0);
        map.insert(1, 10);
    })
    .gated(|map| {
        map.map.reserve(1);
        map.gate();
        map.map.shrink_to_fit();
    })
    .thread(|map| map.insert(6, 60))
    .preemptions(1)
    .sometimes("the table halves before the insert", |run| {
        run.in_order(&[(0, PairMoved), (0, PairMoved), (1, Aimed)])
    })
    .check();
}

/// One of two buckets has split when the doubling ceases to be wanted.
#[test]
fn a_doubling_turns_back() {
    Model::<Striped>::given(|map| {
        map.holds(&[1, 3]);
        map.insert(0, 0);
        map.remove(0);
    })
    .thread(|map| map.map.shrink_to_fit())
    .thread(|map| map.increment(3))
    .then(|map| map.map.finish_resize())
    .preemptions(1)
    .resizes(3, 2)
    .sometimes("only that one merges, under the update", |run| {
        run.count(PairMoved) == 1 && reroutes(run)
    })
    .check();
}
