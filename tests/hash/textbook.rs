//! Known values, and guarantees checked over every member of a small family.

use std::hash::BuildHasher;

use tidemap::hash::{
    CarterWegman, Direct, Division, DotProduct, Multiplication, MultiplyShift, ParameterError,
    Polynomial, Tabulation, UniversalState, is_prime, prime_between,
};

const P61: u64 = (1 << 61) - 1;
const LARGEST_PRIME: u64 = u64::MAX - 58;

/// For each pair of keys below `keys`, how many of `functions` make it collide.
fn collisions<F>(functions: &[F], keys: u64, hash: impl Fn(&F, u64) -> u64) -> Vec<usize> {
    let hashes = |key| {
        functions
            .iter()
            .map(|function| hash(function, key))
            .collect()
    };
    let rows: Vec<Vec<u64>> = (0..keys).map(hashes).collect();
    let agree = |x: &[u64], y: &[u64]| x.iter().zip(y).filter(|(x, y)| x == y).count();
    let pairs = (0..rows.len()).flat_map(|x| (0..x).map(move |y| (x, y)));
    pairs.map(|(x, y)| agree(&rows[x], &rows[y])).collect()
}

/// The edges of the arithmetic, then arbitrary words.
fn words() -> impl Iterator<Item = u64> + Clone {
    let random = UniversalState::with_seed(1);
    let edges = [0, 1, P61 - 1, P61, P61 + 1, 8 * P61, 1 << 63, u64::MAX];
    edges
        .into_iter()
        .chain((0..24).map(move |n| random.hash_one(n)))
}

fn every_carter_wegman(p: u64, m: u64) -> Vec<CarterWegman> {
    (p..p * p)
        .map(|n| CarterWegman::with_params(p, n / p, n % p, m).unwrap())
        .collect()
}

#[test]
fn carter_wegman_gives_the_known_values() {
    let function = |p, a, b, m| CarterWegman::with_params(p, a, b, m).unwrap();
    assert_eq!(function(17, 3, 4, 6).hash_one(8_u8), 5);
    assert_eq!(function(17, 3, 4, 16).hash_one(8_u128), 11);
    let nine = function(101, 3, 42, 9);
    assert_eq!(
        [10, 22, 37, 40, 60, 70, 75].map(|key| nine.hash(key)),
        [0, 7, 7, 7, 2, 5, 2]
    );
}

#[test]
fn carter_wegman_is_universal_over_all_its_functions() {
    for p in [2, 5, 17, 31] {
        for m in [1, 2, 6, 16, p] {
            let counts = collisions(&every_carter_wegman(p, m), p, CarterWegman::hash);
            assert!(
                counts.iter().all(|&count| count as u64 <= p * (p - 1) / m),
                "p {p}, m {m}"
            );
        }
    }
}

#[test]
fn carter_wegman_keeps_keys_from_p_on_apart() {
    let (p, m) = (31, 8);
    let functions = every_carter_wegman(p, m);
    let worst = collisions(&functions, 4 * p, CarterWegman::hash)
        .into_iter()
        .max()
        .unwrap();
    // The bound is 1/8 + 1/31, and the further coefficients are a sample of 930.
    assert!(worst < functions.len() / 5, "{worst}");
}

#[test]
fn large_primes_agree_with_plain_arithmetic() {
    for p in [P61, LARGEST_PRIME] {
        for (a, x) in words().flat_map(|a| words().map(move |x| (a % p, x))) {
            let [wide_p, wide_a, wide_x] = [p, a, x].map(u128::from);
            let low = wide_a * (wide_x % wide_p) % wide_p;
            let dot = (low + (wide_p - 1) * (wide_x / wide_p)) % wide_p;
            assert_eq!(
                u128::from(
                    DotProduct::with_coefficients(p, &[a, p - 1])
                        .unwrap()
                        .hash(x)
                ),
                dot
            );
            if a > 0 {
                let function = CarterWegman::with_params(p, a, p - 1, u64::MAX).unwrap();
                assert_eq!(
                    u128::from(function.hash(x % p)),
                    (low + wide_p - 1) % wide_p
                );
            }
        }
    }
    let drawn = DotProduct::with_seed(1);
    assert!(words().all(|x| drawn.hash_digits(&[x % P61, x / P61]) == Ok(drawn.hash(x))));
}

