//! No path through a resize keeps memory: one that turns back, is cleared, drained or dropped.

use fastrand::Rng;
use tidemap::Stats;

use super::super::with_capacity;
use super::*;

const KIB: usize = 1 << 10;

/// A map that holds the keys below `len`, and the most that was reserved since it last shrank to fit.
struct History {
    map: Numbers,
    len: u64,
    floor: usize,
}

impl History {
    fn fill_to(&mut self, len: u64) {
        (self.len..len).for_each(|key| _ = self.map.insert(key, key));
        (len..self.len).for_each(|key| _ = self.map.remove(&key));
        self.len = len;
    }

    /// Inserts until the doubling that is due at `limit` is `progress` done, or is evidently over.
    fn fill_into_doubling(&mut self, limit: u64, progress: f64) {
        self.fill_to(limit);
        let buckets = self.map.stats().buckets;
        let there = |stats: Stats| match stats.migration {
            Some(resize) => resize.to > resize.from && resize.progress >= progress,
            None => stats.buckets > buckets,
        };
        while self.len < limit + limit / 4 && !there(self.map.stats()) {
            self.fill_to(self.len + 1 + limit / 1000);
        }
    }

    /// One random change, with lengths of about `size`. Many end part of the way through a resize.
    fn step(&mut self, mut rng: Rng, size: u64) {
        let capacity = self.map.capacity() as u64;
        match rng.u8(..16) {
            0..5 if capacity <= 2 * size => self.fill_into_doubling(capacity, 0.8 * rng.f64()),
            0..7 => self.fill_to(size.min(capacity / 4 - rng.u64(..=capacity / 16))),
            7..9 => self.fill_to(rng.u64(..size) >> rng.u8(..6)),
            9..11 => {
                self.map.clear();
                self.len = 0;
            }
            11 => {
                let mut drain = self.map.drain();
                drain.nth(rng.usize(..=self.len as usize));
                self.len = 0;
            }
            12 => {
                while self.map.pop().is_some() {}
                self.len = 0;
            }
            13 => {
                self.len = rng.u64(..=self.len) / 4;
                self.map.retain(|&key, _| key < self.len);
            }
            14 => {
                let more = rng.usize(..size as usize);
                self.map.reserve(more);
                self.floor = self.floor.max(self.len as usize + more);
            }
            _ if rng.u8(..4) == 0 => {
                self.map.shrink_to_fit();
                self.floor = 0;
            }
            _ => self.map.finish_resize(),
        }
    }
}

#[test]
fn after_any_history_a_map_is_about_as_large_as_a_fresh_one() {
    let _watchdog = watchdog();
    let meter = Meter::start();
    for seed in seeds() {
        let (mut rng, hasher) = (Rng::with_seed(seed), UniversalState::with_seed(seed));
        let size = [200, 1000, 3000][seed as usize % 3];
        let before = meter.live();
        let held = || meter.live().saturating_sub(before);
        let floor = if seed % 5 == 0 {
            0
        } else {
            rng.usize(..size as usize)
        };
        let map = with_capacity(floor, hasher.clone());
        let mut history = History { map, len: 0, floor };
        // A leak of a few bytes a turn shows only when the same turn is taken again and again.
        for _ in 0..3 {
            let steps = Vec::from_iter((0..rng.u8(2..5)).map(|_| rng.u64(..)));
            let peaks = [(); 3].map(|()| {
                for &step in steps.iter().cycle().take(6 * steps.len()) {
                    history.step(Rng::with_seed(step), size);
                }
                meter.take_peak()
            });
            assert!(
                peaks[2] <= peaks[1].max(peaks[0]) * 9 / 8 + 8 * KIB,
                "seed {seed}: {peaks:?}"
            );
        }
        if seed % 4 != 3 {
            history.map.finish_resize();
            settle(&history.map);
            let used = held();
            let fresh = with_capacity(history.floor, hasher);
            fresh.insert_many(pairs(0..history.len));
            // A table halves only below a quarter of its limit, and a resize may round up once more.
            let allowed = 8 * (held() - used) + 64 * KIB;
            assert!(used < allowed, "seed {seed}: {used} bytes of {allowed}");
            assert!(history.map == fresh, "seed {seed}");
        }
        drop(history);
        assert!(held() < 32 * KIB, "seed {seed}: {} bytes left", held());
    }
}

#[test]
fn batches_that_end_anywhere_in_a_doubling_and_are_cleared_leave_nothing() {
    let _watchdog = watchdog();
    let meter = Meter::start();
    for progress in [0.0, 0.3, 0.6, 0.9] {
        let (len, floor) = (0, 15_000);
        let map = with_capacity(floor, UniversalState::with_seed(1));
        let mut history = History { map, len, floor };
        let limit = history.map.capacity() as u64;
        let heaps = [(); 3].map(|()| {
            for _ in 0..2 + scaled(12) {
                history.fill_into_doubling(limit, progress);
                history.map.clear();
                history.len = 0;
            }
            settle(&history.map);
            meter.live()
        });
        assert!(
            heaps[2] <= heaps[0].max(heaps[1]) + 32 * KIB,
            "at {progress}: {heaps:?}"
        );
    }
}
