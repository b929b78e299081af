//! [`LockFreeSet`].

mod algebra;
mod pinned;
mod set;
mod traits;

pub use pinned::{OwnedPinned, Pinned};
pub use set::LockFreeSet;
