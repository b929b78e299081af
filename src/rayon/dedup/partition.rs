//! Sorting a batch's hashes into parts, so that each part can be worked on in one go.

/// The most items in a batch, so that a position fits in 16 bits.
pub(super) const MAX_BATCH: usize = 1 << u16::BITS;

/// What is kept of an item's hash. The two fields are independent of each other.
#[derive(Clone, Copy)]
pub(super) struct SplitHash {
    pub(super) shard: u8,
    pub(super) rest: u32,
}

impl SplitHash {
    /// Mixes `hash` first, since the user's hasher may leave any part of it poor.
    #[inline]
    pub(super) fn new(hash: u64, shards: usize) -> Self {
        let product = u128::from(hash) * 0x9e37_79b9_7f4a_7c15;
        let hash = (product >> 64) as u64 ^ product as u64;
        Self {
            shard: (((hash >> 56) * shards as u64) >> 8) as u8,
            rest: (hash >> 24) as u32,
        }
    }
}

/// An item's hash, and its position in its batch.
#[derive(Clone, Copy, Default)]
#[repr(C, packed(2))]
pub(super) struct Record {
    pub(super) hash: u32,
    pub(super) position: u16,
}

impl Record {
    #[inline]
    pub(super) fn new(hash: u32, position: usize) -> Self {
        debug_assert!(position < MAX_BATCH);
        Self {
            hash,
            position: position as u16,
        }
    }
}

/// Records in order of their parts, and within a part in the order in which they came.
#[derive(Default)]
pub(super) struct Partitioned {
    records: Vec<Record>,
    /// Where each part starts, and then where the last ends.
    bounds: Vec<usize>,
}

impl Partitioned {
    pub(super) fn from_parts(parts: impl Iterator<Item: Iterator<Item = Record>>) -> Self {
        let (mut records, mut bounds) = (Vec::new(), vec![0]);
        for part in parts {
            records.extend(part);
            bounds.push(records.len());
        }
        Self { records, bounds }
    }

    /// Replaces the contents with `records`, each with its part below `parts`, by a counting sort.
    #[inline]
    pub(super) fn fill(&mut self, records: &[(u8, Record)], parts: usize) {
        let mut next = [0; 1 << u8::BITS];
        for &(part, _) in records {
            next[usize::from(part)] += 1;
        }
        self.bounds.clear();
        let mut total = 0;
        for start in &mut next[..parts] {
            self.bounds.push(total);
            total += std::mem::replace(start, total);
        }
        self.bounds.push(total);
        self.records.resize(records.len(), Record::default());
        let sorted = &mut self.records[..];
        for &(part, record) in records {
            let next = &mut next[usize::from(part)];
            sorted[*next] = record;
            *next += 1;
        }
    }

    #[inline]
    pub(super) fn part(&self, part: usize) -> &[Record] {
        &self.records[self.bounds[part]..self.bounds[part + 1]]
    }
}
