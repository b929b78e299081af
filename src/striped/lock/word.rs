//! The lock's word, and every step between its states. The [module above](super) draws them.
//!
//! ```text
//! | counted readers: 30 | CLAIMED | WRITER | a bit for each slot that may read: 32 |
//! ```
//!
//! # Orderings
//! Whoever lets go of the word releases, and whoever takes it acquires. Taking the bits is
//! `SeqCst`, as are a reader's look at the word, its fenced announcement, and the writer's look at
//! that. `inhibit` is only a heuristic.

use super::bias::Bias;
use super::holds::{self, Token};
use super::order::Order;
use super::slots::{self, Slot};
use crate::raw::prefetch_write;
use crate::sync::hooks::{self, Point};
use crate::sync::{
    AcqRel, Acquire, AtomicBool, AtomicU8, AtomicU64, Mutex, MutexGuard, Relaxed, Release,
};
use crate::sync::{SeqCst, Sleepers, TINY, may_park, seq_cst_order, spin_until};
use smallvec::SmallVec;
use std::mem::ManuallyDrop;

const BITS: u64 = u32::MAX as u64;
const WRITER: u64 = 1 << 32;
const CLAIMED: u64 = 1 << 33;
const READER: u64 = 1 << 34;

/// The reads for which a write inhibits bits: about those that must save a cache miss each to pay
/// for a writer's look at their slots.
const INHIBIT: u8 = if TINY { 1 } else { 16 };

/// How often a thread that wants several locks waits for just one, before it claims them all.
const WAITS_FOR_ONE: usize = if cfg!(tidemap_loom) { 0 } else { 4 };

/// Whether a call waits for a stripe that is held.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wait {
    Yes,
    No,
}

/// Where writers will find a reader.
pub(super) enum Announcement {
    InSlot,
    InLock,
}

#[derive(Default)]
pub(in crate::striped) struct Lock {
    word: AtomicU64,
    /// 1 while the head of the queue wants the writer to unlock to `CLAIMED`, and otherwise 0.
    hand_off: AtomicU8,
    /// Whether a reader has announced itself here.
    reader_flag: AtomicBool,
    /// Reads that are to announce themselves here before the next may set its bit.
    inhibit: AtomicU8,
    /// Those that wait for `WRITER`, the count or `reader_flag` to go.
    sleepers: Sleepers,
    /// Threads that have spun in vain. parking_lot makes it fair.
    queue: Mutex<()>,
}

impl Lock {
    /// Frees a lock that only forgotten guards can hold.
    pub(in crate::striped) fn reset(&self) {
        self.word.store(0, Relaxed);
        self.reader_flag.store(false, Relaxed);
    }

    /// Ends `WRITER`. A writer that downgrades stays as a counted reader.
    #[inline]
    pub(super) fn unlock(&self, downgrade: bool) {
        let claimed = u64::from(self.hand_off.load(Relaxed)) * CLAIMED;
        self.word
            .store(claimed | (u64::from(downgrade) * READER), Release);
        self.sleepers.wake();
    }

    pub(super) fn leave(&self) {
        if self.word.fetch_sub(READER, Release) == CLAIMED | READER {
            self.sleepers.wake();
        }
    }

    /// Ends a read that was announced in the lock.
    #[inline]
    pub(super) fn clear_flag(&self) {
        self.reader_flag.store(false, Release);
        self.sleepers.wake();
    }

    #[inline]
    fn has_flagged_reader(&self) -> bool {
        self.reader_flag.load(SeqCst)
    }

    #[inline]
    fn inhibit_bits(&self) {
        self.inhibit.store(
            (self.inhibit.load(Relaxed) + INHIBIT).min(8 * INHIBIT),
            Relaxed,
        );
    }

    #[inline]
    fn lacks(&self, flags: u64) -> bool {
        self.word.load(Relaxed) & flags == 0
    }

    /// Counts a reader in, unless one of `flags` is set.
    fn enter_unless(&self, flags: u64) -> bool {
        let next = |word: u64| {
            let more = || {
                word.checked_add(READER)
                    .expect("too many readers of one stripe")
            };
            (word & flags == 0).then(more)
        };
        hooks::pause(Point::Counting);
        self.word.fetch_update(Acquire, Relaxed, next).is_ok()
    }

    fn join_queue(&self) -> MutexGuard<'_, ()> {
        while !may_park() {
            match self.queue.try_lock() {
                Some(turn) => return turn,
                None => std::thread::yield_now(),
            }
        }
        self.queue.lock()
    }
}

