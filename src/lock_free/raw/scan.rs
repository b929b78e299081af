//! Walking the table a batch at a time, with no pin between batches.
//!
//! A batch is the keys of a few parts of the span, and a part is a set of hashes. Under linear
//! probing it is the hashes that start in one block of slots, whose entries all lie between that
//! block and the next empty slot. Other sequences scatter their entries, so there a part is a
//! sixteenth of the tags, and each batch reads all slots.

use super::core::{Core, Session};
use super::entry::{Entry, KeyHash};
use super::member::Member;
use super::migrate::Tasks;
use super::slot::{State, Word};
use super::table::Table;
use crate::common::span::Span;
use crate::probe::{Probe, masked};
use crate::raw::prefetch;
use crate::stats::{Migration, Stats, tally};
use crate::sync::{Relaxed, TINY};
use std::sync::Arc;

const BLOCK: usize = if TINY { 2 } else { 16 };
const PARTS_A_BATCH: usize = if TINY { 1 } else { 16 };

impl<T, P: Probe> Session<'_, T, P> {
    /// The whole map.
    pub(crate) fn span(&self) -> Span {
        let blocks = self.root().slots() / BLOCK;
        Span::whole(if P::LINEAR {
            blocks.ilog2()
        } else {
            (blocks / PARTS_A_BATCH).clamp(1, 16).ilog2()
        })
    }

    /// Shows `visit` the items of the span's next batch, each current at some moment of this
    /// call. Returns `None` at the end. `rehash` is for items that are retired meanwhile.
    pub(crate) fn scan<'s>(
        &'s self,
        span: &mut Span,
        rehash: impl Fn(&T) -> KeyHash,
        mut visit: impl FnMut(&'s T, KeyHash),
    ) -> Option<()> {
        let bits = span.bits();
        let parts: Vec<usize> = span
            .take(if P::LINEAR { PARTS_A_BATCH } else { 1 })
            .collect();
        parts.first()?;
        // Any migration out of this table begins after this session's pin, so here even the
        // entry of a copied slot outlives the session.
        let table = self.settle();
        let blocks = table.slots() / BLOCK;
        let tag_part = |tag: u16| (u32::from(tag) >> (16 - bits)) as usize;
        let mut met = Vec::with_capacity(PARTS_A_BATCH * BLOCK);
        let mut meet = |word: Word<T>, part, block| {
            if !word.entry().is_null() {
                prefetch(word.entry());
                met.push((word.entry(), part, block));
            }
        };
        if P::LINEAR {
            parts.iter().for_each(|part| table.prefetch(part * BLOCK));
            for part in parts {
                for block in (part % blocks..blocks).step_by(1 << bits) {
                    let words =
                        (0..table.slots()).map(|step| (step, table.load(block * BLOCK + step)));
                    words
                        .take_while(|(step, word)| step + 1 < BLOCK || !word.ends_sequence())
                        .for_each(|(_, word)| meet(word, part, block));
                }
            }
        } else {
            (0..table.slots())
                .map(|index| table.load(index))
                .filter(|word| word.tag().is_none_or(|tag| tag_part(tag) == parts[0]))
                .for_each(|word| meet(word, parts[0], 0));
        }
        for (entry, part, block) in met {
            // SAFETY: by the remark on `settle` above.
            let (stored, item) = unsafe { ((*entry).hash(), (*entry).item()) };
            let hash = stored.unwrap_or_else(|| rehash(item));
            let home = hash.bits() / BLOCK;
            let belongs = if P::LINEAR {
                home % (1 << bits) == part && home % blocks == block
            } else {
                tag_part(hash.tag()) == part
            };
            if belongs {
                visit(item, hash);
            }
        }
        Some(())
    }

    /// `scan` for the items that have `hash`.
    pub(crate) fn scan_hash<'s>(
        &'s self,
        hash: KeyHash,
        rehash: impl Fn(&T) -> KeyHash,
        mut visit: impl FnMut(&'s T),
    ) {
        let table = self.settle();
        let words = masked::<P>(hash.bits(), table.mask).map(|index| table.load(index));
        let met: Vec<_> = words
            .take_while(|word| !word.ends_sequence())
            .filter(|word| word.may_have(hash.tag()) && !word.entry().is_null())
            .collect();
        for word in met {
            // SAFETY: by the remark on `settle` in `scan`.
            let (stored, item) = unsafe { ((*word.entry()).hash(), (*word.entry()).item()) };
            if stored.unwrap_or_else(|| rehash(item)).bits() == hash.bits() {
                visit(item);
            }
        }
    }

    /// Surveys the tables as they are, migrating nothing.
    pub(crate) fn survey(&self) -> Stats {
        let mut stats = Stats::empty(P::SCHEME);
        stats.capacity = self.capacity();
        let root = self.root();
        stats.buckets = root.slots();
        stats.mean_miss = mean_miss::<T, P>(root);
        stats.migration = root.next().map(|target| {
            let tasks = Tasks::new(root, target).count();
            let progress = root.progress.0.done.load(Relaxed) as f64 / tasks as f64;
            Migration {
                from: root.slots(),
                to: target.slots(),
                progress,
            }
        });
        for table in std::iter::successors(Some(root), |table| table.next()) {
            stats.heap_bytes += table.heap_bytes();
            for index in 0..table.slots() {
                let word = table.load(index);
                stats.tombstones +=
                    usize::from(matches!(word.state(), State::Vacated | State::Tombstone));
                // SAFETY: the slot was live during this session.
                let hash = (word.state() == State::Live).then(|| unsafe { (*word.entry()).hash() });
                if let Some(hash) = hash.flatten() {
                    let passed = masked::<P>(hash.bits(), table.mask).take_while(|&at| at != index);
                    tally(&mut stats.histogram, passed.count() + 1);
                    stats.entries += 1;
                }
            }
        }
        stats.heap_bytes += size_of::<Core<T, P>>()
            + self.core.roster.members().count() * size_of::<Member<T>>()
            + stats.entries * size_of::<Entry<T>>();
        stats
    }
}

