//! Guards on the entries of a [`DashMap`](super::DashMap).

pub mod entry;
pub mod multiple;
pub mod one;
