//! The last step of a textbook function: from a number to one of `m` slots.

use std::num::NonZeroU64;

use super::{ParameterError, scale};

/// A table size, or none when the map is to take as many low bits as it needs.
#[derive(Clone, Copy)]
pub(super) struct TableSize(Option<NonZeroU64>);

impl TableSize {
    pub(super) const ANY: Self = Self(None);

    pub(super) fn new(m: u64) -> Result<Self, ParameterError> {
        NonZeroU64::new(m)
            .map(|m| Self(Some(m)))
            .ok_or(ParameterError::ZeroTableSize)
    }

    #[inline]
    pub(super) fn remainder(self, value: u64) -> u64 {
        self.0.map_or(value, |m| value % m)
    }

    /// For a product, whose high bits are the good ones. Reversed, they are the low `k` for every `k`.
    #[inline]
    pub(super) fn high_bits(self, value: u64) -> u64 {
        self.0
            .map_or_else(|| value.reverse_bits(), |m| scale(value, m.get()))
    }
}
