//! The division method.

use super::ParameterError;
use super::digits::{Fold, word_family};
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

word_family!(Division, |_| Fold::FIXED);
