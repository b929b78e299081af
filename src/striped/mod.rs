//! [`StripedMap`], chained buckets under lock stripes, with its iterators and entries.

mod builder;
mod bulk;
mod capacity;
mod drain;
mod entry;
#[cfg(feature = "compat")]
pub(crate) mod guard;
mod in_place;
mod iter;
mod load;
mod lock;
mod map;
mod raw;
mod traits;

pub use builder::Builder;
pub use drain::{Drain, IntoIter};
pub use entry::{Entry, EntryRef, OccupiedEntry, VacantEntry, VacantEntryRef};
pub use iter::{Iter, Keys, Values};
pub use map::StripedMap;
