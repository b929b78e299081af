//! Every row accepts a sound map and refuses a faulty one, and the tables say what was measured.

use std::collections::HashMap;
use std::panic::catch_unwind;
use std::sync::Mutex;
use std::time::Duration;

use crate::driver::Cell;
use crate::loops::{Contender, Role};
use crate::map::{Counter, Key, Map};
use crate::report::Report;
use crate::rows::{Kind, ROWS, Row};
use crate::threads::Threads;
use crate::workloads::{self, Session, doubling};

/// If `FAULTY`, it loses an entry whose value is a multiple of 7.
struct Locked<K, const FAULTY: bool>(Mutex<HashMap<K, u64>>);

impl<K: Key, const FAULTY: bool> Map<K> for Locked<K, FAULTY> {
    fn get(&self, key: &K) -> Option<u64> {
        self.0.lock().unwrap().get(key).copied()
    }

    fn insert(&self, key: K, value: u64) -> bool {
        FAULTY && value.is_multiple_of(7) || self.0.lock().unwrap().insert(key, value).is_none()
    }

    fn remove(&self, key: &K) -> bool {
        self.0.lock().unwrap().remove(key).is_some()
    }

    fn entries(&self) -> usize {
        self.0.lock().unwrap().len()
    }
}

impl<const FAULTY: bool> Counter for Locked<String, FAULTY> {
    fn add(&self, word: &str) {
        let mut map = self.0.lock().unwrap();
        let count = map.entry(word.to_owned()).or_insert(0);
        *count = if FAULTY { (*count + 1) % 7 } else { *count + 1 };
    }

    fn count(&self, word: &str) -> Option<u64> {
        self.0.lock().unwrap().get(word).copied()
    }
}

fn contender<const FAULTY: bool>(name: &'static str, role: Role) -> Contender {
    crate::contender!(name, role, |_| Locked::<_, FAULTY>(Mutex::default()))
}

/// How many figures each sample had.
fn run<const FAULTY: bool>(row: &Row) -> Vec<usize> {
    let workload = match row.name {
        "visitors" => |session: &mut Session| workloads::visitors(session, 2, 3),
        _ => row.workload,
    };
    let mut figures = Vec::new();
    workload(&mut Session {
        contender: contender::<FAULTY>("locked", Role::Peer),
        huge_pages: false,
        threads: Threads::new(2, Duration::from_millis(1), 0),
        sizes: &mut doubling(3_000, 2),
        sink: &mut |sample, _| figures.push(sample.len()),
    });
    figures
}

#[test]
fn every_row_reports_for_a_sound_map_and_refuses_a_faulty_one() {
    for row in ROWS {
        let figures = match row.kind {
            Kind::Stall => workloads::WINDOWS,
            Kind::Speed | Kind::Cost => row.labels.len(),
        };
        assert_eq!(run::<false>(row), [figures; 2], "{}", row.name);
        assert!(catch_unwind(|| run::<true>(row)).is_err(), "{}", row.name);
    }
}

#[test]
fn a_doubling_table_has_its_textbook_mean_wherever_it_resizes() {
    for middle in [3_000_000, 4_000_000, 5_000_000] {
        let slots = doubling(middle, 64).map(|size| size.next_power_of_two() as f64 / size as f64);
        assert!((slots.sum::<f64>() / 64.0 - std::f64::consts::LOG2_E).abs() < 0.01);
    }
}

#[test]
fn the_best_peer_is_a_peer_that_finished_on_the_same_pages() {
    let results = [
        ("striped", Role::Ours, false, 30.0),
        ("slow", Role::Peer, false, 10.0),
        ("fast", Role::Peer, false, 20.0),
        ("broken", Role::Peer, false, f64::NAN),
        ("elsewhere", Role::Peer, true, 90.0),
        ("leapfrog", Role::Apart, false, 60.0),
    ];
    let maps = results.map(|(name, role, ..)| contender::<false>(name, role));
    let cells = results.map(|(map, _, huge, value)| Cell {
        label: "20k: hits".to_owned(),
        map: map.to_owned(),
        huge,
        value,
        spread: 0.0,
        huge_share: 0.0,
    });
    let (cells, maps) = (&cells, &maps);
    let tables = Report { cells, maps }.markdown();
    for line in ["1.50", "0.50", "30.0 | 10.0 | 20.0 | failed | 60.0"] {
        let line = format!("| 20k: hits | {line} |\n");
        assert!(tables.contains(&line), "{tables}");
    }
}
