//! Sums a product of factors over the sizes of all tables, one table at a time.
//!
//! Invariant: the sum, over the sizes of the tables still left, of the product of the factors still left is the count.
//! Eliminating a table replaces the factors that mention it by one factor over its neighbours, which keeps that sum.
//!
//! Example: with `f(author)`, `g(author, book)` and `h(book, loan)`, summing out `loan` gives a factor over `book`,
//! and summing out `book` one over `author`. No step looks at all three sizes at once.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use num_bigint::BigUint;
use num_traits::{One, Zero};
use rand::Rng;
use typed_index_collections::ti_vec;

use super::big::{times, weighted, words};
use crate::base::ids::{ByTable, Sizes, TableId};
use crate::base::watch::{Meter, Stop};

/// About 500 MB.
const MOST_WORDS: u64 = 64_000_000;
const WORDS_PER_ENTRY: u64 = 12;

/// Numbers of instances by their total size, from `lowest` on.
#[derive(Clone, Debug, Default)]
pub struct Polynomial {
    pub lowest: usize,
    pub counts: Vec<BigUint>,
}

/// A count for each combination of some tables' sizes; the last table's size changes fastest.
pub struct Factor {
    tables: Vec<TableId>,
    entries: Vec<Polynomial>,
}

/// The sizes that each table may have, and how much room the factors over them take so far.
pub struct Space {
    pub ranges: ByTable<RangeInclusive<usize>>,
    stored_words: u64,
}

/// A table, with the factors that were multiplied when it went.
struct Eliminated {
    table: TableId,
    factors: Vec<Factor>,
}

pub struct Elimination {
    steps: Vec<Eliminated>,
    pub result: Polynomial,
}

impl Polynomial {
    fn constant(count: BigUint) -> Self {
        Polynomial { lowest: 0, counts: if count.is_zero() { Vec::new() } else { vec![count] } }
    }

    fn add_at(&mut self, size: usize, count: BigUint) {
        if self.counts.is_empty() {
            self.lowest = size;
        }
        self.counts.splice(0..0, vec![BigUint::ZERO; self.lowest.saturating_sub(size)]);
        self.lowest = self.lowest.min(size);
        self.counts.resize(self.counts.len().max(size - self.lowest + 1), BigUint::ZERO);
        self.counts[size - self.lowest] += count;
    }

    fn times(&self, other: &Polynomial, meter: &mut Meter) -> Result<Polynomial, Stop> {
        let mut product = Polynomial::default();
        for (a, left) in self.counts.iter().enumerate() {
            for (b, right) in other.counts.iter().enumerate() {
                product.add_at(self.lowest + a + other.lowest + b, times(left, right, meter)?);
            }
        }
        Ok(product)
    }

    pub fn total(&self) -> BigUint {
        self.counts.iter().sum()
    }
}

impl Space {
    pub fn new(ranges: ByTable<RangeInclusive<usize>>) -> Self {
        Space { ranges, stored_words: 0 }
    }

    fn span(&self, table: TableId) -> usize {
        self.ranges[table].end() + 1 - self.ranges[table].start()
    }

