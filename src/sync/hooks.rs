//! Where the crate's own tests count work and suspend threads. Other builds compile these away.

/// A place between two steps of a protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Point {
    /// `StripedMap`: a bucket is chosen and its stripe is not yet locked.
    Aimed,
    /// `StripedMap`: the stripe that was locked has lost the key's hash to another.
    Rerouting,
    /// `StripedMap`: a resize step holds its locks and has not yet moved anything.
    PairLocked,
    /// `StripedMap`: a resize step has moved its entries and not yet changed the shapes.
    PairMoved,
    /// `StripedMap`: a reader is about to set its bit in a lock's word.
    SettingBit,
    /// `StripedMap`: a reader is about to announce with a fence.
    Fencing,
    /// `StripedMap`: a reader has announced itself in a lock, and not yet looked at its word.
    Flagging,
    /// `StripedMap`: a reader is about to count itself in a lock's word.
    Counting,
    /// `StripedMap`: a writer is about to look at a reader's slot.
    Inspecting,
    /// `StripedMap`: a writer has met a reader's announcement, and not yet put the bits back.
    BackingOff,
    /// `StripedMap`: the head of a lock's queue has claimed it.
    LockClaimed,
    /// `StripedMap`: a writer of several stripes is about to go back to claiming one.
    UndoingUpgrade,
    /// `StripedMap`: a reader is about to take the bias a step towards on.
    Biasing,
    /// `StripedMap`: a writer has found the bias on, and not yet passed its barrier.
    Revoking,
    /// `StripedMap`, under loom: a thread is about to sleep.
    #[cfg(tidemap_loom)]
    Asleep,
    /// `LockFreeMap`: a write has found its slot and not yet changed it.
    Located,
    /// `LockFreeMap`: a write has changed its slot, and neither counted nor retired anything.
    Changed,
    /// `LockFreeMap`: a next table is allocated and not yet published.
    TableMade,
    /// `LockFreeMap`: a write has reserved a slot or sealed a sequence, and not yet read it again.
    Reserved,
    /// `LockFreeMap`: a task of a migration is claimed and not yet begun.
    Claimed,
    /// `LockFreeMap`: a slot is frozen and not yet copied.
    Frozen,
    /// `LockFreeMap`: a copier has chosen an empty slot, and checked that the copy is still due.
    Placing,
    /// `LockFreeMap`: a copy is in the next table, and its source is not yet marked.
    Placed,
    /// `LockFreeMap`: a migration is complete and the root not yet switched.
    Switching,
    /// `LockFreeMap`: the root is switched and the old table not yet retired.
    Switched,
    /// `LockFreeMap`: a batch of garbage is full and not yet handed over.
    Retiring,
    /// `LockFreeMap`: the waiting garbage is in hand, and the other pins are not yet inspected.
    Collecting,
    /// `LockFreeMap`: garbage that nobody can see is in hand and not yet freed.
    Freeing,
    /// `LockFreeMap`: a slab is popped, and its free entries are not yet taken.
    SlabPopped,
    /// `LockFreeMap`: entries are back in their slab, which is not yet listed or freed.
    SlabChanged,
    /// `LockFreeMap`: a walk has found blocks unused, and not yet taken them out of the summary.
    Unmarking,
    /// `LockFreeMap`: blocks are taken out of a table's summary, and not yet checked.
    Unmarked,
}

/// A kind of work that must stay bounded in each operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Work {
    /// Entries that a resize rehashed, moved or copied.
    Moved,
    /// Buckets or slots that a resize visited.
    Visited,
    /// Bytes of table that were asked for as zeros, or made resident.
    Zeroed,
    /// Bytes of table that were freed.
    Freed,
    /// Removed entries whose deferred drop ran.
    Dropped,
    /// Slots that a probe sequence offered.
    Probed,
    /// `LockFreeMap`'s records that a pin looked at, beyond the one that it claimed at once.
    Inspected,
    /// Buckets, slots or words of a summary of them that a whole-map call or `pop` looked at.
    Scanned,
}

#[cfg(not(any(test, tidemap_loom)))]
#[inline]
pub(crate) fn pause(_: Point) {}

#[cfg(all(tidemap_loom, not(test)))]
pub(crate) fn pause(point: Point) {
    crate::sync::observer().passing(point);
}

#[cfg(not(test))]
#[inline]
pub(crate) fn count(_: Work, _: usize) {}

#[cfg(test)]
pub(crate) use self::active::*;

#[cfg(test)]
mod active {
    use super::{Point, Work};
    use std::cell::Cell;

    type Callback = Box<dyn FnMut(Point)>;

    thread_local! {
        static CALLBACK: Cell<Option<Callback>> = const { Cell::new(None) };
        static DONE: [Cell<usize>; 16] = const { [const { Cell::new(0) }; 16] };
    }

    pub(crate) fn pause(point: Point) {
        if let Ok(Some(mut callback)) = CALLBACK.try_with(Cell::take) {
            callback(point);
            CALLBACK.set(Some(callback));
        }
    }

    pub(crate) fn count(work: Work, amount: usize) {
        DONE.with(|done| done[work as usize].set(done[work as usize].get() + amount));
    }

    /// Runs `body`, calling `callback` at each point that this thread passes meanwhile.
    pub(crate) fn with_pauses<R>(
        callback: impl FnMut(Point) + 'static,
        body: impl FnOnce() -> R,
    ) -> R {
        CALLBACK.set(Some(Box::new(callback)));
        let result = body();
        CALLBACK.set(None);
        result
    }

    /// The work that this thread has done since the last call.
    pub(crate) fn take(work: Work) -> usize {
        DONE.with(|done| done[work as usize].take())
    }

    #[test]
    fn a_map_reports_its_points_and_its_work() {
        let map = crate::StripedMap::new();
        let seen = std::rc::Rc::new(Cell::new(0));
        let counter = seen.clone();
        with_pauses(
            move |point| counter.set(counter.get() + usize::from(point == Point::PairMoved)),
            || map.insert_many((0..100).map(|key| (key, key))),
        );
        assert!(seen.get() > 0);
        assert!(take(Work::Moved) > 0);
        assert_eq!(take(Work::Moved), 0);
    }
}
