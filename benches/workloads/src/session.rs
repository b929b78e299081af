//! A map that is filled once and then sampled many times.

use std::borrow::Borrow;
use std::ops::Range;
use std::time::Duration;

use crate::adapter::Access;
use crate::churn::{self, Lane};
use crate::growth::resident;
use crate::keys::{self, Draws, Integers, Keys};
use crate::timing::{STEP, Task, deal, time_box};
use crate::{Job, Map, Metric, Reading, Workload};

/// Keys in one call of `get_many`.
const BATCH: usize = 64;

/// Replacements that a thread makes in one lane before it turns to its next.
const VISIT: u64 = 16;

pub(crate) struct Session<A, Y> {
    pub(crate) map: A,
    keys: Y,
    size: u64,
    /// Empty until a workload starts to replace keys.
    lanes: Vec<Lane>,
}

impl<A: Access<Map: Map<Y::Key>>, Y: Keys> Session<A, Y> {
    /// An empty map that is meant to reach `size` entries, and is not told so.
    pub(crate) fn new(size: u64) -> Self {
        let map = A::new(Map::with_capacity(0));
        Self {
            map,
            keys: Y::new(size),
            size,
            lanes: Vec::new(),
        }
    }

    /// Leaks the map. Its process ends after one sample, and dropping millions of entries
    /// would take longer than some samples do.
    pub(crate) fn abandon(self) {
        std::mem::forget(self);
    }

    pub(crate) fn insert(&self, numbers: Range<u64>, threads: usize) -> Duration {
        deal(numbers, threads, &|piece| {
            let map = self.map.enter();
            for number in piece {
                assert!(
                    map.insert(self.keys.owned(number), number),
                    "a new key was refused"
                );
            }
        })
    }

    /// Checks that the map holds every `step`-th key and no other, by its length and a sample.
    pub(crate) fn check(&self, step: u64) {
        let map = self.map.enter();
        let expected = self.size.div_ceil(step);
        assert_eq!(map.entries() as u64, expected, "the length is wrong");
        for index in (0..expected).step_by(expected.div_ceil(10_000) as usize) {
            let number = index * step;
            assert_eq!(
                map.get(self.keys.key(number).borrow()),
                Some(number),
                "a key was lost"
            );
        }
    }

    pub(crate) fn grow(&self, threads: usize) -> Vec<Reading> {
        let before = resident();
        let spent = self.insert(0..self.size, threads);
        let bytes = (resident() - before) / self.size as f64;
        self.check(1);
        vec![
            Reading::throughput(self.size, spent),
            Reading::new(Metric::Bytes, bytes),
        ]
    }

    /// Samples the steady workloads that run on either kind of key.
    pub(crate) fn sample(&mut self, job: &Job) -> Reading {
        match job.row.workload {
            Workload::Lookup => self.look_up(job, true),
            Workload::Miss => self.look_up(job, false),
            Workload::Churn => self.replace::<0>(job, 0),
            other => panic!("`{other}` does not run on {} keys", job.row.keys),
        }
    }

    fn look_up(&self, job: &Job, present: bool) -> Reading {
        let first = if present { 0 } else { self.size };
        self.read(job, |map, draws| {
            for _ in 0..STEP {
                let number = first + draws.below(self.size);
                let found = map.get(self.keys.key(number).borrow());
                assert!(found == present.then_some(number), "a look-up was wrong");
            }
        })
    }

    /// Times `step`, which does [`STEP`] look-ups, on every thread.
    fn read(&self, job: &Job, step: impl Fn(&A::Map, &mut Draws) + Copy + Send) -> Reading {
        assert!(
            self.lanes.is_empty(),
            "look-ups need a map that has not been churned"
        );
        let task = |thread| -> Task<'_> {
            let mut saved = Draws::new(job.seed, thread as u64);
            Box::new(move || {
                // A copy stays in a register, and off a line that another task's box may share.
                let mut draws = saved;
                step(&self.map.enter(), &mut draws);
                saved = draws;
                STEP
            })
        };
        time_box((0..job.row.threads).map(task).collect(), job)
    }

    /// Replaces the keys from `stable` up, with `READS` look-ups below it before each replacement.
    fn replace<const READS: u64>(&mut self, job: &Job, stable: u64) -> Reading {
        if self.lanes.is_empty() {
            self.lanes = Lane::cover(stable..self.size, self.size);
        }
        let (map, keys) = (&self.map, &self.keys);
        let visits = STEP.div_ceil(VISIT * (READS + 2));
        let shares = churn::share(&mut self.lanes, job.row.threads);
        let tasks = shares
            .into_iter()
            .zip(0..)
            .map(|(mut lanes, thread)| -> Task<'_> {
                let mut saved = (Draws::new(job.seed, thread), 0);
                Box::new(move || {
                    let map = map.enter();
                    let (mut draws, mut turn) = saved;
                    for _ in 0..visits {
                        turn = if turn + 1 == lanes.len() { 0 } else { turn + 1 };
                        let lane = &mut *lanes[turn];
                        for _ in 0..VISIT {
                            for _ in 0..READS {
                                let number = draws.below(stable);
                                let found = map.get(keys.key(number).borrow());
                                assert!(found == Some(number), "a look-up was wrong");
                            }
                            lane.replace(&*map, keys);
                        }
                    }
                    saved = (draws, turn);
                    visits * VISIT * (READS + 2)
                })
            });
        let reading = time_box(tasks.collect(), job);
        assert_eq!(
            map.enter().entries() as u64,
            self.size,
            "churn changed the length"
        );
        reading
    }
}

impl<A: Access<Map: Map<u64>>> Session<A, Integers> {
    /// Samples any steady workload.
    pub(crate) fn sample_integers(&mut self, job: &Job) -> Reading {
        match job.row.workload {
            Workload::Batch => self.batch(job),
            Workload::Mixed => self.replace::<18>(job, self.size / 2),
            _ => self.sample(job),
        }
    }

    fn batch(&self, job: &Job) -> Reading {
        self.read(job, |map, draws| {
            for _ in 0..STEP / BATCH as u64 {
                let (mut numbers, mut batch) = ([0; BATCH], [0; BATCH]);
                for (number, key) in numbers.iter_mut().zip(&mut batch) {
                    *number = draws.below(self.size);
                    *key = keys::integer(*number);
                }
                let mut answers = 0;
                map.get_many(&batch, |found| {
                    assert!(found == Some(numbers[answers]), "a look-up was wrong");
                    answers += 1;
                });
                assert!(answers == BATCH, "a batch was cut short");
            }
        })
    }
}