#[test]
fn exactly_one_dot_product_in_m_collides() {
    for m in [2, 3, 5] {
        let function =
            |n| DotProduct::with_coefficients(m, &[n % m, n / m % m, n / m / m]).unwrap();
        let functions: Vec<_> = (0..m * m * m).map(function).collect();
        let counts = collisions(&functions, m * m * m, DotProduct::hash);
        assert!(counts.iter().all(|&count| count as u64 == m * m), "m {m}");
    }
}

#[test]
fn a_small_dot_product_is_universal_past_its_stored_coefficients() {
    let functions: Vec<_> = (0..1400)
        .map(|seed| DotProduct::with_prime_and_seed(7, seed).unwrap())
        .collect();
    let key = |n: u64| [&[0; 200][..], &[n as u8 % 2], &[0; 47], &[n as u8 / 2]].concat();
    let counts = collisions(&functions, 4, |function, n| function.hash_one(key(n)));
    assert!(
        counts.iter().all(|count| (150..250).contains(count)),
        "{counts:?}"
    );
}

#[test]
fn multiply_shift_is_within_its_bound_over_all_multipliers() {
    // Keys in the top byte make it the family on 8-bit words.
    let all = || {
        (1..256)
            .step_by(2)
            .map(|a| MultiplyShift::with_multiplier(a).unwrap())
    };
    for m in [2_u64, 6, 8, 13, 64] {
        let functions: Vec<_> = all()
            .map(|function| function.with_table_size(m).unwrap())
            .collect();
        let counts = collisions(&functions, 256, |function, key| function.hash(key << 56));
        let factor = if m.is_power_of_two() { 2 } else { 4 };
        assert!(
            counts.iter().all(|&count| count as u64 * m <= factor * 128),
            "m {m}"
        );
    }
}

#[test]
fn the_low_bits_for_a_map_are_the_textbook_slot_reversed() {
    let (random, fixed) = (MultiplyShift::with_seed(1), Multiplication::new());
    for key in words() {
        assert_eq!(
            random.hash(key).reverse_bits() >> 54,
            random.with_table_size(1024).unwrap().hash(key)
        );
        assert_eq!(
            fixed.hash(key).reverse_bits() >> 54,
            fixed.with_table_size(1024).unwrap().hash(key)
        );
    }
}

#[test]
fn tabulation_is_independent_on_three_keys_and_not_on_four() {
    let mut triples = [0; 8];
    for choice in 0..16 {
        let mut tables = [[0; 256]; 8];
        [tables[0][0], tables[0][1], tables[7][0], tables[7][1]] =
            [0, 1, 2, 3].map(|bit| choice >> bit & 1);
        let function = Tabulation::with_tables(&tables);
        let [w, x, y, z] = [0, 1, 1 << 56, (1 << 56) + 1].map(|key| function.hash(key));
        triples[(4 * w + 2 * x + y) as usize] += 1;
        assert_eq!(w ^ x ^ y, z);
    }
    assert_eq!(triples, [2; 8]);
}

#[test]
fn the_polynomial_agrees_with_bitwise_arithmetic() {
    const P: u128 = Polynomial::PRIME;
    let times =
        |a: u128, x: u64| (0..64).rfold(0, |sum, bit| (2 * sum + a * u128::from(x >> bit & 1)) % P);
    let arbitrary =
        words().map(|word| [1, 3, 5, 7, 9].map(|n| (u128::from(word) << 40 | 1) * n % P));
    for coefficients in arbitrary.chain([[P - 1; 5], [0; 5], [P - 1, 1, 0, 0, 0]]) {
        let function = Polynomial::with_coefficients(coefficients).unwrap();
        for key in words() {
            let value = coefficients
                .iter()
                .rfold(0, |value, a| (times(value, key) + a) % P);
            assert_eq!(
                function.hash_one(key),
                value as u64,
                "{coefficients:?} at {key}"
            );
        }
    }
}

