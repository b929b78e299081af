//! The lock's word, and every step between its states. The [module above](super) draws them.
//!
//! ```text
//! | counted readers: 30 | CLAIMED | WRITER | a bit for each slot that may read: 32 |
//! ```
//!
//! # Orderings
//! Whoever lets go of the word releases, and whoever takes it acquires. Taking the bits is
//! `SeqCst`, as are a reader's look at them and its fenced announcement.

use super::bias::Bias;
use super::holds::{self, Token};
use super::slots::{self, Slot};
use crate::sync::hooks::{self, Point};
use crate::sync::{AcqRel, Acquire, AtomicU8, AtomicU64, Mutex, MutexGuard, Relaxed, Release};
use crate::sync::{SeqCst, Sleepers, may_park, spin_until};
use smallvec::SmallVec;
use std::mem::ManuallyDrop;

const BITS: u64 = u32::MAX as u64;
const WRITER: u64 = 1 << 32;
const CLAIMED: u64 = 1 << 33;
const READER: u64 = 1 << 34;

/// Whether a call waits for a stripe that is held.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wait {
    Yes,
    No,
}

#[derive(Default)]
pub(in crate::striped) struct Lock {
    word: AtomicU64,
    /// 1 while the head of the queue wants the writer to unlock to `CLAIMED`, and otherwise 0.
    hand_off: AtomicU8,
    /// Those that wait for `WRITER` or the count to go.
    sleepers: Sleepers,
    /// Threads that have spun in vain. parking_lot makes it fair.
    queue: Mutex<()>,
}

impl Lock {
    /// Frees a lock that only forgotten guards can hold.
    pub(in crate::striped) fn reset(&self) {
        self.word.store(0, Relaxed);
    }

    /// Ends `WRITER`. A writer that downgrades stays as a counted reader.
    #[inline]
    pub(super) fn unlock(&self, downgrade: bool) {
        let claimed = u64::from(self.hand_off.load(Relaxed)) * CLAIMED;
        self.word
            .store(claimed | u64::from(downgrade) * READER, Release);
        self.sleepers.wake();
    }

    pub(super) fn leave(&self) {
        if self.word.fetch_sub(READER, Release) == CLAIMED | READER {
            self.sleepers.wake();
        }
    }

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
    /// Reads by announcing in this thread's idle `slot`, unless a writer is there or waits.
    #[inline]
    pub(super) fn announce(self, slot: &Slot) -> bool {
        slot.announce(self.token.0);
        (self.bias.is_on() && self.lock.word.load(SeqCst) & holds::own_bit() != 0)
            || confirm(self.lock, self.token, self.bias, slot)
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

    /// Writes, for a thread that holds nothing, if nobody else holds the lock.
    #[inline]
    pub(super) fn take_when_idle(self) -> bool {
        let word = self.lock.word.load(Relaxed);
        if word & holds::other_bits() == 0 {
            self.swap_for_writer(word)
        } else {
            take_from_readers(self.lock, self.token, self.bias)
        }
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
        }
        slots::of(others as u32)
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

/// The rest of `announce`, for a reader that needs a fence or whose bit is not set.
#[cold]
#[inline(never)]
fn confirm(lock: &Lock, token: Token, bias: &Bias, slot: &Slot) -> bool {
    let bit = holds::own_bit();
    if !lock.lacks(bit) {
        slot.announce_with_fence(token.0);
        if lock.word.load(SeqCst) & bit != 0 {
            if holds::count_read() {
                bias.step();
            }
            return true;
        }
    }
    // This writes the word even if the bit has come back, to release the announcement to whoever
    // takes the bits next.
    let next = |word| (word & (WRITER | CLAIMED) == 0).then_some(word | bit);
    let joined = lock.word.fetch_update(AcqRel, Relaxed, next).is_ok();
    if !joined {
        slot.withdraw();
    }
    joined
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
    if (of.readers(bits)).all(|slot| spin_until(|| !slot.announces(token.0))) {
        return true;
    }
    // That reader may be about to read this stripe again, and would wait for us.
    hooks::pause(Point::BackingOff);
    lock.word.store(bits, Release);
    lock.sleepers.wake();
    false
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
        for slot in self.of.readers(std::mem::take(&mut self.bits)) {
            if !spin_until(|| !slot.announces(token.0)) {
                slot.sleep_while_it_announces(token.0);
            }
        }
        if !spin_until(|| lock.lacks(!CLAIMED)) {
            lock.sleepers.sleep_until(|| lock.lacks(!CLAIMED));
        }
    }

    /// Fails if a nested reader has come in since `wait_for_readers`.
    fn try_upgrade(&self) -> bool {
        self.of.swap_for_writer(CLAIMED)
    }

    fn undo_upgrade(&self) {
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

    /// Takes all of `locks`, which are of one table and may repeat.
    pub(in crate::striped) fn all(
        locks: &mut [LockRef<'a>],
        wait: Wait,
    ) -> Option<SmallVec<[Self; 2]>> {
        locks.sort_unstable_by_key(|of| of.token.rank());
        let mut distinct = SmallVec::<[_; 4]>::from_slice(locks);
        distinct.dedup_by_key(|of| of.token);
        let tried: Option<_> = distinct.iter().map(|&of| Self::new(of, Wait::No)).collect();
        tried.or_else(|| (wait == Wait::Yes).then(|| Self::in_turn(&distinct)))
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
