//! The maps under jemalloc.

#![cfg(target_os = "linux")]

#[global_allocator]
static ALLOCATOR: tikv_jemallocator::Jemalloc = tikv_jemallocator::Jemalloc;

#[test]
fn the_maps_work() {
    tidemap_allocator_tests::check_all(1_000_000);
}
