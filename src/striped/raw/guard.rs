//! Guards that own their lock, for `compat`.

use super::bucket::{Reader, Writer};
use super::chain::{Intent, Occupied, Place, Vacant};
use super::cursor::Cursor;
use super::table::Table;
use super::walk::Visit;
use crate::striped::lock::{Access, LockRef, PinnedOrder, ReadGuard, WriteGuard};
use std::marker::PhantomData;
use std::panic::resume_unwind;
use std::ptr::NonNull;

/// A key, and its value or a part of that, under a read lock.
pub(crate) struct Ref<'a, K, V: ?Sized> {
    key: NonNull<K>,
    value: NonNull<V>,
    guard: ReadGuard<'a>,
    borrow: PhantomData<(&'a K, &'a V)>,
}

impl<'a, K, V> Reader<'a, (K, V)> {
    #[inline(always)]
    pub(crate) fn into_ref(
        self,
        hash: u64,
        wanted: impl FnMut(&(K, V)) -> bool,
    ) -> Option<Ref<'a, K, V>> {
        let (key, value) = self.find(hash, wanted)?;
        Some(Ref::new(key.into(), value.into(), self.guard))
    }
}

impl<'a, K, V: ?Sized> Ref<'a, K, V> {
    /// Both pointers are valid while `guard` is held.
    #[inline]
    fn new(key: NonNull<K>, value: NonNull<V>, guard: ReadGuard<'a>) -> Self {
        Self {
            key,
            value,
            guard,
            borrow: PhantomData,
        }
    }

    #[inline]
    pub(crate) fn pair(&self) -> (&K, &V) {
        // SAFETY: the guard keeps writers out for as long as the result borrows `self`.
        unsafe { (self.key.as_ref(), self.value.as_ref()) }
    }

    pub(crate) fn map<U: ?Sized>(self, part: impl FnOnce(&V) -> &U) -> Ref<'a, K, U> {
        Ref::new(self.key, part(self.pair().1).into(), self.guard)
    }

    pub(crate) fn try_map<U: ?Sized>(
        self,
        part: impl FnOnce(&V) -> Option<&U>,
    ) -> Result<Ref<'a, K, U>, Self> {
        match part(self.pair().1).map(NonNull::from) {
            Some(value) => Ok(Ref::new(self.key, value, self.guard)),
            None => Err(self),
        }
    }
}

/// A key, and its value or a part of that, under a write lock.
pub(crate) struct RefMut<'a, K, V: ?Sized> {
    key: NonNull<K>,
    value: NonNull<V>,
    guard: WriteGuard<'a>,
    borrow: PhantomData<(&'a K, &'a mut V)>,
}

impl<'a, K, V> RefMut<'a, K, V> {
    /// The entry is under `guard`, and the result has it to itself.
    #[inline]
    fn of_entry((key, value): &mut (K, V), guard: WriteGuard<'a>) -> Self {
        Self::new(key.into(), value.into(), guard)
    }
}

impl<'a, K, V: ?Sized> RefMut<'a, K, V> {
    #[inline]
    fn new(key: NonNull<K>, value: NonNull<V>, guard: WriteGuard<'a>) -> Self {
        Self {
            key,
            value,
            guard,
            borrow: PhantomData,
        }
    }

    #[inline]
    pub(crate) fn pair(&self) -> (&K, &V) {
        // SAFETY: the guard keeps everyone out for as long as the result borrows `self`.
        unsafe { (self.key.as_ref(), self.value.as_ref()) }
    }

    #[inline]
    pub(crate) fn pair_mut(&mut self) -> (&K, &mut V) {
        // SAFETY: as in `pair`.
        unsafe { (self.key.as_ref(), self.value.as_mut()) }
    }

    pub(crate) fn map<U: ?Sized>(
        mut self,
        part: impl FnOnce(&mut V) -> &mut U,
    ) -> RefMut<'a, K, U> {
        RefMut::new(self.key, part(self.pair_mut().1).into(), self.guard)
    }

    pub(crate) fn try_map<U: ?Sized>(
        mut self,
        part: impl FnOnce(&mut V) -> Option<&mut U>,
    ) -> Result<RefMut<'a, K, U>, Self> {
        match part(self.pair_mut().1).map(NonNull::from) {
            Some(value) => Ok(RefMut::new(self.key, value, self.guard)),
            None => Err(self),
        }
    }

    /// # Panics
    /// If it is an item of a walk, and shares its stripe with the walk or another item.
    pub(crate) fn downgrade(self) -> Ref<'a, K, V> {
        Ref::new(self.key, self.value, self.guard.downgrade())
    }
}

/// Where a key is or would go, under a write lock.
pub(crate) enum PlaceGuard<'a, K, V> {
    Occupied(OccupiedGuard<'a, K, V>),
    Vacant(VacantGuard<'a, K, V>),
}

impl<'a, K, V> Writer<'a, (K, V)> {
    #[inline]
    pub(crate) fn into_place(
        self,
        hash: u64,
        intent: Intent,
        wanted: impl FnMut(&(K, V)) -> bool,
    ) -> PlaceGuard<'a, K, V> {
        let Self { chain, guard } = self;
        // SAFETY: the place stays with the guard, and lends nothing for longer than it is borrowed.
        match unsafe { chain.place(hash, intent, wanted) } {
            Place::Occupied(place) => PlaceGuard::Occupied(OccupiedGuard { place, guard }),
            Place::Vacant(place) => PlaceGuard::Vacant(VacantGuard { place, guard }),
        }
    }
}

