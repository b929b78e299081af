//! Good and bad hash functions behind one type, so that each test is compiled only once a map.
//! The tests under `tests/maps` use them too.

use std::hash::{BuildHasher, Hasher};

use super::UniversalState;

#[derive(Clone, Debug)]
pub enum Hashing {
    Universal(UniversalState),
    /// Every key has this hash.
    Constant(u64),
    /// A key is its own hash, shifted left by this many bits.
    Shifted(u32),
    /// Each run of this many keys shares a hash, which is otherwise a good one.
    Colliding(u64),
    /// The original FxHash, which for one word is one multiplication.
    Fx,
    /// FNV-1a.
    Fnv,
}

impl Hashing {
    pub const IDENTITY: Self = Self::Shifted(0);

    pub fn seeded(seed: u64) -> Self {
        Self::Universal(UniversalState::with_seed(seed))
    }

    /// A good function for three seeds in seven, and a weak or a colliding one for the others.
    pub fn drawn(seed: u64) -> Self {
        match seed % 7 {
            1 => Self::Colliding(2 + seed % 11),
            3 => [Self::Fx, Self::Fnv][seed as usize % 2].clone(),
            4 => Self::IDENTITY,
            6 => Self::Shifted([6, 12, 20][seed as usize % 3]),
            _ => Self::seeded(seed),
        }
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
            Hashing::Colliding(run) => fastrand::Rng::with_seed(self.word / run).u64(..),
            Hashing::Fx => self.word.wrapping_mul(0x517c_c1b7_2722_0a95),
            Hashing::Fnv => (self.word.to_le_bytes().iter())
                .fold(0xcbf2_9ce4_8422_2325, |hash, &byte| {
                    (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
                }),
        }
    }
}
