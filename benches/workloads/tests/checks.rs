//! Every workload passes a correct map and refuses a faulty one.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use tidemap_workloads::{Counter, Job, Key, Map, Row, Runners, Workload};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    /// Claims now and then to have stored what it has not.
    LosesWrites,
    /// Answers look-ups with another value, present or not.
    InventsValues,
    /// Claims to have removed what it has not.
    KeepsRemoved,
}

/// The fault of the maps made next. Runners take no arguments, so there is only one test.
static FAULT: Mutex<Option<Fault>> = Mutex::new(None);

struct Model<K> {
    entries: Mutex<HashMap<K, u64>>,
    fault: Option<Fault>,
    writes: AtomicU64,
}

impl<K> Model<K> {
    fn loses_write(&self) -> bool {
        self.fault == Some(Fault::LosesWrites) && self.writes.fetch_add(1, Relaxed) % 50 == 1
    }
}

impl<K: Key> Map<K> for Model<K> {
    fn with_capacity(_: usize) -> Self {
        Self {
            entries: Mutex::default(),
            fault: *FAULT.lock().unwrap(),
            writes: AtomicU64::new(0),
        }
    }

    fn get(&self, key: &K) -> Option<u64> {
        let value = self.entries.lock().unwrap().get(key).copied();
        // The first look-ups are the check after filling; the fault is for the timed loop to find.
        let invents =
            self.fault == Some(Fault::InventsValues) && self.writes.fetch_add(1, Relaxed) >= SIZE;
        if invents { Some(u64::MAX) } else { value }
    }

    fn insert(&self, key: K, value: u64) -> bool {
        self.loses_write() || self.entries.lock().unwrap().insert(key, value).is_none()
    }

    fn update(&self, key: &K) -> bool {
        self.get(key).is_some()
    }

    fn remove(&self, key: &K) -> bool {
        self.fault == Some(Fault::KeepsRemoved)
            || self.entries.lock().unwrap().remove(key).is_some()
    }

    fn entries(&self) -> usize {
        self.entries.lock().unwrap().len()
    }
}

impl Counter for Model<String> {
    fn empty() -> Self {
        Self::with_capacity(0)
    }

    fn add(&self, word: &str) {
        if !self.loses_write() {
            *self.entries.lock().unwrap().entry(word.into()).or_default() += 1;
        }
    }

    fn count(&self, word: &str) -> Option<u64> {
        self.get(&word.into())
    }
}

const SIZE: u64 = 2_048;

/// Whether three samples pass. They differ in threads, as rows that share a map do.
fn passes(row: Row, fault: Option<Fault>) -> bool {
    *FAULT.lock().unwrap() = fault;
    let runners = Runners::new::<Model<u64>, Model<String>, Model<String>>();
    let mut runner = runners.start(row).unwrap();
    let sample = |threads| {
        let (warm_up, time) = (Duration::ZERO, Duration::from_millis(5));
        let readings = runner(&Job {
            row: Row { threads, ..row },
            warm_up,
            time,
            seed: 1,
        });
        assert!(!readings.is_empty() && readings.iter().all(|each| each.value.is_finite()));
    };
    catch_unwind(AssertUnwindSafe(|| [2, 1, 5].map(sample))).is_ok()
}

#[test]
fn every_workload_tells_a_correct_map_from_a_faulty_one() {
    use Workload::*;
    for &workload in Workload::ALL {
        let faults: &[Fault] = match workload {
            Lookup | Miss | Batch => &[Fault::InventsValues],
            Mixed => &[Fault::InventsValues, Fault::KeepsRemoved],
            Churn | Memory => &[Fault::LosesWrites, Fault::KeepsRemoved],
            Grow | Count | Dedup | Latency | ReadHeavy | Exchange | RapidGrow => {
                &[Fault::LosesWrites]
            }
        };
        for &keys in workload.key_kinds() {
            let row = Row {
                keys,
                ..Row::new(workload, SIZE, 1)
            };
            assert!(passes(row, None), "{row} refuses a correct map");
            for &fault in faults {
                assert!(!passes(row, Some(fault)), "{row} overlooks {fault:?}");
            }
        }
    }
}
