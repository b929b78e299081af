//! Good and bad hash functions behind one type, so that each test is compiled only once a map.

use std::hash::{BuildHasher, Hasher};

use tidemap::hash::UniversalState;

#[derive(Clone, Debug)]
pub enum Hashing {
    Universal(UniversalState),
    /// Every key has this hash.
    Constant(u64),
    /// A key is its own hash, shifted left by this many bits.
    Shifted(u32),
}

impl Hashing {
    pub const IDENTITY: Self = Self::Shifted(0);

    pub fn seeded(seed: u64) -> Self {
        Self::Universal(UniversalState::with_seed(seed))
    }
}

impl Default for Hashing {
    fn default() -> Self {
        Self::seeded(0)
    }
}

impl BuildHasher for Hashing {
    type Hasher = WordHasher;

    fn build_hasher(&self) -> WordHasher {
        WordHasher {
            hashing: self.clone(),
            word: 0,
        }
    }
}

/// Hashes keys that write one `u64`.
pub struct WordHasher {
    hashing: Hashing,
    word: u64,
}

impl Hasher for WordHasher {
    fn write(&mut self, bytes: &[u8]) {
        self.word = u64::from_ne_bytes(bytes.try_into().expect("a key of one word"));
    }

    fn finish(&self) -> u64 {
        match &self.hashing {
            Hashing::Universal(state) => state.hash_one(self.word),
            Hashing::Constant(hash) => *hash,
            Hashing::Shifted(bits) => self.word << bits,
        }
    }
}
