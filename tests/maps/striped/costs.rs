//! What a `StripedMap` allocates and hashes.

use std::cell::Cell;
use std::hash::{Hash, Hasher};

use tidemap::StripedMap;

use crate::support::*;

#[test]
fn one_entry_takes_under_512_bytes() {
    // A thread's first use of any map may allocate.
    drop(StripedMap::from([(0, 0)]));
    let meter = Meter::start();
    let map = StripedMap::<u64, u64>::from([(1, 1)]);
    assert_eq!(meter.live(), map.stats().heap_bytes);
    assert!(meter.live() < 512, "{} bytes", meter.live());
}

#[derive(PartialEq, Eq)]
struct Counted<'a>(String, &'a Cell<u64>);

impl Hash for Counted<'_> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.1.set(self.1.get() + 1);
        self.0.hash(hasher);
    }
}

#[test]
#[allow(
    clippy::mutable_key_type,
    reason = "the counter is no part of the hash"
)]
fn growth_seldom_hashes_a_string_again() {
    let (hashes, map) = (Cell::new(0), StripedMap::new());
    let key = |n: u64| Counted(n.to_string(), &hashes);
    for n in 1..=70_000 {
        map.insert(key(n), n);
        // Hashing each key at each doubling would come to between two and three.
        assert!(
            n < 1000 || hashes.get() < n * 3 / 2,
            "{} hashes of {n}",
            hashes.get()
        );
    }
    // The bits that it keeps instead must survive merges and further splits.
    map.retain(|_, n| n % 100 == 0);
    map.insert_many((70_001..140_000).map(|n| (key(n), n)));
    assert!(
        (100..140_000)
            .step_by(100)
            .all(|n| map.get(&key(n)) == Some(n))
    );
}
