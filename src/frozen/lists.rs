//! Unequal keys that feed the hasher the same data, which no function can separate.
//!
//! The map's index leads to the first key with each hash. The others of that hash are a list at the
//! end of the entries, found through a second index. So a list costs other keys no comparison.

use std::ops::Range;

use super::index::Index;
use super::sort::Record;
use crate::hash::entropy::Entropy;
use crate::stats::Stats;

/// The further keys of one hash, by their positions in the input.
pub(super) struct Collision {
    /// The first key with the hash.
    pub(super) first: Record,
    pub(super) others: Vec<usize>,
}

#[derive(Clone)]
pub(super) struct Lists {
    index: Index,
    /// Each list's hash, and its positions among the map's entries.
    lists: Box<[(u64, Range<usize>)]>,
}

impl Lists {
    /// Lays out `collisions`, which are in order of hash, from position `start`. Gives `None` if the
    /// first level must be redrawn.
    pub(super) fn build(
        collisions: &[Collision],
        mut start: usize,
        entropy: &mut dyn Entropy,
    ) -> Option<Self> {
        let records = Vec::from_iter(collisions.iter().map(|collision| collision.first));
        let lists = collisions.iter().map(|collision| {
            let positions = start..start + collision.others.len();
            start = positions.end;
            (collision.first.hash, positions)
        });
        Some(Self {
            index: Index::build(&records, entropy)?,
            lists: lists.collect(),
        })
    }

    /// The position of the listed entry that has this hash and is `wanted`.
    #[cold]
    pub(super) fn find(&self, hash: u64, wanted: impl Fn(usize) -> bool) -> Option<usize> {
        let (shared, positions) = &self.lists[self.index.candidate(hash)?];
        if *shared != hash {
            return None;
        }
        positions.clone().find(|&position| wanted(position))
    }

    /// Adds the lists to a survey of the map's index.
    pub(super) fn add_to(&self, stats: &mut Stats) {
        stats.heap_bytes +=
            size_of::<Self>() + self.index.stats(size_of_val(&*self.lists)).heap_bytes;
        for (_, positions) in &self.lists {
            stats.entries += positions.len();
            stats.capacity += positions.len();
            // The first key of the list is the second that a look-up compares.
            let lengths = 2..2 + positions.len();
            stats
                .histogram
                .resize(stats.histogram.len().max(lengths.end), 0);
            stats.histogram[lengths]
                .iter_mut()
                .for_each(|keys| *keys += 1);
        }
    }
}
