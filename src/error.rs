//! What the maps' fallible operations return.

use std::alloc::{Layout, handle_alloc_error};
use std::error::Error;
use std::fmt;

/// The key was present, so `try_insert` hands back what it was given.
///
/// ```
/// let map = tidemap::StripedMap::from([("a", 1)]);
/// let refused = map.try_insert("a", 2).unwrap_err();
/// assert_eq!((refused.key, refused.value), ("a", 2));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Occupied<K, V> {
    /// The key that was not inserted.
    pub key: K,
    /// The value that was not inserted.
    pub value: V,
}

impl<K, V> fmt::Display for Occupied<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the key is already in the map")
    }
}

impl<K: fmt::Debug, V: fmt::Debug> Error for Occupied<K, V> {}

/// Another thread holds the stripe that `try_read` or `try_modify` needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WouldBlock;

impl fmt::Display for WouldBlock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("another thread holds the key's stripe")
    }
}

impl Error for WouldBlock {}

/// Why `try_reserve` could not make room. The map keeps all its entries.
///
/// ```
/// use tidemap::{StripedMap, TryReserveError};
///
/// let map = StripedMap::from([(1, 1)]);
/// assert_eq!(map.try_reserve(usize::MAX), Err(TryReserveError::CapacityOverflow));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TryReserveError {
    /// No table of that capacity fits in the address space.
    CapacityOverflow,
    /// The allocator refused.
    AllocError {
        /// What it was asked for.
        layout: Layout,
    },
}

impl TryReserveError {
    /// Ends an insertion that cannot get its few bytes, as std's collections do.
    #[cold]
    pub(crate) fn fatal(self) -> ! {
        match self {
            Self::CapacityOverflow => panic!("{self}"),
            Self::AllocError { layout } => handle_alloc_error(layout),
        }
    }

    /// The panic of `reserve` and `with_capacity`.
    #[cold]
    #[track_caller]
    pub(crate) fn refuse(self, entries: usize) -> ! {
        panic!("cannot reserve capacity for {entries} entries: {self}")
    }
}

impl fmt::Display for TryReserveError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::CapacityOverflow => f.write_str("capacity overflow"),
            Self::AllocError { layout } => {
                write!(f, "allocation of {} bytes failed", layout.size())
            }
        }
    }
}

impl Error for TryReserveError {}
