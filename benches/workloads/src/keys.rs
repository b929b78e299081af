//! Keys and random choices that cost next to nothing inside a timed loop.
//!
//! Each key has a number, which is also its value in the map, so a look-up can be checked
//! without touching memory.

use std::borrow::Borrow;

use crate::Key;

const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// The integer key with this number. Distinct numbers give distinct, scattered keys.
#[inline]
pub fn integer(number: u64) -> u64 {
    let spread = number.wrapping_add(1).wrapping_mul(GOLDEN);
    spread ^ (spread >> 32)
}

/// The string key with this number: 8 to 24 bytes, of which the first 8 tell it from the others.
pub fn string(number: u32) -> String {
    let noise = integer(number.into());
    let mut text = format!("{:08x}{noise:016x}", number.wrapping_mul(GOLDEN as u32));
    text.truncate(8 + (noise % 17) as usize);
    text
}

/// A linear congruential generator: two multiplications a draw, and no memory.
#[derive(Clone, Copy, Debug)]
pub struct Draws(u64);

impl Draws {
    /// One of many unrelated streams for a seed.
    #[inline]
    pub fn new(seed: u64, stream: u64) -> Self {
        Self(integer(integer(seed) ^ stream))
    }

    /// A number below `bound`, which must be at most 2^32.
    #[inline]
    pub fn below(&mut self, bound: u64) -> u64 {
        self.0 = self
            .0
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(GOLDEN);
        ((self.0 >> 32) * bound) >> 32
    }
}

/// The keys for a map of `size` entries. Generation `g` has the numbers from `g * size`.
pub(crate) trait Keys: Sync + 'static {
    type Key: Key;

    /// How many generations pass before the keys come round again.
    const GENERATIONS: u64;

    fn new(size: u64) -> Self;
    fn key(&self, number: u64) -> impl Borrow<Self::Key>;

    #[inline]
    fn owned(&self, number: u64) -> Self::Key {
        self.key(number).borrow().clone()
    }
}

pub(crate) struct Integers;

impl Keys for Integers {
    type Key = u64;
    const GENERATIONS: u64 = 1 << 32;

    fn new(_: u64) -> Self {
        Self
    }

    #[inline]
    fn key(&self, number: u64) -> impl Borrow<u64> {
        integer(number)
    }
}

/// Made beforehand, since formatting a string costs more than looking it up.
pub(crate) struct Strings(Vec<String>);

impl Keys for Strings {
    type Key = String;
    const GENERATIONS: u64 = 2;

    fn new(size: u64) -> Self {
        Self((0..(size * Self::GENERATIONS) as u32).map(string).collect())
    }

    #[inline]
    fn key(&self, number: u64) -> impl Borrow<String> {
        &self.0[number as usize]
    }
}
