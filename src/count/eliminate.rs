//! Sums a product of factors over the sizes of all tables, one table at a time.
//!
//! Invariant: the sum, over the sizes of the tables still left, of the product of the factors still left is the count.
//! Eliminating a table replaces the factors that mention it by one factor over its neighbours, which keeps that sum.
//!
//! Example: with `f(author)`, `g(author, book)` and `h(book, loan)`, summing out `loan` gives a factor over `book`,
//! and summing out `book` one over `author`. No step looks at all three sizes at once.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use num_bigint::BigUint;
use num_traits::{One, Zero};
use rand::Rng;
use typed_index_collections::ti_vec;

use super::big::{times, weighted, words};
use super::order::{CountingStep, steps};
use crate::base::cancellation::{Budget, Stop};
use crate::base::graph::positions;
use crate::base::ids::{ByTable, Sizes, TableId};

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
    /// The ranges after so many are those of splits, which add no rows.
    tables: usize,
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
        Polynomial {
            lowest: 0,
            counts: if count.is_zero() {
                Vec::new()
            } else {
                vec![count]
            },
        }
    }

    fn add(&mut self, other: Polynomial) {
        if self.counts.is_empty() || other.counts.is_empty() {
            *self = if self.counts.is_empty() {
                other
            } else {
                std::mem::take(self)
            };
            return;
        }
        self.counts.splice(
            0..0,
            vec![BigUint::ZERO; self.lowest.saturating_sub(other.lowest)],
        );
        self.lowest = self.lowest.min(other.lowest);
        let offset = other.lowest - self.lowest;
        self.counts.resize(
            self.counts.len().max(offset + other.counts.len()),
            BigUint::ZERO,
        );
        self.counts[offset..]
            .iter_mut()
            .zip(other.counts)
            .for_each(|(own, more)| *own += more);
    }

    /// Neither is zero.
    fn times(&self, other: &Polynomial, budget: &mut Budget) -> Result<Polynomial, Stop> {
        let mut counts: Vec<BigUint> =
            Vec::with_capacity(self.counts.len() + other.counts.len() - 1);
        for (a, left) in self.counts.iter().enumerate() {
            for (b, right) in other.counts.iter().enumerate() {
                let product = times(left, right, budget)?;
                match counts.get_mut(a + b) {
                    Some(count) => *count += product,
                    None => counts.push(product),
                }
            }
        }
        Ok(Polynomial {
            lowest: self.lowest + other.lowest,
            counts,
        })
    }

    /// The shortest are multiplied first.
    fn product(mut parts: Vec<&Polynomial>, budget: &mut Budget) -> Result<Polynomial, Stop> {
        parts.sort_by_key(|part| part.counts.len());
        match parts[..] {
            [] => Ok(Polynomial::constant(BigUint::one())),
            [first, ..] if first.counts.is_empty() || parts.len() == 1 => Ok(first.clone()),
            _ => parts[2..]
                .iter()
                .try_fold(parts[0].times(parts[1], budget)?, |product, part| {
                    product.times(part, budget)
                }),
        }
    }

    pub fn total(&self) -> BigUint {
        self.counts.iter().sum()
    }
}

impl Space {
    pub fn new(ranges: ByTable<RangeInclusive<usize>>, tables: usize) -> Self {
        Space {
            ranges,
            tables,
            stored_words: 0,
        }
    }

    fn span(&self, table: TableId) -> usize {
        self.ranges[table].end() + 1 - self.ranges[table].start()
    }

