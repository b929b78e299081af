//! Primes, and arithmetic modulo one.

use super::ParameterError;
use super::mersenne::{P61, product, reduce};

/// Whether `n` is prime. The answer is exact, and takes microseconds at most.
///
/// ```
/// assert!(tidemap::hash::is_prime((1 << 61) - 1));
/// assert!(!tidemap::hash::is_prime(561));
/// ```
#[must_use]
pub fn is_prime(n: u64) -> bool {
    // No composite below 2^64 passes the Miller-Rabin test to all of these bases.
    const BASES: [u64; 12] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37];
    if n < 2 || BASES.iter().any(|base| n % base == 0) {
        return BASES.contains(&n);
    }
    let times = |a, b| (product(a, b) % u128::from(n)) as u64;
    let twos = (n - 1).trailing_zeros();
    let odd = (n - 1) >> twos;
    BASES.iter().all(|&base| {
        let power = (0..=odd.ilog2()).rfold(1, |power, bit| {
            times(
                times(power, power),
                if odd >> bit & 1 == 1 { base } else { 1 },
            )
        });
        let squares = std::iter::successors(Some(power), |&x| Some(times(x, x)));
        power == 1 || squares.take(twos as usize).any(|x| x == n - 1)
    })
}

/// The least prime from `n` to `2n`: a table size for `n` keys under [`DotProduct`](super::DotProduct).
///
/// There always is one (Bertrand's postulate), except for 0 and where it would not fit in a `u64`.
///
/// ```
/// assert_eq!(tidemap::hash::prime_between(1000), Some(1009));
/// ```
#[must_use]
pub fn prime_between(n: u64) -> Option<u64> {
    (n..=n.saturating_mul(2)).find(|&candidate| is_prime(candidate))
}

/// A modulus that is known to be prime.
#[derive(Clone, Copy)]
pub(super) struct Prime(u64);

impl Prime {
    pub(super) const MERSENNE: Self = Self(P61);

    pub(super) fn new(p: u64) -> Result<Self, ParameterError> {
        if is_prime(p) {
            Ok(Self(p))
        } else {
            Err(ParameterError::NotPrime(p))
        }
    }

    #[inline]
    pub(super) fn get(self) -> u64 {
        self.0
    }

    /// `a + b` modulo the prime, for operands below it.
    #[inline]
    pub(super) fn add(self, a: u64, b: u64) -> u64 {
        let room = self.0 - b;
        if a >= room { a - room } else { a + b }
    }

    /// `a x + b` modulo the prime, for operands below it.
    #[inline]
    pub(super) fn mul_add(self, a: u64, x: u64, b: u64) -> u64 {
        let sum = product(a, x) + u128::from(b);
        if self.0 == P61 {
            reduce(sum)
        } else {
            (sum % u128::from(self.0)) as u64
        }
    }
}
