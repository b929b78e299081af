//! Keeping the first of equal items, whichever the threads meet first.

use std::hash::BuildHasher;

use rayon::prelude::*;

use super::identity::Identity;
use super::plumbing::Filtered;
use super::stage::Stage;

/// The first occurrences among `items` of keys that `stage` has not seen, in order and with their
/// positions. Those count from `start`, which is above every position that it has seen.
pub(super) fn first_occurrences<T: Send, D: Identity<T>>(
    stage: Stage<'_, T, D, u64, impl BuildHasher + Sync>,
    start: u64,
    items: impl IndexedParallelIterator<Item = T>,
) -> Vec<Vec<(u64, T)>> {
    let passed = Filtered {
        stage: &stage,
        inner: items.enumerate().map(|(n, item)| (start + n as u64, item)),
    };
    let mut pieces = Vec::from_iter(passed.collect_vec_list());

    let mut superseded = stage.into_superseded();
    superseded.par_sort_unstable();
    pieces.par_iter_mut().for_each(|piece| {
        let first = piece.first().map_or(0, |&(position, _)| position);
        let from = superseded.partition_point(|&position| position < first);
        let mut superseded = superseded[from..].iter().peekable();
        piece.retain(|(position, _)| superseded.next_if_eq(&position).is_none());
    });
    pieces
}
