//! What the default hasher promises beyond universality.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::hash::{BuildHasher, Hash};
use std::hint::black_box;

use tidemap::hash::UniversalState;

const BITS: u32 = 13;

/// The mean probes of a hit, once `homes` fill half of a table by linear probing.
fn mean_probes(homes: impl ExactSizeIterator<Item = u64>) -> f64 {
    let keys = homes.len();
    let mut taken = vec![false; 2 * keys];
    let mut probes = 0;
    for mut slot in homes {
        probes += 1;
        while std::mem::replace(&mut taken[slot as usize & (2 * keys - 1)], true) {
            (slot, probes) = (slot + 1, probes + 1);
        }
    }
    f64::from(probes) / keys as f64
}

/// The worst of `seeds` draws in a table of `2^bits` slots, by the low bits or by the high.
fn worst_probes<K: Hash>(bits: u32, seeds: u64, key: impl Fn(u64) -> K) -> f64 {
    let keys: Vec<K> = (0..1 << (bits - 1)).map(key).collect();
    let probes = |state: UniversalState| {
        let hashes: Vec<u64> = keys.iter().map(|key| state.hash_one(key)).collect();
        [0, 64 - bits].map(|shift| mean_probes(hashes.iter().map(|hash| hash >> shift)))
    };
    (0..seeds)
        .map(UniversalState::with_seed)
        .flat_map(probes)
        .fold(0.0, f64::max)
}

fn assert_suits_linear_probing<K: Hash>(name: &str, key: impl Fn(u64) -> K) {
    let probes = worst_probes(BITS, 300, key);
    assert!(probes <= 1.7, "{name}: {probes}");
}

/// A weak mixer shows first in a small table, and only in one draw of thousands.
#[test]
fn no_rare_seed_is_slow_in_a_small_table() {
    let probes = worst_probes(11, 10_000, |n| n);
    assert!(probes <= 2.0, "{probes}");
}

#[test]
fn no_seed_is_slow_on_sequential_or_strided_integers() {
    for stride in [1, 3, 8, 1000, 1 << BITS, 1 << 32, (1 << 32) + 1, 1 << 52] {
        assert_suits_linear_probing(&format!("stride {stride}"), |n| n * stride);
    }
    assert_suits_linear_probing("u16", |n| n as u16);
    assert_suits_linear_probing("u32", |n| n as u32);
    assert_suits_linear_probing("u128", |n| u128::from(n) << 64);
    assert_suits_linear_probing("grid", |n| (n as i32 / 64 - 32, n as i32 % 64 - 32));
    assert_suits_linear_probing("two frames", |n| (n, 0_u64, 0_u64, 0_u64));
}

#[test]
fn no_seed_is_slow_on_strings_with_a_common_prefix_or_suffix() {
    for len in [0, 8, 20, 50, 150] {
        let common = "x".repeat(len);
        assert_suits_linear_probing(&format!("prefix {len}"), |n| format!("{common}{n}"));
        assert_suits_linear_probing(&format!("suffix {len}"), |n| format!("{n:04}{common}"));
    }
}

#[test]
fn a_pair_of_hashes_is_uniform_over_the_draw() {
    for shift in [0, 30, 61] {
        let mut cells = [0.0_f64; 64];
        for state in (0..6400).map(UniversalState::with_seed) {
            let [x, y] = [0_u64, 1].map(|key| state.hash_one(key) >> shift & 7);
            cells[(8 * x + y) as usize] += 1.0;
        }
        // With 63 degrees of freedom, chance passes 120 twice in 100,000 times.
        let chi_squared: f64 = cells
            .iter()
            .map(|count| (count - 100.0).powi(2) / 100.0)
            .sum();
        assert!(chi_squared < 120.0, "bits from {shift}: {chi_squared}");
    }
}

#[test]
fn threads_draw_different_functions() {
    let draw = || {
        std::thread::spawn(|| UniversalState::new().hash_one(0))
            .join()
            .unwrap()
    };
    assert_ne!(draw(), draw());
}

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: every request goes to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's contract is the one that `System` needs.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: `block` came from `System`, with this layout.
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn drawing_and_hashing_allocate_nothing() {
    let key = black_box(vec![("x".repeat(5000), 1_u128); 10]);
    let before = ALLOCATIONS.get();
    assert!(before > 0);
    black_box(UniversalState::new().hash_one(&key));
    assert_eq!(ALLOCATIONS.get(), before);
}
