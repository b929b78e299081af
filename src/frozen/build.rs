//! Draws functions until a list of entries has a perfect index.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, Hash};

use super::error::FreezeErrorKind;
use super::index::{Index, MAX_ENTRIES};
use super::lists::{Collision, Lists};
use super::sort::{Record, Sorted, sort};
use crate::hash::UniversalState;
use crate::hash::entropy::Entropy;

/// A quarter of the draws succeed at the least, so only a broken `Hash` uses these up.
const DRAWS: usize = 100;

/// Further functions on which unequal keys must agree before they are taken to hash the same data.
const WITNESSES: usize = 4;

/// What finds a key among the entries that [`build`] returns with it.
#[derive(Clone)]
pub(super) struct Layout {
    pub(super) state: UniversalState,
    pub(super) index: Index,
    pub(super) lists: Option<Box<Lists>>,
}

/// Puts `entries` in their final order, each first key with its last value. An error leaves them
/// as they were.
pub(super) fn build<K: Hash + Eq, V>(
    entries: &mut Vec<(K, V)>,
    entropy: &mut impl Entropy,
) -> Result<Layout, FreezeErrorKind> {
    if entries.len() > MAX_ENTRIES {
        return Err(FreezeErrorKind::TooManyEntries);
    }
    let layout = (0..DRAWS).find_map(|_| try_draw(entries, entropy));
    layout.ok_or(FreezeErrorKind::InconsistentHash)
}

fn try_draw<K: Hash + Eq, V>(
    entries: &mut Vec<(K, V)>,
    entropy: &mut impl Entropy,
) -> Option<Layout> {
    let state = UniversalState::draw(entropy);
    let hashes = Vec::from_iter(entries.iter().map(|(key, _)| state.hash_one(key)));
    let mut sorted = sort(&hashes);
    let collisions = split_off_collisions(entries, &hashes, &mut sorted.repeats);
    drop(hashes);

    let mut lists = None;
    if !collisions.is_empty() {
        for _ in 0..WITNESSES {
            let witness = UniversalState::draw(entropy);
            let hash = |position: usize| witness.hash_one(&entries[position].0);
            let persists = |collision: &Collision| {
                let first = hash(collision.first.position as usize);
                collision.others.iter().all(|&other| hash(other) == first)
            };
            if !collisions.iter().all(persists) {
                return None;
            }
        }
        lists = Some(Box::new(Lists::build(
            &collisions,
            sorted.distinct.len(),
            entropy,
        )?));
    }
    let index = Index::build(&sorted.distinct, entropy)?;
    *entries = arrange(std::mem::take(entries), &sorted, &collisions);
    Some(Layout {
        state,
        index,
        lists,
    })
}

/// Leaves in `repeats` only pairs of equal keys, and returns the unequal ones in order of hash.
fn split_off_collisions<K: Eq, V>(
    entries: &[(K, V)],
    hashes: &[u64],
    repeats: &mut Vec<(usize, usize)>,
) -> Vec<Collision> {
    let mut collisions = BTreeMap::new();
    repeats.retain_mut(|(earlier, later)| {
        let is_equal = |&position: &usize| entries[position].0 == entries[*later].0;
        if is_equal(earlier) {
            return true;
        }
        let (hash, position) = (hashes[*earlier], *earlier as u32);
        let collision = collisions.entry(hash).or_insert_with(|| Collision {
            first: Record { hash, position },
            others: Vec::new(),
        });
        let equal = collision.others.iter().copied().find(is_equal);
        match equal {
            Some(position) => *earlier = position,
            None => collision.others.push(*later),
        }
        equal.is_some()
    });
    collisions.into_values().collect()
}

/// The entries in the order of the index, and then of the lists.
fn arrange<K, V>(
    mut entries: Vec<(K, V)>,
    sorted: &Sorted,
    collisions: &[Collision],
) -> Vec<(K, V)> {
    for &(first, later) in &sorted.repeats {
        let (before, after) = entries.split_at_mut(later);
        std::mem::swap(&mut before[first].1, &mut after[0].1);
    }
    let mut arranged = Vec::with_capacity(entries.len() - sorted.repeats.len());
    // Gathering lets the cache misses overlap. Following the permutation's cycles in place would not.
    let mut entries: Vec<_> = entries.into_iter().map(Some).collect();
    let mut take = |position: usize| entries[position].take().expect("each position occurs once");
    arranged.extend(
        sorted
            .distinct
            .iter()
            .map(|record| take(record.position as usize)),
    );
    let listed = collisions.iter().flat_map(|collision| &collision.others);
    arranged.extend(listed.map(|&position| take(position)));
    arranged
}
