//! Every hash function on every kind of key, for the criterion benchmark and the report alike.

use std::hash::{BuildHasher, Hash, RandomState};
use std::hint::black_box;
use std::rc::Rc;

use tidemap::hash::{
    CarterWegman, Direct, Division, DotProduct, Multiplication, MultiplyShift, Polynomial,
    Tabulation, UniversalState,
};
use tidemap_benches::keys;

/// The keys in one batch, few enough to stay in the first-level cache.
pub const BATCH: u64 = 24;

/// A name, and a closure that hashes one batch.
pub type Case = (&'static str, Box<dyn Fn()>);

/// Each kind of key, with a case for each function. The first three are foldhash, SipHash and ours.
pub fn all() -> Vec<(String, Vec<Case>)> {
    let mut all = vec![
        ("u64".to_owned(), cases(keys::integer)),
        (
            "(u32, u32)".to_owned(),
            cases(|n| (keys::integer(n) as u32, n as u32)),
        ),
    ];
    for len in [8, 16, 24, 32, 64, 65, 128, 256, 1024] {
        all.push((format!("{len} B"), cases(|n| format!("{n:0len$}"))));
    }
    all
}

fn cases<K: Hash + 'static>(key: impl Fn(u64) -> K) -> Vec<Case> {
    let keys: Rc<[K]> = (0..BATCH).map(key).collect();
    vec![
        (
            "foldhash",
            batch(foldhash::fast::RandomState::default(), &keys),
        ),
        ("SipHash", batch(RandomState::new(), &keys)),
        ("UniversalState", batch(UniversalState::new(), &keys)),
        ("Tabulation", batch(Tabulation::new(), &keys)),
        ("Polynomial", batch(Polynomial::new(), &keys)),
        ("CarterWegman", batch(CarterWegman::new(), &keys)),
        ("DotProduct", batch(DotProduct::new(), &keys)),
        ("MultiplyShift", batch(MultiplyShift::new(), &keys)),
        ("Multiplication", batch(Multiplication::new(), &keys)),
        (
            "Division",
            batch(Division::new(1_000_003).expect("not zero"), &keys),
        ),
        ("Direct", batch(Direct, &keys)),
    ]
}

fn batch<K: Hash + 'static>(state: impl BuildHasher + 'static, keys: &Rc<[K]>) -> Box<dyn Fn()> {
    let keys = Rc::clone(keys);
    Box::new(move || {
        // As in a map, the parameters are in memory and the compiler knows nothing of them.
        let state = black_box(&state);
        for key in &*keys {
            black_box(state.hash_one(key));
        }
    })
}
