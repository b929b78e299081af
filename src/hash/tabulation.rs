//! Simple tabulation.

use std::array::from_fn;
use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

use super::ParameterError;
use super::digits::{DigitHasher, Family, Fold};
use super::entropy::{Entropy, Fresh, Seeded};
use super::table_size::TableSize;

/// Simple tabulation: each byte of the key picks a word from a random table, and they are XORed.
///
/// ```
/// use tidemap::hash::Tabulation;
///
/// let mut tables = [[0; 256]; 8];
/// tables[0][0x34] = 0b0110;
/// tables[1][0x12] = 0b0011;
/// assert_eq!(Tabulation::with_tables(&tables).hash(0x1234), 0b0101);
/// ```
///
/// # Guarantee
///
/// The hashes of any three different integers are independent and uniform. Though four are not,
/// linear probing takes constant expected time on every key set (Pătraşcu and Thorup). For longer
/// keys see [the module](super#keys-that-are-not-one-integer).
///
/// # Limits
///
/// A draw allocates and fills 16 KiB, which clones share. The tables compete with the map for the
/// first-level cache.
#[derive(Clone)]
pub struct Tabulation {
    tables: Arc<[[u64; 256]; 8]>,
    size: TableSize,
    fold: Fold,
}

impl Tabulation {
    /// Draws a fresh function.
    ///
    /// ```
    /// let function = tidemap::hash::Tabulation::new();
    /// assert_ne!(function.hash(1), function.hash(2));
    /// ```
    #[must_use]
    pub fn new() -> Self {
        Self::draw(&mut Fresh::new())
    }

    /// The function that `seed` stands for, the same in every run.
    ///
    /// ```
    /// # use tidemap::hash::Tabulation;
    /// assert_eq!(Tabulation::with_seed(7).hash(1), Tabulation::with_seed(7).hash(1));
    /// ```
    #[must_use]
    pub fn with_seed(seed: u64) -> Self {
        Self::draw(&mut Seeded(seed))
    }

    /// The function with these tables, the lowest byte's first. Longer keys are folded in a fixed way.
    #[must_use]
    pub fn with_tables(tables: &[[u64; 256]; 8]) -> Self {
        Self {
            tables: Arc::new(*tables),
            size: TableSize::ANY,
            fold: Fold::FIXED,
        }
    }

    /// The same function for a table of `m` slots: every hash is in `0..m`.
    ///
    /// ```
    /// let function = tidemap::hash::Tabulation::new().with_table_size(10).unwrap();
    /// assert!(function.hash(12_345) < 10);
    /// ```
    ///
    /// # Errors
    ///
    /// If `m` is 0.
    pub fn with_table_size(self, m: u64) -> Result<Self, ParameterError> {
        let size = TableSize::new(m)?;
        Ok(Self { size, ..self })
    }

    /// The hash of an integer.
    #[inline]
    #[must_use]
    pub fn hash(&self, key: u64) -> u64 {
        let picks = self.tables.iter().zip(key.to_le_bytes());
        self.size
            .remainder(picks.fold(0, |hash, (table, byte)| hash ^ table[usize::from(byte)]))
    }

    fn draw(entropy: &mut impl Entropy) -> Self {
        let tables = Arc::new(from_fn(|_| from_fn(|_| entropy.word())));
        Self {
            tables,
            size: TableSize::ANY,
            fold: Fold::draw(entropy),
        }
    }
}

impl Default for Tabulation {
    fn default() -> Self {
        Self::new()
    }
}

impl Family for Tabulation {
    #[inline]
    fn absorb(&self, tail: u64, _: usize, word: u64) -> u64 {
        self.fold.absorb(tail, word)
    }

    #[inline]
    fn finish(&self, head: u64, tail: u64) -> u64 {
        self.hash(Fold::word(head, tail))
    }
}

impl BuildHasher for Tabulation {
    type Hasher = DigitHasher<Self>;

    #[inline]
    fn build_hasher(&self) -> Self::Hasher {
        DigitHasher::new(self.clone())
    }

    #[inline]
    fn hash_one<T: Hash>(&self, value: T) -> u64 {
        DigitHasher::hash_one(self, value)
    }
}

/// Keeps the parameters out of logs.
impl fmt::Debug for Tabulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tabulation").finish_non_exhaustive()
    }
}
