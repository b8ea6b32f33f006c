//! Counts and draws the keys of a parent that have a given split.

use num_bigint::BigUint;
use rand::Rng;

use super::big::{factorial, falling};
use super::bundle::Bundle;
use super::split::Split;
use super::tuples::CodeTuple;
use crate::base::ids::{Cells, Sizes};
use crate::search::Code;

/// Different choices for some bundles.
fn draw_different(
    count: usize,
    bundles: &[&Bundle],
    sizes: &Sizes,
    rng: &mut impl Rng,
) -> Vec<Vec<CodeTuple>> {
    let mut drawn = Vec::new();
    while drawn.len() < count {
        let choice: Vec<CodeTuple> = bundles
            .iter()
            .map(|bundle| bundle.draw(sizes, rng))
            .collect();
        if !drawn.contains(&choice) {
            drawn.push(choice);
        }
    }
    drawn
}

impl Split {
    /// Those that are seen, and the others.
    fn parted<'a>(&self, bundles: &'a [Bundle]) -> (Vec<&'a Bundle>, Vec<&'a Bundle>) {
        bundles
            .iter()
            .partition(|bundle| bundle.is_in(&self.columns))
    }

    /// The sets of so many keys that have the split.
    pub fn keys(&self, bundles: &[Bundle], sizes: &Sizes, rows: usize) -> BigUint {
        let blocks = self.blocks(sizes);
        if blocks.iter().sum::<usize>() != rows {
            return BigUint::ZERO;
        }
        let (seen, others) = self.parted(bundles);
        let choices = |bundles: Vec<&Bundle>| {
            bundles
                .iter()
                .map(|bundle| bundle.count(sizes))
                .product::<BigUint>()
        };
        let within = choices(others);
        let fillings: BigUint = blocks
            .iter()
            .map(|&rows| falling(&within, rows) / factorial(rows))
            .product();
        let orders: BigUint = blocks
            .chunk_by(PartialEq::eq)
            .map(|alike| factorial(alike.len()))
            .product();
        falling(&choices(seen), blocks.len()) / orders * fillings
    }

    /// Fills the key block by block.
    pub fn draw(
        &self,
        bundles: &[Bundle],
        sizes: &Sizes,
        rows: &mut [&mut Cells<Code>],
        rng: &mut impl Rng,
    ) {
        let (seen, others) = self.parted(bundles);
        let blocks = self.blocks(sizes);
        let mut rows = rows.iter_mut();
        for (shared, &count) in draw_different(blocks.len(), &seen, sizes, rng)
            .iter()
            .zip(blocks)
        {
            for (own, row) in draw_different(count, &others, sizes, rng)
                .iter()
                .zip(&mut rows)
            {
                for (bundle, tuple) in seen.iter().zip(shared).chain(others.iter().zip(own)) {
                    bundle.write(tuple, row);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_splits_of_a_size_add_up_to_all_its_sets_of_keys() {
        let bundles = [Bundle::of_column(0, 4), Bundle::of_column(1, 3)];
        let split = Split::new(vec![0.into()], 0.into(), 5);
        let total: BigUint = (0..split.count())
            .map(|number| split.keys(&bundles, Sizes::from_ref(&[number]), 5))
            .sum();
        assert_eq!(total, BigUint::from(12u32 * 11 * 10 * 9 * 8 / 120));
    }
}
