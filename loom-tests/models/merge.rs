//! `StripedMap`: operations against the merge of their bucket, whose memory is then freed.

use crate::harness::{Client, Model, Point::*, Striped};
use crate::split::aims_again;

/// Four buckets, with keys in the last two.
fn sparse(map: &Client<Striped>) {
    map.holds(&[0, 2, 3]);
    map.remove(0);
}

/// Thread 0 merges the last two buckets into the first two, and frees them.
pub fn merging() -> Model<Striped> {
    Model::given(sparse)
        .thread(|map| map.map.shrink_to_fit())
        .resizes(4, 2)
}

#[test]
fn get_from_a_bucket_that_goes() {
    merging()
        .thread(|map| map.get(2))
        .sometimes("it aims again", aims_again)
        .check();
}

#[test]
fn overwrite_in_a_bucket_that_goes() {
    merging()
        .thread(|map| map.insert(3, 31))
        .sometimes("it aims again", aims_again)
        .sometimes("it takes a step of the merge", |run| {
            run.passes(1, PairMoved) > 0
        })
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
    .sometimes("the new key is merged down", |run| {
        run.in_order(&[(1, Aimed), (0, PairLocked)]) && run.buckets == 1 && !aims_again(run)
    })
    .sometimes("the insert aims again", aims_again)
    .check();
}

/// The shape that the reader aimed by comes back, with the bucket at another address.
#[test]
fn a_bucket_is_freed_and_made_again() {
    Model::given(sparse)
        .thread(|map| {
            map.map.shrink_to_fit();
            map.map.reserve(2);
        })
        .stalled(Aimed, |map| map.get(3))
        .resizes(4, 4)
        .sometimes(
            "the reader sleeps through all four steps and need not aim again",
            |run| {
                let moved = (0, PairMoved);
                run.in_order(&[moved, moved, moved, moved, (1, Aimed)]) && !aims_again(run)
            },
        )
        .check();
}

#[test]
fn reserve_against_shrink_to_fit() {
    Model::given(sparse)
        .thread(|map| map.map.shrink_to_fit())
        .thread(|map| map.map.reserve(2))
        .then(|map| map.map.finish_resize())
        .preemptions(1)
        .sometimes("the table halves and doubles again", |run| {
            run.count(PairMoved) == 4 && run.buckets == 4
        })
        .sometimes("the table ends halved", |run| run.buckets == 2)
        .check();
}

/// The removals leave a tail on its stripe's free list, and thread 0 frees that arena.
#[test]
fn a_spare_tail_goes_with_its_arena() {
    Model::<Striped>::given(|map| {
        map.holds(&[0, 2]);
        map.remove(2);
        map.insert(1, 10);
        map.remove(0);
        map.insert(0, 0);
    })
    .thread(|map| {
        map.map.reserve(1);
        map.map.shrink_to_fit();
    })
    .thread(|map| map.insert(4, 40))
    .preemptions(1)
    .always("the table doubles", |run| run.count(PairMoved) >= 2)
    .sometimes("the table doubles and halves before the insert", |run| {
        let moved = (0, PairMoved);
        run.in_order(&[moved, moved, moved, moved, (1, Aimed)])
    })
    .check();
}

/// Two of four buckets have split when the doubling ceases to be wanted.
#[test]
fn a_doubling_turns_back() {
    Model::<Striped>::given(|map| {
        map.holds(&[0, 1, 2, 4]);
        map.insert(5, 50);
        map.remove(2);
    })
    .thread(|map| map.map.shrink_to_fit())
    .thread(|map| map.increment(4))
    .then(|map| map.map.finish_resize())
    .resizes(6, 4)
    .sometimes("only those two merge, under the update", |run| {
        run.count(PairMoved) == 2 && aims_again(run)
    })
    .check();
}
