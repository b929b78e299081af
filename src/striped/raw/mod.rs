//! The chained table under [`StripedMap`](super::StripedMap), behind a safe interface.
//!
//! One rule carries its safety: a bucket's nodes are read only under its stripe's lock and
//! written only under the write lock, and a bucket is created or destroyed only under that write
//! lock, together with the store to the shape that says so.

#![allow(unsafe_code)]

mod bucket;
mod directory;
mod fill;
mod migrate;
mod node;
mod stripe;
mod table;
mod tags;
mod tails;

pub(super) use bucket::{Occupied, Place, Vacant};
pub(super) use table::{Remains, Table};
