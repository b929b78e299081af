//! `LockFreeMap` with `probe::Linear` under the suite in `maps/`.

#[path = "maps/lock_free/mod.rs"]
mod lock_free;
#[path = "maps/support/mod.rs"]
mod support;

type Probe = tidemap::probe::Linear;
const SCHEME: tidemap::stats::Scheme = tidemap::stats::Scheme::Linear;
