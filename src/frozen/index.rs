//! The two-level index from a hash to the one entry that can have it.

use super::sort::Record;
use crate::hash::entropy::Entropy;
use crate::hash::scale;
use crate::stats::{FILTER_BITS, Scheme, Stats};

/// The most entries for which every offset in the index fits in 32 bits.
pub(super) const MAX_ENTRIES: usize = 1 << 30;

/// Slots that fit in the bucket itself, at two bits each. That serves 98% of keys.
const INLINE_SLOTS: usize = 16;

/// Stands in [`Bucket::slots`] for a bucket whose slots are in [`Index::spill`].
const SPILLED: u8 = u8::MAX;

/// The windows of the hash that a small bucket tries as its function, four bits apart. They stay
/// below the bits that choose the bucket.
const WINDOWS: u8 = 5;

/// A first-level bucket. Its entries are adjacent, and a slot holds an entry's rank among them.
///
/// ```text
/// inline:   table = | slot 15 | ... | slot 1 | slot 0 |
/// spilled:  table = i,   spill[i..] = number of slots, slot 0, slot 1, ...
/// ```
///
/// A bucket is inline if it has up to 4 keys and some 16 bits of their hashes separate them, which
/// costs a look-up a shift. The others draw functions, for which the bound on tries is proved.
///
/// An unused slot holds rank 0: the key there will not compare equal, so it needs no mark.
#[derive(Clone, Copy, Default)]
#[repr(C, packed(2))]
struct Bucket {
    first_entry: u32,
    table: u32,
    /// Inline, the shift to the window that is collision-free. Spilled, which of
    /// [`Index::functions`] is.
    function: u8,
    slots: u8,
}

/// A second-level function: multiply-add-shift, pairwise independent on first-level hashes.
#[derive(Clone, Copy)]
struct Function {
    factor: u128,
    offset: u128,
}

impl Function {
    #[inline]
    fn slot(self, hash: u64, slots: usize) -> usize {
        let sum = self
            .factor
            .wrapping_mul(hash.into())
            .wrapping_add(self.offset);
        scale((sum >> 64) as u64, slots as u64) as usize
    }
}

#[inline]
fn window_slot(hash: u64, shift: u8, slots: usize) -> usize {
    (usize::from((hash >> shift) as u16) * slots) >> u16::BITS
}

/// Fills `table` with each member's rank plus one, and says whether each got a slot of its own.
fn separates(members: &[Record], table: &mut [u32], slot: impl Fn(u64) -> usize) -> bool {
    table.fill(0);
    let mut ranked = members.iter().zip(1..);
    ranked.all(|(member, rank)| std::mem::replace(&mut table[slot(member.hash)], rank) == 0)
}

fn ranks(table: &[u32]) -> impl DoubleEndedIterator<Item = u32> {
    table.iter().map(|rank| rank.saturating_sub(1))
}

#[inline]
fn filter_bit(hash: u64) -> u16 {
    1 << (hash % u64::from(FILTER_BITS))
}

#[derive(Clone, Default)]
pub(super) struct Index {
    /// For each bucket, one bit set for each of its keys. This turns away most absent keys, and on
    /// its own it is small enough to stay in a cache that the buckets would overflow.
    filters: Vec<u16>,
    buckets: Vec<Bucket>,
    /// Independent draws. A spilled bucket tries them in turn, so it names its function in one byte.
    functions: Vec<Function>,
    spill: Vec<u32>,
}

impl Index {
    /// Indexes distinct, sorted hashes, or gives `None` if the first level must be redrawn.
    ///
    /// A universal first level needs under `2n` slots on average, of which `n` are certain. By
    /// Markov's inequality at least half of the draws stay within `3n`.
    pub(super) fn build(records: &[Record], entropy: &mut dyn Entropy) -> Option<Self> {
        let bucket_of = |record: &Record| scale(record.hash, records.len() as u64) as usize;
        let mut index = Self {
            filters: vec![0; records.len()],
            buckets: vec![Bucket::default(); records.len()],
            ..Self::default()
        };
        let mut slots_left = 3 * records.len();
        let (mut first_entry, mut table) = (0, Vec::new());
        for members in records.chunk_by(|a, b| bucket_of(a) == bucket_of(b)) {
            let slots = members.len().checked_pow(2)?;
            slots_left = slots_left.checked_sub(slots)?;
            table.resize(slots, 0);
            let at = bucket_of(&members[0]);
            index.filters[at] = members
                .iter()
                .fold(0, |filter, member| filter | filter_bit(member.hash));
            let bucket = Self::inline(members, &mut table)
                .or_else(|| index.spilled(members, &mut table, entropy))?;
            index.buckets[at] = Bucket {
                first_entry,
                ..bucket
            };
            first_entry += members.len() as u32;
        }
        index.functions.shrink_to_fit();
        index.spill.shrink_to_fit();
        Some(index)
    }

