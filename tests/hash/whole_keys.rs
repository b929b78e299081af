//! What every family promises about keys that are more than one integer.

use std::collections::HashMap;
use std::fmt::Debug;
use std::hash::{BuildHasher, Hash, Hasher};

use tidemap::hash::{
    CarterWegman, Direct, DotProduct, Multiplication, MultiplyShift, Polynomial, Tabulation,
    UniversalState,
};

#[derive(Clone, Debug, PartialEq)]
enum Write {
    U8(u8),
    U16(u16),
    U32(u32),
    U64(u64),
    U128(u128),
    Bytes(Vec<u8>),
}

/// A key that makes exactly these writes.
#[derive(Clone, Debug, PartialEq)]
struct Key(Vec<Write>);

impl Hash for Key {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        for write in &self.0 {
            match write {
                Write::U8(value) => hasher.write_u8(*value),
                Write::U16(value) => hasher.write_u16(*value),
                Write::U32(value) => hasher.write_u32(*value),
                Write::U64(value) => hasher.write_u64(*value),
                Write::U128(value) => hasher.write_u128(*value),
                Write::Bytes(bytes) => hasher.write(bytes),
            }
        }
    }
}

type Function = Box<dyn Fn(&Key) -> u64>;
type Draw = fn(u64) -> Function;

/// Hashes by both routes, which must agree.
fn function(state: impl BuildHasher + 'static) -> Function {
    Box::new(move |key| {
        let (hash, mut hasher) = (state.hash_one(key), state.build_hasher());
        key.hash(&mut &mut hasher);
        assert_eq!(hasher.finish(), hash);
        hash
    })
}

/// Each family, and the `c` of its bound `c/m`.
const RANDOM: [(&str, f64, Draw); 6] = [
    ("universal", 1.0, |seed| {
        function(UniversalState::with_seed(seed))
    }),
    ("Carter-Wegman", 1.0, |seed| {
        function(CarterWegman::with_seed(seed))
    }),
    ("dot product", 2.0, |seed| {
        function(DotProduct::with_seed(seed))
    }),
    ("multiply-shift", 2.0, |seed| {
        function(MultiplyShift::with_seed(seed))
    }),
    ("tabulation", 1.0, |seed| {
        function(Tabulation::with_seed(seed))
    }),
    ("polynomial", 1.0, |seed| {
        function(Polynomial::with_seed(seed))
    }),
];

fn every_function() -> impl Iterator<Item = (&'static str, Function)> {
    let fixed = [
        ("direct", function(Direct)),
        ("multiplication", function(Multiplication::new())),
    ];
    RANDOM
        .into_iter()
        .map(|(name, _, draw)| (name, draw(1)))
        .chain(fixed)
}

/// Among so few keys, a collision of whole hashes is a flaw and not chance.
fn assert_separates(name: &str, hash: &Function, keys: &[Key]) {
    let mut seen = HashMap::new();
    for key in keys {
        if let Some(other) = seen.insert(hash(key), key) {
            panic!("{name}: {key:?} collides with {other:?}");
        }
    }
}

/// Every sequence of up to `longest` writes from `alphabet`, the empty one included.
fn sequences(alphabet: &[Write], longest: usize) -> Vec<Key> {
    let mut keys = vec![Key(Vec::new())];
    let mut next = 0;
    while keys[next].0.len() < longest {
        for write in alphabet {
            keys.push(Key(
                [&keys[next].0[..], std::slice::from_ref(write)].concat()
            ));
        }
        next += 1;
    }
    keys
}

fn zeros(len: usize) -> Write {
    Write::Bytes(vec![0; len])
}

#[test]
fn the_default_separates_widths_boundaries_and_orders() {
    use Write::{U8, U16, U32, U64, U128};
    let hash = function(UniversalState::with_seed(1));
    let mut alphabet = vec![
        U8(0),
        U8(4),
        U16(0),
        U32(0),
        U32(u32::MAX),
        U64(0),
        U64(1),
        U128(0),
        U128(1),
    ];
    alphabet.extend([0, 1, 8, 16, 17, 65, 66].map(zeros));
    assert_separates("wide", &hash, &sequences(&alphabet, 4));
    // Long enough to fill several frames, by their words and by their logs.
    assert_separates("deep", &hash, &sequences(&[U8(0), U32(0), U64(0)], 9));
    assert_separates("deep", &hash, &sequences(&[U64(0), U64(u64::MAX)], 13));
    assert_separates("deep", &hash, &sequences(&[U8(0), U8(u8::MAX)], 13));
}

