//! What this thread holds, and which nested calls it refuses.
//!
//! A conflicting call deadlocks only when two keys happen to share a stripe, which depends on the
//! seed. Refusing every one makes the mistake show in the first test.
//!
//! The first hold is the token in the thread's slot. Any others are in a list, which takes them
//! out in any order. Tokens are never used again, so a forgotten hold concerns no other map.

use super::bias::READS_A_STEP;
use super::slots::{self, Slot};
use crate::raw::StaticRef;
use crate::sync::{TINY, per_thread};
use smallvec::SmallVec;
use std::cell::{Cell, RefCell};
use std::marker::PhantomData;
use std::mem::{self, ManuallyDrop};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub(in crate::striped) const MAX_STRIPES: usize = 4096;

/// Names a stripe of a table, and whether it is held for writing.
///
/// ```text
/// | table | whole map | writing | stripe |
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::striped) struct Token(pub(super) u64);

const WRITING: u64 = MAX_STRIPES as u64;
const WHOLE_MAP: u64 = 2 * WRITING;
const TABLE: u64 = 2 * WHOLE_MAP;

/// What a thread does to a map, or wants to.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::striped) enum Access {
    Read,
    Write,
}

impl Token {
    /// The first stripe of a table that no token has named.
    pub(in crate::striped) fn of_new_table() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(TABLE);
        Self(NEXT.fetch_add(TABLE, Relaxed))
    }

    #[inline]
    pub(in crate::striped) fn stripe(self, index: usize) -> Self {
        debug_assert!(index < MAX_STRIPES);
        Self(self.0 + index as u64)
    }

    #[inline]
    pub(super) fn writing(self) -> Self {
        Self(self.0 | WRITING)
    }

    /// The most that this thread is doing to the token's table.
    pub(in crate::striped) fn held(self) -> Option<Access> {
        let access = |held: u64| match held & WRITING {
            _ if held / TABLE != self.0 / TABLE => None,
            0 => Some(Access::Read),
            _ => Some(Access::Write),
        };
        LOCAL.with(|local| {
            let first = local.slot.get().and_then(|slot| access(slot.own_token()));
            let list = local.list.borrow();
            list.iter()
                .map(|hold| access(hold.token.0))
                .fold(first, Ord::max)
        })
    }

    pub(in crate::striped) fn allows(self, access: Access) -> bool {
        self.held()
            .is_none_or(|held| held.max(access) == Access::Read)
    }

    /// Returns whether this thread is reading the table.
    ///
    /// # Panics
    /// If what it holds of the table conflicts with `access`.
    pub(in crate::striped) fn check(self, access: Access) -> bool {
        let held = self.held();
        assert!(
            held.is_none_or(|held| held.max(access) == Access::Read),
            "a StripedMap was called from inside one of its own closures, or while this thread \
             holds one of its guards, which could deadlock: only a read may nest, and only in a \
             read. Drop the guard, or return what you need from the closure, and call the map \
             afterwards; use `get_or_compute` for a value that is made with the map or with rayon, \
             `modify_many` to change several keys at once, and `retain` or `StripedMap::iter` to \
             change the map in a loop"
        );
        held.is_some()
    }
}

struct Hold {
    token: Token,
    guards: usize,
}

type List = SmallVec<[Hold; 4]>;

/// It has no destructor, so it outlives every thread-local that has one.
struct Local {
    /// `slot` while the list is empty, and otherwise `Slot::busy`. One test of its token thus
    /// tells that the thread has a slot and holds nothing.
    entry: Cell<StaticRef<Slot>>,
    /// The slot's bit in a lock's word.
    bit: Cell<u64>,
    /// Every bit of the word, but for `bit` if no other slot has it.
    others: Cell<u64>,
    reads_left: Cell<u32>,
    /// `reads_left` at the last call of `follows_writes`, and its score.
    lately: Cell<(u32, u32)>,
    /// `entry`, or `Slot::busy` if the last lock that this thread read inhibits bits for long.
    read_entry: Cell<StaticRef<Slot>>,
    slot: Cell<Option<&'static Slot>>,
    asked_for_slot: Cell<bool>,
    /// On the heap only while it is long.
    list: RefCell<ManuallyDrop<List>>,
}

impl Local {
    fn set_entry(&self, slot: &'static Slot) {
        self.entry.set(StaticRef::new(slot));
        self.read_entry.set(StaticRef::new(slot));
    }
}

per_thread! {
    static LOCAL: Local = Local {
        entry: Cell::new(StaticRef::new(Slot::busy())),
        bit: Cell::new(0),
        others: Cell::new(u64::MAX),
        reads_left: Cell::new(READS_A_STEP),
        read_entry: Cell::new(StaticRef::new(Slot::busy())),
        lately: Cell::new((0, 0)),
        slot: Cell::new(None),
        asked_for_slot: Cell::new(false),
        list: RefCell::new(ManuallyDrop::new(List::new_const())),
    };
}

/// Gives the slot up when the thread exits.
struct Lease(Cell<Option<&'static Slot>>);

per_thread! {
    static LEASE: Lease = Lease(Cell::new(None));
}

impl Drop for Lease {
    fn drop(&mut self) {
        // A guard that is forgotten, or in a later thread-local, keeps the slot for good.
        if let Some(slot) = self.0.get().filter(|slot| slot.own_token() == 0) {
            let _ = LOCAL.try_with(|local| {
                local.set_entry(Slot::busy());
                local.others.set(u64::MAX);
                local.slot.set(None);
            });
            slot.give_up();
        }
    }
}

/// This thread's slot, if it has one and holds nothing.
#[inline]
pub(super) fn idle_slot() -> Option<&'static Slot> {
    let slot = LOCAL.with(|local| local.entry.get().get());
    (slot.own_token() == 0).then_some(slot)
}