/// A lock, with its name and its table's bias.
#[derive(Clone, Copy)]
pub(in crate::striped) struct LockRef<'a> {
    pub(in crate::striped) lock: &'a Lock,
    pub(in crate::striped) token: Token,
    pub(in crate::striped) bias: &'a Bias,
}

impl<'a> LockRef<'a> {
    /// Reads by announcing in this thread's idle `slot`, if its bit is set and the read ends no step
    /// of the bias. If not, the caller withdraws.
    #[inline(always)]
    pub(super) fn announce(self, slot: &Slot) -> bool {
        slot.announce(self.token.0);
        if !self.bias.is_on() {
            if !(self.has_bit() && holds::count_read()) {
                return false;
            }
            hooks::pause(Point::Fencing);
            slot.announce_with_fence(self.token.0);
        }
        self.has_bit()
    }

    /// Reads, for a thread whose `slot` is idle, unless a writer is there or waits.
    #[inline]
    pub(super) fn read(self, slot: &Slot) -> Option<Announcement> {
        // Reading a line that it is about to write would fetch it twice.
        if holds::expects_inhibit() {
            prefetch_write(self.lock);
        }
        if self.read_by_flag() {
            slot.announce(self.token.0);
            return Some(Announcement::InLock);
        }
        join(self.lock, self.token, self.bias, slot).then_some(Announcement::InSlot)
    }

    #[inline]
    fn has_bit(self) -> bool {
        self.lock.word.load(SeqCst) & holds::own_bit() != 0
    }

    /// Reads by announcing in the lock, while bits are inhibited. That fails if another reader has, or a
    /// writer is there or waits.
    #[inline]
    fn read_by_flag(self) -> bool {
        let lock = self.lock;
        let inhibit = lock.inhibit.load(Relaxed);
        // Where few reads follow a write, setting the bit at once is quicker.
        let busy = holds::follows_writes(inhibit > 2 * INHIBIT);
        holds::expect_inhibit(busy && inhibit > INHIBIT);
        if !busy || inhibit == 0 || lock.reader_flag.swap(true, SeqCst) {
            return false;
        }
        hooks::pause(Point::Flagging);
        seq_cst_order();
        let free = lock.word.load(SeqCst) & (WRITER | CLAIMED) == 0;
        if free {
            lock.inhibit.store(inhibit - 1, Relaxed)
        } else {
            lock.clear_flag()
        }
        free
    }

    /// Waits a little for the lock to be free of writers, and returns whether it is.
    pub(super) fn spin_for_read(self) -> bool {
        spin_until(|| self.lock.lacks(WRITER | CLAIMED))
    }

    /// Reads as a counted reader that holds nothing else of the table.
    pub(super) fn enter(self, wait: Wait) -> bool {
        if self.lock.enter_unless(WRITER | CLAIMED) {
            return true;
        }
        if wait == Wait::Yes {
            self.claim(self.lock.join_queue()).enter();
        }
        wait == Wait::Yes
    }

    /// Reads as a counted reader, ahead of any writer that waits: that one may be waiting for us.
    pub(super) fn enter_nested(self, wait: Wait) -> bool {
        let lock = self.lock;
        while !lock.enter_unless(WRITER) {
            if spin_until(|| lock.lacks(WRITER)) {
                continue;
            }
            if wait == Wait::No {
                return false;
            }
            // The head of the queue may be waiting for us too, so we never stand behind it.
            if let Some(turn) = lock.queue.try_lock() {
                self.claim(turn).enter();
                break;
            }
            lock.sleepers.sleep_until(|| lock.lacks(WRITER));
        }
        true
    }

    /// Writes, for a thread that holds nothing, if no other has a bit or holds the lock.
    #[inline]
    pub(super) fn take_alone(self) -> bool {
        let lock = self.lock;
        let word = lock.word.load(Relaxed);
        if word & holds::other_bits() != 0 || !self.swap_for_writer(word) {
            return false;
        }
        seq_cst_order();
        if lock.has_flagged_reader() {
            return wait_for_flagged_reader(lock, word);
        }
        if lock.inhibit.load(Relaxed) > 0 {
            lock.inhibit_bits();
        }
        true
    }

    #[inline]
    fn swap_for_writer(self, word: u64) -> bool {
        (self
            .lock
            .word
            .compare_exchange(word, WRITER, SeqCst, Relaxed))
        .is_ok()
    }

