//! Walking the table a batch at a time, with no pin between batches.
//!
//! A traversal cuts the *hashes* into parts, so a key belongs to one visit whatever resizes happen.
//! Under linear probing a part is the hashes whose first slot lies in certain blocks, and their
//! entries lie between each such block and the next empty slot. Other sequences scatter their
//! entries, so there a part is a sixteenth of the tags, and each batch reads every block in use.
//!
//! Before the parts comes the hash of one entry, drawn evenly from all. That makes the first item
//! cheap, and a cache that keeps evicting it leaves the table even. The draw and the order of the
//! parts depend only on the number of removals, so traversals of an unchanged map agree.

use super::core::Session;
use super::entry::{Entry, KeyHash, TAG_WIDTH};
use super::pool::Activity;
use super::slot::Word;
use super::table::{BLOCK, Table};
use crate::common::span::Span;
use crate::probe::{Probe, masked};
use crate::raw::prefetch;
use crate::sync::TINY;
use crate::sync::hooks::{self, Work};

/// Batches begin at one part and double up to this.
const MOST_PARTS: usize = if TINY { 1 } else { 32 };

/// The slots that are drawn before the search for a first entry goes block by block.
const DRAWS: usize = if cfg!(tidemap_loom) { 1 } else { 32 };

/// What is left of a traversal.
#[derive(Clone)]
pub(crate) struct Cursor {
    span: Span,
    /// Added to each part.
    offset: usize,
    /// The hash that comes first, and is left out of its part.
    first: Option<KeyHash>,
    /// The parts of the next batch, or 0 while `first` is still to come.
    parts: usize,
}

impl From<Span> for Cursor {
    fn from(span: Span) -> Self {
        Self {
            span,
            offset: 0,
            first: None,
            parts: 1,
        }
    }
}

impl Cursor {
    /// Hands over half of the parts that are left.
    #[cfg(feature = "rayon")]
    pub(crate) fn split(&mut self) -> Option<Self> {
        let span = self.span.split()?;
        let parts = MOST_PARTS;
        Some(Self {
            span,
            parts,
            ..*self
        })
    }
}

/// The next number of a well-mixed sequence.
fn draw(state: &mut u64) -> usize {
    *state = state.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let mix = |bits: u64| (bits ^ bits >> 32).wrapping_mul(0xD6E8_FEB8_6659_FD93);
    (mix(mix(*state)) >> 32) as usize
}

/// The words of `block`, and under linear probing those up to the next empty slot too.
fn words_of<T, P: Probe>(table: &Table<T>, block: usize) -> impl Iterator<Item = Word<T>> {
    let steps = 0..if P::LINEAR { table.slots() } else { BLOCK };
    let words = steps.map(move |step| (step, table.load(block * BLOCK + step)));
    words
        .inspect(|_| hooks::count(Work::Scanned, 1))
        .take_while(|(step, word)| step + 1 < BLOCK || !word.ends_sequence())
        .map(|(_, word)| word)
}

impl<T> Table<T> {
    /// The low bits of a block that make a part with a few of `len` entries.
    pub(super) fn part_bits(&self, len: usize) -> u32 {
        match self.summary {
            Some(_) => self.blocks().min(len.max(1)).ilog2(),
            None => self.blocks().ilog2(),
        }
    }
}

impl<'p, T, P: Probe> Session<'p, T, P> {
    /// The whole map.
    pub(crate) fn span(&self) -> Span {
        if self.core.is_empty() {
            return Span::EMPTY;
        }
        let bits = self.only_table().part_bits(self.core.len());
        Span::whole(match P::LINEAR {
            true => bits,
            false => bits.saturating_sub(MOST_PARTS.ilog2()).min(4),
        })
    }

    /// A traversal of the whole map. Those with the same `salt` agree while the map is unchanged.
    pub(crate) fn cursor(&self, salt: usize) -> Cursor {
        if self.core.is_empty() {
            return Span::EMPTY.into();
        }
        let mut state = ((self.core.totals().removals() as u64) << 32).wrapping_add(salt as u64);
        let (span, offset) = (self.span(), draw(&mut state));
        let table = self.only_table();
        let drawn = (0..DRAWS).find_map(|_| {
            hooks::count(Work::Scanned, 1);
            table.load(draw(&mut state)).entry()
        });
        let first = drawn.or_else(|| self.first_entry(table, offset));
        Cursor {
            span,
            offset,
            // SAFETY: by the remark on `only_table` in `scan`.
            first: first.map(|entry| unsafe { entry.hash() }),
            parts: 0,
        }
    }

