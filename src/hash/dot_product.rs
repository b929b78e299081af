//! The dot-product family.

use std::fmt;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::sync::Arc;

use super::ParameterError;
use super::digits::{DigitHasher, Family};
use super::entropy::{Entropy, Fresh, Seeded};
use super::mersenne::{P61, product, reduce};
use super::prime::Prime;

/// The coefficients that a draw stores: under the default prime, enough for a key of 1 KiB.
const STORED: usize = 272;

/// `(Σ a[i] x[i]) mod m`, where `m` is prime and `x` holds the key's digits in base `m`.
///
/// ```
/// use std::hash::BuildHasher;
/// use tidemap::hash::{DotProduct, prime_between};
///
/// // 38 is 3 + 5 * 7, and 2 * 3 + 4 * 5 is 5 modulo 7.
/// assert_eq!(DotProduct::with_coefficients(7, &[2, 4])?.hash_one(38), 5);
///
/// let m = prime_between(1000).unwrap();
/// assert!(DotProduct::with_prime(m)?.hash_one("a key of any length") < m);
/// # Ok::<(), tidemap::hash::ParameterError>(())
/// ```
///
/// # Guarantee
///
/// Two different keys collide with probability exactly `1/m`: they differ in some digit, and
/// whatever the other coefficients are, one value of that digit's coefficient makes the sums equal.
/// `new` and `with_seed` take `m = 2^61 - 1`, which needs no division. A table that keeps the low
/// `k` bits of that hash sees a pair collide with probability at most `2/2^k + 1/m`.
///
/// # Limits
///
/// The key 0 always hashes to 0, and evenly spaced keys get evenly spaced hashes, so some draws
/// are very slow under linear probing. A draw allocates 2 KiB of coefficients. Longer keys get the
/// rest from SipHash of a drawn secret as they need them, at several times the cost a byte.
#[derive(Clone)]
pub struct DotProduct {
    prime: Prime,
    /// The positions that each word of a key takes, whether or not it needs them all.
    digits_per_word: usize,
    stored: Arc<[u64]>,
    secret: u128,
}

impl DotProduct {
    /// Draws a fresh function.
    ///
    /// ```
    /// let function = tidemap::hash::DotProduct::new();
    /// assert_ne!(function.hash(1), function.hash(2));
    /// ```
    #[must_use]
    pub fn new() -> Self {
        Self::draw(&mut Fresh::new())
    }

    /// The function that `seed` stands for, the same in every run.
    ///
    /// ```
    /// # use tidemap::hash::DotProduct;
    /// assert_eq!(DotProduct::with_seed(7).hash(1), DotProduct::with_seed(7).hash(1));
    /// ```
    #[must_use]
    pub fn with_seed(seed: u64) -> Self {
        Self::draw(&mut Seeded(seed))
    }

    /// Draws a fresh function for a table of `m` slots.
    ///
    /// # Errors
    ///
    /// If `m` is not prime.
    pub fn with_prime(m: u64) -> Result<Self, ParameterError> {
        Ok(Self::draw_modulo(Prime::new(m)?, 0, &mut Fresh::new()))
    }

    /// The function for `m` slots that `seed` stands for, the same in every run.
    ///
    /// # Errors
    ///
    /// If `m` is not prime.
    pub fn with_prime_and_seed(m: u64, seed: u64) -> Result<Self, ParameterError> {
        Ok(Self::draw_modulo(Prime::new(m)?, 0, &mut Seeded(seed)))
    }

    /// The function with these coefficients, the lowest digit's first.
    ///
    /// Further digits get pseudo-random coefficients that depend on the given ones.
    ///
    /// # Errors
    ///
    /// If `m` is not prime, or a coefficient is not below it.
    pub fn with_coefficients(m: u64, coefficients: &[u64]) -> Result<Self, ParameterError> {
        Self::extending(m, coefficients, 0)
    }

