//! Sets of columns as bit masks.

use std::ops::{BitAnd, BitOr, Not};

/// `WORDS` times 64 columns fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Columns<const WORDS: usize>([u64; WORDS]);

impl<const WORDS: usize> Columns<WORDS> {
    pub const NONE: Self = Columns([0; WORDS]);

    pub fn of(columns: impl IntoIterator<Item = usize>) -> Self {
        columns.into_iter().fold(Self::NONE, Self::with)
    }

    /// Those in which two rows differ.
    #[inline]
    pub fn differing(first: &[u32], second: &[u32]) -> Self {
        let mut set = Self::NONE;
        for (word, (first, second)) in set
            .0
            .iter_mut()
            .zip(first.chunks(64).zip(second.chunks(64)))
        {
            for (bit, (a, b)) in first.iter().zip(second).enumerate() {
                *word |= u64::from(a != b) << bit;
            }
        }
        set
    }

    #[inline]
    pub fn with(mut self, column: usize) -> Self {
        self.0[column / 64 % WORDS] |= 1 << (column % 64);
        self
    }

    #[inline]
    pub fn without(self, column: usize) -> Self {
        self & !Self::NONE.with(column)
    }

    #[inline]
    pub fn has(&self, column: usize) -> bool {
        self.0[column / 64 % WORDS] >> (column % 64) & 1 == 1
    }

    #[inline]
    pub fn len(self) -> u32 {
        self.0.iter().map(|word| word.count_ones()).sum()
    }

    #[inline]
    pub fn is_within(self, other: Self) -> bool {
        self & !other == Self::NONE
    }

    /// Ascending.
    #[inline]
    pub fn iter(mut self) -> impl Iterator<Item = usize> {
        std::iter::from_fn(move || {
            let word = self.0.iter().position(|&word| word != 0)?;
            let bit = self.0[word].trailing_zeros() as usize;
            self.0[word] &= self.0[word] - 1;
            Some(64 * word + bit)
        })
    }
}

impl<const WORDS: usize> BitAnd for Columns<WORDS> {
    type Output = Self;

    #[inline]
    fn bitand(self, other: Self) -> Self {
        Columns(std::array::from_fn(|word| self.0[word] & other.0[word]))
    }
}

impl<const WORDS: usize> BitOr for Columns<WORDS> {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Columns(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }
}

impl<const WORDS: usize> Not for Columns<WORDS> {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Columns(self.0.map(|word| !word))
    }
}

/// Up to `most` of those that have no other as a subset. The sets come smallest first.
pub fn minimal<const WORDS: usize>(
    sets: impl Iterator<Item = Columns<WORDS>>,
    most: usize,
) -> Vec<Columns<WORDS>> {
    let mut kept: Vec<Columns<WORDS>> = Vec::new();
    for set in sets {
        if kept.len() == most {
            break;
        }
        if !kept.iter().any(|own| own.is_within(set)) {
            kept.push(set);
        }
    }
    kept
}
