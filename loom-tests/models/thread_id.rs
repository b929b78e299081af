//! `LockFreeMap`: the numbers that threads take and give back. A number held twice would be two
//! threads in one member's plain state, which loom reports as a data race.

use crate::harness::{LockFree, Model};

/// The thread that sets the map up keeps number 0.
fn model() -> Model<LockFree> {
    Model::given(|map| map.insert(1, 10))
}

#[test]
fn two_threads_mint_or_hand_over() {
    model()
        .visitor(|map| map.increment(1))
        .visitor(|map| map.increment(1))
        .sometimes("each mints a number", |run| run.thread_ids == 3)
        .sometimes("one takes over the other's, with its garbage", |run| {
            run.thread_ids == 2
        })
        .check();
}

#[test]
fn two_threads_want_a_number_that_a_third_gave_up() {
    Model::<LockFree>::given(|map| {
        map.insert(1, 10);
        let map = map.map.clone();
        loom::thread::spawn(move || drop(map.pin())).join().unwrap();
    })
    .visitor(|map| map.get(1))
    .visitor(|map| map.get(1))
    .preemptions(1)
    .sometimes("all three have one number in turn", |run| {
        run.thread_ids == 2
    })
    .sometimes("the loser mints a number", |run| run.thread_ids == 3)
    .check();
}
