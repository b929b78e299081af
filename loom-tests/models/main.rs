//! loom models of the maps as shipped, one protocol a file. `loom-tests/run` runs them.
//!
//! Under `--cfg tidemap_loom` the tables are tiny, so a few keys reach every path:
//!
//! | map           | smallest | doubles above      | one step of a resize           |
//! |---------------|----------|--------------------|--------------------------------|
//! | `StripedMap`  | 1 bucket | 1 entry a bucket   | splits or merges one bucket    |
//! | `LockFreeMap` | 2 slots  | 1 entry in 2 slots | migrates a chunk of two slots  |

#![cfg(tidemap_loom)]

mod harness;

mod copy;
mod garbage;
mod guards;
mod iteration;
mod length;
mod lock;
mod merge;
mod modify_many;
mod once_box;
mod overflow;
mod pool;
mod reclaim;
mod slab;
mod slot;
mod split;
mod summary;
mod switch;
mod vacated;
