//! The map's side of the guards that `compat` hands out.
//!
//! A guard outlives the call that made it, so these help a resize before they lock.

use super::lock::Access;
use super::map::{StripedMap, is};
use super::raw::guard::{ReadWalk, WriteWalk};
use super::raw::{Intent, Sealed, Table};
use crate::{Equivalent, WouldBlock};
use std::hash::{BuildHasher, Hash};

pub(crate) use super::lock::Wait;
pub(crate) use super::raw::guard::{OccupiedGuard, PlaceGuard, Ref, RefMut, VacantGuard};
#[cfg(feature = "rayon")]
pub(crate) use super::raw::lend::{Lender, Loans, SendRef, SendRefMut};

impl<K: Hash + Eq, V, S: BuildHasher> StripedMap<K, V, S> {
    /// With `Wait::No`, a conflict with this thread's own guards is an error too, and no panic.
    #[inline(always)]
    pub(crate) fn lock_read<Q>(
        &self,
        key: &Q,
        wait: Wait,
    ) -> Result<Option<Ref<'_, K, V>>, WouldBlock>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let hash = self.hash_of(key);
        let Some(table) = self.table.get() else {
            return Ok(None);
        };
        // As in `find`, the two ways meet only once each has searched.
        match table.read_again(hash) {
            Some(bucket) => Ok(bucket.into_ref(hash, is(key))),
            None => self.lock_read_anew(table, hash, key, wait),
        }
    }

    #[cold]
    #[inline(never)]
    fn lock_read_anew<'a, Q: Equivalent<K> + ?Sized>(
        &self,
        table: &'a Table<(K, V)>,
        hash: u64,
        key: &Q,
        wait: Wait,
    ) -> Result<Option<Ref<'a, K, V>>, WouldBlock> {
        let bucket = table.read_quickly(hash).or_else(|| {
            let allowed = wait == Wait::Yes || table.allows(Access::Read);
            allowed.then(|| self.read_slowly(table, hash, wait))?
        });
        Ok(bucket.ok_or(WouldBlock)?.into_ref(hash, is(key)))
    }

    /// As `lock_read`.
    #[inline]
    pub(crate) fn lock_place<Q>(
        &self,
        key: &Q,
        wait: Wait,
    ) -> Result<PlaceGuard<'_, K, V>, WouldBlock>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let (hash, table) = (self.hash_of(key), self.allocated());
        if table.is_due() && table.allows(Access::Write) {
            table.help_writing(hash, Intent::Insert, wait, &self.rehash());
        }
        let bucket = match table.write_quickly(hash) {
            Some(bucket) => bucket,
            None if wait == Wait::No && !table.allows(Access::Write) => return Err(WouldBlock),
            None => table.write(hash, wait).ok_or(WouldBlock)?,
        };
        Ok(bucket.into_place(hash, Intent::Insert, is(key)))
    }

    /// `retain_mut`, in the order of `refs`.
    pub(crate) fn retain_by_stripe(&self, keep: impl FnMut(&K, &mut V) -> bool) {
        if let Some(table) = self.table.get() {
            let (cursor, _) = table.walk_by_stripe();
            self.sweep(cursor, keep);
            self.finish_resize();
        }
    }

    pub(crate) fn replace_all_with(&self, next: impl FnMut(&K, V) -> V) {
        if let Some(table) = self.table.get() {
            table.replace_all_with(&self.rehash(), next);
        }
    }
}

impl<K, V, S> StripedMap<K, V, S> {
    /// That of one bucket.
    pub(crate) const LEAST_CAPACITY: usize = Table::<(K, V)>::RULE.entries;

    pub(crate) fn refs(&self) -> Refs<'_, K, V, S> {
        Refs(self, self.table.get().map(ReadWalk::new))
    }

    pub(crate) fn refs_mut(&self) -> RefsMut<'_, K, V, S> {
        RefsMut(self, self.table.get().map(WriteWalk::new))
    }
}

#[cfg(feature = "rayon")]
impl<K: Hash + Eq + Send + Sync, V: Send + Sync, S: BuildHasher + Sync> Lender<(K, V)>
    for StripedMap<K, V, S>
{
    fn table(&self) -> Option<&super::raw::Table<(K, V)>> {
        self.table.get()
    }

    fn hash(&self, (key, _): &(K, V)) -> u64 {
        self.hash_of(key)
    }
}

/// The entries, each under a read lock. From its first item to its last, the walk is a read too.
pub(crate) struct Refs<'a, K, V, S>(&'a StripedMap<K, V, S>, Option<ReadWalk<'a, K, V>>);

impl<'a, K: Hash + Eq, V, S: BuildHasher> Iterator for Refs<'a, K, V, S> {
    type Item = Ref<'a, K, V>;

    fn next(&mut self) -> Option<Self::Item> {
        self.1.as_mut()?.next_ref(&self.0.rehash())
    }
}

/// As `Refs`, for writing.
pub(crate) struct RefsMut<'a, K, V, S>(&'a StripedMap<K, V, S>, Option<WriteWalk<'a, K, V>>);

impl<'a, K: Hash + Eq, V, S: BuildHasher> Iterator for RefsMut<'a, K, V, S> {
    type Item = RefMut<'a, K, V>;

    fn next(&mut self) -> Option<Self::Item> {
        self.1.as_mut()?.next_mut(&self.0.rehash())
    }
}

/// A map that cannot be written, and so lends plain references.
pub(crate) struct Frozen<K, V, S> {
    table: Option<Sealed<(K, V)>>,
    /// The rest of the map.
    shell: StripedMap<K, V, S>,
}

impl<K, V, S> Frozen<K, V, S> {
    pub(crate) fn new(mut shell: StripedMap<K, V, S>) -> Self {
        let table = shell.table.take().map(Sealed::new);
        Self { table, shell }
    }

    pub(crate) fn into_inner(self) -> StripedMap<K, V, S> {
        if let Some(table) = self.table {
            self.shell.table.fill(table.into_table());
        }
        self.shell
    }

    pub(crate) fn hasher(&self) -> &S {
        self.shell.hasher()
    }

    pub(crate) fn empty_twin(&self) -> StripedMap<K, V, S>
    where
        S: Clone,
    {
        self.shell.empty_twin()
    }

    pub(crate) fn len(&self) -> usize {
        self.table.as_ref().map_or(0, Sealed::len)
    }

    pub(crate) fn capacity(&self) -> usize {
        self.table.as_ref().map_or(0, Sealed::capacity)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &(K, V)> {
        self.table.iter().flat_map(Sealed::iter)
    }

    pub(crate) fn get<Q>(&self, key: &Q) -> Option<&(K, V)>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        S: BuildHasher,
    {
        let hash = crate::hash::table_hash(self.hasher(), key);
        self.table.as_ref()?.find(hash, is(key))
    }
}
