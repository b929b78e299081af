//! [`StripedSet`].

mod algebra;
mod set;
mod traits;

pub use set::StripedSet;
