//! Parameters that no member of a family has.

use std::error::Error;
use std::fmt;

/// A parameter that would break a family's guarantee.
///
/// ```
/// use tidemap::hash::{CarterWegman, ParameterError};
///
/// let error = CarterWegman::with_params(15, 3, 4, 6).unwrap_err();
/// assert_eq!(error, ParameterError::NotPrime(15));
/// assert_eq!(error.to_string(), "the modulus 15 is not prime");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ParameterError {
    /// The modulus must be prime.
    NotPrime(u64),
    /// A multiplier of 0 sends every key to one slot.
    ZeroMultiplier,
    /// An even multiplier loses the key's highest bit.
    EvenMultiplier(u64),
    /// A table needs a slot.
    ZeroTableSize,
    /// A coefficient or digit must be below the modulus.
    OutOfRange {
        /// The coefficient or digit.
        value: u128,
        /// The modulus.
        modulus: u128,
    },
}

impl ParameterError {
    pub(super) fn check_below(
        value: impl Into<u128>,
        modulus: impl Into<u128>,
    ) -> Result<(), Self> {
        let (value, modulus) = (value.into(), modulus.into());
        if value < modulus {
            Ok(())
        } else {
            Err(Self::OutOfRange { value, modulus })
        }
    }
}

impl fmt::Display for ParameterError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotPrime(modulus) => write!(f, "the modulus {modulus} is not prime"),
            Self::ZeroMultiplier => f.write_str("the multiplier must not be 0"),
            Self::EvenMultiplier(a) => write!(f, "the multiplier {a} must be odd"),
            Self::ZeroTableSize => f.write_str("the table size must be at least 1"),
            Self::OutOfRange { value, modulus } => {
                write!(f, "{value} is not below the modulus {modulus}")
            }
        }
    }
}

impl Error for ParameterError {}
