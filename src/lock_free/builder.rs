//! Ways to make a [`LockFreeMap`].

use super::map::LockFreeMap;
use crate::hash::UniversalState;
use crate::probe::{Linear, Probe};
use crate::raw::{OnceBox, Pages};
use std::marker::PhantomData;

/// Settings for a [`LockFreeMap`], from [`LockFreeMap::builder`].
///
/// ```
/// use tidemap::{LockFreeMap, hash::UniversalState, probe::Quadratic};
///
/// let map = LockFreeMap::builder()
///     .capacity(1_000)
///     .probe::<Quadratic>()
///     .hasher(UniversalState::with_seed(7))
///     .build();
/// map.insert("a", 1);
/// assert!(map.capacity() >= 1_000);
/// ```
#[derive(Debug)]
#[must_use]
pub struct Builder<K, V, S = UniversalState, P = Linear> {
    capacity: usize,
    pages: Pages,
    hasher: S,
    map: PhantomData<fn(K, V) -> P>,
}

impl<K, V, S, P: Probe> Builder<K, V, S, P> {
    /// Makes room for `capacity` entries, as [`LockFreeMap::with_capacity`] does.
    pub fn capacity(self, capacity: usize) -> Self {
        Self { capacity, ..self }
    }

    /// Whether a table of 2 MiB or more asks Linux for transparent huge pages. By default it
    /// does not.
    ///
    /// They make look-ups in a large map faster, and the worst write slower: the first write to a
    /// huge page waits for the system to zero all of it.
    pub fn huge_pages(self, huge: bool) -> Self {
        Self {
            pages: Pages::huge_if(huge),
            ..self
        }
    }

    /// Hashes keys with `hasher`.
    pub fn hasher<T>(self, hasher: T) -> Builder<K, V, T, P> {
        Builder {
            capacity: self.capacity,
            pages: self.pages,
            hasher,
            map: PhantomData,
        }
    }

    /// Probes by the sequence `R`.
    pub fn probe<R: Probe>(self) -> Builder<K, V, S, R> {
        Builder {
            capacity: self.capacity,
            pages: self.pages,
            hasher: self.hasher,
            map: PhantomData,
        }
    }

    /// Makes the map.
    ///
    /// # Panics
    /// If the capacity cannot be allocated.
    #[track_caller]
    pub fn build(self) -> LockFreeMap<K, V, S, P> {
        let map = LockFreeMap {
            pages: self.pages,
            ..LockFreeMap::empty(self.hasher)
        };
        map.reserve(self.capacity);
        map
    }
}

impl<K, V> LockFreeMap<K, V> {
    /// An empty map with a freshly drawn hash function. It allocates nothing.
    ///
    /// ```
    /// let map = tidemap::LockFreeMap::<String, u32>::new();
    /// assert_eq!(map.capacity(), 0);
    /// ```
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// An empty map that holds `capacity` entries without growing, and does not shrink below
    /// that until [`shrink_to_fit`](Self::shrink_to_fit).
    ///
    /// # Panics
    /// If the capacity cannot be allocated.
    ///
    /// ```
    /// assert!(tidemap::LockFreeMap::<u64, u64>::with_capacity(100).capacity() >= 100);
    /// ```
    #[must_use]
    #[track_caller]
    pub fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_and_hasher(capacity, UniversalState::new())
    }

    /// Begins a map with settings of its own. [`Builder`] has an example.
    pub fn builder() -> Builder<K, V> {
        Builder {
            capacity: 0,
            pages: Pages::Small,
            hasher: UniversalState::new(),
            map: PhantomData,
        }
    }
}

impl<K, V, S> LockFreeMap<K, V, S> {
    /// An empty map that hashes with `hasher`. It allocates nothing, and can be a `static`.
    ///
    /// ```
    /// use tidemap::{LockFreeMap, hash::Direct};
    ///
    /// static NAMES: LockFreeMap<u32, &str, Direct> = LockFreeMap::with_hasher(Direct);
    /// assert_eq!(NAMES.insert(1, "ebb"), None);
    /// ```
    pub const fn with_hasher(hasher: S) -> Self {
        Self::empty(hasher)
    }

    /// [`with_capacity`](Self::with_capacity) and [`with_hasher`](Self::with_hasher) in one.
    ///
    /// ```
    /// let hasher = std::hash::RandomState::new();
    /// let map = tidemap::LockFreeMap::<u8, u8, _>::with_capacity_and_hasher(9, hasher);
    /// assert!(map.capacity() >= 9);
    /// ```
    #[track_caller]
    pub fn with_capacity_and_hasher(capacity: usize, hasher: S) -> Self {
        Builder {
            capacity,
            pages: Pages::Small,
            hasher,
            map: PhantomData,
        }
        .build()
    }
}

impl<K, V, S, P> LockFreeMap<K, V, S, P> {
    const fn empty(hasher: S) -> Self {
        Self {
            core: OnceBox::new(),
            #[cfg(feature = "async")]
            loads: crate::common::load::Loads::new(),
            pages: Pages::Small,
            hasher,
        }
    }

    /// An empty map with this one's settings.
    pub(crate) fn empty_twin(&self) -> Self
    where
        S: Clone,
    {
        Self {
            pages: self.pages,
            ..Self::empty(self.hasher.clone())
        }
    }
}

impl<K, V, S: Default, P> Default for LockFreeMap<K, V, S, P> {
    fn default() -> Self {
        Self::empty(S::default())
    }
}
