//! The keys seen so far, which threads look up and add to a batch at a time.
//!
//! The keys are partitioned by hash into shards, each under a lock. A thread sorts its batch by
//! shard, so it takes each lock once a batch, and works within a few pages at a time.
//!
//! Each item has a rank, and the table holds the lowest rank seen for each key. An item passes if
//! its key is new or its rank is lower, and then it *supersedes* the one that passed before. With
//! ranks of `()` one item of each key passes. With positions as ranks, what passed and was never
//! superseded is exactly the first occurrences, however the threads ran.
//!
//! Keys are never removed and ranks only fall, so an item found to be a repeat stays one. A thread
//! holds one lock at a time, and neither drops an item nor passes one on while it does.

use std::hash::BuildHasher;

use crossbeam_utils::CachePadded;
use parking_lot::{Mutex, RwLock};
use rayon::prelude::*;

use super::identity::Identity;
use super::partition::{MAX_BATCH, Partitioned, Record, SplitHash};
use super::shard::{PREFETCH_DISTANCE, Shard};
use super::singletons::Hashes;

/// Enough that a thread seldom finds one locked. More would leave fewer items to each lock.
const SHARDS_PER_THREAD: usize = 8;
const MAX_SHARDS: usize = 1 << u8::BITS;

/// Keys of type `K`, each with its lowest rank. It has no shards until it is first shared.
pub(super) struct Seen<K, R>(Box<[Shard<(K, R)>]>);

impl<K, R> Seen<K, R> {
    pub(super) fn new() -> Self {
        Self(Box::default())
    }

    pub(super) fn len(&self) -> usize {
        self.0.iter().map(Shard::len).sum()
    }

    /// The keys that it has room for if they spread evenly.
    pub(super) fn capacity(&self) -> usize {
        self.0.iter().map(Shard::capacity).min().unwrap_or(0) * self.0.len()
    }

    /// Lends the table to the threads of the current pool.
    pub(super) fn share(&mut self) -> SharedSeen<'_, K, R> {
        if self.0.is_empty() {
            let shards = SHARDS_PER_THREAD * rayon::current_num_threads();
            let shards = 0..shards.next_power_of_two().min(MAX_SHARDS);
            self.0 = shards.map(|_| Shard::default()).collect();
        }
        let locks = self.0.iter_mut().map(RwLock::new);
        SharedSeen {
            shards: locks.map(CachePadded::new).collect(),
            superseded: Mutex::default(),
        }
    }

    /// Dropping keys that own memory can take as long as inserting them, so all threads share it.
    pub(super) fn par_drop(self)
    where
        K: Send,
        R: Send,
    {
        if self.len() >= 1 << 12 {
            self.0.into_vec().into_par_iter().for_each(drop);
        }
    }
}

type Lock<'a, K, R> = RwLock<&'a mut Shard<(K, R)>>;

pub(super) struct SharedSeen<'a, K, R> {
    shards: Vec<CachePadded<Lock<'a, K, R>>>,
    /// The ranks of the items that passed and have been superseded.
    superseded: Mutex<Vec<R>>,
}

impl<'a, K: Send + Sync, R: Copy + Ord + Send + Sync> SharedSeen<'a, K, R> {
    #[inline]
    pub(super) fn split(&self, hash: u64) -> SplitHash {
        SplitHash::new(hash, self.shards.len())
    }

    /// Adds the items at `positions`, and takes those of them that do not pass out of `items`.
    /// Returns the number of new keys. There are `MAX_BATCH` items at most.
    pub(super) fn filter<T, D: Identity<T, Key = K>>(
        &self,
        items: &mut Vec<(R, D::Keyed)>,
        positions: impl Iterator<Item = usize>,
        hasher: &impl BuildHasher,
        scratch: &mut Scratch,
    ) -> usize {
        scratch.passes.clear();
        scratch.passes.resize(items.len(), true);
        let (all, passes, shards) = (&items[..], &mut scratch.passes[..], self.shards.len());
        scratch.records.clear();
        scratch.records.extend(positions.map(move |at| {
            passes[at] = false;
            let SplitHash { shard, rest } = SplitHash::new(D::hash(&all[at].1, hasher), shards);
            (shard, Record::new(rest, at))
        }));
        scratch.by_shard.fill(&scratch.records, self.shards.len());

        let (mut new_keys, mut superseded) = (0, Vec::new());
        let has_items = |number: &usize| !scratch.by_shard.part(*number).is_empty();
        self.visit_shards(has_items, |number, lock| {
            let mut records = scratch.by_shard.part(number);
            if scratch.expects_repeats {
                let rest = &mut scratch.undecided;
                records = without_repeats::<T, D, R>(&lock.read(), items, records, rest);
            }
            if !records.is_empty() {
                let (shard, passes) = (&mut **lock.write(), &mut scratch.passes);
                new_keys += insert::<T, D, R>(shard, items, records, passes, &mut superseded);
            }
        });
        if !superseded.is_empty() {
            self.superseded.lock().append(&mut superseded);
        }
        scratch.expects_repeats = 8 * new_keys < 7 * scratch.records.len();

        retain_marked(items, &scratch.passes);
        new_keys
    }