    /// The hash of a key that is given as its digits.
    ///
    /// ```
    /// # use tidemap::hash::DotProduct;
    /// assert_eq!(DotProduct::with_coefficients(7, &[2, 4])?.hash_digits(&[3, 5])?, 5);
    /// # Ok::<(), tidemap::hash::ParameterError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a digit is not below `m`.
    pub fn hash_digits(&self, digits: &[u64]) -> Result<u64, ParameterError> {
        digits
            .iter()
            .enumerate()
            .try_fold(0, |sum, (position, &digit)| {
                ParameterError::check_below(digit, self.prime.get())?;
                Ok(self.prime.mul_add(self.coefficient(position), digit, sum))
            })
    }

    /// The hash of an integer.
    #[inline]
    #[must_use]
    pub fn hash(&self, key: u64) -> u64 {
        self.finish(key, 0)
    }

    fn draw(entropy: &mut impl Entropy) -> Self {
        Self::draw_modulo(Prime::MERSENNE, 0, entropy)
    }

    /// Draws a function whose first coefficient is at least `least_first`.
    pub(super) fn draw_modulo(prime: Prime, least_first: u64, entropy: &mut impl Entropy) -> Self {
        let least = |position| if position == 0 { least_first } else { 0 };
        let stored = (0..STORED)
            .map(|at| least(at) + entropy.below(prime.get() - least(at)))
            .collect();
        Self::assemble(prime, stored, entropy.wide())
    }

    /// Takes given coefficients, and derives the rest from them and `salt`.
    pub(super) fn extending(
        m: u64,
        coefficients: &[u64],
        salt: u64,
    ) -> Result<Self, ParameterError> {
        let prime = Prime::new(m)?;
        coefficients
            .iter()
            .try_for_each(|&a| ParameterError::check_below(a, m))?;
        Ok(Self::assemble(
            prime,
            coefficients.into(),
            sip((coefficients, salt)).into(),
        ))
    }

    fn assemble(prime: Prime, stored: Arc<[u64]>, secret: u128) -> Self {
        Self {
            prime,
            digits_per_word: u64::MAX.ilog(prime.get()) as usize + 1,
            stored,
            secret,
        }
    }

    #[inline]
    pub(super) fn prime(&self) -> Prime {
        self.prime
    }

    #[inline]
    fn coefficient(&self, position: usize) -> u64 {
        self.stored
            .get(position)
            .copied()
            .unwrap_or_else(|| self.derive(position))
    }

    #[cold]
    fn derive(&self, position: usize) -> u64 {
        Seeded(sip((self.secret, position))).below(self.prime.get())
    }

    #[inline(never)]
    fn absorb_by_division(&self, mut sum: u64, position: usize, mut word: u64) -> u64 {
        let mut position = position * self.digits_per_word;
        while word > 0 {
            sum = self
                .prime
                .mul_add(self.coefficient(position), word % self.prime.get(), sum);
            word /= self.prime.get();
            position += 1;
        }
        sum
    }
}

fn sip(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(value)
}

impl Family for DotProduct {
    #[inline]
    fn absorb(&self, sum: u64, position: usize, word: u64) -> u64 {
        match self.stored.get(2 * position..2 * position + 2) {
            Some(&[low, high]) if self.prime.get() == P61 => {
                // The high digit is at most 8, so its term is far from overflowing the sum.
                reduce(product(low, word % P61) + product(high, word / P61) + u128::from(sum))
            }
            _ => self.absorb_by_division(sum, position, word),
        }
    }

    #[inline]
    fn finish(&self, head: u64, tail: u64) -> u64 {
        self.absorb(tail, 0, head)
    }
}

impl Default for DotProduct {
    fn default() -> Self {
        Self::new()
    }
}

impl BuildHasher for DotProduct {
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
impl fmt::Debug for DotProduct {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DotProduct").finish_non_exhaustive()
    }
}
