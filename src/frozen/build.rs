//! Draws functions until a list of entries has a perfect index.

use std::hash::{BuildHasher, Hash};

use super::error::{FreezeError, FreezeErrorKind};
use super::index::{Index, MAX_ENTRIES};
use super::map::FrozenMap;
use super::sort::{Sorted, sort};
use crate::hash::UniversalState;
use crate::hash::entropy::Entropy;

/// About half of the draws succeed at the least, so only a broken `Hash` uses these up.
const DRAWS: usize = 100;

/// Further functions on which two unequal keys must agree before their `Hash` gets the blame.
const WITNESSES: usize = 4;

pub(super) fn build<K: Hash + Eq, V>(
    entries: Vec<(K, V)>,
    entropy: &mut impl Entropy,
) -> Result<FrozenMap<K, V>, FreezeError<K, V>> {
    if entries.len() > MAX_ENTRIES {
        return Err(FreezeError::new(FreezeErrorKind::TooManyEntries, entries));
    }
    for _ in 0..DRAWS {
        let state = UniversalState::draw(entropy);
        let sorted = sort(
            &entries
                .iter()
                .map(|(key, _)| state.hash_one(key))
                .collect::<Vec<_>>(),
        );
        let clash = sorted
            .repeats
            .iter()
            .find(|&&(first, second)| entries[first].0 != entries[second].0);
        if let Some(&(first, second)) = clash {
            let mut witnesses = (0..WITNESSES).map(|_| UniversalState::draw(entropy));
            if witnesses.all(|state| {
                state.hash_one(&entries[first].0) == state.hash_one(&entries[second].0)
            }) {
                return Err(FreezeError::new(
                    FreezeErrorKind::IndistinguishableKeys { first, second },
                    entries,
                ));
            }
        } else if let Some(index) = Index::build(&sorted.distinct, entropy) {
            return Ok(FrozenMap {
                state,
                index,
                entries: arrange(entries, &sorted),
            });
        }
    }
    Err(FreezeError::new(FreezeErrorKind::InconsistentHash, entries))
}

/// Puts the entries in the order of the index, each first key with its last value.
fn arrange<K, V>(mut entries: Vec<(K, V)>, sorted: &Sorted) -> Box<[(K, V)]> {
    for &(first, later) in &sorted.repeats {
        let (before, after) = entries.split_at_mut(later);
        std::mem::swap(&mut before[first].1, &mut after[0].1);
    }
    // Gathering lets the cache misses overlap. Following the permutation's cycles in place would not.
    let mut entries: Vec<_> = entries.into_iter().map(Some).collect();
    let take = |position: u32| {
        entries[position as usize]
            .take()
            .expect("each position occurs once")
    };
    sorted
        .distinct
        .iter()
        .map(|record| record.position)
        .map(take)
        .collect()
}
