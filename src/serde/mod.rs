//! Serde's traits, with the wire shape of std's `HashMap` and `HashSet`.

mod de;
mod record;
mod replay;
mod ser;
mod tape;
