//! A set's builder. Its methods are beside each set's.

/// The settings of a set, from its `builder` method. They are those of `B`, its map's builder.
///
/// ```
/// use tidemap::{StripedSet, hash::UniversalState};
///
/// let set = StripedSet::builder()
///     .capacity(1_000)
///     .stripes(64)
///     .huge_pages(true)
///     .hasher(UniversalState::with_seed(7))
///     .build();
/// assert!(set.insert("ebb"));
/// ```
#[derive(Debug)]
#[must_use]
pub struct Builder<B>(pub(super) B);
