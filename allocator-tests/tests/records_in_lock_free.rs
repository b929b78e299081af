//! An allocator that keeps its records in a `static` `LockFreeMap`.

#![cfg(target_os = "linux")]

use tidemap::LockFreeMap;
use tidemap_allocator_tests::recording::{Fixed, Recording};

#[global_allocator]
static ALLOCATOR: Recording<LockFreeMap<usize, usize, Fixed>> =
    Recording(LockFreeMap::with_hasher(Fixed::new()));

#[test]
fn the_records_are_right_and_other_maps_work() {
    ALLOCATOR.check();
    tidemap_allocator_tests::check_all(100_000);
}
