//! `StripedMap`: the stripe lock.
//!
//! Threads take slots in the order that a model names them. Thread 0 has a bit of its own, threads
//! 1 and 2 share one, and thread 3 gets no slot.

mod bias;
mod flag;
mod nested;
mod queue;
mod slots;

use crate::harness::{Client, Key, Model, Run, Striped};

/// A model of keys 0 to 2, each under a stripe of its own.
fn three_stripes() -> Model<Striped> {
    starting_with(fill)
}

fn fill(map: &Client<Striped>) {
    map.holds(&[0, 1, 2]);
}

/// `given` calls `fill`. The race must leave every lock free.
fn starting_with(given: fn(&Client<Striped>)) -> Model<Striped> {
    Model::given(given).sizes(4, 4).then(|map| {
        for key in [0, 1, 2].map(Key) {
            let tried = map.map.try_modify(&key, |_| ());
            assert!(tried.is_ok(), "a lock was left held or claimed");
        }
    })
}

/// Whether the last operation of `thread` found `value`.
fn found(run: &Run, thread: usize, value: u8) -> bool {
    run.results[thread].last() == Some(&Some(value))
}
