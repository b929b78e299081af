//! Tables that their map has given up.

use super::cursor::Cursor;
use super::table::Table;
use crate::striped::lock::Token;
use std::sync::Arc;

/// A table that is being taken apart, perhaps by several threads.
pub(crate) struct Remains<T>(Arc<Table<T>>);

// SAFETY: it only moves entries out, under their write locks; no `&T` is ever shared.
unsafe impl<T: Send> Send for Remains<T> {}
// SAFETY: as for `Send`.
unsafe impl<T: Send> Sync for Remains<T> {}

impl<T> Remains<T> {
    pub(crate) fn new(mut table: Box<Table<T>>) -> Self {
        // Owning the table shows that any guard of it was forgotten.
        table.token = Token::of_new_table();
        table
            .directory
            .stripes()
            .for_each(|stripe| stripe.lock.reset());
        Self(Arc::from(table))
    }

    #[cfg(feature = "rayon")]
    pub(crate) fn share(&self) -> Self {
        Self(Arc::clone(&self.0))
    }

    /// Moves out the cursor's next part. Returns `None` at the end.
    pub(crate) fn take_next(&self, cursor: &mut Cursor, taken: &mut Vec<T>) -> Option<()> {
        let mut visit = self.0.write_next(cursor)?;
        visit.widen();
        taken.extend(std::iter::from_fn(|| visit.take_next(&|_| 0, |_| true)));
        Some(())
    }
}

/// A table that nobody can write to, and so is read without locks.
#[cfg(feature = "compat")]
pub(crate) struct Sealed<T>(Box<Table<T>>);

#[cfg(feature = "compat")]
impl<T> Sealed<T> {
    pub(crate) fn new(table: Box<Table<T>>) -> Self {
        Self(table)
    }

    pub(crate) fn into_table(self) -> Box<Table<T>> {
        self.0
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn capacity(&self) -> usize {
        self.0.capacity()
    }

    pub(crate) fn find(&self, hash: u64, wanted: impl FnMut(&T) -> bool) -> Option<&T> {
        let bucket = self.0.route(hash).1.shape().bucket_of(hash);
        // SAFETY: nothing changes the table, so the route is right and needs no lock.
        unsafe {
            let slot = self
                .0
                .directory
                .head(bucket)
                .find(super::tags::Tag::of(hash), wanted)?;
            Some(slot.entry().as_ref())
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &T> {
        let (mut cursor, _) = self.0.walk_by_stripe();
        let visits = std::iter::from_fn(move || self.0.visit(&mut cursor, false, |_| Some(()))?);
        // No stripe merges, so no visit has a window, or needs a hash.
        let slots =
            visits.flat_map(|mut visit| std::iter::from_fn(move || visit.next_slot(&|_| 0)));
        // SAFETY: nothing changes the table while it is borrowed, which stands for the locks.
        slots.map(|slot| unsafe { slot.entry().as_ref() })
    }
}
