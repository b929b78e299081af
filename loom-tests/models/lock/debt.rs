//! Reads that announce themselves in a lock that is in debt.

use super::{fill, found, starting_with};
use crate::harness::{Client, Key, Model, Point::*, Striped};

fn read_by_the_director() -> Model<Striped> {
    starting_with(|map| {
        fill(map);
        map.reads(1, 1);
    })
}

/// Writes that follow another thread's read put the lock of key 1 in debt, here by three reads.
fn run_up_debt(map: &Client<Striped>) {
    (0..3).for_each(|_| map.map.modify(&Key(1), |_| ()).unwrap());
}

fn slow_visitor(map: &Client<Striped>) {
    run_up_debt(map);
    map.reading(1, || map.gate());
}

#[test]
fn a_visit_against_a_writer() {
    read_by_the_director()
        .gated(|map| {
            run_up_debt(map);
            map.gate();
            map.get(1);
        })
        .thread(|map| map.increment(1))
        .always("the reader visits", |run| run.count(Visiting) > 0)
        .sometimes("the writer backs off, claims and sleeps", |run| {
            run.in_order(&[(1, BackingOff), (1, LockClaimed), (1, Asleep)]) && found(run, 0, 10)
        })
        .sometimes("the reader is turned away", |run| run.count(Counting) > 0)
        .sometimes("the visit follows the write", |run| {
            found(run, 0, 11) && run.count(SettingBit) == 0
        })
        .check();
}

#[test]
fn a_claim_keeps_new_visitors_out() {
    read_by_the_director()
        .gated(|map| {
            slow_visitor(map);
            map.get(1);
        })
        .stalled(Asleep, |map| map.increment(1))
        .always("the writer comes first", |run| found(run, 0, 11))
        .sometimes("a visit is turned away", |run| {
            run.in_order(&[(0, Visiting), (0, Counting)])
        })
        .check();
}

#[test]
fn a_second_reader_falls_back_on_its_slot() {
    read_by_the_director()
        .gated(slow_visitor)
        .thread(|map| {
            map.get(1);
            map.increment(1);
        })
        .preemptions(1)
        .sometimes("it finds the first there", |run| run.count(SettingBit) == 1)
        .sometimes("it comes after the first", |run| run.count(Visiting) == 1)
        .check();
}

#[test]
fn a_read_nests_in_a_visit_under_a_claim() {
    read_by_the_director()
        .gated(|map| {
            run_up_debt(map);
            map.reading(1, || {
                map.gate();
                map.get(1);
            });
        })
        .stalled(Asleep, |map| map.increment(1))
        .always("it enters at once", |run| {
            run.count(Counting) == 1 && run.passes(0, Asleep) == 0
        })
        .check();
}
