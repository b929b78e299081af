//! Which key leaves the map next, and which takes its place.
//!
//! The entries are split into lanes, and each lane belongs to one thread at a time, so every
//! answer is known. A lane replaces its keys by their next generation, lap after lap. Each lap
//! takes another order: removing in the order of insertion would let maps that allocate their
//! entries walk memory sequentially.

use std::borrow::Borrow;
use std::ops::Range;

use crate::Map;
use crate::keys::Keys;

/// The number of lanes, and so the most threads that a row can have.
pub(crate) const LANES: usize = 256;

const ORDERS: usize = 4;

/// The entries `first`, `first + LANES`, and so on. Aligned so that threads share no cache line.
#[derive(Clone, Copy)]
#[repr(align(128))]
pub(crate) struct Lane {
    first: u64,
    len: u64,
    /// The map's size, which is the distance between generations.
    size: u64,
    lap: u64,
    position: u64,
    /// Coprime to `len`, so a lap meets every entry before `position` is 0 again.
    strides: [u32; ORDERS],
}

impl Lane {
    /// Lanes over `entries` of a map that holds the first generation of `size` keys.
    pub(crate) fn cover(entries: Range<u64>, size: u64) -> Vec<Self> {
        let lane = |first: u64| {
            let len = (entries.end - first).div_ceil(LANES as u64);
            let strides = [0.618, 0.293, 0.732, 0.414].map(|share| {
                let mut stride = (len as f64 * share) as u64;
                while gcd(stride, len) != 1 {
                    stride += 1;
                }
                stride as u32
            });
            Self {
                first,
                len,
                size,
                lap: 0,
                position: 0,
                strides,
            }
        };
        entries.clone().take(LANES).map(lane).collect()
    }

    /// Removes one key and inserts another.
    #[inline(always)]
    pub(crate) fn replace<Y: Keys>(&mut self, map: &impl Map<Y::Key>, keys: &Y) {
        let entry = self.first + self.position * LANES as u64;
        let old = entry + self.lap % Y::GENERATIONS * self.size;
        let new = entry + (self.lap + 1) % Y::GENERATIONS * self.size;
        assert!(
            map.remove(keys.key(old).borrow()),
            "a present key was not removed"
        );
        assert!(
            map.insert(keys.owned(new), new),
            "an absent key was not inserted"
        );

        let ahead = self.position + u64::from(self.strides[self.lap as usize % ORDERS]);
        // Wraps without a branch, which would be mispredicted half of the time.
        self.position = ahead.min(ahead.wrapping_sub(self.len));
        self.lap += u64::from(self.position == 0);
    }
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// Splits the lanes among the threads.
pub(crate) fn share(lanes: &mut [Lane], threads: usize) -> Vec<Vec<&mut Lane>> {
    let mut shares: Vec<_> = (0..threads).map(|_| Vec::new()).collect();
    for (index, lane) in lanes.iter_mut().enumerate() {
        shares[index % threads].push(lane);
    }
    shares
}
