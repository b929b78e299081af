//! What the maps share.

pub(crate) mod change;
pub(crate) mod lookahead;
pub(crate) mod resize;
pub(crate) mod span;
pub(crate) mod std_traits;
