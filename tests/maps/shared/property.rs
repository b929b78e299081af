//! Seeded random calls, each compared with std's `HashMap`.

use fastrand::Rng;

use super::*;

/// Fills and empties a map twice with keys below `size`, and returns how often its capacity fell.
pub fn follow_model(hashing: Hashing, size: u64, seed: u64) -> usize {
    let mut rng = Rng::with_seed(seed);
    let ledger = Ledger::default();
    let mut model = Model::default();
    let map: Tracked = match seed % 3 {
        0 => super::super::with_capacity(0, hashing),
        1 if seed % 2 == 1 => super::super::with_capacity(size as usize, hashing),
        _ => compact(hashing),
    };
    let mut falls = 0;
    for (rising, steps) in [(true, 2), (false, 5), (true, 2), (false, 5)] {
        for step in 0..steps * size.max(50) {
            let op = match rng.u64(..8 + size / 4) {
                0 => Op::on_map(&mut rng, size as usize),
                _ => Op::on_keys(&mut rng, 0..size, rising),
            };
            let route = Route::BOTH[rng.usize(..2)];
            let context = (("seed", seed), ("step", step), &op, route);
            let capacity = map.capacity();
            let reply = apply(&map, &ledger, &op, route);
            assert!(model.follows(&op, &reply), "{reply:?}: {context:?}");
            assert_eq!(map.len(), model.0.len(), "{context:?}");
            assert_eq!(map.is_empty(), model.0.is_empty(), "{context:?}");
            falls += usize::from(map.capacity() < capacity);
        }
        assert_eq!(contents(&map), model.entries(), "seed {seed}");
        assert_eq!(map.stats().entries, model.0.len(), "seed {seed}");
    }
    drop(map);
    ledger.assert_balanced(("seed", seed));
    falls
}

#[test]
fn random_calls_match_std() {
    let _watchdog = watchdog();
    let mut falls = 0;
    for seed in seeds() {
        let size = [1, 8, 60, 500, 3000][seed as usize % 5];
        falls += follow_model(Hashing::drawn(seed), size, seed);
    }
    assert!(falls > 0, "no table ever shrank");
}
