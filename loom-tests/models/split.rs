//! `StripedMap`: operations against the split of their bucket.

use crate::harness::{Model, Point::*, Run, Striped, with_stripes};

/// Keys 1 and 3 share the second of two buckets, whose turn is next. Thread 0 inserts a third key,
/// and so splits that bucket to a dormant stripe, unless another thread is in the way.
pub fn splitting() -> Model<Striped> {
    Model::<Striped>::given(|map| map.holds(&[1, 3]))
        .thread(|map| map.insert(0, 0))
        .then(|map| map.map.finish_resize())
        .preemptions(1)
        .sizes(2, 4)
        .sometimes("the insert splits the bucket", |run| {
            run.passes(0, PairMoved) == 1
        })
}

/// As `splitting` in a map of one stripe, where key 2 leaves key 0.
pub fn splitting_within_a_stripe() -> Model<Striped> {
    Model::<Striped>::given(|map| map.holds(&[0, 2]))
        .on(with_stripes::<1>)
        .thread(|map| map.insert(1, 10))
        .then(|map| map.map.finish_resize())
        .preemptions(1)
        .sizes(2, 4)
}

/// Whether thread 1 locked a stripe that its key had left.
pub fn reroutes(run: &Run) -> bool {
    run.passes(1, Rerouting) > 0
}

/// Whether entries moved after thread 1 had aimed, and it had to aim again.
pub fn aims_again(run: &Run) -> bool {
    run.in_order(&[(1, Aimed), (0, PairMoved), (1, Aimed)])
}

#[test]
fn get_of_a_key_that_moves() {
    splitting()
        .thread(|map| map.get(3))
        .sometimes("it aims again", aims_again)
        .sometimes("it goes on to the new stripe", reroutes)
        .check();
}

#[test]
fn insert_into_a_bucket_that_splits() {
    splitting()
        .thread(|map| map.insert(7, 70))
        .sometimes("it goes on to the new stripe", reroutes)
        .check();
}

#[test]
fn update_against_remove_of_a_key_that_moves() {
    Model::<Striped>::given(|map| map.holds(&[1, 3]))
        .stalled(PairLocked, |map| {
            map.insert(0, 0);
            map.remove(3);
        })
        .thread(|map| map.increment(3))
        .then(|map| map.map.finish_resize())
        .preemptions(1)
        .resizes(2, 4)
        .sometimes("the update follows the key, and is in time", |run| {
            reroutes(run) && run.results[1] == [Some(30)]
        })
        .sometimes("the update follows the key, and is too late", |run| {
            reroutes(run) && run.results[1] == [None]
        })
        .check();
}

#[test]
fn both_halves_under_one_stripe() {
    splitting_within_a_stripe()
        .thread(|map| map.get(2))
        .sometimes("it aims again", aims_again)
        .check();
}

#[test]
fn try_modify_refuses_or_finds_its_key() {
    splitting()
        .thread(|map| map.try_increment(3))
        .sometimes("it is refused", |run| run.results[1].is_empty())
        .sometimes("it follows the key and succeeds", |run| {
            !run.results[1].is_empty() && reroutes(run)
        })
        .check();
}

/// Both need a tail from the one arena, and both then find the table due to double.
#[test]
fn two_writers_take_tails() {
    Model::<Striped>::given(|map| map.holds(&[0, 1]))
        .thread(|map| map.insert(2, 20))
        .thread(|map| map.insert(3, 30))
        .then(|map| map.map.finish_resize())
        .preemptions(1)
        .sizes(2, 4)
        .sometimes("one splits the bucket that the other wants", |run| {
            run.count(Rerouting) > 0
        })
        .check();
}

/// Each has a stripe in hand, and both need the new block and the new arena. Two dormant stripes
/// have their turns in between.
#[test]
fn two_helpers_share_a_resize() {
    Model::<Striped>::given(|map| map.holds(&[3, 7]))
        .stalled(PairLocked, |map| map.insert(2, 20))
        .stalled(PairLocked, |map| (0..3).for_each(|_| map.insert(6, 60)))
        .resizes(2, 4)
        .sometimes("the later one is done first", |run| {
            run.in_order(&[(1, PairMoved), (0, PairMoved)])
        })
        .check();
}

#[test]
fn two_threads_want_the_same_step() {
    Model::<Striped>::given(|map| map.holds(&[1]))
        .stalled(PairLocked, |map| map.map.reserve(1))
        .thread(|map| map.map.reserve(1))
        .preemptions(1)
        .resizes(1, 2)
        .always("one takes it", |run| run.count(PairMoved) == 1)
        .sometimes("the other waits for it", |run| run.count(Asleep) > 0)
        .check();
}

/// The doubling comes to rest without the stripe that thread 0 reads, and never waits for it.
#[test]
fn a_held_stripe_falls_behind_and_catches_up() {
    Model::<Striped>::given(|map| map.holds(&[1, 3]))
        .gated(|map| {
            map.reading(3, || map.gate());
            map.get(3);
        })
        .gated(|map| {
            (0..12).for_each(|value| map.insert(0, value));
            map.gate();
            map.increment(3);
        })
        .preemptions(1)
        .resizes(2, 4)
        .sometimes("the reader splits it", |run| run.passes(0, PairMoved) == 1)
        .sometimes("the writer splits it", |run| run.passes(1, PairMoved) == 1)
        .check();
}

/// The second stripe and the second bucket each need a longer array. A reader may find one before
/// the hint tells it so, or the hint before it finds the array.
#[test]
fn the_directory_is_replaced_under_a_reader() {
    Model::<Striped>::given(|map| map.holds(&[1]))
        .thread(|map| map.map.reserve(1))
        .thread(|map| map.get(1))
        .preemptions(1)
        .resizes(1, 2)
        .sometimes("it aims by the new hint", |run| {
            run.in_order(&[(0, PairMoved), (1, Aimed)]) && run.passes(1, Aimed) == 1
        })
        .sometimes("it goes on to the new stripe", reroutes)
        .check();
}

/// The one stripe of a map is to go from one bucket to four.
fn sparse() -> Model<Striped> {
    Model::<Striped>::given(|map| map.holds(&[3]))
        .on(with_stripes::<1>)
        .resizes(1, 4)
}

fn reshapes_in_one_step(run: &Run) -> bool {
    run.count(PairMoved) == 1 && run.count(PairLocked) == 0
}

#[test]
fn reserve_reshapes_against_an_insert() {
    sparse()
        .thread(|map| map.map.reserve(2))
        .thread(|map| map.insert(2, 20))
        .preemptions(1)
        .sometimes("it reshapes under the insert", |run| {
            reshapes_in_one_step(run) && aims_again(run)
        })
        .sometimes("the new key makes it split instead", |run| {
            run.count(PairLocked) == 3
        })
        .check();
}

#[test]
fn two_threads_want_the_same_reshape() {
    sparse()
        .stalled(PairMoved, |map| map.map.reserve(2))
        .thread(|map| map.map.reserve(2))
        .preemptions(1)
        .always("one takes it", reshapes_in_one_step)
        .sometimes("the other waits for it", |run| run.count(Asleep) > 0)
        .check();
}
