//! The concurrent sets: each is its map with values of `()`, which take no space.

mod builder;
mod iter;
mod lock_free;
mod striped;

pub use builder::Builder;
pub use iter::Items;
pub use lock_free::{LockFreeSet, Pinned};
pub use striped::StripedSet;

/// A rustdoc example for a method that a macro writes for several types.
#[cfg(feature = "rayon")]
macro_rules! example {
    ($name:ident as $alias:ident: $($line:literal)*) => {
        concat!(
            "\n```\nuse tidemap::", stringify!($name), " as ", stringify!($alias), ";\n\n",
            $($line, "\n",)*
            "```",
        )
    };
}
#[cfg(feature = "rayon")]
pub(crate) use example;
