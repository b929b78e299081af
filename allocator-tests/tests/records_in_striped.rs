//! An allocator that keeps its records in a `static` `StripedMap`.

#![cfg(target_os = "linux")]

use tidemap::StripedMap;
use tidemap_allocator_tests::recording::{Fixed, Recording};

#[global_allocator]
static ALLOCATOR: Recording<StripedMap<usize, usize, Fixed>> =
    Recording(StripedMap::with_hasher(Fixed::new()));

#[test]
fn the_records_are_right_and_other_maps_work() {
    ALLOCATOR.check();
    tidemap_allocator_tests::check_all(100_000);
}
