//! Direct addressing.

use super::digits::{Fold, word_family};

/// Direct addressing: an integer is its own hash. **Not universal.**
///
/// Ids below a map's reserved capacity never collide. In `LockFreeMap` each has a slot of its own,
/// and every look-up takes one probe. `StripedMap` has room for several entries in a bucket, and
/// each bucket gets exactly its share. Keys that agree in their low bits, such as multiples of
/// 4,096, make either map slow.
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

word_family!(Direct, |_| Fold::FIXED);
