//! User code that panics or contradicts itself.

use std::collections::HashMap;

use fastrand::Rng;

use super::*;

const HOOKS: [Hook; 5] = [Hook::Hash, Hook::Eq, Hook::Clone, Hook::Drop, Hook::Closure];

/// The state in which a call finds the map.
#[derive(Clone, Copy, Debug)]
enum Start {
    /// A few entries with one hash, so that every call compares several keys.
    Colliding,
    /// One insert short of a doubling.
    Brim,
    Midway(Resize),
}

/// The writes that lead to a [`Start`]: insert the keys below `peak`, then remove down to `len`.
///
/// Finding them takes a survey after each write, so it is done once and replayed for each fault.
#[derive(Clone, Copy, Debug)]
struct Recipe {
    start: Start,
    peak: u64,
    len: u64,
}

impl Recipe {
    fn find(start: Start) -> Self {
        let ledger = Ledger::default();
        let map: Tracked = compact(Hashing::seeded(1));
        let peak = std::cell::Cell::new(0);
        let value = |n| {
            peak.set(n + 1);
            ledger.val(n)
        };
        let len = match start {
            Start::Colliding => 20,
            Start::Brim => (0..)
                .find(|&n| {
                    let before = map.capacity();
                    map.insert(ledger.key(n), ledger.val(n));
                    n > 20 && map.capacity() > before
                })
                .unwrap(),
            Start::Midway(resize) => stop_midway(&map, resize, |n| ledger.key(n), value),
        };
        let peak = peak.get().max(len);
        Self { start, peak, len }
    }

    fn cook(self, ledger: &Ledger) -> Tracked<'_> {
        let map = compact(match self.start {
            Start::Colliding => Hashing::Constant(1),
            _ => Hashing::seeded(1),
        });
        (0..self.peak).for_each(|n| _ = map.insert(ledger.key(n), ledger.val(n)));
        if self.len < self.peak {
            map.finish_resize();
            (self.len..self.peak)
                .rev()
                .for_each(|n| _ = map.remove(&ledger.key(n)));
        }
        map
    }
}

/// Every method, on a key that is present and on one that is not.
fn script(len: u64) -> Vec<Op> {
    let on_key = |key: u64| {
        [
            Op::Insert(key, 7),
            Op::TryInsert(key, 7),
            Op::Get(key),
            Op::Read(key),
            Op::ContainsKey(key),
            Op::GetOrInsertWith(key, 7),
            Op::Update(key, 7),
            Op::UpdateOrInsert(key, 7),
            Op::Compute(key, 0),
            Op::Compute(key, 1),
            Op::Compute(key, 2),
            Op::Remove(key),
            Op::RemoveIf(key),
            Op::ReadEntry(key),
            Op::GetOrCompute(key, 7),
            Op::UpdateOrInsertWith(key, 7),
            Op::RemoveEntryIf(key),
        ]
    };
    let batch = Vec::from_iter((len - 3..len + 3).map(|key| (key, 7)));
    let on_map = [
        Op::ReadMany(Vec::from_iter(len - 3..len + 3)),
        Op::InsertMany(batch.clone()),
        Op::Extend(batch),
        Op::Iter,
        Op::Keys,
        Op::Values,
        Op::ForEach,
        Op::Find(3),
        Op::Pop(len as usize),
        Op::Retain(1),
        Op::Drain(3),
        Op::Clear,
        Op::Reserve(4 * len as usize),
        Op::ShrinkToFit,
        Op::FinishResize,
        Op::Clone,
    ];
    [on_key(3), on_key(len)]
        .into_iter()
        .flatten()
        .chain(on_map)
        .collect()
}

/// Panics in the `n`-th call of `hook` that `op` makes.
///
/// Returns how many keys and values leaked, or `None` if it makes fewer calls.
fn inject(recipe: Recipe, op: &Op, route: Route, hook: Hook, n: u64) -> Option<usize> {
    let context = (recipe, op, route, hook, n);
    let ledger = Ledger::default();
    let map = recipe.cook(&ledger);
    let before = HashMap::from_iter(pairs(0..recipe.len));
    let mut after = Model(before.clone());
    after.apply(op);

    ledger.arm(hook, n);
    let finished = survives(|| apply(&map, &ledger, op, route)).is_some();
    let fired = ledger.disarm();
    assert_eq!(fired, !finished, "a panic was swallowed: {context:?}");

    // Each key is as it was before the call or as it would be after it.
    let entries = contents(&map);
    let now: HashMap<u64, u64> = entries.iter().copied().collect();
    for key in before.keys().chain(now.keys()) {
        let allowed = [before.get(key), after.0.get(key)];
        assert!(allowed.contains(&now.get(key)), "key {key}: {context:?}");
    }
    assert_eq!([map.len(); 2], [entries.len(), now.len()], "{context:?}");

    // The map still resizes both ways, and finds every entry.
    map.reserve(2 * recipe.len as usize);
    map.shrink_to_fit();
    for (id, number) in entries {
        let replaced = map.insert(ledger.key(id), ledger.val(0));
        assert_eq!(replaced.map(|old| old.number), Some(number), "{context:?}");
    }
    drop(map);
    ledger.assert_sound(context);
    fired.then(|| ledger.live())
}

