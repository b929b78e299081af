//! What the maps share.

pub(crate) mod change;
#[cfg(feature = "async")]
pub(crate) mod load;
pub(crate) mod lookahead;
pub(crate) mod resize;
pub(crate) mod span;
