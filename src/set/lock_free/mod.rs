//! [`LockFreeSet`].

mod algebra;
mod pinned;
mod set;
mod traits;

pub use pinned::{OwnedPinned, Pinned, PinnedIter};
pub use set::LockFreeSet;
