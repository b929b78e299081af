//! An allocator and a kernel that refuse large blocks, so that a table cannot grow.

#![cfg(all(target_os = "linux", target_env = "gnu"))]

#[allow(dead_code)]
#[path = "../../tests/maps/support/meter.rs"]
mod meter;

use std::os::unix::process::ExitStatusExt;
use std::process::Command;
use std::{env, thread};

use meter::Meter;
use tidemap::{ConcurrentMap, LockFreeMap, StripedMap};
use tidemap_allocator_tests::watchdog;

/// Enough for the blocks that hold entries, but not for a large table's.
const LARGEST: usize = 3 << 19;

/// Inserts until `stats` shows that growth was refused, and returns the length.
fn fill_until_refused(map: &impl ConcurrentMap<u64, u64>, meter: Meter) -> u64 {
    meter.refuse_over(LARGEST);
    let mut len = 0;
    while !map.stats().growth_refused {
        assert!(len < 2_000_000, "no refusal shows: {}", map.stats());
        (len..len + 4096).for_each(|key| assert_eq!(map.insert(key, key), None));
        len += 4096;
    }
    len
}

fn recovers(map: impl ConcurrentMap<u64, u64>) {
    let (_watchdog, meter) = (watchdog(), Meter::start());
    let len = fill_until_refused(&map, meter);
    let stuck = map.stats();
    assert!(stuck.to_string().contains("refused"), "{stuck}");
    assert!(map.try_reserve(len as usize).is_err());
    map.finish_resize();
    assert!((0..len).all(|key| map.get(&key) == Some(key)));

    meter.refuse_over(usize::MAX);
    (len..2 * len).for_each(|key| assert_eq!(map.insert(key, key), None));
    let stats = map.stats();
    assert!(
        !stats.growth_refused && stats.buckets > stuck.buckets,
        "{stats}"
    );
    assert!((0..2 * len).all(|key| map.get(&key) == Some(key)));
}

/// Runs this test again in a process of its own, which must end as std's collections end it.
fn aborts(map: impl ConcurrentMap<u64, u64>, overload: usize) {
    let _watchdog = watchdog();
    if env::var_os("TIDEMAP_CHILD").is_some() {
        let none = libc::rlimit {
            rlim_cur: 0,
            rlim_max: 0,
        };
        // SAFETY: it only reads the struct. The abort then leaves no core file.
        unsafe { libc::setrlimit(libc::RLIMIT_CORE, &none) };
        let len = fill_until_refused(&map, Meter::start());
        eprintln!("growth was refused");
        (len..overload as u64 * len).for_each(|key| _ = map.insert(key, key));
        return;
    }
    let child = Command::new(env::current_exe().unwrap())
        .args(["--exact", "--nocapture", thread::current().name().unwrap()])
        .env("TIDEMAP_CHILD", "1")
        .output()
        .unwrap();
    let said = String::from_utf8_lossy(&child.stderr);
    assert_eq!(child.status.signal(), Some(libc::SIGABRT), "{said}");
    assert!(
        said.contains("growth was refused\nmemory allocation of"),
        "{said}"
    );
}

#[test]
fn refused_growth_shows_in_the_stats_until_memory_is_back() {
    recovers(StripedMap::new());
    recovers(LockFreeMap::new());
}

#[test]
fn a_striped_map_fails_at_four_times_its_capacity() {
    aborts(StripedMap::new(), 5);
}

#[test]
fn a_lock_free_map_fails_before_its_table_is_full() {
    aborts(LockFreeMap::new(), 2);
}
