//! The Carter-Wegman family.

use std::fmt;
use std::hash::{BuildHasher, Hash};

use super::digits::{DigitHasher, Family};
use super::entropy::{Entropy, Fresh, Seeded};
use super::prime::Prime;
use super::table_size::TableSize;
use super::{DotProduct, ParameterError};

/// `((a k + b) mod p) mod m`, the first universal family.
///
/// ```
/// use tidemap::hash::CarterWegman;
///
/// assert_eq!(CarterWegman::with_params(17, 3, 4, 6)?.hash(8), 5);
/// assert!(CarterWegman::new().with_table_size(1000)?.hash(8) < 1000);
/// # Ok::<(), tidemap::hash::ParameterError>(())
/// ```
///
/// # Guarantee
///
/// Two different keys below `p` collide with probability at most `1/m` over `a` in `1..p` and `b`
/// in `0..p`. `new` and `with_seed` take `p = 2^61 - 1`, which needs no division, and leave `m` to
/// the map.
///
/// The formula alone would send `k` and `k + p` to one slot under every draw. So a larger key is
/// written in base `p`, and each further digit gets a random coefficient of its own, as in
/// [`DotProduct`]. The bound for any two keys is then `1/m + 1/p`.
///
/// # Limits
///
/// Evenly spaced keys get evenly spaced hashes, so some draws are very slow under linear probing.
/// Long keys cost what they do under `DotProduct`.
#[derive(Clone)]
pub struct CarterWegman {
    /// Its first coefficient is `a`.
    digits: DotProduct,
    b: u64,
    size: TableSize,
}

impl CarterWegman {
    /// Draws a fresh function.
    ///
    /// ```
    /// let function = tidemap::hash::CarterWegman::new();
    /// assert_ne!(function.hash(1), function.hash(2));
    /// ```
    #[must_use]
    pub fn new() -> Self {
        Self::draw(&mut Fresh::new())
    }

    /// The function that `seed` stands for, the same in every run.
    ///
    /// ```
    /// # use tidemap::hash::CarterWegman;
    /// assert_eq!(CarterWegman::with_seed(7).hash(1), CarterWegman::with_seed(7).hash(1));
    /// ```
    #[must_use]
    pub fn with_seed(seed: u64) -> Self {
        Self::draw(&mut Seeded(seed))
    }

    /// The function with these parameters.
    ///
    /// Keys from `p` on get pseudo-random coefficients that depend on `a` and `b`.
    ///
    /// # Errors
    ///
    /// If `p` is not prime, `a` is not in `1..p`, `b` is not in `0..p`, or `m` is 0.
    pub fn with_params(p: u64, a: u64, b: u64, m: u64) -> Result<Self, ParameterError> {
        let digits = DotProduct::extending(p, &[a], b)?;
        if a == 0 {
            return Err(ParameterError::ZeroMultiplier);
        }
        ParameterError::check_below(b, p)?;
        Ok(Self {
            digits,
            b,
            size: TableSize::new(m)?,
        })
    }

    /// The same function for a table of `m` slots: every hash is in `0..m`.
    ///
    /// ```
    /// let function = tidemap::hash::CarterWegman::new().with_table_size(10).unwrap();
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
        self.finish(key, 0)
    }

    fn draw(entropy: &mut impl Entropy) -> Self {
        let digits = DotProduct::draw_modulo(Prime::MERSENNE, 1, entropy);
        Self {
            digits,
            b: entropy.below(Prime::MERSENNE.get()),
            size: TableSize::ANY,
        }
    }
}

impl Family for CarterWegman {
    #[inline]
    fn absorb(&self, tail: u64, position: usize, word: u64) -> u64 {
        self.digits.absorb(tail, position, word)
    }

    #[inline]
    fn finish(&self, head: u64, tail: u64) -> u64 {
        self.size.remainder(
            self.digits
                .finish(head, self.digits.prime().add(tail, self.b)),
        )
    }
}

impl Default for CarterWegman {
    fn default() -> Self {
        Self::new()
    }
}

impl BuildHasher for CarterWegman {
    type Hasher = DigitHasher<Self>;

    #[inline]
    fn build_hasher(&self) -> Self::Hasher {
        DigitHasher::new(self.clone())
    }

    #[inline]
    fn hash_one<T: Hash>(&self, value: T) -> u64 {
        DigitHasher::hash_one(self, value)
    }
}

/// Keeps the parameters out of logs.
impl fmt::Debug for CarterWegman {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CarterWegman").finish_non_exhaustive()
    }
}
