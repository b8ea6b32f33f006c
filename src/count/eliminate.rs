//! Sums a product of factors over the sizes of all tables, one table at a time.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use num_bigint::BigUint;
use num_traits::{One, Zero};
use rand::Rng;

use super::big::{times, weighted, words};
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
    tables: Vec<usize>,
    entries: Vec<Polynomial>,
}

/// The sizes that each table may have, and how much room the factors over them take so far.
pub struct Space {
    pub ranges: Vec<RangeInclusive<usize>>,
    stored_words: u64,
}

pub struct Elimination {
    /// Each table with the factors that were multiplied when it went.
    steps: Vec<(usize, Vec<Factor>)>,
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
    pub fn new(ranges: Vec<RangeInclusive<usize>>) -> Self {
        Space { ranges, stored_words: 0 }
    }

    fn span(&self, table: usize) -> usize {
        self.ranges[table].end() + 1 - self.ranges[table].start()
    }

    pub fn combinations<'a>(&self, tables: impl IntoIterator<Item = &'a usize>) -> u64 {
        tables.into_iter().fold(1, |product: u64, &table| product.saturating_mul(self.span(table) as u64))
    }

    /// Refuses early what could never be tabulated.
    pub fn has_room(&self, tables: &[usize], meter: &Meter) -> bool {
        self.combinations(tables).saturating_mul(WORDS_PER_ENTRY) <= meter.left().min(MOST_WORDS - self.stored_words)
    }

    fn tabulate(
        &mut self,
        tables: Vec<usize>,
        sizes: &mut [usize],
        meter: &mut Meter,
        mut entry: impl FnMut(&mut [usize], &mut Meter) -> Result<Polynomial, Stop>,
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
            let polynomial = entry(sizes, meter)?;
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

    /// `count` sees the sizes of these tables in a list by table.
    pub fn factor(
        &mut self,
        tables: Vec<usize>,
        sizes: &mut [usize],
        meter: &mut Meter,
        mut count: impl FnMut(&[usize], &mut Meter) -> Result<BigUint, Stop>,
    ) -> Result<Factor, Stop> {
        self.tabulate(tables, sizes, meter, |sizes, meter| count(sizes, meter).map(Polynomial::constant))
    }

    /// Tables with the fewest combinations of neighbours go first. Unless `by_size`, every count is filed under size 0.
    pub fn eliminate(&mut self, factors: Vec<Factor>, by_size: bool, meter: &mut Meter) -> Result<Elimination, Stop> {
        let count = self.ranges.len();
        let mut neighbours = vec![BTreeSet::new(); count];
        let mut mentions = vec![Vec::new(); count];
        for (index, factor) in factors.iter().enumerate() {
            for &table in &factor.tables {
                neighbours[table].extend(factor.tables.iter().filter(|&&other| other != table));
                mentions[table].push(index);
            }
        }
        let mut factors: Vec<Option<Factor>> = factors.into_iter().map(Some).collect();
        let mut cost: Vec<u64> = neighbours.iter().map(|others| self.combinations(others)).collect();
        let mut queue: BTreeSet<(u64, usize)> = cost.iter().copied().zip(0..).collect();
        let mut steps = Vec::new();
        let mut result = Polynomial::constant(BigUint::one());
        let mut sizes = vec![0; count];
        let ranges = self.ranges.clone();
        while let Some((_, table)) = queue.pop_first() {
            let own: Vec<Factor> = mentions[table].iter().filter_map(|&index| factors[index].take()).collect();
            let others = std::mem::take(&mut neighbours[table]);
            let range = self.ranges[table].clone();
            let mut message = self.tabulate(others.iter().copied().collect(), &mut sizes, meter, |sizes, meter| {
                let mut sum = Polynomial::default();
                for size in range.clone() {
                    sizes[table] = size;
                    let product = product_at(&own, &ranges, sizes, meter)?;
                    let lowest = product.lowest + if by_size { size } else { 0 };
                    for (offset, count) in product.counts.into_iter().enumerate() {
                        sum.add_at(lowest + offset, count);
                    }
                }
                Ok(sum)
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
                result = result.times(&message.entries.remove(0), meter)?;
            }
            factors.push(Some(message));
            steps.push((table, own));
        }
        Ok(Elimination { steps, result })
    }

    /// Sizes with the probability of their share in the total, which is not zero.
    pub fn draw(&self, elimination: &Elimination, rng: &mut impl Rng, meter: &mut Meter) -> Result<Vec<usize>, Stop> {
        let mut sizes = vec![0; self.ranges.len()];
        for (table, factors) in elimination.steps.iter().rev() {
            let mut weights = Vec::new();
            for size in self.ranges[*table].clone() {
                sizes[*table] = size;
                weights.push(product_at(factors, &self.ranges, &sizes, meter)?.total());
            }
            sizes[*table] = self.ranges[*table].start() + weighted(&weights, rng);
        }
        Ok(sizes)
    }
}

fn product_at(
    factors: &[Factor],
    ranges: &[RangeInclusive<usize>],
    sizes: &[usize],
    meter: &mut Meter,
) -> Result<Polynomial, Stop> {
    factors.iter().try_fold(Polynomial::constant(BigUint::one()), |product, factor| {
        let position = factor.tables.iter().fold(0, |position, &table| {
            position * ranges[table].clone().count() + sizes[table] - ranges[table].start()
        });
        product.times(&factor.entries[position], meter)
    })
}
