//! The order in which a traversal visits the parts of a table.

use std::ops::Range;

/// Some of the `2^bits` parts that a table was cut into when a traversal began.
///
/// A part is a set of hashes, so it means the same keys whatever size the table takes later.
/// Parts come in a scattered order: in table order, copying a map into a smaller one with the
/// same hasher would pile the keys up in one region, at quadratic cost.
#[derive(Clone, Debug)]
pub(crate) struct Span {
    bits: u32,
    turns: Range<usize>,
}

impl Span {
    pub(crate) const EMPTY: Self = Self {
        bits: 0,
        turns: 0..0,
    };

    /// All of `2^bits` parts.
    pub(crate) fn whole(bits: u32) -> Self {
        Self {
            bits,
            turns: 0..1 << bits,
        }
    }

    pub(crate) fn bits(&self) -> u32 {
        self.bits
    }

    /// The part that comes `turns` after the next one, to prefetch it.
    #[inline]
    pub(crate) fn ahead(&self, turns: usize) -> usize {
        self.part(self.turns.start.wrapping_add(turns))
    }

    /// Hands over the later half, if at least two parts are left.
    #[cfg(feature = "rayon")]
    pub(crate) fn split(&mut self) -> Option<Self> {
        let half = self.turns.len() / 2;
        let end = self.turns.end;
        self.turns.end -= half;
        (half > 0).then(|| Self {
            bits: self.bits,
            turns: end - half..end,
        })
    }

    /// A polynomial with an odd linear and an even square term permutes the numbers modulo
    /// every power of two, so a smaller table too is filled evenly, one round after another.
    #[inline]
    fn part(&self, turn: usize) -> usize {
        let factor = turn.wrapping_mul(0x7F4A_7C16).wrapping_add(0x9E37_79B9);
        turn.wrapping_mul(factor) & ((1 << self.bits) - 1)
    }
}

impl Iterator for Span {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        self.turns.next().map(|turn| self.part(turn))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_part_comes_once() {
        for bits in 0..14 {
            let mut parts: Vec<_> = super::Span::whole(bits).collect();
            parts.sort_unstable();
            assert!(parts.into_iter().eq(0..1 << bits));
        }
    }
}
