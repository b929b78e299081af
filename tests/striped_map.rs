//! `StripedMap` under the suite in `maps/`.

#[path = "maps/striped/mod.rs"]
mod striped;
#[path = "maps/support/mod.rs"]
mod support;