    fn inline(members: &[Record], table: &mut [u32]) -> Option<Bucket> {
        let slots = table.len();
        if slots > INLINE_SLOTS {
            return None;
        }
        let mut shifts = (0..WINDOWS).map(|window| 4 * window);
        let function = shifts
            .find(|&shift| separates(members, table, |hash| window_slot(hash, shift, slots)))?;
        Some(Bucket {
            first_entry: 0,
            table: ranks(table).rfold(0, |packed, rank| packed << 2 | rank),
            function,
            slots: slots as u8,
        })
    }

    /// Tries drawn functions in turn. Each succeeds with probability above 1/2.
    fn spilled(
        &mut self,
        members: &[Record],
        table: &mut [u32],
        entropy: &mut dyn Entropy,
    ) -> Option<Bucket> {
        let slots = table.len();
        let function = (0..=u8::MAX).find(|&choice| {
            if self.functions.len() == usize::from(choice) {
                self.functions.push(Function {
                    factor: entropy.wide(),
                    offset: entropy.wide(),
                });
            }
            let function = self.functions[usize::from(choice)];
            separates(members, table, |hash| function.slot(hash, slots))
        })?;
        let start = self.spill.len() as u32;
        self.spill.push(slots as u32);
        self.spill.extend(ranks(table));
        Some(Bucket {
            first_entry: 0,
            table: start,
            function,
            slots: SPILLED,
        })
    }

    /// The position of the only entry that can have this hash.
    #[inline]
    pub(super) fn candidate(&self, hash: u64) -> Option<usize> {
        let at = scale(hash, self.filters.len() as u64) as usize;
        if self.filters.get(at)? & filter_bit(hash) == 0 {
            return None;
        }
        let bucket = &self.buckets[at];
        let rank = if bucket.slots == SPILLED {
            self.spilled_rank(bucket, hash)
        } else {
            bucket.table >> (2 * window_slot(hash, bucket.function, bucket.slots.into())) & 3
        };
        Some((bucket.first_entry + rank) as usize)
    }

    #[cold]
    fn spilled_rank(&self, bucket: &Bucket, hash: u64) -> u32 {
        let slot = self.functions[usize::from(bucket.function)].slot(hash, self.slots(bucket));
        self.spill[bucket.table as usize + 1 + slot]
    }

    fn slots(&self, bucket: &Bucket) -> usize {
        match bucket.slots {
            SPILLED => self.spill[bucket.table as usize] as usize,
            slots => slots.into(),
        }
    }

    pub(super) fn stats(&self, entry_bytes: usize) -> Stats {
        let entries = self.buckets.len();
        let set_bits: u64 = self
            .filters
            .iter()
            .map(|filter| u64::from(filter.count_ones()))
            .sum();
        Stats {
            scheme: Scheme::Perfect,
            entries,
            capacity: entries,
            buckets: self.buckets.iter().map(|bucket| self.slots(bucket)).sum(),
            heap_bytes: entry_bytes
                + size_of_val(&*self.filters)
                + size_of_val(&*self.buckets)
                + size_of_val(&*self.functions)
                + size_of_val(&*self.spill),
            garbage: 0,
            tombstones: 0,
            migration: None,
            growth_refused: false,
            histogram: if entries == 0 {
                Vec::new()
            } else {
                vec![0, entries]
            },
            mean_miss: set_bits as f64 / f64::from(FILTER_BITS) / entries.max(1) as f64,
        }
    }
}
