//! Iterators that take the entries out of a [`StripedMap`].

use super::lock::Access;
use super::map::StripedMap;
use super::raw::{Cursor, Remains};
use crate::common::span::Span;
use crate::hash::UniversalState;
use crate::raw::{OnceBox, exhaust};
use parking_lot::Mutex;
use std::hash::{BuildHasher, Hash};
use std::iter::FusedIterator;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering::Acquire, Ordering::Release};

/// The entries that one `Drain` has removed and not yet yielded. The map owns a list of these, and
/// so drops the entries if the iterator is forgotten.
pub(super) struct Buffer<K, V> {
    lent: AtomicBool,
    /// Only its borrower locks it.
    entries: Mutex<Vec<(K, V)>>,
    next: OnceBox<Self>,
}

impl<K, V> Buffer<K, V> {
    fn borrow_from(mut list: &OnceBox<Self>) -> &Self {
        loop {
            let buffer = list.get().unwrap_or_else(|| {
                list.fill(Box::new(Self {
                    lent: AtomicBool::new(false),
                    entries: Mutex::default(),
                    next: OnceBox::default(),
                }))
            });
            if !buffer.lent.swap(true, Acquire) {
                return buffer;
            }
            list = &buffer.next;
        }
    }
}

impl<K, V> Drop for Buffer<K, V> {
    fn drop(&mut self) {
        let mut rest = self.next.take();
        while let Some(mut buffer) = rest {
            rest = buffer.next.take();
        }
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> StripedMap<K, V, S> {
    /// Removes and yields the entries, a bucket at a time.
    ///
    /// Dropping the iterator removes all that it has not yielded, as std's does. That holds in a
    /// panic too.
    ///
    /// ```
    /// let map = tidemap::StripedMap::from([("a", 1), ("b", 2)]);
    /// assert_eq!(map.drain().map(|(_, n)| n).sum::<i32>(), 3);
    /// assert!(map.is_empty());
    /// ```
    pub fn drain(&self) -> Drain<'_, K, V, S> {
        self.check_write();
        Drain {
            map: self,
            cursor: Some(self.walk()),
            buffer: Buffer::borrow_from(&self.drains),
        }
    }
}

/// The entries of a map as they are removed, from [`StripedMap::drain`].
pub struct Drain<'a, K: Hash + Eq, V, S: BuildHasher = UniversalState> {
    map: &'a StripedMap<K, V, S>,
    cursor: Option<Cursor>,
    buffer: &'a Buffer<K, V>,
}

impl<K: Hash + Eq, V, S: BuildHasher> Iterator for Drain<'_, K, V, S> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        let mut taken = self.buffer.entries.lock();
        while taken.is_empty() {
            if self
                .map
                .extract_next(self.cursor.as_mut()?, |_, _| false, &mut taken)
                .is_none()
            {
                self.cursor = None;
                self.map.finish_resize();
            }
            taken.reverse();
        }
        taken.pop()
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> FusedIterator for Drain<'_, K, V, S> {}

impl<K: Hash + Eq, V, S: BuildHasher> Drop for Drain<'_, K, V, S> {
    fn drop(&mut self) {
        // The panic of a nested call must not be followed by a second, which would abort.
        if (self.map.table.get()).is_none_or(|table| table.allows(Access::Write)) {
            exhaust(|| self.next().is_some());
        } else if self.cursor.is_some() && !std::thread::panicking() {
            self.map.check_write();
        }
        let _unyielded = std::mem::take(&mut *self.buffer.entries.lock());
        self.buffer.lent.store(false, Release);
    }
}

// Its buffer is whole whenever user code runs.
impl<K: Hash + Eq, V, S: BuildHasher> UnwindSafe for Drain<'_, K, V, S> where
    (K, V, S): RefUnwindSafe
{
}
impl<K: Hash + Eq, V, S: BuildHasher> RefUnwindSafe for Drain<'_, K, V, S> where
    (K, V, S): RefUnwindSafe
{
}

/// The entries of a map that has been given up, from its `into_iter`.
///
/// ```
/// let map = tidemap::StripedMap::from([("a", std::sync::Mutex::new(1))]);
/// assert_eq!(map.into_iter().count(), 1);
/// ```
#[must_use]
pub struct IntoIter<K, V> {
    remains: Option<Remains<(K, V)>>,
    cursor: Cursor,
    taken: Vec<(K, V)>,
    /// Unknown once the iterator has been split.
    left: Option<usize>,
}

impl<K, V, S> IntoIterator for StripedMap<K, V, S> {
    type Item = (K, V);
    type IntoIter = IntoIter<K, V>;

    fn into_iter(mut self) -> IntoIter<K, V> {
        let (left, table) = (Some(self.len()), self.table.take());
        IntoIter {
            cursor: (table.as_ref()).map_or(Cursor::new(Span::EMPTY), |table| table.walk()),
            remains: table.map(Remains::new),
            taken: Vec::new(),
            left,
        }
    }
}

impl<K, V> Iterator for IntoIter<K, V> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        while self.taken.is_empty() {
            (self.remains.as_ref()?).take_next(&mut self.cursor, &mut self.taken)?;
            self.taken.reverse();
        }
        self.left = self.left.map(|left| left - 1);
        self.taken.pop()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left.unwrap_or(0), self.left)
    }
}

impl<K, V> ExactSizeIterator for IntoIter<K, V> {}

impl<K, V> FusedIterator for IntoIter<K, V> {}

#[cfg(feature = "rayon")]
impl<K, V> IntoIter<K, V> {
    /// Hands over half of the buckets that are left.
    pub(crate) fn split(&mut self) -> Option<Self> {
        let cursor = self.cursor.split()?;
        self.left = None;
        Some(Self {
            remains: self.remains.as_ref().map(Remains::share),
            cursor,
            taken: Vec::new(),
            left: None,
        })
    }
}
