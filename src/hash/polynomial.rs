//! The 5-independent polynomial family.

use std::fmt;
use std::hash::{BuildHasher, Hash};

use super::ParameterError;
use super::digits::{DigitHasher, Family, Fold};
use super::entropy::{Entropy, Fresh, Seeded};
use super::mersenne::product;
use super::table_size::TableSize;

const BITS: u32 = 89;

/// The low 64 bits of a random polynomial of degree 4, modulo the prime 2^89 - 1.
///
/// ```
/// use tidemap::hash::Polynomial;
///
/// assert_eq!(Polynomial::with_coefficients([5, 4, 3, 2, 1])?.hash(10), 12345);
/// # Ok::<(), tidemap::hash::ParameterError>(())
/// ```
///
/// # Guarantee
///
/// The prime exceeds every `u64`, so the hashes of any five different integers are independent,
/// and uniform to within 2^-89. That gives linear probing constant expected time on every key set
/// (Pagh, Pagh and Ružić), which four would not. For longer keys see
/// [the module](super#keys-that-are-not-one-integer).
///
/// # Limits
///
/// Its four steps depend on each other, which makes it several times slower than the default.
#[derive(Clone, Copy)]
pub struct Polynomial {
    coefficients: [u128; 5],
    size: TableSize,
    fold: Fold,
}

impl Polynomial {
    /// Draws a fresh function.
    ///
    /// ```
    /// let function = tidemap::hash::Polynomial::new();
    /// assert_ne!(function.hash(1), function.hash(2));
    /// ```
    #[must_use]
    pub fn new() -> Self {
        Self::draw(&mut Fresh::new())
    }

    /// The function that `seed` stands for, the same in every run.
    ///
    /// ```
    /// # use tidemap::hash::Polynomial;
    /// assert_eq!(Polynomial::with_seed(7).hash(1), Polynomial::with_seed(7).hash(1));
    /// ```
    #[must_use]
    pub fn with_seed(seed: u64) -> Self {
        Self::draw(&mut Seeded(seed))
    }

    /// The modulus, 2^89 - 1.
    pub const PRIME: u128 = (1 << BITS) - 1;

    /// The function with these coefficients, the constant first. Longer keys are folded in a fixed way.
    ///
    /// # Errors
    ///
    /// If a coefficient is not below [`PRIME`](Self::PRIME).
    pub fn with_coefficients(coefficients: [u128; 5]) -> Result<Self, ParameterError> {
        coefficients
            .iter()
            .try_for_each(|&a| ParameterError::check_below(a, Self::PRIME))?;
        Ok(Self {
            coefficients,
            size: TableSize::ANY,
            fold: Fold::FIXED,
        })
    }

    /// The same function for a table of `m` slots: every hash is in `0..m`.
    ///
    /// ```
    /// let function = tidemap::hash::Polynomial::new().with_table_size(10).unwrap();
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
        let [lower @ .., leading] = self.coefficients;
        let value = lower
            .iter()
            .rfold(leading, |value, a| times(value, key) + a);
        let value = (value & Self::PRIME) + (value >> BITS);
        self.size
            .remainder(value.checked_sub(Self::PRIME).unwrap_or(value) as u64)
    }

    fn draw(entropy: &mut impl Entropy) -> Self {
        let coefficients = std::array::from_fn(|_| (entropy.wide() & Self::PRIME) % Self::PRIME);
        Self {
            coefficients,
            size: TableSize::ANY,
            fold: Fold::draw(entropy),
        }
    }
}

/// A number congruent to `value * key` and below `2^89 + 2^66`, for `value` below 2^91.
#[inline]
fn times(value: u128, key: u64) -> u128 {
    let low = product(value as u64, key);
    let high = product((value >> 64) as u64, key) + (low >> 64);
    // The product is `high * 2^64 + low mod 2^64`, and 2^89 is 1.
    ((high << 64 | u128::from(low as u64)) & Polynomial::PRIME) + (high >> (BITS - 64))
}

impl Default for Polynomial {
    fn default() -> Self {
        Self::new()
    }
}

impl Family for Polynomial {
    #[inline]
    fn absorb(&self, tail: u64, _: usize, word: u64) -> u64 {
        self.fold.absorb(tail, word)
    }

    #[inline]
    fn finish(&self, head: u64, tail: u64) -> u64 {
        self.hash(Fold::word(head, tail))
    }
}

impl BuildHasher for Polynomial {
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
impl fmt::Debug for Polynomial {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Polynomial").finish_non_exhaustive()
    }
}
