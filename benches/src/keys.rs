//! Keys and random choices that cost next to nothing inside a timed loop.
//!
//! Each key has a number, which is also its value in the map, so a look-up can be checked
//! without touching memory.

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

/// The path with this number: 25 to 30 bytes, of which the first 14 are the same in all.
pub fn path(number: u32) -> String {
    let length = 25 + (integer(number.into()) % 6) as usize;
    let name = number.wrapping_mul(GOLDEN as u32);
    format!("/api/v2/items/{name:08x}/details")[..length].to_owned()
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

    /// A number below `bound`, in which the frequency of the `r`th is about 1/`r`.
    pub fn zipf(&mut self, bound: u64) -> u64 {
        let uniform = self.below(1 << 32) as f64 / (1u64 << 32) as f64;
        ((bound + 1) as f64).powf(uniform) as u64 - 1
    }
}