    /// The slots among `bits` that may be reading, once their announcements are sure to show.
    fn readers(self, bits: u64) -> impl Iterator<Item = &'static Slot> {
        let others = if holds::announces(self.token) {
            bits
        } else {
            bits & holds::other_bits()
        };
        if others != 0 {
            self.bias.revoke();
            self.lock.inhibit_bits();
        }
        slots::of(others as u32).inspect(|_| hooks::pause(Point::Inspecting))
    }

    /// Waits until the writer, if any, has left, and keeps new ones out.
    fn claim(self, turn: MutexGuard<'a, ()>) -> Claim<'a> {
        let lock = self.lock;
        // A word that is `CLAIMED` already was handed off, and to nobody but us.
        let next = |word| (word & WRITER == 0).then_some(word & !BITS | CLAIMED);
        let word = loop {
            match lock.word.fetch_update(SeqCst, Relaxed, next) {
                Ok(word) => break word,
                // Otherwise writers that never sleep could take the lock in turn for ever.
                Err(_) => lock.hand_off.store(1, Relaxed),
            }
            lock.sleepers.sleep_until(|| lock.lacks(WRITER));
        };
        // No writer can start before we let go, so none hands off to a claimant that has left.
        lock.hand_off.store(0, Relaxed);
        hooks::pause(Point::LockClaimed);
        Claim {
            of: self,
            bits: word & BITS,
            _turn: turn,
        }
    }
}

/// Announces in `slot`, setting this thread's bit if need be, unless a writer is there or waits.
#[inline(never)]
fn join(lock: &Lock, token: Token, bias: &Bias, slot: &Slot) -> bool {
    if holds::ends_step() {
        bias.step();
    }
    // This writes the word even if the bit has come back, to release the announcement to whoever
    // takes the bits next.
    let next = |word| (word & (WRITER | CLAIMED) == 0).then_some(word | holds::own_bit());
    let reads = LockRef { lock, token, bias }.announce(slot) || {
        hooks::pause(Point::SettingBit);
        lock.word.fetch_update(AcqRel, Relaxed, next).is_ok()
    };
    if !reads {
        slot.withdraw();
    }
    reads
}

/// Under `WRITER`, waits a little for a reader that has announced itself in the lock, and otherwise
/// backs off.
#[cold]
#[inline(never)]
fn wait_for_flagged_reader(lock: &Lock, bits: u64) -> bool {
    spin_until(|| !lock.has_flagged_reader()) || back_off(lock, bits)
}

/// A reader is still there. It may be about to read this stripe again, and would wait for us.
fn back_off(lock: &Lock, bits: u64) -> bool {
    hooks::pause(Point::BackingOff);
    lock.word.store(bits, Release);
    lock.sleepers.wake();
    false
}

/// Sets `WRITER` unless somebody holds the lock or waits for it.
#[cold]
#[inline(never)]
fn take_from_readers(lock: &Lock, token: Token, bias: &Bias) -> bool {
    let of = LockRef { lock, token, bias };
    let next = |word| (word & !BITS == 0).then_some(WRITER);
    let Ok(bits) = lock.word.fetch_update(SeqCst, Relaxed, next) else {
        return false;
    };
    seq_cst_order();
    if (of.readers(bits)).all(|slot| spin_until(|| !slot.announces(token.0))) {
        return wait_for_flagged_reader(lock, bits);
    }
    back_off(lock, bits)
}

/// The state `CLAIMED`, which one of `enter` and `Exclusive::all` must end.
struct Claim<'a> {
    of: LockRef<'a>,
    /// The readers that it has yet to see out.
    bits: u64,
    _turn: MutexGuard<'a, ()>,
}

impl Claim<'_> {
    /// Becomes a counted reader, and puts the bits back.
    fn enter(self) {
        (self.of.lock.word).fetch_add(READER - CLAIMED + self.bits, Release);
    }

    fn wait_for_readers(&mut self) {
        let LockRef { lock, token, .. } = self.of;
        seq_cst_order();
        for slot in self.of.readers(std::mem::take(&mut self.bits)) {
            if !spin_until(|| !slot.announces(token.0)) {
                slot.sleep_while_it_announces(token.0);
            }
        }
        // No new flagged read succeeds under a claim, so once is enough to see `reader_flag` clear.
        for gone in
            [&|| !lock.has_flagged_reader(), &|| lock.lacks(!CLAIMED)] as [&dyn Fn() -> bool; 2]
        {
            if !spin_until(gone) {
                lock.sleepers.sleep_until(gone);
            }
        }
    }

    /// Fails if a nested reader has come in since `wait_for_readers`.
    fn try_upgrade(&self) -> bool {
        self.of.swap_for_writer(CLAIMED)
    }

    fn undo_upgrade(&self) {
        hooks::pause(Point::UndoingUpgrade);
        self.of.lock.word.store(CLAIMED, Release);
        self.of.lock.sleepers.wake();
    }
}

