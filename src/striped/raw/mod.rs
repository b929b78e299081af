//! The chained table under [`StripedMap`](super::StripedMap), behind a safe interface.
//!
//! The low bits of a hash choose its bucket, and the low bits of a bucket its stripe. One rule
//! carries the table's safety: a stripe's buckets are read only under its lock, and are written,
//! made and unmade only under its write lock, together with the shape that says which exist.
//!
//! | files, each using only earlier ones | job |
//! |---|---|
//! | `tags`, `node`, `fill`, `tails` | one chain |
//! | `shape`, `occupancy`, `stripe` | one stripe |
//! | `directory`, `store` | where stripes and buckets are, and who owns their memory |
//! | `sizing`, `table` | the shared state, and locking a key's stripe |
//! | `chain`, `bucket`, `cursor`, `walk`, `guard`, `lend`, `owned` | what a caller does under the lock |
//! | `migrate`, `resize` | one step of a resize, and who takes which |

#![allow(unsafe_code)]

mod bucket;
mod chain;
mod cursor;
mod directory;
mod fill;
#[cfg(feature = "compat")]
pub(super) mod guard;
#[cfg(all(feature = "compat", feature = "rayon"))]
pub(super) mod lend;
mod migrate;
mod node;
mod occupancy;
mod owned;
mod resize;
mod shape;
mod sizing;
mod store;
mod stripe;
mod table;
mod tags;
mod tails;
mod walk;

pub(super) use bucket::Reader;
pub(super) use chain::{Intent, Occupied, Place, Vacant};
pub(super) use cursor::Cursor;
pub(super) use owned::Remains;
#[cfg(feature = "compat")]
pub(super) use owned::Sealed;
pub(super) use table::Table;
