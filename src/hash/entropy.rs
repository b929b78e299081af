//! Where the parameters of a hash function come from.

use std::hash::{BuildHasher, RandomState};

/// A stream of words that stand in for independent uniform ones.
pub(crate) trait Entropy {
    fn word(&mut self) -> u64;

    fn wide(&mut self) -> u128 {
        u128::from(self.word()) << 64 | u128::from(self.word())
    }

    /// A number in `0..bound`, uniform to within 2^-64.
    fn below(&mut self, bound: u64) -> u64 {
        (self.wide() % u128::from(bound)) as u64
    }
}

/// Unpredictable words: SipHash of a counter, under a key that std takes from the operating system
/// once a thread and changes for each stream. It needs no allocation and no lock.
pub(crate) struct Fresh {
    key: RandomState,
    counter: u32,
}

impl Fresh {
    pub(crate) fn new() -> Self {
        Self {
            key: RandomState::new(),
            counter: 0,
        }
    }
}

impl Entropy for Fresh {
    #[inline]
    fn word(&mut self) -> u64 {
        self.counter += 1;
        self.key.hash_one(self.counter)
    }
}

/// Reproducible words: the SplitMix64 generator.
pub(crate) struct Seeded(pub(crate) u64);

impl Entropy for Seeded {
    #[inline]
    fn word(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ z >> 31
    }
}
