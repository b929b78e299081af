//! Which of a stripe's buckets hold entries, so that a walk of a sparse table skips the rest.

use crate::error::TryReserveError;
use crate::raw::try_box;
use crate::sync::TINY;
use crate::sync::hooks::{self, Work};
use std::alloc::Layout;

/// Up to this many buckets, looking at each is as quick.
const FEW: usize = if TINY { 1 } else { 8 };

/// A bit for each bucket, by its row: its index without the stripe's bits. A clear bit means an
/// empty bucket. A stripe of few buckets has no bits, and any may hold entries.
#[derive(Default)]
#[allow(clippy::box_collection, reason = "a stripe has room for one word")]
pub(super) struct Occupancy(Option<Box<Vec<u64>>>);

impl Occupancy {
    pub(super) fn set(&mut self, row: usize, occupied: bool) {
        if let Some(words) = &mut self.0 {
            let word = &mut words[row / 64];
            *word = *word & !(1 << (row % 64)) | u64::from(occupied) << (row % 64);
        }
    }

    pub(super) fn may_hold(&self, row: usize) -> bool {
        (self.0.as_ref()).is_none_or(|words| words[row / 64] >> (row % 64) & 1 == 1)
    }

    /// The first of `row`, `row + stride`, ... below `rows` that may hold entries. The stride is a
    /// power of two.
    pub(super) fn next(&self, mut row: usize, stride: usize, rows: usize) -> Option<usize> {
        while row < rows {
            hooks::count(Work::Scanned, 1);
            if self.may_hold(row) {
                return Some(row);
            }
            row += match &self.0 {
                Some(words) if stride < 64 => {
                    let every_stride = u64::MAX / ((1 << stride) - 1);
                    match words[row / 64] >> (row % 64) & every_stride {
                        0 => (64 - row % 64).next_multiple_of(stride),
                        ahead => ahead.trailing_zeros() as usize,
                    }
                }
                _ => stride,
            };
        }
        None
    }

    /// Makes room for a stripe that grows from `before` to `rows` buckets.
    pub(super) fn grow(&mut self, before: usize, rows: usize) -> Result<(), TryReserveError> {
        let len = rows.div_ceil(64);
        if rows <= FEW || self.0.as_ref().is_some_and(|words| words.len() >= len) {
            return Ok(());
        }
        let (len, mut longer) = (len.next_power_of_two(), Vec::new());
        longer
            .try_reserve_exact(len)
            .map_err(|_| TryReserveError::AllocError {
                layout: Layout::array::<u64>(len).expect("the buckets are far larger"),
            })?;
        match &self.0 {
            Some(words) => longer.extend_from_slice(words),
            None => longer.push((1 << before) - 1),
        }
        longer.resize(len, 0);
        self.0 = Some(try_box(longer)?);
        Ok(())
    }

    /// Gives back what a stripe of `rows` buckets does not need.
    pub(super) fn trim(&mut self, rows: usize) {
        let len = rows.div_ceil(64).next_power_of_two();
        match &mut self.0 {
            _ if rows <= FEW => self.0 = None,
            Some(words) if words.len() > len => {
                let mut shorter = Vec::new();
                if shorter.try_reserve_exact(len).is_ok() {
                    shorter.extend_from_slice(&words[..len]);
                    **words = shorter;
                }
            }
            _ => {}
        }
    }

    pub(super) fn heap_bytes(&self) -> usize {
        (self.0.as_ref()).map_or(0, |words| size_of::<Vec<u64>>() + 8 * words.len())
    }
}

#[cfg(test)]
mod tests {
    use super::Occupancy;

    #[test]
    fn next_agrees_with_a_plain_loop() {
        let mut random = fastrand::Rng::with_seed(1);
        for rows in [9, 64, 65, 700] {
            let mut bits = Occupancy::default();
            bits.grow(0, rows).unwrap();
            (0..rows).for_each(|row| bits.set(row, random.u8(..) < 12));
            for (row, stride) in (0..rows).flat_map(|row| (0..9).map(move |log| (row, 1 << log))) {
                let plain = (row..rows).step_by(stride).find(|&row| bits.may_hold(row));
                assert_eq!(bits.next(row, stride, rows), plain);
            }
        }
    }
}