/// Each `n` up to a point, and from there ever fewer.
///
/// A map must be large to be caught mid-resize, and a call on all of it then has thousands of
/// values of `n`. Under `tidemap_tiny` it need not be, and the point is past the end.
fn fault_points() -> impl Iterator<Item = u64> {
    let every = if cfg!(tidemap_tiny) { u64::MAX } else { 8 };
    std::iter::successors(Some(1), move |&n| {
        Some(if n < every { n + 1 } else { 2 * n + 1 })
    })
}

fn inject_everywhere(start: Start, points: &dyn Fn() -> Box<dyn Iterator<Item = u64>>) {
    let _watchdog = watchdog();
    let recipe = Recipe::find(start);
    let mut leaks = Vec::new();
    for hook in HOOKS {
        let mut faults = 0;
        for op in &script(recipe.len) {
            for route in Route::BOTH {
                let leaked =
                    Vec::from_iter(points().map_while(|n| inject(recipe, op, route, hook, n)));
                faults += leaked.len();
                if let Some((n, _)) = points().zip(leaked).find(|&(_, leaked)| leaked > 0) {
                    leaks.push(format!("{hook:?} call {n} of {op:?}, {route:?}"));
                }
            }
        }
        assert!(faults > 0, "{hook:?} was never called");
    }
    assert!(leaks.is_empty(), "these panics leak: {leaks:#?}");
}

#[test]
fn a_panic_in_a_long_chain_harms_no_other_entry() {
    inject_everywhere(Start::Colliding, &|| Box::new(1..));
}

#[test]
fn a_panic_at_the_start_of_a_doubling_harms_no_other_entry() {
    inject_everywhere(Start::Brim, &|| Box::new(1..));
}

#[test]
fn a_panic_in_the_middle_of_a_doubling_harms_no_other_entry() {
    inject_everywhere(
        Start::Midway(Resize::Doubling),
        &|| Box::new(fault_points()),
    );
}

#[test]
fn a_panic_in_the_middle_of_a_halving_harms_no_other_entry() {
    inject_everywhere(Start::Midway(Resize::Halving), &|| Box::new(fault_points()));
}

#[test]
fn a_panicking_drop_keeps_nothing_else_from_being_dropped() {
    let ends: [fn(Tracked<'_>); 3] = [
        |map| drop(map),
        |map| drop(map.into_iter().next()),
        |map| settle(&map),
    ];
    for (way, end) in ends.into_iter().enumerate() {
        for n in 1.. {
            let ledger = Ledger::default();
            let map: Tracked = compact(Hashing::seeded(1));
            // The overwrites leave removed entries waiting in a map that defers its drops.
            (0..60).for_each(|n| _ = map.insert(ledger.key(n % 40), ledger.val(n)));
            ledger.arm(Hook::Drop, n);
            let finished = survives(|| end(map)).is_some();
            ledger.assert_balanced((way, n));
            if finished {
                assert!(n > 80);
                break;
            }
        }
    }
}

#[test]
fn panics_all_through_a_long_run_leak_nothing() {
    let _watchdog = watchdog();
    // A deferred drop comes long after its cause, where no single call would reach it.
    for hook in HOOKS {
        let (ledger, mut rng) = (Ledger::default(), Rng::with_seed(1));
        let map: Tracked = compact(Hashing::seeded(1));
        map.insert_many((5000..5050).map(|n| (ledger.key(n), ledger.val(n))));
        let mut panics = 0;
        for step in 0..12_000 {
            let op = Op::on_keys(&mut rng, 0..1000, step / 3000 % 2 == 0);
            ledger.arm(hook, 1 + (rng.u64(..64) >> rng.u8(..6)));
            let route = Route::BOTH[rng.usize(..2)];
            panics += u32::from(survives(|| apply(&map, &ledger, &op, route)).is_none());
        }
        ledger.disarm();
        assert!(panics > 100, "{hook:?}");
        let entries = contents(&map);
        assert!(entries.ends_with(&pairs(5000..5050)), "{hook:?}");
        assert_eq!(map.len(), entries.len(), "{hook:?}");
        drop(map);
        ledger.assert_balanced(hook);
    }
}

#[test]
fn inconsistent_hash_and_eq_give_wrong_answers_at_worst() {
    let _watchdog = watchdog();
    for seed in 0..8 {
        let (ledger, mut rng) = (Ledger::default(), Rng::with_seed(seed));
        let (hook, hashing, size) = match seed % 4 {
            0 => (Hook::Hash, Hashing::seeded(seed), 1000),
            1 => (Hook::Hash, Hashing::IDENTITY, 1000),
            2 => (Hook::Eq, Hashing::seeded(seed), 1000),
            _ => (Hook::Eq, Hashing::Constant(0), 100),
        };
        ledger.lie(hook, seed);
        let map: Tracked = compact(hashing);
        for step in 0..8 * size {
            let op = match rng.u8(..100) {
                0 => Op::on_map(&mut rng, size as usize),
                _ => Op::on_keys(&mut rng, 0..size, step / size % 4 == 0),
            };
            apply(&map, &ledger, &op, Route::BOTH[rng.usize(..2)]);
            assert!(map.len() < 1 << 20, "seed {seed}: the count wrapped");
        }
        drop(map);
        ledger.assert_balanced((hook, seed));
    }
}
