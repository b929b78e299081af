//! Guessing the number of distinct items from the start of the input.
//!
//! Growing a table to millions of keys costs almost as much as inserting them, most of it in the
//! last doublings. Making room while the table is still small saves those.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

/// A smaller table grows cheaply, and is too small a sample.
const LEAST_KEYS: usize = 1 << 16;
/// The most that a wrong guess can multiply the table's size by.
const MOST_GROWTH: usize = 8;

/// Counts that threads add to a batch at a time, so they are close and not exact.
pub(super) struct Forecast {
    total: Option<usize>,
    items: AtomicUsize,
    keys: AtomicUsize,
    given: AtomicBool,
}

impl Forecast {
    /// For a table that has `keys`, and will be offered `total` items. Without that, no guess is made.
    pub(super) fn new(keys: usize, total: Option<usize>) -> Self {
        Self {
            total,
            items: keys.into(),
            keys: keys.into(),
            given: false.into(),
        }
    }

    /// Counts a batch. Returns the keys so far and, to one caller at most, the keys still to come.
    pub(super) fn add(&self, items: usize, new_keys: usize) -> (usize, Option<usize>) {
        let items = self.items.fetch_add(items, Relaxed).saturating_add(items);
        let keys = self.keys.fetch_add(new_keys, Relaxed) + new_keys;
        let to_come = self.total.and_then(|total| {
            // By the birthday paradox, n draws from d keys repeat about n² / 2d times. Keys of
            // unequal frequency repeat more, which errs on the small side.
            let repeats = items.saturating_sub(keys).max(1);
            let expected = total.min(((items as f64).powi(2) / (2.0 * repeats as f64)) as usize);
            let due = keys >= LEAST_KEYS && (2..MOST_GROWTH).contains(&(expected / keys));
            (due && !self.given.swap(true, Relaxed)).then(|| expected - keys)
        });
        (keys, to_come)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The keys so far and in all, for each guess made while `key_of` gives 2,000,000 items.
    fn guesses(
        total: Option<usize>,
        mut key_of: impl FnMut(usize) -> usize,
    ) -> Vec<(usize, usize)> {
        let (forecast, mut seen) = (Forecast::new(0, total), vec![false; 2_000_000]);
        let guess = |batch: usize| {
            let keys = (500 * batch..).take(500).map(&mut key_of);
            let new_keys = keys.filter(|&key| !std::mem::replace(&mut seen[key], true));
            let (keys, to_come) = forecast.add(500, new_keys.count());
            Some((keys, keys + to_come?))
        };
        (0..4_000).filter_map(guess).collect()
    }

    #[test]
    fn one_guess_comes_early_and_is_close() {
        assert_eq!(guesses(Some(2_000_000), |n| n), [(250_500, 2_000_000)]);

        let mut random = fastrand::Rng::with_seed(0);
        let made = guesses(Some(2_000_000), |_| random.usize(..400_000));
        assert!(
            matches!(made[..], [(..70_000, 360_000..440_000)]),
            "{made:?}"
        );
    }

    #[test]
    fn few_keys_or_an_unknown_length_give_no_guess() {
        assert_eq!(guesses(None, |n| n), []);
        assert_eq!(guesses(Some(2_000_000), |n| n % 50_000), []);
        assert_eq!(guesses(Some(2_000_000), |n| n / 100), []);
    }
}
