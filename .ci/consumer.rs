//! A user's program, which `.ci/package` builds outside the checkout.

use tidemap::{LockFreeMap, StripedMap, StripedSet};

fn main() {
    let counts = StripedMap::new();
    let last_writer = LockFreeMap::new();
    std::thread::scope(|scope| {
        for thread in 0..4 {
            let (counts, last_writer) = (&counts, &last_writer);
            scope.spawn(move || {
                for key in 0..1000_u32 {
                    counts.entry(key, |entry| *entry.or_insert(0) += 1);
                    last_writer.insert(key, thread);
                }
            });
        }
    });
    assert_eq!(last_writer.len(), 1000);
    let frozen = counts.freeze().unwrap();
    assert!((0..1000).all(|key| frozen[&key] == 4));

    let set = StripedSet::from([7_u32]);
    #[cfg(feature = "rayon")]
    {
        use rayon::prelude::*;
        use tidemap::ParallelUnique;
        let distinct: Vec<_> = [3, 1, 3, 2].into_par_iter().unique_in_order().collect();
        assert_eq!(distinct, [3, 1, 2]);
        assert_eq!(set.par_iter().sum::<u32>(), 7);
    }
    #[cfg(feature = "serde")]
    assert_eq!(serde_json::to_string(&set).unwrap(), "[7]");
    assert!(set.contains(&7));
}
