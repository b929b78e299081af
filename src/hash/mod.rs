//! Hash functions with stated guarantees.

pub(crate) mod entropy;
mod mersenne;
mod universal;

pub use universal::{UniversalHasher, UniversalState};

/// A fixed bijection of words that breaks up arithmetic progressions.
///
/// A linear hash sends evenly spaced keys to evenly spaced slots, which for an unlucky draw means
/// long runs under linear probing. `x (2x + 1)` permutes the integers modulo 2^64 and is not
/// linear. Its lowest bits mix least, so the rotation moves them to the middle.
#[inline(always)]
pub(crate) fn scramble(x: u64) -> u64 {
    x.wrapping_mul(x.wrapping_mul(2) | 1).rotate_left(32)
}

/// Maps a uniform word to `0..size` by its high bits, keeping order.
#[inline(always)]
pub(crate) fn scale(word: u64, size: u64) -> u64 {
    (mersenne::product(word, size) >> 64) as u64
}
