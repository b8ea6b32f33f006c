//! Sequences of a few rows under any pair rules, by which rows are equal in each bundle.
//!
//! Sets of row pairs are bit masks. For each rule the state holds the pairs that agree so far, and those among them
//! that are also the same on its right side. The cost does not depend on how many values a column has.
//!
//! Invariant: the state says all that the later bundles need to know of the earlier ones, so the number of ways to
//! complete it is computed once.
//!
//! Example: two rows under `a -> b`. If they are equal in `a` (n ways), they must be equal in `b` (m ways). If they
//! differ in `a` (n (n - 1) ways), `b` is free (m² ways).

use std::collections::{BTreeMap, HashMap};

use num_bigint::BigUint;
use num_traits::{One, Zero};
use rand::Rng;
use rand::seq::SliceRandom;

use super::big::{falling, pick, times, weighted};
use super::bundle::Bundle;
use super::tuples::CodeTuple;
use crate::base::cancellation::{Budget, Stop};
use crate::base::clash::Clash;
use crate::base::ids::{ByColumn, Cells, ColumnId, Sizes};
use crate::search::{Code, CodedPairRule};

/// Eleven rows have 55 pairs.
pub const MOST_ROWS: usize = 11;
const MOST_STORED: usize = 2_000_000;
const NULL_LABEL: usize = usize::MAX;

/// What is known of the pairs of rows under one rule.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Pairs {
    agree: u64,
    /// Those that are the same on the right side.
    same: u64,
}

/// For each rule.
type PartitionState = Vec<Pairs>;

/// For each row, a label: equal labels stand for choices that the rules cannot tell apart.
struct AgreementPattern {
    labels: Vec<usize>,
    ways: BigUint,
    effect: PartitionState,
}

struct Level {
    bundle: usize,
    patterns: Vec<AgreementPattern>,
    /// For a listed bundle, the tuples that each label stands for.
    classes: Vec<Vec<CodeTuple>>,
    /// The rules whose left sides are complete here, and those that are complete altogether.
    checked: Vec<usize>,
    closed: Vec<usize>,
    completions: HashMap<PartitionState, BigUint, foldhash::fast::RandomState>,
}

pub struct Partitions {
    levels: Vec<Level>,
    start: PartitionState,
}

fn pairs(rows: usize, holds: impl Fn(usize, usize) -> bool) -> u64 {
    (0..rows)
        .flat_map(|a| (0..a).map(move |b| (a, b)))
        .fold(0, |mask, (a, b)| mask << 1 | u64::from(holds(a, b)))
}

/// Calls `visit` with every sequence in which each label is among those that `choices` offers after the ones before.
fn sequences(
    labels: &mut Vec<usize>,
    rows: usize,
    choices: &impl Fn(&[usize]) -> Vec<usize>,
    visit: &mut impl FnMut(&[usize]) -> Result<(), Stop>,
) -> Result<(), Stop> {
    if labels.len() == rows {
        return visit(labels);
    }
    for label in choices(labels) {
        labels.push(label);
        sequences(labels, rows, choices, visit)?;
        labels.pop();
    }
    Ok(())
}

fn blocks(labels: &[usize]) -> usize {
    labels
        .iter()
        .filter(|&&label| label != NULL_LABEL)
        .max()
        .map_or(0, |highest| highest + 1)
}

