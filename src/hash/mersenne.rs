//! Arithmetic modulo the Mersenne prime 2^61 - 1, which needs no division.

/// The prime 2^61 - 1.
pub(crate) const P61: u64 = (1 << 61) - 1;

/// A word congruent to `x` and at most `2^61 + x / 2^61`, for `x` below 2^124.
///
/// Since 2^61 is 1 modulo the prime, the high bits can be added to the low ones.
#[inline]
pub(crate) fn shrink(x: u128) -> u64 {
    debug_assert!(x >> 124 == 0);
    (x as u64 & P61) + (x >> 61) as u64
}

/// The full product of two words.
#[inline]
pub(crate) fn product(a: u64, b: u64) -> u128 {
    u128::from(a) * u128::from(b)
}

/// `x` modulo the prime, for `x` below 2^124.
#[inline]
pub(crate) fn reduce(x: u128) -> u64 {
    let x = shrink(shrink(x).into());
    if x >= P61 { x - P61 } else { x }
}
