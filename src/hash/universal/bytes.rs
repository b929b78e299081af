//! Turns one write of bytes into two words, such that writes of one length rarely agree.

use crate::hash::entropy::Entropy;
use crate::hash::mersenne::{product, shrink};

/// The bytes that one NH sum covers.
pub(super) const BLOCK: usize = 64;

const LOW_60: u64 = (1 << 60) - 1;

/// The random parameters for writes of more than 16 bytes.
#[derive(Clone)]
pub(super) struct BytesKey {
    pads: [[u64; 2]; BLOCK / 16],
    /// Where the polynomial over the blocks is evaluated. Both are below 2^60.
    points: [u64; 2],
    /// What the polynomial's value is multiplied by.
    factor: u64,
}

impl BytesKey {
    pub(super) fn draw(entropy: &mut impl Entropy) -> Self {
        Self {
            pads: std::array::from_fn(|_| [entropy.word(), entropy.word()]),
            points: [entropy.word() & LOW_60, entropy.word() & LOW_60],
            factor: entropy.word(),
        }
    }

    /// Up to 16 bytes are kept whole: the reads may overlap, but they cover every byte.
    #[inline]
    pub(super) fn digest(&self, bytes: &[u8]) -> [u64; 2] {
        let len = bytes.len();
        if len > 16 {
            let digest = self.compress(bytes);
            [digest as u64, (digest >> 64) as u64]
        } else if len >= 8 {
            [word(bytes, 0), word(bytes, len - 8)]
        } else if len >= 4 {
            [half_word(bytes, 0), half_word(bytes, len - 4)]
        } else if len > 0 {
            [
                u64::from(bytes[0]) << 8 | u64::from(bytes[len / 2]),
                u64::from(bytes[len - 1]),
            ]
        } else {
            [0, 0]
        }
    }

    /// Up to a block gives its NH sum.
    #[inline(never)]
    fn compress(&self, bytes: &[u8]) -> u128 {
        let len = bytes.len();
        if len > BLOCK {
            return self.compress_blocks(bytes);
        }
        assert!(len > 16);
        let ends = self
            .term(0, bytes, 0)
            .wrapping_add(self.term(1, bytes, len - 16));
        if len <= 32 {
            return ends;
        }
        ends.wrapping_add(self.term(2, bytes, 16))
            .wrapping_add(self.term(3, bytes, len - 32))
    }

    /// More gives the NH sum of its end, plus a multiple of a polynomial. The coefficients of that
    /// are the length and the NH sums of the blocks before the end.
    #[inline(never)]
    fn compress_blocks(&self, bytes: &[u8]) -> u128 {
        let len = bytes.len();
        assert!(len > BLOCK);
        let (mut value, mut rest) = (len as u64, bytes);
        while rest.len() > BLOCK {
            value = self.absorb(value, &rest[..BLOCK]);
            rest = &rest[BLOCK..];
        }
        // The end reaches back into the last block for the bytes that it lacks.
        let end = &bytes[len - BLOCK..];
        let mut sum = product(value, self.factor).wrapping_add(self.half_sum(1, end));
        if rest.len() > BLOCK / 2 {
            sum = sum.wrapping_add(self.half_sum(0, end));
        }
        sum
    }

    /// The NH sum of one half of a block.
    #[inline]
    fn half_sum(&self, half: usize, block: &[u8]) -> u128 {
        let (pad, at) = (2 * half, 32 * half);
        self.term(pad, block, at)
            .wrapping_add(self.term(pad + 1, block, at + 16))
    }

    /// One step of Horner's rule. `value` stays below 2^63 because the points are below 2^60.
    #[inline]
    fn absorb(&self, value: u64, block: &[u8]) -> u64 {
        let sum = self
            .half_sum(0, block)
            .wrapping_add(self.half_sum(1, block));
        // 60 bits of each half, so that different coefficients differ modulo the prime as well.
        let (high, low) = ((sum >> 64) as u64 & LOW_60, sum as u64 & LOW_60);
        shrink(product(value, self.points[0]) + product(high, self.points[1])) + low
    }

    /// The NH term of the 16 bytes from `at`.
    #[inline]
    fn term(&self, pad: usize, bytes: &[u8], at: usize) -> u128 {
        let [left, right] = self.pads[pad];
        product(
            word(bytes, at).wrapping_add(left),
            word(bytes, at + 8).wrapping_add(right),
        )
    }
}

#[inline]
fn word(bytes: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(bytes[at..at + 8].try_into().expect("eight bytes"))
}

#[inline]
fn half_word(bytes: &[u8], at: usize) -> u64 {
    u32::from_le_bytes(bytes[at..at + 4].try_into().expect("four bytes")).into()
}
