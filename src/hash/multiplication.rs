//! Knuth's multiplication method.

use std::fmt;
use std::hash::{BuildHasher, Hash};

use super::ParameterError;
use super::digits::{DigitHasher, Family, Fold};
use super::table_size::TableSize;

/// `(√5 - 1) / 2`, in units of 2^-64.
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// Knuth's multiplication method, `⌊m (k A mod 1)⌋` with `A = (√5 - 1)/2`. **Not universal.**
///
/// It spreads consecutive keys almost perfectly. Multiples of a large Fibonacci number pile up.
/// Without a table size the fraction's bits are reversed, because the maps take low bits.
///
/// ```
/// use tidemap::hash::Multiplication;
///
/// assert_eq!(Multiplication::new().with_table_size(16384)?.hash(123_456), 67);
/// # Ok::<(), tidemap::hash::ParameterError>(())
/// ```
#[derive(Clone, Copy)]
pub struct Multiplication {
    size: TableSize,
}

impl Multiplication {
    /// The function for a map of any size.
    #[must_use]
    pub const fn new() -> Self {
        Self {
            size: TableSize::ANY,
        }
    }

    /// The same function for a table of `m` slots: every hash is in `0..m`.
    ///
    /// # Errors
    ///
    /// If `m` is 0.
    pub fn with_table_size(self, m: u64) -> Result<Self, ParameterError> {
        Ok(Self {
            size: TableSize::new(m)?,
        })
    }

    /// The hash of an integer.
    #[inline]
    #[must_use]
    pub fn hash(&self, key: u64) -> u64 {
        self.size.high_bits(GOLDEN.wrapping_mul(key))
    }
}

impl Default for Multiplication {
    fn default() -> Self {
        Self::new()
    }
}

impl Family for Multiplication {
    #[inline]
    fn absorb(&self, tail: u64, _: usize, word: u64) -> u64 {
        Fold::FIXED.absorb(tail, word)
    }

    #[inline]
    fn finish(&self, head: u64, tail: u64) -> u64 {
        self.hash(Fold::word(head, tail))
    }
}

impl BuildHasher for Multiplication {
    type Hasher = DigitHasher<Self>;

    #[inline]
    fn build_hasher(&self) -> Self::Hasher {
        DigitHasher::new(*self)
    }

    #[inline]
    fn hash_one<T: Hash>(&self, value: T) -> u64 {
        DigitHasher::hash_one(self, value)
    }
}

impl fmt::Debug for Multiplication {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Multiplication").finish_non_exhaustive()
    }
}
