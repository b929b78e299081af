//! The statistics of the tables as they are. It migrates nothing and drops nothing.

use super::core::{Core, RecordData, Session};
use super::migrate::Tasks;
use super::slot::State;
use super::table::{BLOCK, Table};
use crate::probe::{Probe, masked};
use crate::stats::{Migration, Stats, tally};
use crate::sync::Relaxed;

/// About what crossbeam-epoch allocates for a collector, and again for each handle.
const EPOCH_BYTES: usize = 2560;

impl<T, P: Probe> Session<'_, T, P> {
    pub(crate) fn survey(&self) -> Stats {
        let (core, root) = (self.core, self.root());
        let mut stats = Stats::empty(P::SCHEME);
        stats.capacity = self.capacity();
        stats.growth_refused = core.growth_refused.get() != 0;
        stats.buckets = root.slots();
        stats.mean_miss = mean_miss::<T, P>(root);
        stats.migration = root.next().map(|target| Migration {
            from: root.slots(),
            to: target.slots(),
            progress: root.progress.done.load(Relaxed) as f64
                / Tasks::new(root, target).count() as f64,
        });
        for table in root.chain() {
            stats.heap_bytes += table.heap_bytes();
            survey_slots::<T, P>(table, &mut stats);
        }
        stats.garbage = core.garbage.entries.get();
        stats.heap_bytes += size_of::<Core<T, P>>()
            + core.pool.heap_bytes()
            + core.slabs.bytes()
            + core.garbage.table_bytes().get()
            + stats.garbage * size_of::<usize>()
            + core.garbage.collector.get().map_or(0, |_| 2 * EPOCH_BYTES);
        let idle = core
            .pool
            .others(self.record)
            .filter_map(|record| record.try_claim());
        let mut add = |own: &RecordData<T>| {
            let (stock, epoch) = (own.stock.borrow(), own.epoch.take());
            let batches = stock.retired.iter().chain(&stock.spare);
            let places: usize = batches.map(|batch| batch.value.entries.capacity()).sum();
            stats.garbage += stock
                .retired
                .as_ref()
                .map_or(0, |batch| batch.value.entries.len());
            stats.heap_bytes +=
                places * size_of::<usize>() + usize::from(epoch.is_some()) * EPOCH_BYTES;
            own.epoch.set(epoch);
        };
        add(self.own());
        idle.for_each(|claim| add(claim.own()));
        stats
    }
}

/// Counts the entries and the tombstones. In a reserved table it leaves out the blocks that a
/// traversal has found without entries.
fn survey_slots<T, P: Probe>(table: &Table<T>, stats: &mut Stats) {
    for index in table
        .blocks_of(0, 0)
        .flat_map(|block| block * BLOCK..(block + 1) * BLOCK)
    {
        let word = table.load(index);
        stats.tombstones += usize::from(word.is_free() || word.state() == State::Tombstone);
        if let Some(entry) = word.entry().filter(|_| word.state() == State::Live) {
            // SAFETY: the slot was live during the caller's pin.
            let sequence = masked::<P>(unsafe { entry.hash() }.bits(), table.mask);
            tally(
                &mut stats.histogram,
                sequence.take_while(|&at| at != index).count() + 1,
            );
            stats.entries += 1;
        }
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
