//! [`StripedMap`], chained buckets under lock stripes, with its iterators and entries.

mod builder;
mod bulk;
mod capacity;
mod cursor;
mod entry;
mod in_place;
mod iter;
mod load;
mod map;
mod raw;
mod reentry;
mod traits;

pub use builder::Builder;
pub use entry::{Entry, EntryRef, OccupiedEntry, VacantEntry, VacantEntryRef};
pub use iter::{Drain, IntoIter, Iter, Keys, Values};
pub use map::StripedMap;
