//! Why entries could not be frozen.

use std::error::Error;
use std::fmt;

use super::index::MAX_ENTRIES;

/// The cause of a [`FreezeError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FreezeErrorKind {
    /// Two unequal keys feed the same data to the hasher. Only version 0.1.0 returned this: such keys
    /// now share a list.
    IndistinguishableKeys {
        /// The position of one in [`FreezeError::entries`].
        first: usize,
        /// The position of the other.
        second: usize,
    },
    /// Every draw failed, which takes a `Hash` that gives different data for one key at different times.
    InconsistentHash,
    /// There were more than 2^30 entries, repeated keys included.
    TooManyEntries,
}

/// Entries that could not be frozen. It holds all of them, in the order in which they came.
///
/// ```
/// use std::collections::HashMap;
/// use tidemap::FrozenMap;
///
/// match FrozenMap::try_from_iter([("ebb", 1), ("flood", 2)]) {
///     Ok(frozen) => assert_eq!(frozen["ebb"], 1),
///     Err(error) => {
///         let fallback: HashMap<_, _> = error.into_entries().into_iter().collect();
///         assert_eq!(fallback["ebb"], 1);
///     }
/// }
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct FreezeError<K, V = ()> {
    kind: FreezeErrorKind,
    entries: Vec<(K, V)>,
}

impl<K, V> FreezeError<K, V> {
    pub(super) fn new(kind: FreezeErrorKind, entries: Vec<(K, V)>) -> Self {
        Self { kind, entries }
    }

    /// The cause.
    pub fn kind(&self) -> FreezeErrorKind {
        self.kind
    }

    /// The entries, repeated keys included.
    pub fn entries(&self) -> &[(K, V)] {
        &self.entries
    }

    /// Takes the entries back.
    pub fn into_entries(self) -> Vec<(K, V)> {
        self.entries
    }

    /// Takes the keys back, which for a set are its items.
    pub fn into_keys(self) -> Vec<K> {
        self.entries.into_iter().map(|(key, _)| key).collect()
    }
}

// Leaves the entries out: there may be millions, and `unwrap` should not need them to be `Debug`.
impl<K, V> fmt::Debug for FreezeError<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FreezeError")
            .field("kind", &self.kind)
            .field("len", &self.entries.len())
            .finish_non_exhaustive()
    }
}

impl<K, V> fmt::Display for FreezeError<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "cannot freeze {} entries: ", self.entries.len())?;
        match self.kind {
            FreezeErrorKind::IndistinguishableKeys { first, second } => write!(
                f,
                "keys {first} and {second} are unequal but hash the same data"
            ),
            FreezeErrorKind::InconsistentHash => {
                f.write_str("a key's `Hash` changes from call to call")
            }
            FreezeErrorKind::TooManyEntries => write!(f, "the limit is {MAX_ENTRIES}"),
        }
    }
}

impl<K, V> Error for FreezeError<K, V> {}
