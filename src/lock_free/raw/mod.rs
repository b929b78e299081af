//! The open-addressed table under [`LockFreeMap`](super::LockFreeMap), behind a safe interface.
//!
//! Its safety rests on three rules:
//!
//! 1. An entry is retired by the one thread whose compare-and-swap takes it out of a live slot,
//!    and only once no slot holds it frozen. A table is retired by the thread that unroots it.
//! 2. What is retired is freed only after every pin that existed then has ended. So a `Session`
//!    may follow any live or frozen slot of any table that it reached from the root.
//! 3. Moving entries runs none of the user's code: it goes by stored hashes and by addresses.
//!    An inconsistent `Hash` or `Eq` therefore cannot put one entry in two slots.
//!
//! Each module uses only those in the rows below its own:
//!
//! | modules | job |
//! |---|---|
//! | `remains` | taking apart a map that was given up |
//! | `guard` | pins, and `reclaim` |
//! | `scan`, `survey`, `write` | traversals, statistics, and changing a slot |
//! | `search` | finding a key's slot |
//! | `migrate` | the resize rule, and copying entries |
//! | `collect` | grace periods, and dropping garbage |
//! | `core` | what a map owns |
//! | `garbage`, `pool` | retired batches; the records that pins claim |
//! | `table`, `slab`, `counts` | slots; memory for entries; the length |
//! | `slot`, `summary` | one slot; which blocks of slots are in use |
//! | `entry`, `stack`, `zeroed` | building blocks |

#![allow(unsafe_code)]

mod collect;
mod core;
mod counts;
mod entry;
mod garbage;
mod guard;
mod migrate;
mod pool;
mod remains;
mod scan;
mod search;
mod slab;
mod slot;
mod stack;
mod summary;
mod survey;
mod table;
mod write;
mod zeroed;

pub(super) use self::core::Core;
pub(super) use entry::KeyHash;
pub(super) use guard::{Brief, Guard};
pub use guard::{Local, Owned, PinMode};
pub(super) use remains::Remains;
pub(super) use scan::Cursor;
pub(super) use table::{RULE, check_size};
