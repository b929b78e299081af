//! Lending whole stripes to other threads, for `compat`'s parallel iterators.
//!
//! One walk locks the stripes in the order of their ranks, as a sequential walk does, and
//! hands each to a thread as a [`Loan`]. The lock is in no thread's record: it ends when the loan
//! and all of its items are gone, on whichever thread that is.

use super::cursor::Cursor;
use super::table::Table;
use super::walk::Visit;
use crate::striped::lock::{Access, Exclusive, PinnedOrder, Scope, Shared, Wait};
use std::marker::PhantomData;
use std::ptr::NonNull;
use std::sync::Arc;

/// A map, without the type of its hasher, which dashmap's parallel iterators do not name.
pub(crate) trait Lender<T>: Sync {
    fn table(&self) -> Option<&Table<T>>;

    fn hash(&self, entry: &T) -> u64;
}

#[allow(dead_code, reason = "each unlocks when it is dropped")]
enum Hold<'a> {
    Read(Shared<'a>),
    Write(Exclusive<'a>),
}

/// An entry that stays as it is while this lives.
pub(crate) struct SendRef<'a, T> {
    entry: NonNull<T>,
    _hold: Option<Arc<Hold<'a>>>,
    borrow: PhantomData<&'a T>,
}

// SAFETY: it stands for a `&T`, and any thread may end its hold.
unsafe impl<T: Sync> Send for SendRef<'_, T> {}
// SAFETY: as for `Send`.
unsafe impl<T: Sync> Sync for SendRef<'_, T> {}

impl<'a, T> SendRef<'a, T> {
    pub(crate) fn unlocked(entry: &'a T) -> Self {
        Self {
            entry: entry.into(),
            _hold: None,
            borrow: PhantomData,
        }
    }

    pub(crate) fn get(&self) -> &T {
        // SAFETY: the hold or the borrow keeps writers out for as long as the result borrows `self`.
        unsafe { self.entry.as_ref() }
    }
}

/// An entry that this has to itself.
pub(crate) struct SendRefMut<'a, T>(SendRef<'a, T>, PhantomData<&'a mut T>);

impl<T> SendRefMut<'_, T> {
    pub(crate) fn get(&self) -> &T {
        self.0.get()
    }

    pub(crate) fn get_mut(&mut self) -> &mut T {
        // SAFETY: only `Loans::writing` makes one, under the write lock, and no slot comes twice
        // under one hold.
        unsafe { self.0.entry.as_mut() }
    }
}

/// A locked stripe, whose entries come as `R`.
pub(crate) struct Loan<'a, T, R> {
    visit: Visit<'a, T, Arc<Hold<'a>>>,
    table: &'a Table<T>,
    map: &'a dyn Lender<T>,
    access: Access,
    wrap: fn(SendRef<'a, T>) -> R,
}

// SAFETY: the visit's pointers lead to what its hold protects, and any thread may end that hold.
unsafe impl<T: Send + Sync, R> Send for Loan<'_, T, R> {}

/// A loan in use. Meanwhile its thread counts as inside the table.
pub(crate) struct Borrower<'a, T, R> {
    loan: Loan<'a, T, R>,
    _scope: Scope,
}

impl<'a, T, R> IntoIterator for Loan<'a, T, R> {
    type Item = R;
    type IntoIter = Borrower<'a, T, R>;

    /// It checks nothing: a stage that waits for parallel work of its own may be handed another
    /// loan of the same walk.
    fn into_iter(self) -> Self::IntoIter {
        Borrower {
            _scope: Scope::enter(self.table.token, self.access),
            loan: self,
        }
    }
}

impl<T, R> Iterator for Borrower<'_, T, R> {
    type Item = R;

    fn next(&mut self) -> Option<R> {
        let Loan {
            visit, map, wrap, ..
        } = &mut self.loan;
        let slot = visit.next_slot(&|entry| map.hash(entry))?;
        Some(wrap(SendRef {
            // SAFETY: the slot is one of a stripe that is held.
            entry: unsafe { slot.entry() },
            _hold: Some(Arc::clone(&visit.guard)),
            borrow: PhantomData,
        }))
    }
}

/// The stripes of a table, each locked as it comes.
pub(crate) struct Loans<'a, T, R> {
    walk: Option<(&'a Table<T>, (Cursor, PinnedOrder<'a>))>,
    map: &'a dyn Lender<T>,
    access: Access,
    wrap: fn(SendRef<'a, T>) -> R,
}

impl<'a, T> Loans<'a, T, SendRef<'a, T>> {
    /// # Panics
    /// If this thread is writing the table.
    pub(crate) fn reading(map: &'a dyn Lender<T>) -> Self {
        Self::new(map, Access::Read, |entry| entry)
    }
}

impl<'a, T> Loans<'a, T, SendRefMut<'a, T>> {
    /// # Panics
    /// If this thread holds anything of the table.
    pub(crate) fn writing(map: &'a dyn Lender<T>) -> Self {
        Self::new(map, Access::Write, |entry| SendRefMut(entry, PhantomData))
    }
}

impl<'a, T, R> Loans<'a, T, R> {
    fn new(map: &'a dyn Lender<T>, access: Access, wrap: fn(SendRef<'a, T>) -> R) -> Self {
        let table = map.table().inspect(|table| table.check(access));
        Self {
            walk: table.map(|table| (table, table.walk_by_stripe())),
            map,
            access,
            wrap,
        }
    }
}

impl<'a, T, R> Iterator for Loans<'a, T, R> {
    type Item = Loan<'a, T, R>;

    fn next(&mut self) -> Option<Self::Item> {
        let (&mut (table, (ref mut cursor, _)), access) = (self.walk.as_mut()?, self.access);
        let visit = table.visit(cursor, access == Access::Write, |lock| {
            Some(Arc::new(match access {
                Access::Read => Hold::Read(Shared::nested(lock)),
                Access::Write => Hold::Write(Exclusive::new(lock, Wait::Yes)?),
            }))
        })??;
        Some(Loan {
            visit,
            table,
            map: self.map,
            access,
            wrap: self.wrap,
        })
    }
}
