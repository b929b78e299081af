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
pub use iter::{Drain, IntoIter, Iter, Keys, Values};
pub use map::LockFreeMap;
pub use pinned::Pinned;