    /// The first entry of a sparse table, going by parts from `offset` on.
    fn first_entry(&self, table: &Table<T>, offset: usize) -> Option<Entry<T>> {
        let (bits, mut unused) = (table.part_bits(self.core.len()), Vec::new());
        let parts = (0..1 << bits).map(|part| offset.wrapping_add(part));
        let first = parts
            .flat_map(|part| table.blocks_of(part, bits))
            .find_map(|block| {
                let entry = words_of::<T, P>(table, block)
                    .take(BLOCK)
                    .find_map(Word::entry);
                unused.extend(table.summary.as_ref().and(entry.is_none().then_some(block)));
                entry
            });
        self.unmark(table, &unused);
        first
    }

    /// Takes blocks that seemed unused out of the summary, so that the next traversal skips them.
    fn unmark(&self, table: &Table<T>, blocks: &[usize]) {
        let alone = || {
            let mut others = self.core.pool.others(self.record);
            others.all(|record| matches!(record.inspect(), Activity::Idle { .. }))
        };
        let used = |block| words_of::<T, P>(table, block).any(|word| word.entry().is_some());
        // The first check only spares other threads' traversals a summary that they cannot use.
        if let Some(summary) = table
            .summary
            .as_ref()
            .filter(|_| !blocks.is_empty() && alone())
        {
            summary.unmark(blocks, alone, used);
        }
    }

    /// Shows `visit` the items of the cursor's next batch, each current at some moment of this
    /// call. Returns `None` at the end.
    pub(crate) fn scan(
        &self,
        cursor: &mut Cursor,
        mut visit: impl FnMut(&'p T, KeyHash),
    ) -> Option<()> {
        let count = std::mem::replace(&mut cursor.parts, 1);
        if let (0, Some(hash)) = (count, cursor.first) {
            self.scan_hash(hash, |item| visit(item, hash));
            return Some(());
        }
        cursor.parts = if P::LINEAR {
            (2 * count).clamp(1, MOST_PARTS)
        } else {
            1
        };
        let (bits, offset) = (cursor.span.bits(), cursor.offset);
        let parts = cursor
            .span
            .by_ref()
            .take(if P::LINEAR { count.max(1) } else { 1 });
        let parts = Vec::from_iter(parts.map(|part| part.wrapping_add(offset) & ((1 << bits) - 1)));
        parts.first()?;
        // Any migration out of this table begins after this session's pin, so here even the
        // entry of a copied slot outlives the pin.
        let table = self.only_table();
        let tag_part = |tag: usize| tag >> (TAG_WIDTH - bits);
        let (mut met, mut unused) = (Vec::with_capacity(parts.len() * BLOCK), Vec::new());
        parts
            .iter()
            .for_each(|part| prefetch(table.slot(part * BLOCK)));
        for part in parts {
            for block in table.blocks_of(part, if P::LINEAR { bits } else { 0 }) {
                let mut used = table.summary.is_none();
                for word in words_of::<T, P>(table, block) {
                    let Some(entry) = word.entry() else { continue };
                    used = true;
                    if P::LINEAR || word.tag().is_none_or(|tag| tag_part(tag) == part) {
                        entry.prefetch_hash();
                        entry.prefetch_item();
                        met.push((entry, part, block));
                    }
                }
                unused.extend((!used && (1 << bits < table.blocks())).then_some(block));
            }
        }
        self.unmark(table, &unused);
        for (entry, part, block) in met {
            // SAFETY: by the remark on `only_table` above.
            let (hash, item) = unsafe { (entry.hash(), entry.item()) };
            let home = hash.bits() / BLOCK;
            let belongs = match P::LINEAR {
                true => home % (1 << bits) == part && home & (table.blocks() - 1) == block,
                false => tag_part(hash.tag()) == part,
            };
            if belongs && Some(hash) != cursor.first {
                visit(item, hash);
            }
        }
        Some(())
    }

    /// `scan` for the items that have `hash`.
    pub(crate) fn scan_hash(&self, hash: KeyHash, visit: impl FnMut(&'p T)) {
        let table = self.only_table();
        let words = masked::<P>(hash.bits(), table.mask).map(|index| table.load(index));
        let met: Vec<_> = words
            .take_while(|word| !word.ends_sequence())
            .filter(|word| word.tag().is_none_or(|tag| tag == hash.tag()))
            .filter_map(Word::entry)
            // SAFETY: by the remark on `only_table` in `scan`.
            .filter_map(|entry| unsafe { (entry.hash() == hash).then(|| entry.item()) })
            .collect();
        met.into_iter().for_each(visit);
    }
}
