//! From a hasher's result to the hash that a concurrent map takes its low bits from.

use super::{
    CarterWegman, Division, DotProduct, Multiplication, MultiplyShift, Polynomial, Tabulation,
    UniversalState,
};
use std::any::TypeId;
use std::hash::{BuildHasher, Hash};

/// The golden ratio, with a last byte of 1.
pub(crate) const SPREAD: u64 = 0x9E37_79B9_7F4A_7D01;

/// The hash of `key` in a table that takes low bits.
///
/// Many hashers leave those bits poor: one multiplication keeps the trailing zeros of an address,
/// and an identity hasher keeps every pattern. So their results are mixed. This crate's families
/// are left alone, as what they promise is about the low bits as they are.
#[inline]
pub(crate) fn table_hash<S: BuildHasher, Q: Hash + ?Sized>(hasher: &S, key: &Q) -> u64 {
    let hash = hasher.hash_one(key);
    if is_family::<S>() { hash } else { spread(hash) }
}

/// A constant once it is compiled.
#[inline]
fn is_family<S>() -> bool {
    let id = typeid::of::<S>();
    id == TypeId::of::<UniversalState>()
        || id == TypeId::of::<Tabulation>()
        || id == TypeId::of::<Polynomial>()
        || id == TypeId::of::<CarterWegman>()
        || id == TypeId::of::<DotProduct>()
        || id == TypeId::of::<MultiplyShift>()
        || id == TypeId::of::<Multiplication>()
        || id == TypeId::of::<Division>()
}

/// Adds to each byte a mix of the bytes above it.
///
/// The `2^d` numbers from any multiple of `2^d` on still differ in their low `d` bits, so dense
/// ids fill a table as evenly as before.
#[inline]
fn spread(hash: u64) -> u64 {
    hash.swap_bytes().wrapping_mul(SPREAD).swap_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hash::Direct;

    #[test]
    fn dense_ids_keep_a_slot_each() {
        for (bits, block) in (0..18).flat_map(|bits| [0, 1, 0xABCDE].map(|block| (bits, block))) {
            let ids = block << bits..(block + 1) << bits;
            let mut slots: Vec<_> = ids
                .map(|id: u64| table_hash(&Direct, &id) % (1 << bits))
                .collect();
            slots.sort_unstable();
            assert!(slots.into_iter().eq(0..1 << bits));
        }
    }

    #[test]
    fn a_family_with_a_proof_is_not_mixed() {
        let hasher = MultiplyShift::new();
        assert!((0..100u64).all(|key| table_hash(&hasher, &key) == hasher.hash_one(key)));
    }
}
