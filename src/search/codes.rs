//! Values by number.

use rand::{Rng, RngExt};

/// A value's position among those of its class. Columns linked by foreign keys form one class.
pub type Code = u64;

/// Sorts after every value. It displaces the last of 2^64 values, which no run can reach.
pub const NULL: Code = Code::MAX;

/// What a column that holds a condition has where the condition is true.
pub const TRUE: Code = 1;

/// The values other than NULL that a column may take.
#[derive(Clone, Debug, PartialEq)]
pub enum Codes {
    Below(u128),
    /// Ascending.
    Only(Vec<Code>),
}

impl Codes {
    /// From ascending codes.
    pub fn listed(codes: Vec<Code>) -> Self {
        if codes
            .last()
            .is_none_or(|&last| last as usize + 1 == codes.len())
        {
            Codes::Below(codes.len() as u128)
        } else {
            Codes::Only(codes)
        }
    }

    pub fn count(&self) -> u128 {
        match self {
            Codes::Below(count) => *count,
            Codes::Only(codes) => codes.len() as u128,
        }
    }

    /// With no more values than this, trying them all costs less than reasoning about their order.
    pub const FEW: u128 = 16;

    pub fn is_vast(&self) -> bool {
        self.count() > Self::FEW
    }

    pub fn nth(&self, index: u128) -> Code {
        match self {
            Codes::Below(_) => (index as Code).min(NULL - 1),
            Codes::Only(codes) => codes[index as usize],
        }
    }

    /// How many are less than `code`.
    pub fn rank(&self, code: Code) -> u128 {
        match self {
            Codes::Below(count) => u128::from(code).min(*count),
            Codes::Only(codes) => codes.partition_point(|&own| own < code) as u128,
        }
    }

    pub fn first_from(&self, code: Code) -> Option<Code> {
        let rank = self.rank(code);
        (code != NULL && rank < self.count()).then(|| self.nth(rank))
    }

    pub fn iter(&self) -> impl Iterator<Item = Code> + Clone {
        (0..self.count()).map(|index| self.nth(index))
    }

    pub fn includes(&self, other: &Codes) -> bool {
        match (self, other) {
            (Codes::Below(own), Codes::Below(theirs)) => own >= theirs,
            _ => {
                self.count() >= other.count()
                    && other.iter().all(|code| self.first_from(code) == Some(code))
            }
        }
    }

    /// There must be one.
    pub fn random(&self, rng: &mut impl Rng) -> Code {
        self.nth(rng.random_range(0..self.count()))
    }
}