pub(crate) struct OccupiedGuard<'a, K, V> {
    place: Occupied<'a, (K, V)>,
    guard: WriteGuard<'a>,
}

impl<'a, K, V> OccupiedGuard<'a, K, V> {
    #[inline]
    pub(crate) fn entry(&self) -> &(K, V) {
        self.place.get()
    }

    #[inline]
    pub(crate) fn entry_mut(&mut self) -> &mut (K, V) {
        self.place.get_mut()
    }

    #[inline]
    pub(crate) fn into_ref(self) -> RefMut<'a, K, V> {
        RefMut::of_entry(self.place.into_mut(), self.guard)
    }

    #[inline]
    pub(crate) fn remove(self) -> (K, V) {
        self.place.remove()
    }

    /// Passes the value through `next`. A panic there removes the entry.
    pub(crate) fn replace_with(self, next: impl FnOnce(&K, V) -> V) {
        if let Err((_key, panic)) = self.place.replace_with(next) {
            drop(self.guard);
            resume_unwind(panic);
        }
    }
}

impl<K, V> Table<(K, V)> {
    /// `OccupiedGuard::replace_with` for each entry of a walk.
    pub(crate) fn replace_all_with(
        &self,
        hash: &impl Fn(&(K, V)) -> u64,
        mut next: impl FnMut(&K, V) -> V,
    ) {
        let (mut cursor, _) = self.walk_by_stripe();
        while let Some(mut visit) = self.write_next(&mut cursor) {
            while let Some(place) = visit.next_place(hash) {
                if let Err((_key, panic)) = place.replace_with(&mut next) {
                    drop(visit);
                    resume_unwind(panic);
                }
            }
        }
    }
}

pub(crate) struct VacantGuard<'a, K, V> {
    place: Vacant<'a, (K, V)>,
    guard: WriteGuard<'a>,
}

impl<'a, K, V> VacantGuard<'a, K, V> {
    #[inline]
    pub(crate) fn insert(self, key: K, value: V) -> OccupiedGuard<'a, K, V> {
        let Self { place, guard } = self;
        OccupiedGuard {
            place: place.insert((key, value)),
            guard,
        }
    }
}

// SAFETY: through a `&` to it, a guard gives at most `&K` and `&V`, and leaves its lock alone.
unsafe impl<K: Sync, V: Sync + ?Sized> Sync for Ref<'_, K, V> {}
// SAFETY: as for `Ref`.
unsafe impl<K: Sync, V: Sync + ?Sized> Sync for RefMut<'_, K, V> {}
// SAFETY: as for `Ref`.
unsafe impl<K: Sync, V: Sync> Sync for OccupiedGuard<'_, K, V> {}
// SAFETY: through a `&` to it, it does nothing.
unsafe impl<K, V> Sync for VacantGuard<'_, K, V> {}

/// A walk that holds the stripe that it is in, and whose items hold theirs.
///
/// It takes each stripe whole, and in the order of their ranks. So it never comes back to one that
/// its items hold, and two such walks cannot deadlock.
pub(crate) struct GuardWalk<'a, K, V, G> {
    table: &'a Table<(K, V)>,
    cursor: Cursor,
    visit: Option<Visit<'a, (K, V), G>>,
    begun: bool,
    /// Until the walk ends.
    order: Option<PinnedOrder<'a>>,
}

pub(crate) type ReadWalk<'a, K, V> = GuardWalk<'a, K, V, ReadGuard<'a>>;
pub(crate) type WriteWalk<'a, K, V> = GuardWalk<'a, K, V, WriteGuard<'a>>;

impl<'a, K, V, G> GuardWalk<'a, K, V, G> {
    pub(crate) fn new(table: &'a Table<(K, V)>) -> Self {
        let (cursor, order) = table.walk_by_stripe();
        Self {
            table,
            cursor,
            visit: None,
            begun: false,
            order: Some(order),
        }
    }

    fn next_stripe(&mut self, writing: bool, acquire: fn(LockRef<'a>) -> G) -> Option<()> {
        self.visit = None;
        let visit = (self.table).visit(&mut self.cursor, writing, |lock| Some(acquire(lock)));
        self.visit = visit.flatten();
        self.order.take_if(|_| self.visit.is_none());
        self.visit.is_some().then_some(())
    }
}

impl<'a, K, V> ReadWalk<'a, K, V> {
    pub(crate) fn next_ref(&mut self, hash: &impl Fn(&(K, V)) -> u64) -> Option<Ref<'a, K, V>> {
        loop {
            if let Some(visit) = &mut self.visit {
                if let Some((key, value)) = visit.next(hash) {
                    return Some(Ref::new(key.into(), value.into(), visit.guard.share()));
                }
            }
            self.next_stripe(false, ReadGuard::for_walk)?;
        }
    }
}

impl<'a, K, V> WriteWalk<'a, K, V> {
    pub(crate) fn next_mut(&mut self, hash: &impl Fn(&(K, V)) -> u64) -> Option<RefMut<'a, K, V>> {
        if !std::mem::replace(&mut self.begun, true) {
            self.table.check(Access::Write);
        }
        loop {
            if let Some(visit) = &mut self.visit {
                if let Some(slot) = visit.next_slot(hash) {
                    // SAFETY: the stripe is write-locked, and no slot comes twice under one hold.
                    let entry = unsafe { slot.entry().as_mut() };
                    return Some(RefMut::of_entry(entry, visit.guard.share()));
                }
            }
            self.next_stripe(true, WriteGuard::for_walk)?;
        }
    }
}
