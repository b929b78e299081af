//! One thread's memory of keys that the shared table has.
//!
//! Asking the shared table takes a lock, and with few or very common keys the locks' cache lines
//! do little but travel between cores. A key that the table has refused would only be dropped, so
//! remembering it here costs no clone, and input without duplicates costs nothing.
//!
//! It is a cache, free to forget: a dense array of probes behind an index with linear probing over
//! a few slots and no removal. Unlike std's table, it can be prefetched.

use crate::raw::prefetch;

/// The items between two reviews of whether remembering pays.
const ROUND: usize = 4096;
/// The items to sit out after a round in which it did not.
const REST: usize = 16 * ROUND;
/// How far from its home slot a probe may be indexed.
const REACH: usize = 8;

/// 32 bits that depend on all of a hash. The top ones choose the home slot.
#[derive(Clone, Copy)]
struct Mark(u32);

impl Mark {
    #[inline]
    fn of(hash: u64) -> Self {
        Self((hash.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as u32)
    }
}

/// ```text
/// | 14 low bits of the mark | 18 bits: the probe's place in the array, plus one |    0 is empty
/// ```
#[derive(Clone, Copy, PartialEq)]
struct Slot(u32);

impl Slot {
    const EMPTY: Self = Self(0);
    const PLACE_BITS: u32 = 18;

    fn new(mark: Mark, place: usize) -> Self {
        Self(mark.0 << Self::PLACE_BITS | (place as u32 + 1))
    }

    /// The place, if the slot is filled and may be of this mark. Otherwise a place past the end.
    #[inline]
    fn place_of(self, mark: Mark) -> usize {
        (self.0 ^ mark.0 << Self::PLACE_BITS).wrapping_sub(1) as usize
    }
}

pub(super) struct Repeats<P, R> {
    /// Empty, or the home slots and then `REACH` more, so that probing never wraps.
    index: Vec<Slot>,
    /// Refused probes, each with the rank that the table had for it.
    known: Vec<(P, R)>,
    /// Their marks, which only growing reads.
    marks: Vec<Mark>,
    resting: bool,
    hits: usize,
    until_review: usize,
}

impl<P, R> Default for Repeats<P, R> {
    fn default() -> Self {
        Self {
            index: Vec::new(),
            known: Vec::new(),
            marks: Vec::new(),
            resting: false,
            hits: 0,
            until_review: ROUND,
        }
    }
}

impl<P: Eq, R: Copy + Ord> Repeats<P, R> {
    /// The most probes to keep: under 5 MiB in all. One that is large or owns memory may cost any
    /// amount, so only the most common of those are worth it.
    const LIMIT: usize = match size_of::<(P, R)>() {
        ..=24 if !std::mem::needs_drop::<P>() => 1 << (Slot::PLACE_BITS - 1),
        _ => 1 << 10,
    };

    #[inline]
    fn homes(&self) -> usize {
        self.index.len().saturating_sub(REACH)
    }

    #[inline]
    fn home(&self, mark: Mark) -> usize {
        ((u64::from(mark.0) * self.homes() as u64) >> 32) as usize
    }

    #[inline]
    pub(super) fn prefetch(&self, hash: u64) {
        prefetch(self.index.as_ptr().wrapping_add(self.home(Mark::of(hash))));
    }

    /// Whether the table is known to refuse `probe` at this rank.
    #[inline]
    pub(super) fn refuses(&mut self, hash: u64, probe: &P, rank: R) -> bool {
        let mark = Mark::of(hash);
        for &slot in self.index[self.home(mark)..].iter().take(REACH) {
            if let Some((known, best)) = self.known.get(slot.place_of(mark)) {
                let hit = *best <= rank && known == probe;
                self.hits += usize::from(hit);
                return hit;
            }
            if slot == Slot::EMPTY {
                break;
            }
        }
        false
    }

    #[inline]
    pub(super) fn remember(&mut self, hash: u64, probe: P, best: R) {
        if self.resting || self.known.len() == Self::LIMIT {
            return;
        }
        if 2 * self.known.len() >= self.homes() {
            self.grow();
        }
        let mark = Mark::of(hash);
        let Some(at) = self.slot_for(mark) else {
            return;
        };
        if let Some(known) = self.known.get_mut(self.index[at].place_of(mark)) {
            *known = (probe, best);
        } else {
            self.index[at] = Slot::new(mark, self.known.len());
            self.known.push((probe, best));
            self.marks.push(mark);
        }
    }

    /// The first slot within reach that is empty or of this mark.
    fn slot_for(&self, mark: Mark) -> Option<usize> {
        let fits = |slot: Slot| slot == Slot::EMPTY || slot.place_of(mark) < self.known.len();
        (self.home(mark)..)
            .take(REACH)
            .find(|&at| fits(self.index[at]))
    }

    #[cold]
    fn grow(&mut self) {
        self.index = vec![Slot::EMPTY; (2 * self.homes()).max(64) + REACH];
        for (place, &mark) in self.marks.iter().enumerate() {
            if let Some(at) = self.slot_for(mark) {
                self.index[at] = Slot::new(mark, place);
            }
        }
    }

    /// Notes that `items` more have passed, with `distinct` keys now in the shared table, and
    /// decides from time to time whether to go on remembering.
    pub(super) fn review(&mut self, items: usize, distinct: usize) {
        self.until_review = self.until_review.saturating_sub(items);
        if self.until_review > 0 {
            return;
        }
        // A table that would fit here is worth waiting for, however few hits there are so far.
        if self.resting || distinct <= Self::LIMIT || self.hits >= ROUND / 4 {
            (self.resting, self.hits, self.until_review) = (false, 0, ROUND);
        } else {
            *self = Self::default();
            (self.resting, self.until_review) = (true, REST);
        }
    }
}
