//! The maps under mimalloc.

#![cfg(target_os = "linux")]

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[test]
fn the_maps_work() {
    tidemap_allocator_tests::check_all(1_000_000);
}
