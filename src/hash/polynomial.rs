//! The 5-independent polynomial family.

use super::ParameterError;
use super::digits::{Fold, word_family};
use super::entropy::{Entropy, drawn_at_random};
use super::mersenne::product;
use super::table_size::{TableSize, any_table_size};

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

drawn_at_random!(Polynomial);
any_table_size!(Polynomial);
word_family!(Polynomial, |this| this.fold);
