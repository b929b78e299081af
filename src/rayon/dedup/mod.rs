//! Removing duplicates in parallel. A module uses only those listed after it.
//!
//! | module | job |
//! |---|---|
//! | `unique`, `first_seen` | the public adaptors, and the same for a stream of batches |
//! | `in_order` | from the items that pass to the first occurrences |
//! | `plumbing` | gathering a parallel iterator's items into batches |
//! | `stage`, `forecast` | filtering a batch at once, or deferring it to the end |
//! | `seen`, `shard` | the table of keys |
//! | `singletons` | finding the deferred items that need no table |
//! | `partition`, `identity` | sorting hashes into parts, and what makes two items the same |

mod first_seen;
mod forecast;
mod identity;
mod in_order;
mod partition;
mod plumbing;
mod seen;
mod shard;
mod singletons;
mod stage;
mod unique;

pub use first_seen::FirstSeen;
pub use unique::{ParallelUnique, Unique, UniqueInOrder};
