//! Lets a few values stand for a vast number of them.
//!
//! Constants cut the values into segments, within which only their order can matter. A choice that uses the first j
//! values of a segment then stands for all that use any j of them in the same order.

use std::collections::{BTreeMap, BTreeSet};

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

impl Segments {
    /// `sizes` are the numbers of values of the columns concerned.
    pub fn new(cuts: impl IntoIterator<Item = Code>, sizes: impl IntoIterator<Item = u128>, cells: usize) -> Self {
        // As a cut, the last code stands in for 2^64, which is among the sizes.
        let cuts: BTreeSet<u128> =
            cuts.into_iter().filter(|&cut| cut != NULL).map(u128::from).chain(sizes).chain([0]).collect();
        Segments { cuts: cuts.into_iter().collect(), cells }
    }

    /// The first values of each segment, among a column's.
    pub fn representatives(&self, codes: &Codes) -> Codes {
        let firsts = self.cuts.windows(2).flat_map(|segment| (segment[0]..segment[1]).take(self.cells));
        Codes::listed(firsts.filter(|&code| code < codes.count()).map(|code| code as Code).collect())
    }

    /// For each segment that these codes fall in: its bounds, and its codes in ascending order.
    fn split(&self, used: impl IntoIterator<Item = Code>) -> Vec<(u128, u128, Vec<Code>)> {
        let mut codes: Vec<Code> = used.into_iter().filter(|&code| code != NULL).collect();
        codes.sort_unstable();
        codes.dedup();
        let end = |code: Code| self.cuts.partition_point(|&cut| cut <= code.into());
        let bounded = |codes: &[Code]| (self.cuts[end(codes[0]) - 1], self.cuts[end(codes[0])], codes.to_vec());
        codes.chunk_by(|&a, &b| end(a) == end(b)).map(bounded).collect()
    }

    /// How many choices the one with these codes stands for: none, if it leaves a gap.
    pub fn weight(&self, used: impl IntoIterator<Item = Code>) -> BigUint {
        let ways = |(start, end, codes): (u128, u128, Vec<Code>)| {
            let has_gap = u128::from(codes[codes.len() - 1]) + 1 != start + codes.len() as u128;
            if has_gap { BigUint::ZERO } else { falling(&(end - start).into(), codes.len()) / factorial(codes.len()) }
        };
        self.split(used).into_iter().map(ways).product()
    }

    /// One of the choices that it stands for, uniformly: what each code becomes.
    pub fn random_image(&self, used: impl IntoIterator<Item = Code>, rng: &mut impl Rng) -> BTreeMap<Code, Code> {
        let mut image = BTreeMap::from([(NULL, NULL)]);
        for (start, end, codes) in self.split(used) {
            let mut chosen = BTreeSet::new();
            while chosen.len() < codes.len() {
                chosen.insert((rng.random_range(start..end) as Code).min(NULL - 1));
            }
            image.extend(codes.into_iter().zip(chosen));
        }
        image
    }
}
