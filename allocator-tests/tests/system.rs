//! The system's allocator, which gives the kernel no advice of its own to confuse with the maps'.

#![cfg(target_os = "linux")]

use std::path::Path;

use tidemap::{ConcurrentMap, LockFreeMap, StripedMap};
use tidemap_allocator_tests::process::{advised, resident};

const MIB: usize = 1 << 20;

fn leaves_nothing_behind(map: impl ConcurrentMap<u64, u64>, huge: bool) {
    let advice = || [advised("hg"), advised("nh")];
    let (before, empty) = (advice(), resident());
    map.insert_many((0..500_000).map(|key| (key, key)));
    let (during, full) = (advice(), resident());
    if Path::new("/sys/kernel/mm/transparent_hugepage").exists() {
        assert_eq!(during[0] > before[0], huge, "huge pages are opt-in");
        assert!(huge || during[1] > before[1] + 4 * MIB, "{during:?}");
    }
    drop(map);
    assert_eq!(advice(), before, "advice outlives the map");
    let left = resident();
    assert!(left + 4 * MIB < full, "from {empty} to {full} to {left}");
}

#[test]
fn the_maps_work_and_leave_nothing_behind() {
    leaves_nothing_behind(StripedMap::new(), false);
    leaves_nothing_behind(StripedMap::builder().build(), false);
    leaves_nothing_behind(StripedMap::builder().huge_pages(true).build(), true);
    leaves_nothing_behind(LockFreeMap::new(), false);
    leaves_nothing_behind(LockFreeMap::builder().build(), false);
    leaves_nothing_behind(LockFreeMap::builder().huge_pages(true).build(), true);
    tidemap_allocator_tests::check_all(200_000);
}
