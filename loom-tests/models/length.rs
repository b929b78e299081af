//! Both maps: `len` while others write. Every model checks that it is exact afterwards.

use crate::harness::{LockFree, Model, Point::*, Striped};

#[test]
fn lock_free_len_never_runs_ahead() {
    Model::<LockFree>::given(|map| {
        map.map.reserve(4);
        map.holds(&[1]);
    })
    .thread(|map| {
        map.remove(1);
        map.insert(2, 20);
    })
    .thread(|map| assert!(map.map.len() <= 1))
    .check();
}

#[test]
fn lock_free_removal_is_counted_before_its_insertion() {
    Model::<LockFree>::given(|map| {
        map.map.reserve(4);
        map.holds(&[]);
    })
    .stalled(Changed, |map| map.insert(1, 10))
    .thread(|map| {
        map.remove(1);
        assert_eq!(map.map.len(), 0);
    })
    .sometimes("the removal is done first", |run| {
        run.in_order(&[(1, Changed), (0, Changed)])
    })
    .check();
}

/// Key 2 is removed before its insertion is counted, which must not cancel out key 1.
#[test]
fn lock_free_is_not_empty_while_a_key_stays() {
    Model::<LockFree>::given(|map| {
        map.map.reserve(4);
        map.holds(&[1]);
    })
    .stalled(Changed, |map| map.insert(2, 20))
    .thread(|map| map.remove(2))
    .thread(|map| assert!(!map.map.is_empty()))
    .preemptions(1)
    .always("the removal finds the key", |run| {
        run.results[1] == [Some(20)]
    })
    .check();
}

/// The key is counted in under one stripe, and out under another.
#[test]
fn striped_len_against_a_key_that_comes_and_goes() {
    Model::<Striped>::given(|map| {
        map.map.reserve(2);
        map.map.shrink_to_fit();
    })
    .thread(|map| {
        map.insert(1, 10);
        map.map.reserve(1);
        map.remove(1);
    })
    .thread(|map| assert!(map.map.len() <= 1))
    .resizes(1, 2)
    .check();
}

/// Only in its first bucket does a map hold a key that its estimate lacks. So `is_empty` begins
/// there, and it takes a second split to count a key in behind its back.
#[test]
fn striped_is_empty_against_a_key_that_comes_and_goes() {
    Model::<Striped>::given(|map| map.holds(&[0]))
        .thread(|map| {
            map.insert(1, 10);
            map.remove(1);
            map.map.shrink_to_fit();
            map.insert(1, 11);
            map.remove(1);
        })
        .thread(|map| assert!(!map.map.is_empty(), "key 0 stays throughout"))
        .preemptions(3)
        .always("it splits, merges and splits", |run| {
            run.count(PairMoved) == 3
        })
        .check();
}
