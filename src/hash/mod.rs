//! Hash functions with stated guarantees. Each is a `BuildHasher` for any map and any key.
//!
//! | family | proved over the draw, for `m` slots | pick it for |
//! |---|---|---|
//! | [`UniversalState`] | a pair collides with probability `1/m` | everything, unless below |
//! | [`Tabulation`] | `1/m`; linear probing is constant in expectation | a proof for linear probing |
//! | [`Polynomial`] | 5-independent; the same follows | that proof with a small state |
//! | [`CarterWegman`] | `1/m` | the classic family |
//! | [`DotProduct`] | `1/m` for a prime `m` | tables of prime size |
//! | [`MultiplyShift`] | `2/m` | a single multiplication |
//! | [`Direct`] | nothing | dense integer ids |
//! | [`Division`], [`Multiplication`] | nothing | comparison and teaching |
//!
//! ```
//! use std::collections::HashMap;
//! use tidemap::hash::Tabulation;
//!
//! let mut depths = HashMap::with_hasher(Tabulation::new());
//! depths.insert(("Dover", 2024), 6.7);
//! assert_eq!(depths[&("Dover", 2024)], 6.7);
//! ```
//!
//! Every guarantee is for keys chosen without knowledge of the function. None of these is a MAC.
//!
//! # In the concurrent maps
//!
//! They take the low bits of a hash, which many hashers leave poor. So they mix the result of
//! [`Direct`] and of any hasher from outside this module, with one multiplication. The other
//! functions here are used as they are, so that their guarantees hold.
//!
//! # Table sizes
//!
//! A function from `new` or `with_seed` suits any table that takes the low bits of the hash, as
//! this crate's maps do. One that was given a table size `m` returns a slot in `0..m`, as in the
//! textbook. In a map it has only `m` values to give, so make `m` at least the map's capacity.
//!
//! # Keys that are not one integer
//!
//! The textbook families are defined on numbers, and hash an integer key exactly as their formula
//! says. [`CarterWegman`] and [`DotProduct`] take any other key as a longer vector of digits. The
//! others first fold it into one word, with a polynomial modulo 2^61 - 1 that is drawn along with
//! the function. For keys of `n` bytes and writes together, that adds at most `(4n + 1) / 2^60` to
//! the probability of a collision.

mod carter_wegman;
mod digits;
mod direct;
mod division;
mod dot_product;
pub(crate) mod entropy;
mod error;
mod mersenne;
mod multiplication;
mod multiply_shift;
mod polynomial;
mod prime;
mod spread;
mod table_size;
mod tabulation;
mod universal;

pub use carter_wegman::CarterWegman;
pub use digits::DigitHasher;
pub use direct::Direct;
pub use division::Division;
pub use dot_product::DotProduct;
pub use error::ParameterError;
pub use multiplication::Multiplication;
pub use multiply_shift::MultiplyShift;
pub use polynomial::Polynomial;
pub use prime::{is_prime, prime_between};
pub(crate) use spread::{SPREAD, table_hash};
pub use tabulation::Tabulation;
pub use universal::{UniversalHasher, UniversalState};

/// A fixed bijection of words that breaks up arithmetic progressions.
///
/// A linear hash sends evenly spaced keys to evenly spaced slots, which for an unlucky draw means
/// long runs under linear probing. `x (2x + 1)` permutes the integers modulo 2^64 and is not
/// linear. Alone it would leave a quadratic progression, which one draw in thousands still spreads
/// badly; swapping the bytes first removes that. The lowest bits of the product mix least, so the
/// rotation moves them to the middle.
#[inline]
pub(crate) fn scramble(x: u64) -> u64 {
    let x = x.swap_bytes();
    x.wrapping_mul(x.wrapping_mul(2) | 1).rotate_left(32)
}

/// Maps a uniform word to `0..size` by its high bits, keeping order.
#[inline]
pub(crate) fn scale(word: u64, size: u64) -> u64 {
    (mersenne::product(word, size) >> 64) as u64
}
