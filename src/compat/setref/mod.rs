//! Guards on the items of a [`DashSet`](super::DashSet).

pub mod multiple;
pub mod one;
