//! The division method.

use std::fmt;
use std::hash::{BuildHasher, Hash};

use super::ParameterError;
use super::digits::{DigitHasher, Family, Fold};
use super::table_size::TableSize;

/// The division method, `k mod m`. **Not universal.**
///
/// Keys that differ by multiples of `m` always collide, and so make any table a list. A prime far
/// from a power of two makes that unlikely to happen by accident, but no harder to do on purpose.
///
/// ```
/// use tidemap::hash::Division;
///
/// let nine = Division::new(9)?;
/// assert_eq!([5, 28, 19].map(|key| nine.hash(key)), [5, 1, 1]);
/// # Ok::<(), tidemap::hash::ParameterError>(())
/// ```
#[derive(Clone, Copy)]
pub struct Division {
    size: TableSize,
}

impl Division {
    /// The function for a table of `m` slots.
    ///
    /// # Errors
    ///
    /// If `m` is 0.
    pub fn new(m: u64) -> Result<Self, ParameterError> {
        Ok(Self {
            size: TableSize::new(m)?,
        })
    }

    /// The hash of an integer.
    #[inline]
    #[must_use]
    pub fn hash(&self, key: u64) -> u64 {
        self.size.remainder(key)
    }
}

impl Family for Division {
    #[inline]
    fn absorb(&self, tail: u64, _: usize, word: u64) -> u64 {
        Fold::FIXED.absorb(tail, word)
    }

    #[inline]
    fn finish(&self, head: u64, tail: u64) -> u64 {
        self.hash(Fold::word(head, tail))
    }
}

impl BuildHasher for Division {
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

impl fmt::Debug for Division {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Division").finish_non_exhaustive()
    }
}