#[test]
fn five_polynomial_hashes_are_jointly_uniform() {
    let mut cells = [0; 32];
    for function in (0..6400).map(Polynomial::with_seed) {
        let bit = function.with_table_size(2).unwrap();
        // The first four are a set on which tabulation is dependent.
        cells[[0, 1, 256, 257, 2]
            .iter()
            .fold(0, |cell, &key| 2 * cell + bit.hash(key) as usize)] += 1;
    }
    assert!(
        cells.iter().all(|count| (140..260).contains(count)),
        "{cells:?}"
    );
}

#[test]
fn the_fixed_methods_give_the_known_values() {
    assert_eq!(
        Multiplication::new()
            .with_table_size(16384)
            .unwrap()
            .hash_one(123_456),
        67
    );
    let nine = Division::new(9).unwrap();
    assert_eq!(
        [5, 28, 19, 15, 20, 33].map(|key| nine.hash_one(key)),
        [5, 1, 1, 6, 2, 6]
    );
    assert!(words().all(|key| Direct.hash_one(key) == key));
    assert_eq!(
        [
            Direct.hash_one(7_u16),
            Direct.hash_one(7_usize),
            Direct.hash_one(7_i8)
        ],
        [7; 3]
    );
}

#[test]
fn bad_parameters_are_errors() {
    use ParameterError::{EvenMultiplier, NotPrime, OutOfRange, ZeroMultiplier, ZeroTableSize};
    let beyond = |modulus| OutOfRange {
        value: modulus,
        modulus,
    };
    let cases = [
        (CarterWegman::with_params(0, 3, 4, 6).err(), NotPrime(0)),
        (CarterWegman::with_params(21, 3, 4, 6).err(), NotPrime(21)),
        (CarterWegman::with_params(17, 0, 4, 6).err(), ZeroMultiplier),
        (CarterWegman::with_params(17, 17, 4, 6).err(), beyond(17)),
        (CarterWegman::with_params(17, 3, 17, 6).err(), beyond(17)),
        (CarterWegman::with_params(17, 3, 4, 0).err(), ZeroTableSize),
        (DotProduct::with_prime(1).err(), NotPrime(1)),
        (DotProduct::with_coefficients(7, &[1, 7]).err(), beyond(7)),
        (
            DotProduct::with_prime(7)
                .unwrap()
                .hash_digits(&[1, 7])
                .err(),
            beyond(7),
        ),
        (MultiplyShift::with_multiplier(0).err(), ZeroMultiplier),
        (MultiplyShift::with_multiplier(6).err(), EvenMultiplier(6)),
        (
            Polynomial::with_coefficients([Polynomial::PRIME; 5]).err(),
            beyond(Polynomial::PRIME),
        ),
        (Tabulation::new().with_table_size(0).err(), ZeroTableSize),
        (
            Multiplication::new().with_table_size(0).err(),
            ZeroTableSize,
        ),
        (Division::new(0).err(), ZeroTableSize),
    ];
    for (case, (found, expected)) in cases.into_iter().enumerate() {
        assert_eq!(found, Some(expected), "case {case}");
    }
}

#[test]
fn primality_matches_trial_division_and_rejects_strong_pseudoprimes() {
    for n in 0..20_000_u64 {
        assert_eq!(
            is_prime(n),
            n > 1 && (2..=n.isqrt()).all(|divisor| n % divisor != 0),
            "{n}"
        );
    }
    // They pass to the first 4, 8 and 11 prime bases.
    for composite in [
        151 * 751 * 28351,
        10_670_053 * 32_010_157,
        149_491 * 747_451 * 34_233_211,
    ] {
        assert!(!is_prime(composite), "{composite}");
    }
}

#[test]
fn finds_the_least_prime_from_n_on() {
    assert_eq!(
        [1, 2, 8, 24, 1 << 32].map(prime_between),
        [2, 2, 11, 29, (1 << 32) + 15].map(Some)
    );
    assert_eq!(prime_between(LARGEST_PRIME - 1), Some(LARGEST_PRIME));
    assert_eq!([0, LARGEST_PRIME + 1].map(prime_between), [None; 2]);
}
