//! The verdict of a `compute` closure.

/// What `compute` does with the entry that its closure was shown.
///
/// ```
/// use tidemap::{Change, StripedMap};
///
/// let leases = StripedMap::from([("disk", 1)]);
/// leases.compute("disk", |held| match held {
///     None => Change::Keep,
///     Some(1) => Change::Remove,
///     Some(n) => Change::Put(n - 1),
/// });
/// assert!(leases.is_empty());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change<V> {
    /// Leave the key as it is, present or absent.
    Keep,
    /// Store this value.
    Put(V),
    /// Remove the key, if it is present.
    Remove,
}
