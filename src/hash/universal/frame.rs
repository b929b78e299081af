//! Packs a key's writes into a few words and hashes those.
//!
//! For a key of fixed shape every branch here is decided at compile time, and the digits that are
//! known to be zero cost nothing. That leaves a `u64` with three multiplications.

use super::bytes::{BLOCK, BytesKey};
use crate::hash::entropy::Entropy;
use crate::hash::mersenne::{product, shrink};
use crate::hash::scramble;

const WORDS: usize = 3;

/// The parameters of one function. The proof needs every field independent of every other.
#[derive(Clone)]
pub(super) struct Key {
    offset: u128,
    word_factors: [u128; WORDS],
    log_factor: u128,
    earlier_factor: u128,
    /// Where the polynomial over full frames is evaluated. Below 2^60.
    point: u64,
    bytes: BytesKey,
}

impl Key {
    pub(super) fn draw(entropy: &mut impl Entropy) -> Self {
        Self {
            offset: entropy.wide(),
            word_factors: std::array::from_fn(|_| entropy.wide()),
            log_factor: entropy.wide(),
            earlier_factor: entropy.wide(),
            point: entropy.word() >> 4,
            bytes: BytesKey::draw(entropy),
        }
    }
}

/// What a write was. None is zero, so a log reads back in exactly one way.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    U8 = 1,
    U16,
    U32,
    U64,
    U128,
    Bytes,
    /// A `u32` in a word, because the log had no room for it.
    U32InWord,
}

const KIND_BITS: u32 = 3;

/// The latest writes, without loss, and a digest of those before them.
///
/// ```text
/// words:  [newest, older, oldest]       wide integers, digests of bytes
/// log:    0 ... | detail kind | detail kind      one record a write, the newest lowest
/// ```
///
/// The detail is the value of a narrow integer, or the length of a write of bytes.
#[derive(Clone)]
pub(super) struct Frame {
    words: [u64; WORDS],
    log: u64,
    free_words: usize,
    free_bits: u32,
    /// The polynomial over the frames that filled up. Below 2^63.
    earlier: u64,
}

impl Frame {
    pub(super) const EMPTY: Self = Self {
        words: [0; WORDS],
        log: 0,
        free_words: WORDS,
        free_bits: u64::BITS,
        earlier: 0,
    };

    #[inline]
    pub(super) fn narrow(&mut self, key: &Key, kind: Kind, value: u32, bits: u32) {
        self.record(key, kind, value.into(), bits, 0);
    }

    #[inline]
    pub(super) fn half_word(&mut self, key: &Key, value: u32) {
        if self.free_bits >= u32::BITS + KIND_BITS {
            self.narrow(key, Kind::U32, value, u32::BITS);
        } else {
            self.word(key, Kind::U32InWord, value.into());
        }
    }

    #[inline]
    pub(super) fn word(&mut self, key: &Key, kind: Kind, value: u64) {
        self.record(key, kind, 0, 0, 1);
        self.words = [value, self.words[0], self.words[1]];
    }

    #[inline]
    pub(super) fn wide(&mut self, key: &Key, value: u128) {
        self.record(key, Kind::U128, 0, 0, 2);
        self.words = [value as u64, (value >> 64) as u64, self.words[0]];
    }

    // Out of line it makes a string through `build_hasher` take 172 instructions, not 95. Forcing
    // its callers inline as well keeps std's `write_str` out of line, which is worse.
    #[inline(always)]
    pub(super) fn bytes(&mut self, key: &Key, bytes: &[u8]) {
        let [first, second] = key.bytes.digest(bytes);
        // Past one block the digest covers the length.
        self.record(key, Kind::Bytes, bytes.len().min(BLOCK + 1) as u64, 8, 2);
        self.words = [first, second, self.words[0]];
    }

    /// Logs a write and makes room for its words.
    #[inline]
    fn record(&mut self, key: &Key, kind: Kind, detail: u64, detail_bits: u32, words: usize) {
        let bits = detail_bits + KIND_BITS;
        if self.free_words < words || self.free_bits < bits {
            // Never zero, so that polynomials over different numbers of frames differ.
            let coefficient = (self.dot(key) >> 68) as u64 + 1;
            let earlier = shrink(product(self.earlier, key.point)) + coefficient;
            *self = Self {
                earlier,
                ..Self::EMPTY
            };
        }
        self.log = (self.log << bits) + (detail << KIND_BITS) + kind as u64;
        self.free_bits -= bits;
        self.free_words -= words;
    }

    #[inline]
    fn dot(&self, key: &Key) -> u128 {
        // Shifted so that the commonest key, one word, has a zero here.
        let log = self.log.wrapping_sub(Kind::U64 as u64);
        times(key.word_factors[0], self.words[0])
            .wrapping_add(times(key.word_factors[1], self.words[1]))
            .wrapping_add(times(key.word_factors[2], self.words[2]))
            .wrapping_add(times(key.log_factor, log))
    }

    #[inline]
    pub(super) fn finish(&self, key: &Key) -> u64 {
        let sum = self
            .dot(key)
            .wrapping_add(times(key.earlier_factor, self.earlier));
        scramble((sum.wrapping_add(key.offset) >> 64) as u64)
    }
}

#[inline]
fn times(factor: u128, digit: u64) -> u128 {
    factor.wrapping_mul(digit.into())
}