    pub fn combinations<'a>(&self, tables: impl IntoIterator<Item = &'a TableId>) -> u64 {
        tables.into_iter().fold(1, |product: u64, &table| {
            product.saturating_mul(self.span(table) as u64)
        })
    }

    /// Refuses early what could never be tabulated.
    pub fn has_room(&self, tables: &[TableId], budget: &Budget) -> bool {
        self.combinations(tables).saturating_mul(WORDS_PER_ENTRY)
            <= budget.left().min(MOST_WORDS - self.stored_words)
    }

    fn tabulate(
        &mut self,
        tables: Vec<TableId>,
        sizes: &mut Sizes,
        budget: &mut Budget,
        mut entry: impl FnMut(&Space, &mut Sizes, &mut Budget) -> Result<Polynomial, Stop>,
    ) -> Result<Factor, Stop> {
        if !self.has_room(&tables, budget) {
            return Err(Stop::Effort);
        }
        let mut entries = Vec::new();
        let mut stored = self.stored_words;
        for mut rest in 0..self.combinations(&tables) as usize {
            for &table in tables.iter().rev() {
                sizes[table] = self.ranges[table].start() + rest % self.span(table);
                rest /= self.span(table);
            }
            let polynomial = entry(self, sizes, budget)?;
            stored += WORDS_PER_ENTRY + polynomial.counts.iter().map(words).sum::<u64>();
            if stored > MOST_WORDS {
                return Err(Stop::Effort);
            }
            budget.spend(4)?;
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
        budget: &mut Budget,
        mut count: impl FnMut(&Sizes, &mut Budget) -> Result<BigUint, Stop>,
    ) -> Result<Factor, Stop> {
        self.tabulate(tables, sizes, budget, |_, sizes, budget| {
            count(sizes, budget).map(Polynomial::constant)
        })
    }

    fn product_at(
        &self,
        factors: &[Factor],
        sizes: &Sizes,
        budget: &mut Budget,
    ) -> Result<Polynomial, Stop> {
        let mut parts = Vec::with_capacity(factors.len());
        for factor in factors {
            let mut position = 0;
            for &table in &factor.tables {
                debug_assert!(self.ranges[table].contains(&sizes[table]));
                position = position * self.span(table) + sizes[table] - self.ranges[table].start();
            }
            parts.push(&factor.entries[position]);
        }
        Polynomial::product(parts, budget)
    }

    /// The product of a step's factors, summed over the sizes of its table.
    fn sum_out(
        &self,
        step: &Eliminated,
        by_size: bool,
        sizes: &mut Sizes,
        budget: &mut Budget,
    ) -> Result<Polynomial, Stop> {
        let mut sum = Polynomial::default();
        for size in self.ranges[step.table].clone() {
            sizes[step.table] = size;
            let mut product = self.product_at(&step.factors, sizes, budget)?;
            product.lowest += if by_size && usize::from(step.table) < self.tables {
                size
            } else {
                0
            };
            sum.add(product);
        }
        Ok(sum)
    }

    /// With the product of each set of factors that are over the same tables.
    fn merged(
        &mut self,
        factors: Vec<Factor>,
        sizes: &mut Sizes,
        budget: &mut Budget,
    ) -> Result<Vec<Factor>, Stop> {
        let mut by_tables: BTreeMap<BTreeSet<TableId>, Vec<Factor>> = BTreeMap::new();
        for factor in factors {
            by_tables
                .entry(factor.tables.iter().copied().collect())
                .or_default()
                .push(factor);
        }
        let mut merged = Vec::new();
        for (tables, mut alike) in by_tables {
            let tables = tables.into_iter().collect();
            merged.push(match alike.len() {
                1 => alike.remove(0),
                _ => self.tabulate(tables, sizes, budget, |space, sizes, budget| {
                    space.product_at(&alike, sizes, budget)
                })?,
            });
        }
        Ok(merged)
    }

    pub fn steps(&self, scopes: &[&[TableId]], by_size: bool) -> Vec<CountingStep> {
        let spans = self.ranges.keys().map(|table| self.span(table)).collect();
        steps(&spans, scopes, |table| {
            if by_size && usize::from(table) < self.tables {
                self.span(table) as u64 - 1
            } else {
                0
            }
        })
    }

    /// Unless `by_size`, every count is filed under size 0.
    pub fn eliminate(
        &mut self,
        factors: Vec<Factor>,
        by_size: bool,
        budget: &mut Budget,
    ) -> Result<Elimination, Stop> {
        let plan = self.steps(
            &factors
                .iter()
                .map(|factor| &factor.tables[..])
                .collect::<Vec<_>>(),
            by_size,
        );
        let turn = positions(&plan.iter().map(|step| step.table).collect::<Vec<_>>());
        // A factor waits for the first of its tables to go. Those over no table wait for the end.
        let first_turn = |factor: &Factor| {
            factor
                .tables
                .iter()
                .map(|&table| turn[table])
                .min()
                .unwrap_or(plan.len())
        };
        let mut waiting: Vec<Vec<Factor>> = (0..=plan.len()).map(|_| Vec::new()).collect();
        factors
            .into_iter()
            .for_each(|factor| waiting[first_turn(&factor)].push(factor));
        let mut steps = Vec::new();
        let mut sizes: ByTable<usize> = ti_vec![0; self.ranges.len()];
        for (number, CountingStep { table, others, .. }) in plan.iter().enumerate() {
            let step = Eliminated {
                table: *table,
                factors: self.merged(std::mem::take(&mut waiting[number]), &mut sizes, budget)?,
            };
            let sum = self.tabulate(
                others.clone(),
                &mut sizes,
                budget,
                |space, sizes, budget| space.sum_out(&step, by_size, sizes, budget),
            )?;
            waiting[first_turn(&sum)].push(sum);
            steps.push(step);
        }
        Ok(Elimination {
            steps,
            result: self.product_at(&waiting[plan.len()], &sizes, budget)?,
        })
    }

    /// Sizes with the probability of their share in the total, which is not zero.
    pub fn draw(
        &self,
        elimination: &Elimination,
        rng: &mut impl Rng,
        budget: &mut Budget,
    ) -> Result<ByTable<usize>, Stop> {
        let mut sizes: ByTable<usize> = ti_vec![0; self.ranges.len()];
        for Eliminated { table, factors } in elimination.steps.iter().rev() {
            let mut weights = Vec::new();
            for size in self.ranges[*table].clone() {
                sizes[*table] = size;
                weights.push(self.product_at(factors, &sizes, budget)?.total());
            }
            sizes[*table] = self.ranges[*table].start() + weighted(&weights, rng);
        }
        Ok(sizes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::cancellation::Cancellation;

    #[test]
    fn children_choose_among_their_parents_for_each_pair_of_sizes() {
        let [parent, child] = [0, 1].map(TableId::from);
        let mut space = Space::new(ti_vec![1..=2, 0..=2], 2);
        let budget = &mut Cancellation::default().budget();
        let references = |sizes: &Sizes, _: &mut Budget| {
            Ok(BigUint::from(sizes[parent]).pow(sizes[child] as u32))
        };
        let factor = space
            .factor(vec![parent, child], &mut ti_vec![0, 0], budget, references)
            .unwrap();
        let result = space.eliminate(vec![factor], true, budget).unwrap().result;
        assert_eq!(result.lowest, 1);
        assert_eq!(result.counts, [1u8, 1 + 1, 1 + 2, 4].map(BigUint::from));
    }
}