    pub fn combinations<'a>(&self, tables: impl IntoIterator<Item = &'a TableId>) -> u64 {
        tables.into_iter().fold(1, |product: u64, &table| product.saturating_mul(self.span(table) as u64))
    }

    /// Refuses early what could never be tabulated.
    pub fn has_room(&self, tables: &[TableId], meter: &Meter) -> bool {
        self.combinations(tables).saturating_mul(WORDS_PER_ENTRY) <= meter.left().min(MOST_WORDS - self.stored_words)
    }

    fn tabulate(
        &mut self,
        tables: Vec<TableId>,
        sizes: &mut Sizes,
        meter: &mut Meter,
        mut entry: impl FnMut(&Space, &mut Sizes, &mut Meter) -> Result<Polynomial, Stop>,
    ) -> Result<Factor, Stop> {
        if !self.has_room(&tables, meter) {
            return Err(Stop::Effort);
        }
        let mut entries = Vec::new();
        let mut stored = self.stored_words;
        for mut rest in 0..self.combinations(&tables) as usize {
            for &table in tables.iter().rev() {
                sizes[table] = self.ranges[table].start() + rest % self.span(table);
                rest /= self.span(table);
            }
            let polynomial = entry(self, sizes, meter)?;
            stored += WORDS_PER_ENTRY + polynomial.counts.iter().map(words).sum::<u64>();
            if stored > MOST_WORDS {
                return Err(Stop::Effort);
            }
            meter.spend(4)?;
            entries.push(polynomial);
        }
        self.stored_words = stored;
        Ok(Factor { tables, entries })
    }

    /// `sizes` is room to work in, of which `count` may read these tables.
    pub fn factor(
        &mut self,
        tables: Vec<TableId>,
        sizes: &mut Sizes,
        meter: &mut Meter,
        mut count: impl FnMut(&Sizes, &mut Meter) -> Result<BigUint, Stop>,
    ) -> Result<Factor, Stop> {
        self.tabulate(tables, sizes, meter, |_, sizes, meter| count(sizes, meter).map(Polynomial::constant))
    }

    fn product_at(&self, factors: &[Factor], sizes: &Sizes, meter: &mut Meter) -> Result<Polynomial, Stop> {
        let mut product = Polynomial::constant(BigUint::one());
        for factor in factors {
            let mut position = 0;
            for &table in &factor.tables {
                debug_assert!(self.ranges[table].contains(&sizes[table]));
                position = position * self.span(table) + sizes[table] - self.ranges[table].start();
            }
            product = product.times(&factor.entries[position], meter)?;
        }
        Ok(product)
    }

    /// The product of a step's factors, summed over the sizes of its table.
    fn sum_out(
        &self,
        step: &Eliminated,
        by_size: bool,
        sizes: &mut Sizes,
        meter: &mut Meter,
    ) -> Result<Polynomial, Stop> {
        let mut sum = Polynomial::default();
        for size in self.ranges[step.table].clone() {
            sizes[step.table] = size;
            let product = self.product_at(&step.factors, sizes, meter)?;
            let lowest = product.lowest + if by_size { size } else { 0 };
            for (offset, count) in product.counts.into_iter().enumerate() {
                sum.add_at(lowest + offset, count);
            }
        }
        Ok(sum)
    }

    /// Tables with the fewest combinations of neighbours go first. Unless `by_size`, every count is filed under size 0.
    pub fn eliminate(&mut self, factors: Vec<Factor>, by_size: bool, meter: &mut Meter) -> Result<Elimination, Stop> {
        let mut neighbours: ByTable<BTreeSet<TableId>> = ti_vec![BTreeSet::new(); self.ranges.len()];
        let mut mentions: ByTable<Vec<usize>> = ti_vec![Vec::new(); self.ranges.len()];
        for (index, factor) in factors.iter().enumerate() {
            for &table in &factor.tables {
                neighbours[table].extend(factor.tables.iter().filter(|&&other| other != table));
                mentions[table].push(index);
            }
        }
        let mut factors: Vec<Option<Factor>> = factors.into_iter().map(Some).collect();
        let mut cost: ByTable<u64> = neighbours.iter().map(|others| self.combinations(others)).collect();
        let mut queue: BTreeSet<(u64, TableId)> = cost.iter_enumerated().map(|(table, &cost)| (cost, table)).collect();
        let mut steps = Vec::new();
        let mut result = Polynomial::constant(BigUint::one());
        let mut sizes: ByTable<usize> = ti_vec![0; self.ranges.len()];
        while let Some((_, table)) = queue.pop_first() {
            let step = Eliminated {
                table,
                factors: mentions[table].iter().filter_map(|&index| factors[index].take()).collect(),
            };
            let others = std::mem::take(&mut neighbours[table]);
            let mut summed =
                self.tabulate(others.iter().copied().collect(), &mut sizes, meter, |space, sizes, meter| {
                    space.sum_out(&step, by_size, sizes, meter)
                })?;
            for &other in &others {
                neighbours[other].extend(&others);
                neighbours[other].retain(|&neighbour| neighbour != other && neighbour != table);
                mentions[other].push(factors.len());
                queue.remove(&(cost[other], other));
                cost[other] = self.combinations(&neighbours[other]);
                queue.insert((cost[other], other));
            }
            if others.is_empty() {
                result = result.times(&summed.entries.remove(0), meter)?;
            }
            factors.push(Some(summed));
            steps.push(step);
        }
        debug_assert!(factors.iter().flatten().all(|factor| factor.tables.is_empty()), "every factor was used");
        Ok(Elimination { steps, result })
    }

    /// Sizes with the probability of their share in the total, which is not zero.
    pub fn draw(
        &self,
        elimination: &Elimination,
        rng: &mut impl Rng,
        meter: &mut Meter,
    ) -> Result<ByTable<usize>, Stop> {
        let mut sizes: ByTable<usize> = ti_vec![0; self.ranges.len()];
        for Eliminated { table, factors } in elimination.steps.iter().rev() {
            let mut weights = Vec::new();
            for size in self.ranges[*table].clone() {
                sizes[*table] = size;
                weights.push(self.product_at(factors, &sizes, meter)?.total());
            }
            sizes[*table] = self.ranges[*table].start() + weighted(&weights, rng);
        }
        Ok(sizes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::watch::Watch;

    #[test]
    fn children_choose_among_their_parents_for_each_pair_of_sizes() {
        let [parent, child] = [0, 1].map(TableId::from);
        let mut space = Space::new(ti_vec![1..=2, 0..=2]);
        let meter = &mut Watch::default().meter();
        let references = |sizes: &Sizes, _: &mut Meter| Ok(BigUint::from(sizes[parent]).pow(sizes[child] as u32));
        let factor = space.factor(vec![parent, child], &mut ti_vec![0, 0], meter, references).unwrap();
        let result = space.eliminate(vec![factor], true, meter).unwrap().result;
        assert_eq!(result.lowest, 1);
        assert_eq!(result.counts, [1u8, 1 + 1, 1 + 2, 4].map(BigUint::from));
    }
}
