//! Simple tabulation.

use std::array::from_fn;
use std::sync::Arc;

use super::digits::{Fold, word_family};
use super::entropy::{Entropy, drawn_at_random};
use super::table_size::{TableSize, any_table_size};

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
    /// The function with these tables, the lowest byte's first. Longer keys are folded in a fixed way.
    #[must_use]
    pub fn with_tables(tables: &[[u64; 256]; 8]) -> Self {
        Self {
            tables: Arc::new(*tables),
            size: TableSize::ANY,
            fold: Fold::FIXED,
        }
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

drawn_at_random!(Tabulation);
any_table_size!(Tabulation);
word_family!(Tabulation, |this| this.fold);
