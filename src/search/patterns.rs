//! The cells of one table that no rule mentions, up to renaming.
//!
//! The solver holds them at one value. The renamings that map its instance onto itself then permute the table's rows, and
//! two ways of filling the cells are alike just if such a permutation, with new names for the cells' own values, turns one
//! into the other.
//!
//! Invariant: each column is the least of its images under the permutations that leave all columns before it as they are.
//!
//! Example: two rows that can be exchanged, and two flags. The first column is `00`, `01` or `11`, since `10` is an image
//! of `01`. After `01` the rows differ, and the second column takes all four patterns.

use std::cmp::Ordering;

use super::canonical::{Permutation, Renamings};
use super::plan::SearchPlan;
use super::{Code, CodedColumn, CodedInstance, NULL, Shard};
use crate::base::cancellation::{Budget, Stop};
use crate::base::ids::{ColumnId, Sizes, TableId};

/// All permutations of the rows may have to be kept.
const MOST_ROWS: usize = 6;

pub struct Patterns {
    pub table: TableId,
    /// Set where the solver has too few instances to share, so that the shards take turns here.
    pub shard: Option<Shard>,
    passed: u64,
    columns: Vec<ColumnId>,
    permutations: Vec<Permutation>,
    /// For each column, the positions of the permutations that leave those before it as they are.
    keeping: Vec<Vec<usize>>,
    renamings: Renamings,
}

fn is_renamed(plan: &SearchPlan, column: &CodedColumn) -> bool {
    column
        .class
        .is_some_and(|class| plan.problem.classes[class].is_renamed)
}

/// The group that some permutations generate, without the identity.
fn closure(generators: &[Permutation], rows: usize) -> Vec<Permutation> {
    let mut group: Vec<Permutation> = vec![(0..rows).collect()];
    let mut next = 0;
    while next < group.len() {
        for generator in generators {
            let product: Permutation = generator.iter().map(|&row| group[next][row]).collect();
            if !group.contains(&product) {
                group.push(product);
            }
        }
        next += 1;
    }
    group.split_off(1)
}

/// Moves to the next pattern, or else back to the first. Renamed values appear in the order of their codes.
fn next_pattern(codes: &mut [Code], column: &CodedColumn, is_renamed: bool) -> bool {
    for row in (0..codes.len()).rev() {
        let fresh = codes[..row]
            .iter()
            .map(|code| code.wrapping_add(1))
            .max()
            .unwrap_or(0);
        let from = codes[row].checked_add(1).map(|from| {
            if is_renamed && from > fresh {
                NULL
            } else {
                from
            }
        });
        let next = from.and_then(|from| column.first_from(from));
        codes[row] = next.unwrap_or_else(|| column.nth(0));
        if next.is_some() {
            return true;
        }
    }
    false
}

/// Compares a pattern's image with the pattern.
fn compare_image(codes: &[Code], permutation: &Permutation, is_renamed: bool) -> Ordering {
    let mut names = [NULL; MOST_ROWS];
    let mut named = 0;
    for (&row, own) in permutation.iter().zip(codes) {
        let mut code = codes[row];
        if is_renamed && code != NULL {
            if names[code as usize] == NULL {
                names[code as usize] = named;
                named += 1;
            }
            code = names[code as usize];
        }
        if code != *own {
            return code.cmp(own);
        }
    }
    Ordering::Equal
}

impl Patterns {
    /// For the table in which there are most, if there are any.
    pub fn new(plan: &SearchPlan, sizes: &Sizes) -> Option<Self> {
        let bits = |&table: &TableId| -> u32 {
            let bits_of = |column: ColumnId| {
                let column = &plan.problem.tables[table].columns[column];
                let most = if is_renamed(plan, column) {
                    (sizes[table] + usize::from(column.nullable)) as u128
                } else {
                    u128::MAX
                };
                column.size().min(most).ilog2()
            };
            plan.tables[table].free_columns().map(bits_of).sum::<u32>() * sizes[table] as u32
        };
        let is_suited = |&table: &TableId| {
            (1..=MOST_ROWS).contains(&sizes[table])
                && plan.tables[table].has_key
                && bits(&table) > 0
        };
        let table = plan
            .order
            .iter()
            .copied()
            .filter(is_suited)
            .max_by_key(bits)?;
        let columns: Vec<ColumnId> = plan.tables[table].free_columns().collect();
        Some(Patterns {
            table,
            shard: None,
            passed: 0,
            keeping: vec![Vec::new(); columns.len() + 1],
            columns,
            permutations: Vec::new(),
            renamings: Renamings::default(),
        })
    }

    pub fn start(
        &mut self,
        plan: &SearchPlan,
        instance: &CodedInstance,
        budget: &mut Budget,
    ) -> Result<(), Stop> {
        let generators = self
            .renamings
            .symmetries(plan, instance, self.table, budget)?;
        self.permutations = closure(&generators, instance.len(self.table));
        self.keeping.fill((0..self.permutations.len()).collect());
        Ok(())
    }

    /// To be asked once for each instance.
    pub fn is_own_turn(&mut self) -> bool {
        self.passed += 1;
        self.shard.is_none_or(|shard| shard.owns(self.passed))
    }

    /// Notes which permutations leave a column's pattern as it is, unless one makes it smaller.
    fn is_least(&mut self, position: usize, codes: &[Code], is_renamed: bool) -> bool {
        let (before, after) = self.keeping.split_at_mut(position + 1);
        after[0].clear();
        for &permutation in &before[position] {
            match compare_image(codes, &self.permutations[permutation], is_renamed) {
                Ordering::Less => return false,
                Ordering::Equal => after[0].push(permutation),
                Ordering::Greater => {}
            }
        }
        // The later columns are back at one value.
        let (own, later) = after.split_at_mut(1);
        later
            .iter_mut()
            .for_each(|keeping| keeping.clone_from(&own[0]));
        true
    }

    /// After false the instance is as it was at the start.
    pub fn advance(
        &mut self,
        plan: &SearchPlan,
        instance: &mut CodedInstance,
        budget: &mut Budget,
    ) -> Result<bool, Stop> {
        let mut codes = [0; MOST_ROWS];
        let codes = &mut codes[..instance.len(self.table)];
        for position in (0..self.columns.len()).rev() {
            let id = self.columns[position];
            let column = &plan.problem.tables[self.table].columns[id];
            let is_renamed = is_renamed(plan, column);
            codes
                .iter_mut()
                .zip(instance.rows(self.table))
                .for_each(|(code, row)| *code = row[id]);
            let mut has_next = next_pattern(codes, column, is_renamed);
            while has_next && !self.is_least(position, codes, is_renamed) {
                budget.spend(1)?;
                has_next = next_pattern(codes, column, is_renamed);
            }
            instance
                .rows_mut(self.table)
                .zip(&*codes)
                .for_each(|(row, code)| row[id] = *code);
            if has_next {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::Codes;

    #[test]
    fn renamed_values_make_the_partitions_of_the_rows() {
        let column = CodedColumn {
            codes: Codes::Below(9),
            nullable: false,
            class: None,
            derived: None,
        };
        let mut codes = [0; 3];
        let patterns =
            std::iter::from_fn(|| next_pattern(&mut codes, &column, true).then_some(codes));
        assert_eq!(
            patterns.collect::<Vec<_>>(),
            [[0, 0, 1], [0, 1, 0], [0, 1, 1], [0, 1, 2]]
        );
    }

    #[test]
    fn two_exchanges_generate_all_permutations_of_three_rows() {
        assert_eq!(closure(&[vec![1, 0, 2], vec![0, 2, 1]], 3).len(), 5);
    }
}