impl Level {
    fn new(
        index: usize,
        bundle: &Bundle,
        rules: &[CodedPairRule],
        width: usize,
        sizes: &Sizes,
        rows: usize,
        budget: &mut Budget,
    ) -> Result<Level, Stop> {
        let mut by_appearance = BTreeMap::<Vec<Code>, Vec<CodeTuple>>::new();
        let is_listed = bundle.is_partly_seen();
        budget.spend(bundle.cost())?;
        if is_listed {
            let tuples = bundle.tuples(sizes);
            budget.spend(tuples.len() as u64)?;
            for tuple in &*tuples {
                let row = bundle.as_row(tuple, width);
                by_appearance
                    .entry(
                        rules
                            .iter()
                            .flat_map(CodedPairRule::columns)
                            .map(|column| row[column])
                            .collect(),
                    )
                    .or_default()
                    .push(tuple.clone());
            }
        }
        let classes: Vec<Vec<CodeTuple>> = by_appearance.into_values().collect();

        let values = bundle.count(sizes);
        let choices = |before: &[usize]| {
            let labels = if is_listed {
                classes.len()
            } else {
                blocks(before) + usize::from(values > blocks(before).into())
            };
            (0..labels)
                .chain(bundle.nullable.then_some(NULL_LABEL))
                .collect()
        };
        let mut patterns = Vec::new();
        sequences(&mut Vec::new(), rows, &choices, &mut |labels| {
            budget.spend((4 + rows * rows * rules.len() / 4) as u64)?;
            let stand_in = |&label: &usize| {
                bundle.as_row(
                    &if is_listed {
                        classes[label][0].clone()
                    } else {
                        vec![label as Code; bundle.columns.len()]
                    },
                    width,
                )
            };
            let cells: Vec<ByColumn<Code>> = labels.iter().map(stand_in).collect();
            let equal = |columns: &[ColumnId], a: usize, b: usize| {
                columns
                    .iter()
                    .all(|&column| cells[a][column] == cells[b][column])
            };
            let effect = |rule: &CodedPairRule| Pairs {
                agree: pairs(rows, |a, b| {
                    equal(&rule.agree, a, b) && rule.covers(&cells[a]) && rule.covers(&cells[b])
                }),
                same: pairs(rows, |a, b| equal(rule.clash.compared(), a, b)),
            };
            let ways = if is_listed {
                labels
                    .iter()
                    .map(|&label| BigUint::from(classes[label].len()))
                    .product()
            } else {
                falling(&values, blocks(labels))
            };
            patterns.push(AgreementPattern {
                labels: labels.to_vec(),
                ways,
                effect: rules.iter().map(effect).collect(),
            });
            if patterns.len() > MOST_STORED {
                Err(Stop::Effort)
            } else {
                Ok(())
            }
        })?;
        Ok(Level {
            bundle: index,
            patterns,
            classes,
            checked: Vec::new(),
            closed: Vec::new(),
            completions: HashMap::default(),
        })
    }

    /// Before any other bundle is chosen the rows are interchangeable, so one pattern can stand for all its reorderings.
    fn merge_reorderings(&mut self) {
        let mut merged = BTreeMap::<Vec<usize>, AgreementPattern>::new();
        for pattern in self.patterns.drain(..) {
            let mut shape = pattern.labels.clone();
            if self.classes.is_empty() {
                let block_size = |label: usize| {
                    pattern
                        .labels
                        .iter()
                        .filter(|&&other| other == label)
                        .count()
                };
                for label in shape.iter_mut().filter(|label| **label != NULL_LABEL) {
                    *label = block_size(*label);
                }
            }
            shape.sort_unstable();
            match merged.get_mut(&shape) {
                Some(first) => first.ways += pattern.ways,
                None => _ = merged.insert(shape, pattern),
            }
        }
        self.patterns = merged.into_values().collect();
    }

    /// The state after a pattern, unless that breaks a rule.
    fn apply(
        &self,
        state: &[Pairs],
        pattern: &AgreementPattern,
        next: &mut PartitionState,
    ) -> bool {
        let after = |rule: usize| {
            let agree = state[rule].agree & pattern.effect[rule].agree;
            Pairs {
                agree,
                same: agree & state[rule].same & pattern.effect[rule].same,
            }
        };
        if self
            .checked
            .iter()
            .map(|&rule| after(rule))
            .any(|pairs| pairs.agree != pairs.same)
        {
            return false;
        }
        next.clear();
        next.extend((0..state.len()).map(after));
        for &rule in &self.closed {
            next[rule] = Pairs::default();
        }
        true
    }
}

impl Partitions {
    pub fn new(
        bundles: &[Bundle],
        rules: &[CodedPairRule],
        width: usize,
        sizes: &Sizes,
        rows: usize,
        budget: &mut Budget,
    ) -> Result<Self, Stop> {
        if rows > MOST_ROWS {
            return Err(Stop::Effort);
        }
        // Bundles come in the order of the rules, so that each rule is open for a short time only.
        let mut order: Vec<usize> = (0..bundles.len()).collect();
        order.sort_by_key(|&bundle| {
            rules
                .iter()
                .map(|rule| {
                    (
                        !bundles[bundle].is_in(&rule.columns()),
                        !bundles[bundle].is_in(&rule.agree),
                    )
                })
                .collect::<Vec<_>>()
        });
        let mut levels = order
            .iter()
            .map(|&bundle| Level::new(bundle, &bundles[bundle], rules, width, sizes, rows, budget))
            .collect::<Result<Vec<_>, _>>()?;
        levels[0].merge_reorderings();
        for (index, rule) in rules.iter().enumerate() {
            let last_with = |columns: &[ColumnId]| {
                order
                    .iter()
                    .rposition(|&bundle| bundles[bundle].is_in(columns))
                    .unwrap_or(0)
            };
            let closed = last_with(&rule.columns());
            let checked = if rule.null_is_value {
                last_with(&[&rule.agree[..], rule.condition.as_slice()].concat())
            } else {
                closed
            };
            for level in levels[checked..=closed].iter_mut() {
                level.checked.push(index);
            }
            levels[closed].closed.push(index);
        }
        // A key is an FD whose right side is never the same.
        let all = pairs(rows, |_, _| true);
        Ok(Partitions {
            levels,
            start: rules
                .iter()
                .map(|rule| Pairs {
                    agree: all,
                    same: if rule.clash == Clash::Always { 0 } else { all },
                })
                .collect(),
        })
    }