    /// Every thread that learns of a new capacity calls this, so they share the work. Left to grow
    /// as each fills up, the shards would do so one after another, with the other threads waiting.
    pub(super) fn help_to_grow(&self, capacity: usize) {
        let share = capacity.div_ceil(self.shards.len());
        // Only a guess: if it fails, the shard grows when it must.
        self.visit_shards(|_| true, |_, lock| _ = lock.write().try_grow(share));
    }

    /// Visits the wanted shards, leaving those that are locked to the end. Waiting in turn would keep
    /// a thread right behind another, from shard to shard.
    fn visit_shards(
        &self,
        wanted: impl Fn(&usize) -> bool,
        mut visit: impl FnMut(usize, &Lock<'a, K, R>),
    ) {
        let mut locked = Vec::new();
        for number in (0..self.shards.len()).filter(wanted) {
            let lock = &self.shards[number];
            if lock.is_locked() {
                locked.push(number);
            } else {
                visit(number, lock);
            }
        }
        for number in locked {
            visit(number, &self.shards[number]);
        }
    }

    /// The hashes of all the keys.
    pub(super) fn hashes(&self) -> Vec<Hashes> {
        let shards = self.shards.par_iter().enumerate();
        let batches = shards.flat_map_iter(|(number, lock)| {
            let split = |&rest| SplitHash {
                shard: number as u8,
                rest,
            };
            let shard = lock.read();
            let batches = shard.hashes().chunks(MAX_BATCH);
            Vec::from_iter(batches.map(|batch| Hashes::new(batch.iter().map(split))))
        });
        batches.collect()
    }

    pub(super) fn into_superseded(self) -> Vec<R> {
        self.superseded.into_inner()
    }
}

/// One thread's working space for [`SharedSeen::filter`].
#[derive(Default)]
pub(super) struct Scratch {
    records: Vec<(u8, Record)>,
    by_shard: Partitioned,
    undecided: Vec<Record>,
    passes: Vec<bool>,
    /// Whether the previous batch had enough repeats to pay for a pass under read locks.
    expects_repeats: bool,
}

/// Copies to `rest` all of `records` but most of the repeats. It only reads the shard, so threads
/// that meet the same few keys do not wait for each other.
#[inline(never)]
fn without_repeats<'r, T, D: Identity<T>, R: Ord>(
    shard: &Shard<(D::Key, R)>,
    items: &[(R, D::Keyed)],
    records: &[Record],
    rest: &'r mut Vec<Record>,
) -> &'r [Record] {
    if rest.len() < records.len() {
        rest.resize(records.len(), Record::default());
    }
    let rest = &mut rest[..];
    let mut ahead = prefetch_start(shard, records);
    // A pipeline: a record's bucket is prefetched, later its key, and later still that is compared.
    let (mut guesses, mut kept) = ([0; PREFETCH_DISTANCE], 0);
    let lag = records.len().min(PREFETCH_DISTANCE);
    for turn in 0..records.len() + lag {
        if let Some(later) = ahead.next() {
            shard.prefetch(later.hash);
        }
        if let Some(at) = turn.checked_sub(lag) {
            let (rank, item) = &items[usize::from(records[at].position)];
            let is_repeat = |(key, lowest): &(_, R)| lowest <= rank && D::matches(item, key);
            rest[kept] = records[at];
            kept += usize::from(
                !shard
                    .get(guesses[at % PREFETCH_DISTANCE])
                    .is_some_and(is_repeat),
            );
        }
        if let Some(record) = records.get(turn) {
            guesses[turn % PREFETCH_DISTANCE] = shard.guess(record.hash);
        }
    }
    &rest[..kept]
}

/// Decides whether the items of `records` pass, and returns the number of new keys.
#[inline(never)]
fn insert<T, D: Identity<T>, R: Copy + Ord>(
    shard: &mut Shard<(D::Key, R)>,
    items: &mut [(R, D::Keyed)],
    records: &[Record],
    passes: &mut [bool],
    superseded: &mut Vec<R>,
) -> usize {
    shard.reserve(records.len());
    let before = shard.len();
    let mut ahead = prefetch_start(shard, records);
    for record in records {
        if let Some(later) = ahead.next() {
            shard.prefetch(later.hash);
        }
        let (rank, item) = &mut items[usize::from(record.position)];
        let present = shard.find_or_insert(
            record.hash,
            item,
            |item, (key, _)| D::matches(item, key),
            |item| (D::take_key(item), *rank),
        );
        passes[usize::from(record.position)] = match present {
            None => true,
            Some((_, lowest)) if *rank < *lowest => {
                superseded.push(std::mem::replace(lowest, *rank));
                true
            }
            Some(_) => false,
        };
    }
    shard.len() - before
}

/// Prefetches the buckets of the first records, and returns the others.
#[inline]
fn prefetch_start<'r, E>(shard: &Shard<E>, records: &'r [Record]) -> std::slice::Iter<'r, Record> {
    let (first, others) = records.split_at(records.len().min(PREFETCH_DISTANCE));
    first.iter().for_each(|record| shard.prefetch(record.hash));
    others.iter()
}

/// `Vec::retain` without its branch, which repeats in random places would make unpredictable.
fn retain_marked<T>(items: &mut Vec<T>, marks: &[bool]) {
    let (all, mut kept) = (&mut items[..], 0);
    for (at, &mark) in marks.iter().enumerate() {
        all.swap(kept, at);
        kept += usize::from(mark);
    }
    items.truncate(kept);
}
