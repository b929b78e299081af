//! [`LockFreeSet`].

mod algebra;
mod pinned;
mod set;
mod traits;

pub use pinned::Pinned;
pub use set::LockFreeSet;