    pub fn count(&mut self, budget: &mut Budget) -> Result<BigUint, Stop> {
        self.completions(0, &self.start.clone(), budget)
    }

    fn completions(
        &mut self,
        depth: usize,
        state: &PartitionState,
        budget: &mut Budget,
    ) -> Result<BigUint, Stop> {
        let Some(level) = self.levels.get(depth) else {
            return Ok(BigUint::one());
        };
        if let Some(known) = level.completions.get(state) {
            return Ok(known.clone());
        }
        if level.completions.len() * self.levels.len() > MOST_STORED {
            return Err(Stop::Effort);
        }
        budget.spend(4 + level.patterns.len() as u64 / 4)?;
        let mut total = BigUint::ZERO;
        let mut next = PartitionState::new();
        for index in 0..level.patterns.len() {
            if !self.levels[depth].apply(state, &self.levels[depth].patterns[index], &mut next) {
                continue;
            }
            if depth + 1 == self.levels.len() {
                total += &self.levels[depth].patterns[index].ways;
            } else {
                let rest = self.completions(depth + 1, &next, budget)?;
                total += times(&rest, &self.levels[depth].patterns[index].ways, budget)?;
            }
        }
        self.levels[depth]
            .completions
            .insert(state.clone(), total.clone());
        Ok(total)
    }

    /// Fills the bundles' columns in these rows.
    pub fn draw(
        &mut self,
        bundles: &[Bundle],
        sizes: &Sizes,
        rows: &mut [&mut Cells<Code>],
        rng: &mut impl Rng,
        budget: &mut Budget,
    ) -> Result<(), Stop> {
        rows.shuffle(rng);
        let mut state = self.start.clone();
        let mut next = PartitionState::new();
        for depth in 0..self.levels.len() {
            let mut weights = Vec::new();
            for index in 0..self.levels[depth].patterns.len() {
                let is_allowed = self.levels[depth].apply(
                    &state,
                    &self.levels[depth].patterns[index],
                    &mut next,
                );
                let rest = if is_allowed {
                    self.completions(depth + 1, &next, budget)?
                } else {
                    BigUint::zero()
                };
                weights.push(rest * &self.levels[depth].patterns[index].ways);
            }
            let level = &self.levels[depth];
            let pattern = &level.patterns[weighted(&weights, rng)];
            let bundle = &bundles[level.bundle];
            level.apply(&state.clone(), pattern, &mut state);
            let mut drawn: Vec<CodeTuple> = Vec::new();
            while level.classes.is_empty() && drawn.len() < blocks(&pattern.labels) {
                drawn.extend(Some(bundle.draw(sizes, rng)).filter(|tuple| !drawn.contains(tuple)));
            }
            for (row, &label) in rows.iter_mut().zip(&pattern.labels) {
                match level.classes.get(label) {
                    Some(class) => bundle.write(&pick(class, rng)[..], row),
                    None => bundle.write(drawn.get(label).unwrap_or(&bundle.null()), row),
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::cancellation::Cancellation;
    use crate::search::examples::dependency;

    fn count(values: [u128; 2], rules: &[CodedPairRule], rows: usize) -> BigUint {
        let bundles = [
            Bundle::of_column(0, values[0]),
            Bundle::of_column(1, values[1]),
        ];
        let budget = &mut Cancellation::default().allowing(1000);
        Partitions::new(&bundles, rules, 2, Sizes::from_ref(&[]), rows, budget)
            .unwrap()
            .count(budget)
            .unwrap()
    }

    #[test]
    fn two_rows_are_equal_on_the_left_or_free_on_the_right() {
        for [n, m] in [[2, 2], [3, 5], [1 << 20, 1 << 30]] {
            assert_eq!(
                count([n, m], &[dependency(&[0], &[1])], 2),
                BigUint::from(n * m + n * (n - 1) * m * m)
            );
        }
    }

    #[test]
    fn dependencies_both_ways_give_both_columns_one_partition() {
        let all_equal = 3 * 3;
        let two_blocks = 3 * (3 * 2) * (3 * 2);
        let all_different = 6 * 6;
        let rules = [dependency(&[0], &[1]), dependency(&[1], &[0])];
        assert_eq!(
            count([3, 3], &rules, 3),
            BigUint::from(all_equal + two_blocks + all_different as u32)
        );
    }
}
