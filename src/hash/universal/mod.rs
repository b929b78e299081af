//! The default hasher.

mod bytes;
mod frame;

use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};

use super::entropy::{Entropy, Fresh, Seeded};
use frame::{Frame, Key, Kind};

/// The default hasher: a function drawn at random from a universal family over whole keys.
///
/// ```
/// use std::hash::BuildHasher;
/// use tidemap::hash::UniversalState;
///
/// let state = UniversalState::new();
/// assert_eq!(state.hash_one("tide"), state.hash_one(String::from("tide")));
/// assert_ne!(state.hash_one(("ti", "de")), state.hash_one(("t", "ide")));
/// ```
///
/// # Guarantee
///
/// Take two keys that make different sequences of [`Hasher`] writes, neither with more than `n`
/// writes and bytes together, chosen without knowledge of the function. Then any `k` bits of their
/// hashes agree with probability at most
///
/// ```text
/// 1 / 2^k  +  (n + 64) / 2^60
/// ```
///
/// over the draw. Sequences differ if they do in any value, width, length or boundary; only the
/// sign of an integer type is ignored, and `usize` counts as `u64`. The second term vanishes for
/// integers and for strings of up to 16 bytes, whose hashes are exactly pairwise independent. So in
/// a chained table at load `a`, every key set has an expected `1 + a` entries in a key's chain.
///
/// # Why it holds
///
/// Each step has parameters of its own, independent of what the steps before it produce.
///
/// 1. A write of more than 16 bytes shrinks to two words. Each 64-byte block gives an NH sum
///    `Σ (x[2i] + k[2i]) (x[2i+1] + k[2i+1])`, and two different blocks give any one difference of
///    sums with probability at most 2^-64. In a longer write, the length and 120 bits of each sum
///    but the last (2^-55) are the coefficients of a polynomial modulo 2^61 - 1. It is evaluated at
///    a random point (2^-60 a block), multiplied by a random word (2^-64) and added to the last sum.
/// 2. Writes are packed with their kinds and lengths into frames of four words, from which they
///    could be read back. Every frame but the last is hashed to 60 bits by multiply-shift (2^-59)
///    and becomes a non-zero coefficient of a second polynomial (2^-60 a frame).
/// 3. The last frame and that polynomial's value are five words `x[i]`. The top half of
///    `b + Σ a[i] x[i]` modulo 2^128 is uniform and pairwise independent (Dietzfelbinger's
///    multiply-add-shift). If the earlier frames differ, this rests on `b` and the polynomial's
///    factor alone, which step 2 does not use; otherwise that term is the same for both keys.
/// 4. A fixed bijection scrambles the result, which keeps a uniform pair uniform.
///
/// # What it does not promise
///
/// - It is no MAC. Someone who sees hashes, iteration order or timings can learn the function and
///   then choose colliding keys. Where that is a threat, use std's `RandomState`.
/// - The proof takes the parameters as uniform. [`new`](Self::new) gets them from SipHash under a
///   key from the operating system, and [`with_seed`](Self::with_seed) from a plain generator.
/// - Pairwise independence does not bound linear probing. Step 4 makes it behave as under a random
///   function on every key set that the tests try, but that is measured, not proved.
/// - Hashes may change between versions of this crate and between platforms: do not store them.
#[derive(Clone)]
pub struct UniversalState {
    key: Key,
}

impl UniversalState {
    /// Draws a fresh function. It allocates nothing and takes no lock.
    ///
    /// ```
    /// # use std::hash::BuildHasher;
    /// # use tidemap::hash::UniversalState;
    /// assert_ne!(UniversalState::new().hash_one(7), UniversalState::new().hash_one(7));
    /// ```
    #[must_use]
    pub fn new() -> Self {
        Self::draw(&mut Fresh::new())
    }

    /// The function that `seed` stands for, the same in every run.
    ///
    /// Whoever knows the seed can choose colliding keys.
    ///
    /// ```
    /// # use std::hash::BuildHasher;
    /// # use tidemap::hash::UniversalState;
    /// let hash = |seed| UniversalState::with_seed(seed).hash_one("tide");
    /// assert_eq!(hash(1), hash(1));
    /// assert_ne!(hash(1), hash(2));
    /// ```
    #[must_use]
    pub fn with_seed(seed: u64) -> Self {
        Self::draw(&mut Seeded(seed))
    }

    pub(crate) fn draw(entropy: &mut impl Entropy) -> Self {
        Self {
            key: Key::draw(entropy),
        }
    }
}

impl Default for UniversalState {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for UniversalState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("UniversalState").finish_non_exhaustive()
    }
}

impl BuildHasher for UniversalState {
    type Hasher = UniversalHasher;

    #[inline]
    fn build_hasher(&self) -> UniversalHasher {
        UniversalHasher {
            key: self.key.clone(),
            frame: Frame::EMPTY,
        }
    }

    #[inline]
    fn hash_one<T: Hash>(&self, value: T) -> u64 {
        let mut hasher = Borrowing {
            key: &self.key,
            frame: Frame::EMPTY,
        };
        value.hash(&mut hasher);
        hasher.finish()
    }
}

/// The [`Hasher`] of [`UniversalState`].
///
/// It holds a copy of the parameters. [`BuildHasher::hash_one`] gives the same hash without one.
#[derive(Clone)]
pub struct UniversalHasher {
    key: Key,
    frame: Frame,
}

impl fmt::Debug for UniversalHasher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("UniversalHasher").finish_non_exhaustive()
    }
}

impl Hasher for UniversalHasher {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        self.frame.bytes(&self.key, bytes);
    }

    #[inline]
    fn write_u8(&mut self, value: u8) {
        self.frame
            .narrow(&self.key, Kind::U8, value.into(), u8::BITS);
    }

    #[inline]
    fn write_u16(&mut self, value: u16) {
        self.frame
            .narrow(&self.key, Kind::U16, value.into(), u16::BITS);
    }

    #[inline]
    fn write_u32(&mut self, value: u32) {
        self.frame.half_word(&self.key, value);
    }

    #[inline]
    fn write_u64(&mut self, value: u64) {
        self.frame.word(&self.key, Kind::U64, value);
    }

    #[inline]
    fn write_usize(&mut self, value: usize) {
        self.frame.word(&self.key, Kind::U64, value as u64);
    }

    #[inline]
    fn write_u128(&mut self, value: u128) {
        self.frame.wide(&self.key, value);
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.frame.finish(&self.key)
    }
}

/// [`UniversalHasher`] without the copy of the parameters.
struct Borrowing<'a> {
    key: &'a Key,
    frame: Frame,
}

impl Hasher for Borrowing<'_> {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        self.frame.bytes(self.key, bytes);
    }

    #[inline]
    fn write_u8(&mut self, value: u8) {
        self.frame
            .narrow(self.key, Kind::U8, value.into(), u8::BITS);
    }

    #[inline]
    fn write_u16(&mut self, value: u16) {
        self.frame
            .narrow(self.key, Kind::U16, value.into(), u16::BITS);
    }

    #[inline]
    fn write_u32(&mut self, value: u32) {
        self.frame.half_word(self.key, value);
    }

    #[inline]
    fn write_u64(&mut self, value: u64) {
        self.frame.word(self.key, Kind::U64, value);
    }

    #[inline]
    fn write_usize(&mut self, value: usize) {
        self.frame.word(self.key, Kind::U64, value as u64);
    }

    #[inline]
    fn write_u128(&mut self, value: u128) {
        self.frame.wide(self.key, value);
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.frame.finish(self.key)
    }
}
