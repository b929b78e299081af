//! What the counts so far say about the rest of the input: how many keys to make room for, how long
//! a batch may be, and whether to defer.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use super::partition::MAX_BATCH;

/// Below this many keys the shards grow on their own.
const MIN_KEYS: usize = 1 << 12;
/// From this many keys on the table outgrows a core's cache, and holding items back starts to pay.
const MANY_KEYS: usize = 1 << 16;
/// The most room that a guess may take, for keys or for deferred items, over the keys so far.
const MAX_GROWTH: usize = 8;
const SHORT_BATCH: usize = 512;

/// What is known of the input beforehand.
#[derive(Clone, Copy)]
pub(super) struct Input {
    /// The items that the table will ever be offered.
    pub(super) total: Option<usize>,
    /// Whether more than a short batch of them may be held back.
    pub(super) may_hold: bool,
}

/// Counts that threads add to a batch at a time, so they are close and not exact. Only speed and
/// memory depend on them.
#[repr(align(128))]
pub(super) struct Forecast {
    input: Input,
    items: AtomicUsize,
    keys: AtomicUsize,
    capacity: AtomicUsize,
    defers: AtomicBool,
}

impl Forecast {
    /// For a table that has `keys` in room for `capacity`.
    pub(super) fn new(input: Input, keys: usize, capacity: usize) -> Self {
        Self {
            input,
            items: keys.into(),
            keys: keys.into(),
            capacity: capacity.into(),
            defers: false.into(),
        }
    }

    /// Counts a batch, and returns the keys that the table should have room for.
    pub(super) fn add(&self, items: usize, new_keys: usize) -> usize {
        let items = self.items.fetch_add(items, Relaxed).saturating_add(items);
        let keys = self.keys.fetch_add(new_keys, Relaxed) + new_keys;
        let capacity = self.capacity.load(Relaxed);
        // Drawn from twice as many keys as there are items, three items in five occur only once.
        let pays =
            |total: usize| total / MAX_GROWTH <= keys && total <= population(items, keys) / 2;
        if self.input.may_hold && keys >= MANY_KEYS && self.input.total.is_some_and(pays) {
            self.defers.store(true, Relaxed);
        }
        if keys <= capacity.max(MIN_KEYS) || self.defers() {
            return capacity;
        }
        let wanted = self.next_capacity(items, keys);
        // Threads that pass the old capacity together must agree, or each would rebuild.
        match (self.capacity).compare_exchange(capacity, wanted, Relaxed, Relaxed) {
            Ok(_) => wanted,
            Err(agreed) => agreed,
        }
    }

    /// Whether batches are to be held until the input ends. Once true, it stays so.
    pub(super) fn defers(&self) -> bool {
        self.defers.load(Relaxed)
    }

    /// A long batch visits each page of a large table many times for one miss in the TLB.
    pub(super) fn max_batch(&self) -> usize {
        let keys = self.keys.load(Relaxed);
        if self.input.may_hold && keys >= MANY_KEYS {
            MAX_BATCH.min(keys / 8)
        } else {
            SHORT_BATCH
        }
    }

    /// Every rebuild of the index touches fresh pages and visits every key. A good guess at the
    /// final size saves most rebuilds, and leaves no unused room at the end.
    fn next_capacity(&self, items: usize, keys: usize) -> usize {
        let doubled = keys.saturating_mul(2);
        // The estimate holds only while repeats are the exception.
        let Some(total) = self.input.total.filter(|_| items < doubled) else {
            return doubled;
        };
        let mut expected = total.min(population(items, keys));
        // The steps are counted back from the end, so that the last and dearest is the longest.
        while expected / MAX_GROWTH >= keys {
            expected /= MAX_GROWTH - 1;
        }
        expected.max(doubled).min(total.max(keys))
    }
}

/// How many keys the items seem to be drawn from. By the birthday paradox, n draws from d keys
/// repeat about n² / 2d times. Keys of unequal frequency repeat more, which errs on the small side.
fn population(items: usize, keys: usize) -> usize {
    let repeats = items.saturating_sub(keys) as f64;
    ((items as f64).powi(2) / (2.0 * repeats)) as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    const ITEMS: usize = 2_000_000;

    /// The final capacity over the keys, and the same for the keys that all rebuilds visit.
    fn outcome(total: Option<usize>, mut key_of: impl FnMut(usize) -> usize) -> (f64, f64) {
        let (forecast, mut seen) = (
            Forecast::new(
                Input {
                    total,
                    may_hold: false,
                },
                0,
                0,
            ),
            vec![false; ITEMS],
        );
        let (mut keys, mut capacity, mut visited) = (0, 0, 0);
        for start in (0..ITEMS).step_by(500) {
            let batch = (start..start + 500).map(&mut key_of);
            let new_keys = (batch.filter(|&key| !std::mem::replace(&mut seen[key], true))).count();
            keys += new_keys;
            let wanted = forecast.add(500, new_keys);
            assert!(wanted / MAX_GROWTH <= keys);
            if wanted != std::mem::replace(&mut capacity, wanted) {
                visited += keys;
            }
        }
        (capacity as f64 / keys as f64, visited as f64 / keys as f64)
    }

    #[test]
    fn a_known_length_saves_most_rebuilding() {
        let (room, visited) = outcome(Some(ITEMS), |n| n);
        assert!(room == 1.0 && visited < 0.2, "{room} {visited}");

        let mut random = fastrand::Rng::with_seed(0);
        let (room, visited) = outcome(Some(ITEMS), |_| random.usize(..400_000));
        assert!(room < 1.5 && visited < 0.5, "{room} {visited}");
    }

    #[test]
    fn without_a_good_guess_the_capacity_doubles() {
        for (room, visited) in [outcome(None, |n| n), outcome(Some(ITEMS), |n| n / 10)] {
            assert!(
                (1.0..=2.0).contains(&room) && visited <= 2.0,
                "{room} {visited}"
            );
        }
    }
}
