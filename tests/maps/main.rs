//! The behaviour of the two concurrent maps, seen through their public methods.
//!
//! `shared/` is compiled once for each map, unchanged, with `Map` naming the map under test.
//! `striped/` and `lock_free/` add what only one map has, and the few functions through which the
//! shared tests reach it.

#![allow(clippy::duplicate_mod, reason = "one suite is compiled for each map")]

mod support;

mod striped;
