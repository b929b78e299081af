//! The concurrent sets: each is its map with values of `()`, which take no space.

mod builder;
mod iter;
mod lock_free;
mod striped;

pub use builder::Builder;
pub use iter::Items;
pub use lock_free::{LockFreeSet, OwnedPinned, Pinned, PinnedIter};
pub use striped::StripedSet;
