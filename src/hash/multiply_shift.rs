//! The multiply-shift family.

use std::fmt;
use std::hash::{BuildHasher, Hash};

use super::ParameterError;
use super::digits::{DigitHasher, Family, Fold};
use super::entropy::{Entropy, Fresh, Seeded};
use super::table_size::TableSize;

/// The high bits of `a k mod 2^64`, for a random odd `a` (Dietzfelbinger and others).
///
/// Without a table size the product's bits are reversed, because the maps take low bits.
///
/// ```
/// use tidemap::hash::MultiplyShift;
///
/// let a = 0x9e37_79b9_7f4a_7c15;
/// assert_eq!(MultiplyShift::with_multiplier(a)?.with_table_size(1 << 10)?.hash(1), a >> 54);
/// # Ok::<(), tidemap::hash::ParameterError>(())
/// ```
///
/// # Guarantee
///
/// Two different integers collide with probability at most `2/m` when `m` is a power of two, and
/// below `4/m` for any other. For longer keys see [the module](super#keys-that-are-not-one-integer).
///
/// # Limits
///
/// The key 0 always hashes to 0. Evenly spaced keys get evenly spaced hashes: most draws spread
/// them better than chance, and a few are very slow.
#[derive(Clone, Copy)]
pub struct MultiplyShift {
    a: u64,
    size: TableSize,
    fold: Fold,
}

impl MultiplyShift {
    /// Draws a fresh function.
    ///
    /// ```
    /// let function = tidemap::hash::MultiplyShift::new();
    /// assert_ne!(function.hash(1), function.hash(2));
    /// ```
    #[must_use]
    pub fn new() -> Self {
        Self::draw(&mut Fresh::new())
    }

    /// The function that `seed` stands for, the same in every run.
    ///
    /// ```
    /// # use tidemap::hash::MultiplyShift;
    /// assert_eq!(MultiplyShift::with_seed(7).hash(1), MultiplyShift::with_seed(7).hash(1));
    /// ```
    #[must_use]
    pub fn with_seed(seed: u64) -> Self {
        Self::draw(&mut Seeded(seed))
    }

    /// The function with this multiplier. Longer keys are folded in a fixed way.
    ///
    /// # Errors
    ///
    /// If `a` is 0 or even.
    pub fn with_multiplier(a: u64) -> Result<Self, ParameterError> {
        match a {
            0 => Err(ParameterError::ZeroMultiplier),
            _ if a % 2 == 0 => Err(ParameterError::EvenMultiplier(a)),
            _ => Ok(Self {
                a,
                size: TableSize::ANY,
                fold: Fold::FIXED,
            }),
        }
    }

    /// The same function for a table of `m` slots: every hash is in `0..m`.
    ///
    /// ```
    /// let function = tidemap::hash::MultiplyShift::new().with_table_size(10).unwrap();
    /// assert!(function.hash(12_345) < 10);
    /// ```
    ///
    /// # Errors
    ///
    /// If `m` is 0.
    pub fn with_table_size(self, m: u64) -> Result<Self, ParameterError> {
        let size = TableSize::new(m)?;
        Ok(Self { size, ..self })
    }

    /// The hash of an integer.
    #[inline]
    #[must_use]
    pub fn hash(&self, key: u64) -> u64 {
        self.size.high_bits(self.a.wrapping_mul(key))
    }

    fn draw(entropy: &mut impl Entropy) -> Self {
        Self {
            a: entropy.word() | 1,
            size: TableSize::ANY,
            fold: Fold::draw(entropy),
        }
    }
}

impl Default for MultiplyShift {
    fn default() -> Self {
        Self::new()
    }
}

impl Family for MultiplyShift {
    #[inline]
    fn absorb(&self, tail: u64, _: usize, word: u64) -> u64 {
        self.fold.absorb(tail, word)
    }

    #[inline]
    fn finish(&self, head: u64, tail: u64) -> u64 {
        self.hash(Fold::word(head, tail))
    }
}

impl BuildHasher for MultiplyShift {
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

/// Keeps the parameters out of logs.
impl fmt::Debug for MultiplyShift {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MultiplyShift").finish_non_exhaustive()
    }
}