/// A counted read, ahead of writers that wait. It is in no thread's record, so any thread may end it.
#[cfg(all(feature = "compat", feature = "rayon"))]
pub(in crate::striped) struct Shared<'a>(&'a Lock);

#[cfg(all(feature = "compat", feature = "rayon"))]
impl<'a> Shared<'a> {
    pub(in crate::striped) fn nested(of: LockRef<'a>) -> Self {
        of.enter_nested(Wait::Yes);
        Self(of.lock)
    }
}

#[cfg(all(feature = "compat", feature = "rayon"))]
impl Drop for Shared<'_> {
    fn drop(&mut self) {
        self.0.leave();
    }
}

/// The state `WRITER`. It is in no thread's record, so its holder enters a `Scope`.
pub(in crate::striped) struct Exclusive<'a>(&'a Lock);

impl<'a> Exclusive<'a> {
    pub(in crate::striped) fn new(of: LockRef<'a>, wait: Wait) -> Option<Self> {
        let LockRef { lock, token, bias } = of;
        let take = || take_from_readers(lock, token, bias).then(|| Self(lock));
        let first = take();
        if first.is_some() || wait == Wait::No {
            return first;
        }
        let second = spin_until(|| lock.lacks(!BITS)).then(take).flatten();
        second.or_else(|| Self::in_turn(&[of]).pop())
    }

    /// Takes all of `locks`, which are of the table that has `order`, and may repeat.
    pub(in crate::striped) fn all(
        locks: &[LockRef<'a>],
        order: &Order,
        wait: Wait,
    ) -> Option<SmallVec<[Self; 2]>> {
        let mut locks = SmallVec::<[_; 4]>::from_slice(locks);
        locks.sort_unstable_by_key(|of| of.token.0);
        locks.dedup_by_key(|of| of.token);
        let mut taken = Self::first_then_rest(&locks, Wait::No);
        if wait == Wait::No {
            return taken.ok();
        }
        // Waiting for one lock at a time leaves the others to their users.
        for _ in 0..WAITS_FOR_ONE {
            let Err(busy) = taken else { break };
            locks.swap(0, busy);
            taken = Self::first_then_rest(&locks, Wait::Yes);
        }
        // That could go on for ever where the locks are never free together.
        Some(taken.unwrap_or_else(|_| {
            let order = order.pin();
            locks.sort_unstable_by_key(|of| order.rank(of.token));
            Self::in_turn(&locks)
        }))
    }

    /// `wait` applies to the first lock only. An error is the position of one that was held.
    fn first_then_rest(locks: &[LockRef<'a>], wait: Wait) -> Result<SmallVec<[Self; 2]>, usize> {
        let take = |(at, &of)| Self::new(of, if at == 0 { wait } else { Wait::No }).ok_or(at);
        locks.iter().enumerate().map(take).collect()
    }

    /// Waits only under claims, which hold up no nested reader.
    #[cold]
    fn in_turn(locks: &[LockRef<'a>]) -> SmallVec<[Self; 2]> {
        let claim = |of: &LockRef<'a>| of.claim(of.lock.join_queue());
        let mut claims: SmallVec<[_; 2]> = locks.iter().map(claim).collect();
        loop {
            claims.iter_mut().for_each(Claim::wait_for_readers);
            match claims.iter().position(|claim| !claim.try_upgrade()) {
                Some(failed) => claims[..failed].iter().for_each(Claim::undo_upgrade),
                None => return locks.iter().map(|of| Self(of.lock)).collect(),
            }
        }
    }

    /// Leaves the unlocking to the caller.
    pub(super) fn keep(self) {
        let _ = ManuallyDrop::new(self);
    }
}

impl Drop for Exclusive<'_> {
    fn drop(&mut self) {
        self.0.unlock(false);
    }
}