/// The mean number of slots read for an absent key, over a sample of evenly spread hashes.
fn mean_miss<T, P: Probe>(table: &Table<T>) -> f64 {
    let samples = table.slots().min(1 << 16);
    let probes = (0..samples).map(|sample| {
        let hash = (sample as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) as usize;
        let passed =
            masked::<P>(hash, table.mask).take_while(|&at| !table.load(at).ends_sequence());
        (passed.count() + 1).min(table.slots())
    });
    probes.sum::<usize>() as f64 / samples as f64
}

/// A table that is being taken apart, perhaps by several threads.
pub(crate) struct Remains<T, P>(Arc<Core<T, P>>);

// SAFETY: it only moves items out, each on one thread; no `&T` is ever shared.
unsafe impl<T: Send, P> Send for Remains<T, P> {}
// SAFETY: as for `Send`.
unsafe impl<T: Send, P> Sync for Remains<T, P> {}

impl<T, P: Probe> Remains<T, P> {
    /// The remains of `core`, and all their blocks.
    pub(crate) fn new(core: Box<Core<T, P>>) -> (Self, Span) {
        let blocks = core.session().settle().slots() / BLOCK;
        (Self(Arc::from(core)), Span::whole(blocks.ilog2()))
    }

    #[cfg(feature = "rayon")]
    pub(crate) fn share(&self) -> Self {
        Self(Arc::clone(&self.0))
    }

    /// Moves out the items of the span's next block. Returns `None` at the end.
    pub(crate) fn take(&self, span: &mut Span, taken: &mut Vec<T>) -> Option<()> {
        // SAFETY: no session can begin any more, so the root stays.
        let table = unsafe { &*self.0.root.load(Relaxed) };
        table.prefetch(span.ahead(2) * BLOCK);
        let first = span.next()? * BLOCK;
        let slots = || (first..first + BLOCK).filter_map(|index| table.existing(index));
        slots()
            .map(|slot| slot.load().entry())
            .filter(|entry| !entry.is_null())
            .for_each(|entry| prefetch(entry));
        for slot in slots() {
            let word = slot.load();
            if word.state() == State::Live && slot.change(word, Word::TOMBSTONE).is_ok() {
                // SAFETY: the exchange made the entry ours, and there are no readers.
                taken.push(unsafe { Box::from_raw(word.entry()).take() });
            }
        }
        Some(())
    }
}
