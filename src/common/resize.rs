//! The rule by which both maps double and halve.

use std::ops::RangeInclusive;

/// A table doubles when it passes its load limit and halves below a quarter of that limit.
///
/// Either change leaves the table half-way to its new limit, a factor of two from the next
/// change in both directions, so a length that hovers at a threshold resizes once.
#[derive(Clone, Copy)]
pub(crate) struct Rule {
    /// The load limit is this many entries...
    pub(crate) entries: usize,
    /// ...for this many buckets or slots.
    pub(crate) per: usize,
    /// The smallest table, a power of two.
    pub(crate) min: usize,
    /// The largest table, a power of two.
    pub(crate) max: usize,
}

impl Rule {
    /// The entries that a table of `size` holds before it doubles.
    #[inline]
    pub(crate) fn limit(self, size: usize) -> usize {
        (size / self.per).saturating_mul(self.entries)
    }

    /// The smallest table that holds `len` entries, if there is one.
    pub(crate) fn fit(self, len: usize) -> Option<usize> {
        let size = len.div_ceil(self.entries).checked_mul(self.per)?;
        let size = size.max(self.min).checked_next_power_of_two()?;
        (size <= self.max).then_some(size)
    }

    /// The size that a table of `size` should have when its length is known to lie in `len`.
    /// It is never below `floor`.
    pub(crate) fn wanted(self, size: usize, len: RangeInclusive<usize>, floor: usize) -> usize {
        let floor = floor.max(self.min);
        let mut size = size.max(floor);
        while size < self.max && *len.start() > self.limit(size) {
            size *= 2;
        }
        while size > floor && len.end().saturating_mul(4) < self.limit(size) {
            size /= 2;
        }
        size
    }
}

#[cfg(test)]
mod tests {
    use super::Rule;

    const RULE: Rule = Rule {
        entries: 1,
        per: 2,
        min: 4,
        max: 1 << 20,
    };

    #[test]
    fn doubles_past_the_limit_and_halves_below_a_quarter() {
        for (len, size) in [(32, 64), (33, 128), (8, 64), (7, 32), (0, 4)] {
            assert_eq!(RULE.wanted(64, len..=len, 0), size, "{len} entries");
        }
    }

    #[test]
    fn an_uncertain_length_or_a_floor_keeps_the_size() {
        assert_eq!(RULE.wanted(64, 7..=33, 0), 64);
        assert_eq!(RULE.wanted(64, 0..=0, 32), 32);
    }

    #[test]
    fn fits_exactly_or_not_at_all() {
        assert_eq!([0, 32, 33].map(|len| RULE.fit(len)), [4, 64, 128].map(Some));
        assert_eq!(RULE.fit((1 << 19) + 1), None);
        assert_eq!(RULE.fit(usize::MAX), None);
    }
}
