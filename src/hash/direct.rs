//! Direct addressing.

use std::fmt;
use std::hash::{BuildHasher, Hash};

use super::digits::{DigitHasher, Family, Fold};

/// Direct addressing: an integer is its own hash. **Not universal.**
///
/// The concurrent maps mix its result, as they do a foreign hasher's, in a way that keeps dense ids
/// apart: the `2^d` ids from any multiple of `2^d` on still differ in their low `d` bits. So ids
/// below a map's reserved capacity never collide. In `LockFreeMap` each has a slot of its own, and
/// in `StripedMap` each bucket gets exactly its share. Strided ids, such as multiples of 4,096,
/// are spread too. The mix is fixed, so keys chosen against it make either map slow, and a table
/// that does not mix, such as std's, is slow on strided ids.
///
/// ```
/// use std::hash::BuildHasher;
/// use tidemap::hash::Direct;
///
/// assert_eq!(Direct.hash_one(42_u32), 42);
/// ```
#[derive(Clone, Copy, Default)]
pub struct Direct;

impl Direct {
    /// The hash of an integer.
    #[inline]
    #[must_use]
    pub fn hash(&self, key: u64) -> u64 {
        key
    }
}

impl Family for Direct {
    #[inline]
    fn absorb(&self, tail: u64, _: usize, word: u64) -> u64 {
        Fold::FIXED.absorb(tail, word)
    }

    #[inline]
    fn finish(&self, head: u64, tail: u64) -> u64 {
        self.hash(Fold::word(head, tail))
    }
}

impl BuildHasher for Direct {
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

impl fmt::Debug for Direct {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Direct").finish_non_exhaustive()
    }
}
