//! The multiply-shift family.

use super::ParameterError;
use super::digits::{Fold, word_family};
use super::entropy::{Entropy, drawn_at_random};
use super::table_size::{TableSize, any_table_size};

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

drawn_at_random!(MultiplyShift);
any_table_size!(MultiplyShift);
word_family!(MultiplyShift, |this| this.fold);
