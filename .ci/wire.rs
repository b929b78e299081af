//! The release and this checkout read each other's serde bytes. `.ci/released` builds this.

use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::Debug;

/// Writes `items` as a `W` in two formats, and checks what an `R` reads back.
fn assert_read<W, R, T>(items: &[T])
where
    W: FromIterator<T> + Serialize,
    R: FromIterator<T> + DeserializeOwned + PartialEq + Debug,
    T: Clone,
{
    for len in [0, 1, items.len()] {
        let items = items[..len].iter().cloned();
        let (written, expected) = (W::from_iter(items.clone()), R::from_iter(items));
        let json = serde_json::to_vec(&written).unwrap();
        assert_eq!(serde_json::from_slice::<R>(&json).unwrap(), expected);
        let binary = bincode::serialize(&written).unwrap();
        assert_eq!(bincode::deserialize::<R>(&binary).unwrap(), expected);
    }
}

fn assert_both_ways<Old, New, T: Clone>(items: &[T])
where
    Old: FromIterator<T> + Serialize + DeserializeOwned + PartialEq + Debug,
    New: FromIterator<T> + Serialize + DeserializeOwned + PartialEq + Debug,
{
    assert_read::<Old, New, T>(items);
    assert_read::<New, Old, T>(items);
}

#[test]
fn maps() {
    let pairs =
        Vec::from_iter((0..1000_u64).map(|n| (format!("key {n}"), vec![n; n as usize % 3])));
    assert_both_ways::<released::StripedMap<_, _>, tidemap::StripedMap<_, _>, _>(&pairs);
    assert_both_ways::<released::LockFreeMap<_, _>, tidemap::LockFreeMap<_, _>, _>(&pairs);
    assert_both_ways::<released::FrozenMap<_, _>, tidemap::FrozenMap<_, _>, _>(&pairs);
}

#[test]
fn sets() {
    let items = Vec::from_iter(-500..500_i32);
    assert_both_ways::<released::StripedSet<_>, tidemap::StripedSet<_>, _>(&items);
    assert_both_ways::<released::LockFreeSet<_>, tidemap::LockFreeSet<_>, _>(&items);
    assert_both_ways::<released::FrozenSet<_>, tidemap::FrozenSet<_>, _>(&items);
}
