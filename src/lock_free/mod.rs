//! [`LockFreeMap`], open addressing that never waits, with its pinned view and iterators.

mod builder;
mod bulk;
mod capacity;
mod iter;
mod load;
mod map;
mod pinned;
mod raw;
mod traits;

pub use builder::Builder;
pub use iter::{Drain, IntoIter, Iter, Keys, PinnedIter, Values};
pub use map::{LockFreeMap, OwnedPinned, Pinned};
pub use pinned::Computed;

/// The last parameter of [`Pinned`], for code that takes either kind of view.
pub mod pin_mode {
    pub use super::raw::{Local, Owned, PinMode};
}
