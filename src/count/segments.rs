//! Lets a few values stand for a vast number of them.
//!
//! Constants cut the values into segments, within which only their order can matter. A choice that uses the first j
//! values of a segment then stands for all that use any j of them in the same order.
//!
//! Example: 100 values are cut at 10, and a choice uses the codes 0, 1 and 10. It stands for 45 × 90 choices.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use num_bigint::BigUint;
use rand::{Rng, RngExt};

use super::big::{factorial, falling};
use crate::search::{Code, Codes, NULL};

pub struct Segments {
    /// Where each starts, and where the last ends.
    cuts: Vec<u128>,
    /// The most values that one choice uses.
    cells: usize,
}

/// The codes that a choice uses within one segment, ascending.
struct Used {
    segment: Range<u128>,
    codes: Vec<Code>,
}

impl Segments {
    /// `sizes` are the numbers of values of the columns concerned.
    pub fn new(
        cuts: impl IntoIterator<Item = Code>,
        sizes: impl IntoIterator<Item = u128>,
        cells: usize,
    ) -> Self {
        // As a cut, the last code stands in for 2^64, which is among the sizes.
        let cuts: BTreeSet<u128> = cuts
            .into_iter()
            .filter(|&cut| cut != NULL)
            .map(u128::from)
            .chain(sizes)
            .chain([0])
            .collect();
        Segments {
            cuts: cuts.into_iter().collect(),
            cells,
        }
    }

    /// The first values of each segment, among a column's.
    pub fn representatives(&self, codes: &Codes) -> Codes {
        let firsts = self
            .cuts
            .windows(2)
            .flat_map(|segment| (segment[0]..segment[1]).take(self.cells));
        Codes::listed(
            firsts
                .filter(|&code| code < codes.count())
                .map(|code| code as Code)
                .collect(),
        )
    }

    fn split(&self, used: impl IntoIterator<Item = Code>) -> Vec<Used> {
        let mut codes: Vec<Code> = used.into_iter().filter(|&code| code != NULL).collect();
        codes.sort_unstable();
        codes.dedup();
        let end = |code: Code| self.cuts.partition_point(|&cut| cut <= code.into());
        let bounded = |codes: &[Code]| Used {
            segment: self.cuts[end(codes[0]) - 1]..self.cuts[end(codes[0])],
            codes: codes.to_vec(),
        };
        codes
            .chunk_by(|&a, &b| end(a) == end(b))
            .map(bounded)
            .collect()
    }

    /// How many choices the one with these codes stands for: none, if it leaves a gap.
    pub fn weight(&self, used: impl IntoIterator<Item = Code>) -> BigUint {
        let mut weight = BigUint::from(1u8);
        for Used { segment, codes } in self.split(used) {
            if u128::from(codes[codes.len() - 1]) + 1 != segment.start + codes.len() as u128 {
                return BigUint::ZERO;
            }
            weight *= falling(&(segment.end - segment.start).into(), codes.len())
                / factorial(codes.len());
        }
        weight
    }

    /// One of the choices that it stands for, uniformly: what each code becomes.
    pub fn random_image(
        &self,
        used: impl IntoIterator<Item = Code>,
        rng: &mut impl Rng,
    ) -> BTreeMap<Code, Code> {
        let mut image = BTreeMap::from([(NULL, NULL)]);
        for Used { segment, codes } in self.split(used) {
            let mut chosen = BTreeSet::new();
            while chosen.len() < codes.len() {
                chosen.insert((rng.random_range(segment.clone()) as Code).min(NULL - 1));
            }
            image.extend(codes.into_iter().zip(chosen));
        }
        image
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_values_of_each_segment_stand_for_all() {
        let segments = Segments::new([10], [100], 2);
        assert_eq!(
            segments.representatives(&Codes::Below(100)),
            Codes::Only(vec![0, 1, 10, 11])
        );
        assert_eq!(segments.weight([0, 1, 10]), BigUint::from(45u32 * 90));
        assert_eq!(segments.weight([1]), BigUint::ZERO);
    }
}