#[test]
fn every_family_separates_values_boundaries_and_orders() {
    let integers = [0, 1, 2, 3, 5, (1 << 61) - 1, 1 << 61, u64::MAX].map(Write::U64);
    let others = [
        Write::U128(1 << 64),
        zeros(0),
        zeros(1),
        zeros(8),
        zeros(9),
        Write::Bytes(vec![2]),
    ];
    let keys = sequences(&[&integers[..], &others].concat(), 3);
    for (name, hash) in every_function() {
        assert_separates(name, &hash, &keys);
    }
}

#[test]
fn every_byte_and_the_length_count() {
    let mut keys = Vec::new();
    for len in (0..=140).chain([191, 192, 193, 1200]) {
        for fill in [0, 0xff].into_iter().take(len + 1) {
            keys.push(Key(vec![Write::Bytes(vec![fill; len])]));
            for at in 0..len {
                let mut bytes = vec![fill; len];
                bytes[at] ^= 0x80;
                keys.push(Key(vec![Write::Bytes(bytes)]));
            }
        }
    }
    for (name, hash) in every_function() {
        assert_separates(name, &hash, &keys);
    }
}

#[test]
fn awkward_pairs_collide_no_more_often_than_the_bound() {
    use Write::{Bytes, U64};
    let halves = |first, second, len| vec![Bytes([vec![first; len], vec![second; len]].concat())];
    let pairs = [
        [vec![U64(0)], vec![U64(1 << 63)]],
        [vec![U64(5)], vec![U64(5 + (1 << 61) - 1)]],
        [vec![U64(1), U64(2)], vec![U64(2), U64(1)]],
        [vec![U64(0); 4], vec![U64(0); 7]],
        [vec![zeros(3), zeros(5)], vec![zeros(5), zeros(3)]],
        [halves(1, 2, 8), halves(2, 1, 8)],
        [halves(1, 2, 16), halves(2, 1, 16)],
        [halves(1, 2, 64), halves(2, 1, 64)],
    ]
    .map(|pair| pair.map(Key));
    let seeds = 4000;
    for (name, factor, draw) in RANDOM {
        let mut collisions = [0; 8];
        for hash in (0..seeds).map(draw) {
            for ([x, y], count) in pairs.iter().zip(&mut collisions) {
                *count += u32::from(hash(x) % 16 == hash(y) % 16);
            }
        }
        let bound = factor * seeds as f64 / 16.0;
        let within = |&count: &u32| f64::from(count) < bound + 4.0 * bound.sqrt();
        assert!(
            collisions.iter().all(within),
            "{name}: {collisions:?}, bound {bound}"
        );
    }
}

#[test]
fn draws_differ_seeds_repeat_and_debug_shows_no_parameter() {
    fn check<S: BuildHasher<Hasher: Debug> + Default + Clone + Debug>(with_seed: fn(u64) -> S) {
        let hashes = |state: &S| [state.hash_one(1), state.hash_one("tide")];
        let fresh = S::default();
        assert_eq!(hashes(&fresh), hashes(&fresh.clone()));
        assert_ne!(hashes(&fresh), hashes(&S::default()));
        assert_eq!(hashes(&with_seed(0)), hashes(&with_seed(0)));
        assert_ne!(hashes(&with_seed(0)), hashes(&with_seed(1)));
        let shown = format!("{fresh:?} {:?}", fresh.build_hasher());
        assert!(!shown.contains(|c: char| c.is_ascii_digit()), "{shown}");
    }
    check(UniversalState::with_seed);
    check(CarterWegman::with_seed);
    check(DotProduct::with_seed);
    check(MultiplyShift::with_seed);
    check(Tabulation::with_seed);
    check(Polynomial::with_seed);
}
