//! Turns the writes of a [`Hasher`] into the numbers that the textbook families are defined on.
//!
//! A key becomes a *head* word and a *tail* of further words. An integer key is its own head and
//! has no tail, so each family treats it exactly as the textbook does. In the tail every write
//! starts with a non-zero header that says how many words follow. Different keys therefore differ
//! even after padding with zeros.

use std::fmt;
use std::hash::{Hash, Hasher};

use super::entropy::Entropy;
use super::mersenne::{product, reduce, shrink};

/// What a family does with the words of a key. It is public only to bound [`DigitHasher`].
pub trait Family {
    /// Adds the word at `position` of the tail, counted from 1, to a running value that starts at 0.
    fn absorb(&self, tail: u64, position: usize, word: u64) -> u64;

    fn finish(&self, head: u64, tail: u64) -> u64;
}

impl<F: Family> Family for &F {
    #[inline]
    fn absorb(&self, tail: u64, position: usize, word: u64) -> u64 {
        (**self).absorb(tail, position, word)
    }

    #[inline]
    fn finish(&self, head: u64, tail: u64) -> u64 {
        (**self).finish(head, tail)
    }
}

/// The low bits of a header. The others hold its detail.
#[derive(Clone, Copy)]
enum Header {
    /// The key does not start with an integer, so its head of 0 means nothing.
    NoHead = 1,
    /// An integer that fits in the detail.
    Small,
    /// An integer in the next word.
    Large,
    /// The next word is the high half of the integer before it.
    HighHalf,
    /// As many bytes as the detail says follow, eight to a word.
    Bytes,
}

const HEADER_BITS: u32 = 3;

/// The [`Hasher`] of every family in this module but [`UniversalState`](super::UniversalState).
///
/// It tells integers apart by their unsigned value alone, whatever their width.
#[derive(Clone)]
pub struct DigitHasher<F> {
    family: F,
    head: u64,
    tail: u64,
    /// The words so far, the head included.
    words: usize,
}

impl<F: Family> DigitHasher<F> {
    #[inline]
    pub(super) fn new(family: F) -> Self {
        Self {
            family,
            head: 0,
            tail: 0,
            words: 0,
        }
    }

    /// The hash of one value. Given a reference to a family, it copies nothing and touches no
    /// reference count, as `build_hasher` does.
    #[inline]
    pub(super) fn hash_one(family: F, value: impl Hash) -> u64 {
        let mut hasher = Self::new(family);
        value.hash(&mut hasher);
        hasher.finish()
    }

    #[inline]
    fn push(&mut self, word: u64) {
        self.tail = self.family.absorb(self.tail, self.words, word);
        self.words += 1;
    }

    #[inline]
    fn header(&mut self, header: Header, detail: u64) {
        self.push(detail << HEADER_BITS | header as u64);
    }
}

impl<F: Family> Hasher for DigitHasher<F> {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        if self.words == 0 {
            self.words = 1;
            self.header(Header::NoHead, 0);
        }
        self.header(Header::Bytes, bytes.len() as u64);
        let mut words = bytes.chunks_exact(8);
        for word in &mut words {
            self.push(u64::from_le_bytes(word.try_into().expect("eight bytes")));
        }
        if !words.remainder().is_empty() {
            self.push(
                words
                    .remainder()
                    .iter()
                    .rfold(0, |word, &byte| word << 8 | u64::from(byte)),
            );
        }
    }

    #[inline]
    fn write_u64(&mut self, value: u64) {
        if self.words == 0 {
            (self.head, self.words) = (value, 1);
        } else if value.leading_zeros() >= HEADER_BITS {
            self.header(Header::Small, value);
        } else {
            self.header(Header::Large, 0);
            self.push(value);
        }
    }

    #[inline]
    fn write_u8(&mut self, value: u8) {
        self.write_u64(value.into());
    }

    #[inline]
    fn write_u16(&mut self, value: u16) {
        self.write_u64(value.into());
    }

    #[inline]
    fn write_u32(&mut self, value: u32) {
        self.write_u64(value.into());
    }

    #[inline]
    fn write_usize(&mut self, value: usize) {
        self.write_u64(value as u64);
    }

    #[inline]
    fn write_u128(&mut self, value: u128) {
        self.write_u64(value as u64);
        if value >> 64 != 0 {
            self.header(Header::HighHalf, 0);
            self.push((value >> 64) as u64);
        }
    }

    #[inline]
    fn finish(&self) -> u64 {
        let tail = if self.words == 0 {
            self.family.absorb(0, 1, Header::NoHead as u64)
        } else {
            self.tail
        };
        self.family.finish(self.head, tail)
    }
}

impl<F> fmt::Debug for DigitHasher<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DigitHasher").finish_non_exhaustive()
    }
}

/// Folds a whole key into one word, for the families that are defined on one.
///
/// The halves of the tail's words are the coefficients of a polynomial in two variables, modulo
/// 2^61 - 1, and its value is added to the head. It has no constant term, so two keys with
/// different tails of up to `n` words fold alike at a share of `n / 2^60` of the points at most.
#[derive(Clone, Copy)]
pub(super) struct Fold([u64; 2]);

impl Fold {
    /// For the fixed methods: the first 60 bits of the fractions of √2 and √3.
    pub(super) const FIXED: Self = Self([0x06a0_9e66_7f3b_cc90, 0x0bb6_7ae8_584c_aa73]);

    pub(super) fn draw(entropy: &mut impl Entropy) -> Self {
        Self([entropy.word() >> 4, entropy.word() >> 4])
    }

    #[inline]
    pub(super) fn absorb(self, tail: u64, word: u64) -> u64 {
        shrink(product(tail + (word & 0xffff_ffff), self.0[0]) + product(word >> 32, self.0[1]))
    }

    #[inline]
    pub(super) fn word(head: u64, tail: u64) -> u64 {
        head.wrapping_add(reduce(tail.into()))
    }
}
