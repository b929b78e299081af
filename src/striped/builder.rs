//! Ways to make a [`StripedMap`].

use super::lock::MAX_STRIPES;
use super::map::StripedMap;
use crate::hash::UniversalState;
use crate::raw::{OnceBox, Pages};
use std::marker::PhantomData;
use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Enough that two busy threads seldom want the same stripe.
pub(super) fn default_stripes() -> usize {
    // Counting the cores allocates, and the allocator may use a map, so nobody waits for this.
    static KNOWN: AtomicUsize = AtomicUsize::new(0);
    if KNOWN.load(Relaxed) == 0 {
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        KNOWN.store(
            cores
                .saturating_mul(32)
                .clamp(256, MAX_STRIPES)
                .next_power_of_two(),
            Relaxed,
        );
    }
    KNOWN.load(Relaxed)
}

/// Settings for a [`StripedMap`], from [`StripedMap::builder`].
///
/// ```
/// use tidemap::{StripedMap, hash::UniversalState};
///
/// let map = StripedMap::builder()
///     .capacity(1_000)
///     .stripes(64)
///     .hasher(UniversalState::with_seed(7))
///     .build();
/// map.insert("a", 1);
/// assert!(map.capacity() >= 1_000);
/// ```
#[derive(Debug)]
#[must_use]
pub struct Builder<K, V, S = UniversalState> {
    capacity: usize,
    pages: Pages,
    stripes: Option<NonZero<usize>>,
    hasher: S,
    entries: PhantomData<fn() -> (K, V)>,
}

impl<K, V, S> Builder<K, V, S> {
    /// Makes room for `capacity` entries, as [`StripedMap::with_capacity`] does.
    pub fn capacity(self, capacity: usize) -> Self {
        Self { capacity, ..self }
    }

    /// Sets the number of locks, rounded up to a power of two and at most 4,096.
    ///
    /// The default is 32 a core and at least 256. A small map has a lock for each bucket. A lock
    /// takes 80 bytes from when the map has grown to need it until the map is dropped, and `len`
    /// reads them all.
    ///
    /// # Panics
    /// If `stripes` is zero.
    #[track_caller]
    pub fn stripes(self, stripes: usize) -> Self {
        assert!(stripes > 0, "a StripedMap needs at least one stripe");
        Self {
            stripes: NonZero::new(stripes.min(MAX_STRIPES).next_power_of_two()),
            ..self
        }
    }

    /// Whether a table of 2 MiB or more asks Linux for transparent huge pages. By default it does not.
    ///
    /// They make look-ups in a large map faster. In return, the write that first touches one waits
    /// for all of it to be zeroed: some hundred microseconds, or milliseconds in a virtual machine
    /// whose host has yet to back it. Turn them on where throughput matters more than the worst write.
    pub fn huge_pages(self, huge: bool) -> Self {
        Self {
            pages: Pages::huge_if(huge),
            ..self
        }
    }

    /// Hashes keys with `hasher`.
    pub fn hasher<T>(self, hasher: T) -> Builder<K, V, T> {
        Builder {
            capacity: self.capacity,
            pages: self.pages,
            stripes: self.stripes,
            hasher,
            entries: PhantomData,
        }
    }

    /// Makes the map.
    ///
    /// # Panics
    /// If the capacity cannot be allocated.
    #[track_caller]
    pub fn build(self) -> StripedMap<K, V, S> {
        let map = StripedMap {
            stripes: self.stripes,
            pages: self.pages,
            ..StripedMap::with_hasher(self.hasher)
        };
        // An empty map has no key to hash.
        if let Err(error) = map.make_room(self.capacity, &|_| 0) {
            error.refuse(self.capacity);
        }
        map
    }
}

impl<K, V> StripedMap<K, V> {
    /// An empty map with a freshly drawn hash function. It allocates nothing.
    ///
    /// ```
    /// let map = tidemap::StripedMap::<String, u32>::new();
    /// assert_eq!(map.capacity(), 0);
    /// ```
    #[must_use]
    pub fn new() -> Self {
        Self::with_hasher(UniversalState::new())
    }

    /// An empty map that holds `capacity` entries without resizing, and does not shrink below
    /// that until [`shrink_to_fit`](Self::shrink_to_fit).
    ///
    /// # Panics
    /// If the capacity cannot be allocated.
    ///
    /// ```
    /// assert!(tidemap::StripedMap::<u64, u64>::with_capacity(100).capacity() >= 100);
    /// ```
    #[must_use]
    #[track_caller]
    pub fn with_capacity(capacity: usize) -> Self {
        Self::builder().capacity(capacity).build()
    }

    /// Begins a map with settings of its own. [`Builder`] has an example.
    pub fn builder() -> Builder<K, V> {
        Builder {
            capacity: 0,
            pages: Pages::Small,
            stripes: None,
            hasher: UniversalState::new(),
            entries: PhantomData,
        }
    }
}

impl<K, V, S> StripedMap<K, V, S> {
    /// An empty map that hashes with `hasher`. It allocates nothing.
    ///
    /// ```
    /// let map = tidemap::StripedMap::with_hasher(std::hash::RandomState::new());
    /// assert_eq!(map.insert(1, 2), None);
    /// ```
    pub const fn with_hasher(hasher: S) -> Self {
        Self {
            table: OnceBox::new(),
            #[cfg(feature = "async")]
            loads: crate::common::load::Loads::new(),
            hasher,
            stripes: None,
            pages: Pages::Small,
            drains: OnceBox::new(),
        }
    }

    /// [`with_capacity`](Self::with_capacity) and [`with_hasher`](Self::with_hasher) in one.
    ///
    /// ```
    /// let hasher = std::hash::RandomState::new();
    /// let map = tidemap::StripedMap::<u8, u8, _>::with_capacity_and_hasher(9, hasher);
    /// assert!(map.capacity() >= 9);
    /// ```
    #[track_caller]
    pub fn with_capacity_and_hasher(capacity: usize, hasher: S) -> Self {
        Builder {
            capacity,
            pages: Pages::Small,
            stripes: None,
            hasher,
            entries: PhantomData,
        }
        .build()
    }

    /// An empty map with this one's settings.
    pub(crate) fn empty_twin(&self) -> Self
    where
        S: Clone,
    {
        Self {
            stripes: self.stripes,
            pages: self.pages,
            ..Self::with_hasher(self.hasher.clone())
        }
    }
}

impl<K, V, S: Default> Default for StripedMap<K, V, S> {
    fn default() -> Self {
        Self::with_hasher(S::default())
    }
}