#[inline]
pub(super) fn own_bit() -> u64 {
    LOCAL.with(|local| local.bit.get())
}

/// The bits of a word that something other than this thread's slot may have set.
#[inline]
pub(super) fn other_bits() -> u64 {
    LOCAL.with(|local| local.others.get())
}

/// Whether this thread's slot announces `token`.
pub(super) fn announces(token: Token) -> bool {
    LOCAL.with(|local| {
        local
            .slot
            .get()
            .is_some_and(|slot| slot.own_token() == token.0)
    })
}

/// `idle_slot`, unless the next read is likely to announce itself in the lock.
#[inline]
pub(super) fn slot_to_announce_in() -> Option<&'static Slot> {
    let slot = LOCAL.with(|local| local.read_entry.get().get());
    (slot.own_token() == 0).then_some(slot)
}

#[inline]
pub(super) fn expects_inhibit() -> bool {
    LOCAL.with(|local| std::ptr::eq(local.read_entry.get().get(), Slot::busy()))
}

#[inline]
pub(super) fn expect_inhibit(expected: bool) {
    LOCAL.with(|local| {
        (local.read_entry).set(if expected {
            StaticRef::new(Slot::busy())
        } else {
            local.entry.get()
        })
    });
}

/// Counts a read that lacked its bit. Returns whether, lately, more than one read in five did so at
/// a lock that inhibits bits for `long`.
#[inline]
pub(super) fn follows_writes(long: bool) -> bool {
    LOCAL.with(|local| {
        let ((then, score), now) = (local.lately.get(), local.reads_left.get());
        let others = then.abs_diff(now) + u32::from(!long);
        let score = (score.saturating_sub(others) + 4 * u32::from(long)).min(256);
        local.lately.set((now, score));
        TINY || score > 128
    })
}

/// Counts a fenced read, unless it is the one that ends a step of the bias.
#[inline]
pub(super) fn count_read() -> bool {
    LOCAL.with(|local| {
        let left = local.reads_left.get().checked_sub(1);
        left.inspect(|&left| local.reads_left.set(left)).is_some()
    })
}

/// Whether `count_read` has come to the end of a step. If so, the next begins.
pub(super) fn ends_step() -> bool {
    LOCAL.with(|local| {
        let ends = local.reads_left.get() == 0;
        if ends {
            local.reads_left.set(READS_A_STEP);
        }
        ends
    })
}

/// Takes a slot at the thread's first call.
#[inline]
pub(super) fn ask_for_slot() {
    if !LOCAL.with(|local| local.asked_for_slot.replace(true)) {
        let _ = LEASE.try_with(lease_slot);
    }
}

#[cold]
fn lease_slot(lease: &Lease) {
    let Some(taken) = slots::take() else { return };
    lease.0.set(Some(taken.slot));
    LOCAL.with(|local| {
        local.slot.set(Some(taken.slot));
        local.bit.set(taken.bit.into());
        if !taken.shared {
            local.others.set(!u64::from(taken.bit));
        }
        if local.list.borrow().is_empty() {
            local.set_entry(taken.slot);
        }
    });
}

/// Counts one more guard of `token`, if the list has it.
pub(super) fn share(token: Token) -> bool {
    LOCAL.with(|local| {
        let mut list = local.list.borrow_mut();
        let hold = list.iter_mut().rfind(|hold| hold.token == token);
        hold.map(|hold| hold.guards += 1).is_some()
    })
}

/// Lists `token`, which is not in the list, with one guard.
pub(super) fn push(token: Token) {
    // The allocator may use a map, so nothing is allocated or freed while the list is borrowed.
    LOCAL.with(|local| {
        let (len, room) = {
            let list = local.list.borrow();
            (list.len(), list.capacity())
        };
        let mut spare = (len == room).then(|| List::with_capacity(2 * room));
        let mut list = local.list.borrow_mut();
        if let Some(longer) = &mut spare {
            longer.extend(list.drain(..));
            mem::swap(longer, &mut list);
        }
        list.push(Hold { token, guards: 1 });
        local.set_entry(Slot::busy());
    });
}

/// Counts one guard of `token` less, and returns whether it was the last.
pub(super) fn release(token: Token) -> bool {
    LOCAL.with(|local| {
        let _emptied;
        let mut list = local.list.borrow_mut();
        let at = list.iter().rposition(|hold| hold.token == token);
        let at = at.expect("a guard stays on the thread that listed it");
        list[at].guards -= 1;
        if list[at].guards > 0 {
            return false;
        }
        list.swap_remove(at);
        if list.is_empty() {
            _emptied = mem::take(&mut **list);
            local.set_entry(local.slot.get().unwrap_or(Slot::busy()));
        }
        true
    })
}

/// Marks this thread as inside a table while it holds locks that are not recorded one by one.
pub(in crate::striped) struct Scope(Token, PhantomData<*const ()>);

impl Scope {
    /// It checks nothing.
    pub(in crate::striped) fn enter(table: Token, access: Access) -> Self {
        let writing = if access == Access::Write { WRITING } else { 0 };
        let token = Token(table.0 | WHOLE_MAP | writing);
        if !share(token) {
            push(token);
        }
        Self(token, PhantomData)
    }
}

impl Drop for Scope {
    fn drop(&mut self) {
        release(self.0);
    }
}
