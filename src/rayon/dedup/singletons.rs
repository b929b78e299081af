//! Finding the items that no other shares a hash with, once the whole input has been read.
//!
//! Such an item is distinct, and since none comes after it, the table need not hold it. Where
//! nearly all items are distinct, that spares nearly all of the table and its cache misses. The
//! hashes are partitioned, and each part is counted in a bit array that fits in a core's cache.

use rayon::prelude::*;

use super::partition::{Partitioned, Record, SplitHash};
use crate::raw::prefetch;

const PARTS: usize = 1 << u8::BITS;

/// Each hash gets a word of counters, so one distinct item in 32 shares its counter by chance.
const COUNTERS_PER_WORD: u32 = u64::BITS / 2;

/// The hashes of one batch.
#[derive(Default)]
pub(super) struct Hashes(Partitioned);

impl Hashes {
    /// Takes `MAX_BATCH` hashes at most.
    pub(super) fn new(hashes: impl Iterator<Item = SplitHash>) -> Self {
        let records = Vec::from_iter(hashes.enumerate().map(|(position, hash)| {
            (
                hash.shard ^ hash.rest as u8,
                Record::new(hash.rest, position),
            )
        }));
        let mut parts = Partitioned::default();
        parts.fill(&records, PARTS);
        Self(parts)
    }
}

/// For each batch, the positions of all the hashes that occur more than once in `batches`, and of
/// a few others. Those of equal hashes are in order.
pub(super) fn shared_positions(batches: Vec<Hashes>) -> Vec<Vec<u16>> {
    let parts = (0..PARTS).into_par_iter();
    let parts = parts.map_init(Vec::new, |words, part| {
        shared_in_part(&batches, part, words)
    });
    let parts: Vec<_> = parts.collect();
    let gather = |(batch, hashes): (usize, Hashes)| {
        drop(hashes);
        let records = parts.iter().flat_map(|shared| shared.part(batch));
        records.map(|record| record.position).collect()
    };
    batches.into_par_iter().enumerate().map(gather).collect()
}

/// The records in `part` whose counters reach two, by batch.
fn shared_in_part(batches: &[Hashes], part: usize, words: &mut Vec<u64>) -> Partitioned {
    let slices = Vec::from_iter(batches.iter().map(|batch| batch.0.part(part)));
    let hashes: usize = slices.iter().map(|records| records.len()).sum();
    words.clear();
    words.resize(hashes.min(u32::MAX as usize), 0);
    let mut counters = Counters(words);
    for (at, records) in slices.iter().enumerate() {
        // A batch's share of a part is too short for the processor to see it coming.
        let later = slices.get(at + 2).copied().unwrap_or_default();
        let lines = later.iter().step_by(64 / size_of::<Record>());
        lines.for_each(|record| prefetch(record));
        records.iter().for_each(|record| counters.add(record.hash));
    }
    let is_shared = |record: &Record| counters.is_many(record.hash);
    Partitioned::from_parts(
        slices
            .iter()
            .map(|records| records.iter().copied().filter(is_shared)),
    )
}

/// Counters of two bits: the lower says "at least one", and the upper "at least two".
struct Counters<'a>(&'a mut [u64]);

impl Counters<'_> {
    /// The word of a hash's counter, and the lower of its bits.
    #[inline]
    fn locate(&self, hash: u32) -> (usize, u64) {
        let scaled = u64::from(hash) * self.0.len() as u64;
        let counter = scaled as u32 >> (u32::BITS - COUNTERS_PER_WORD.ilog2());
        ((scaled >> 32) as usize, 1 << (2 * counter))
    }

    #[inline]
    fn add(&mut self, hash: u32) {
        let (word, one) = self.locate(hash);
        self.0[word] |= one | (self.0[word] & one) << 1;
    }

    #[inline]
    fn is_many(&self, hash: u32) -> bool {
        let (word, one) = self.locate(hash);
        self.0[word] & one << 1 != 0
    }
}
