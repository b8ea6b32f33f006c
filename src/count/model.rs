//! The factors of a problem, each with the means to draw what it counts.

use std::collections::{BTreeMap, BTreeSet};

use num_bigint::BigUint;
use num_traits::Zero;
use typed_index_collections::ti_vec;

use super::big::{factorial, words};
use super::bundle::Bundle;
use super::eliminate::{Elimination, Factor, Polynomial, Space};
use super::enumerated::Enumerated;
use super::one_rule::OneRuleCounter;
use super::partitions::{self, Partitions};
use super::structure::{ColumnRole, CountedForeignKey, CountedPart, RuleGroup, Structure};
use crate::base::cancellation::{Budget, Cancellation, Stop, unless_spent};
use crate::base::ids::{ByTable, Sizes, TableId};
use crate::search::Problem;

/// Steps allowed to each attempt. A group is first tried by formula and then by enumeration, so small allowances
/// come first: whichever way is cheap wins before the other has cost much.
pub const QUICK: [u64; 2] = [100_000, 2_000_000];
pub const PATIENT: [u64; 3] = [16_000_000, 256_000_000, u64::MAX];

/// With more groups than this beyond the formulas, enumerating them together is hopeless.
const MOST_FAILURES: usize = 4;
/// A table that can do without more rows than this has too many subsets to list for a total alone.
const MOST_SPARE_ROWS: usize = 24;
/// Beyond this, a formula is no longer the quick way.
const MOST_FORMULA_EFFORT: u64 = 256_000_000;

#[derive(Clone, Copy, PartialEq)]
pub enum CountPurpose {
    Total,
    BySize,
    /// The effort bounds only the factors. A greater one would sum the same factors, so the sum is not begun again.
    BySizeAtAnyCost,
    /// By size, counting only as much of the enumerated groups as the effort allows.
    LowerBound,
}

/// A group that is counted by formula.
pub(super) struct Counted {
    pub(super) group: usize,
    pub(super) bundles: Vec<Bundle>,
    /// `None` where the rows' partitions have to be gone through.
    pub(super) one_rule: Option<OneRuleCounter>,
}

pub struct Model {
    pub(super) structure: Structure,
    pub(super) space: Space,
    pub(super) counted: Vec<Counted>,
    pub(super) enumerated: Vec<Enumerated>,
    /// `None` if some table cannot reach its fewest rows.
    pub(super) elimination: Option<Elimination>,
}

impl Counted {
    pub(super) fn new(
        structure: &Structure,
        group: usize,
        budget: &mut Budget,
        cancellation: &Cancellation,
    ) -> Result<Counted, Stop> {
        let RuleGroup {
            table: id,
            bundles,
            rules,
            ..
        } = &structure.groups[group];
        let table = &structure.problem.tables[*id];
        let bundles = bundles
            .iter()
            .map(|columns| {
                Bundle::new(structure, *id, columns.clone(), rules, budget, cancellation)
            })
            .collect::<Result<Vec<_>, _>>()?;
        Ok(Counted {
            group,
            one_rule: OneRuleCounter::new(&bundles, rules, table.columns.len()),
            bundles,
        })
    }

    fn parents(&self) -> Vec<TableId> {
        let mut parents: Vec<TableId> = self.bundles.iter().flat_map(Bundle::variables).collect();
        parents.sort_unstable();
        parents.dedup();
        parents
    }

    /// The parents, then the group's own table.
    fn tables(&self, own: TableId) -> Vec<TableId> {
        self.parents()
            .into_iter()
            .filter(|&parent| parent != own)
            .chain([own])
            .collect()
    }

    fn factor(
        &self,
        structure: &Structure,
        space: &mut Space,
        sizes: &mut Sizes,
        budget: &mut Budget,
    ) -> Result<Factor, Stop> {
        let group = &structure.groups[self.group];
        let parents = self.parents();
        let table = &structure.problem.tables[group.table];
        if let Some(split) = &group.split {
            let tables = [self.tables(group.table), vec![split.variable]].concat();
            return space.factor(tables, sizes, budget, |sizes, budget| {
                budget.spend(self.bundles.iter().map(Bundle::cost).sum())?;
                Ok(split.keys(&self.bundles, sizes, sizes[group.table]))
            });
        }
        if self.one_rule.is_none() && table.max_rows > partitions::MOST_ROWS {
            return Err(Stop::Effort);
        }
        // The own size changes fastest, so one series serves until a parent's size changes.
        let mut series = Vec::new();
        let mut series_for = None;
        let mut ordered_rows = 0;
        let mut orderings = factorial(0);
        space.factor(self.tables(group.table), sizes, budget, |sizes, budget| {
            let rows = sizes[group.table];
            let parent_sizes = Some(
                parents
                    .iter()
                    .map(|&parent| sizes[parent])
                    .collect::<Vec<_>>(),
            );
            let sequences = match &self.one_rule {
                Some(counter) => {
                    if series_for != parent_sizes {
                        let longest = if parents.contains(&group.table) {
                            rows
                        } else {
                            table.max_rows
                        };
                        series = counter.series(&self.bundles, sizes, longest, budget)?;
                        series_for = parent_sizes;
                    }
                    std::mem::take(&mut series[rows])
                }
                None => Partitions::new(
                    &self.bundles,
                    &group.rules,
                    table.columns.len(),
                    sizes,
                    rows,
                    budget,
                )?
                .count(budget)?,
            };
            if !group.has_key {
                return Ok(sequences);
            }
            // The key's rows all differ, so each set of them is among the sequences once for each of its orders.
            orderings = if rows == ordered_rows + 1 {
                &orderings * rows
            } else {
                factorial(rows)
            };
            ordered_rows = rows;
            budget.spend(words(&sequences) * words(&orderings) / 64)?;
            debug_assert!((&sequences % &orderings).is_zero());
            Ok(sequences / &orderings)
        })
    }
}

impl Model {
    /// The first attempt that succeeds.
    pub fn with_growing_effort(
        problem: &Problem,
        goal: CountPurpose,
        efforts: &[u64],
        cancellation: &Cancellation,
    ) -> Result<Model, Stop> {
        for &effort in efforts {
            if let Some(model) = unless_spent(Model::new(problem, goal, effort, cancellation))? {
                return Ok(model);
            }
        }
        Err(Stop::Effort)
    }

    pub fn new(
        problem: &Problem,
        goal: CountPurpose,
        effort: u64,
        cancellation: &Cancellation,
    ) -> Result<Model, Stop> {
        let structure = Structure::new(problem);
        let sizes = structure
            .problem
            .tables
            .iter()
            .map(|table| table.min_rows..=table.max_rows);
        let space = Space::new(
            sizes
                .chain(structure.splits().map(|split| 0..=split.count() - 1))
                .collect(),
            problem.tables.len(),
        );
        let mut model = Model {
            structure,
            space,
            counted: Vec::new(),
            enumerated: Vec::new(),
            elimination: None,
        };
        if model.space.ranges.iter().any(|range| range.is_empty()) {
            return Ok(model);
        }
        // The allowance is for the hard parts: the easy ones grow with the schema.
        let mut budget = cancellation
            .allowing(effort.saturating_add(2_000 * model.structure.groups.len() as u64));
        let least_for_sum = if goal == CountPurpose::BySizeAtAnyCost {
            0
        } else {
            model.least_work_of_sum()
        };
        if model.least_work_of_factors().saturating_add(least_for_sum) > budget.left() {
            return Err(Stop::Effort);
        }
        let mut factors = model.count_by_formula(&mut budget, cancellation)?;
        let mut sizes: ByTable<usize> = ti_vec![0; model.space.ranges.len()];
        for CountedPart {
            tables,
            problem: part,
        } in model.structure.enumerated_parts()
        {
            let is_long = part
                .tables
                .iter()
                .any(|table| table.max_rows > table.min_rows + MOST_SPARE_ROWS);
            if !model.space.has_room(&tables, &budget)
                || is_long && goal == CountPurpose::Total && effort > QUICK[0]
            {
                return Err(Stop::Effort);
            }
            let part = Enumerated::new(
                tables.clone(),
                part,
                goal == CountPurpose::LowerBound,
                &mut budget,
                cancellation,
            )?;
            factors.push(
                model
                    .space
                    .factor(tables, &mut sizes, &mut budget, |sizes, _| {
                        Ok(part.count(sizes))
                    })?,
            );
            model.enumerated.push(part);
        }
        if goal == CountPurpose::BySizeAtAnyCost {
            budget = cancellation.budget();
        }
        model.elimination = Some(model.space.eliminate(
            factors,
            goal != CountPurpose::Total,
            &mut budget,
        )?);
        Ok(model)
    }

    /// Each term of the sum over all sizes takes a product at least.
    fn least_work_of_sum(&self) -> u64 {
        let scope = |group: &RuleGroup| {
            let references = self.structure.problem.tables[group.table].references.iter();
            let own = references.filter(|reference| group.columns.contains(&reference.columns[0]));
            own.map(|reference| reference.table)
                .chain([group.table])
                .collect::<Vec<_>>()
        };
        let scopes: Vec<Vec<TableId>> = self.structure.groups.iter().map(scope).collect();
        let steps = self
            .space
            .steps(&scopes.iter().map(Vec::as_slice).collect::<Vec<_>>(), false);
        steps
            .iter()
            .map(|step| step.terms.saturating_mul(2))
            .fold(0, u64::saturating_add)
    }

    /// About what the factors of the foreign keys cost alone: an entry for each two sizes, as long as the child is.
    fn least_work_of_factors(&self) -> u64 {
        let work = |key: &CountedForeignKey| {
            let entries = self
                .space
                .combinations(&BTreeSet::from([key.child, key.reference.table]));
            entries.saturating_mul(4 + *self.space.ranges[key.child].end() as u64 / 16)
        };
        self.structure
            .foreign_keys
            .iter()
            .map(work)
            .fold(0, u64::saturating_add)
    }

    /// Hands the groups for which that is too much work over to enumeration.
    fn count_by_formula(
        &mut self,
        budget: &mut Budget,
        cancellation: &Cancellation,
    ) -> Result<Vec<Factor>, Stop> {
        let mut found = Vec::new();
        let mut failures = 0;
        let mut sizes: ByTable<usize> = ti_vec![0; self.space.ranges.len()];
        for group in 0..self.structure.groups.len() {
            if self.structure.groups[group].is_enumerated {
                continue;
            }
            let mut own = cancellation.allowing(budget.left().min(MOST_FORMULA_EFFORT));
            let counted =
                unless_spent(Counted::new(&self.structure, group, &mut own, cancellation))?;
            let factor = counted
                .as_ref()
                .map(|counted| {
                    unless_spent(counted.factor(
                        &self.structure,
                        &mut self.space,
                        &mut sizes,
                        &mut own,
                    ))
                })
                .transpose()?;
            match (counted, factor.flatten()) {
                (Some(counted), Some(factor)) => {
                    budget.spend(own.steps())?;
                    found.push((counted, factor));
                }
                // Enumeration cannot beat a closed form.
                (
                    Some(Counted {
                        one_rule: Some(_), ..
                    }),
                    None,
                ) => return Err(Stop::Effort),
                (None, _) if self.has_demands(group) => self.structure.enumerate(group),
                _ if failures == MOST_FAILURES => return Err(Stop::Effort),
                _ => {
                    failures += 1;
                    self.structure.enumerate(group);
                }
            }
        }
        for split in self
            .structure
            .groups
            .iter()
            .filter(|group| group.is_enumerated)
            .flat_map(|group| &group.split)
        {
            self.space.ranges[split.variable] = 0..=0;
        }
        let mut factors = Vec::new();
        for (counted, factor) in found {
            if !self.structure.groups[counted.group].is_enumerated {
                self.counted.push(counted);
                factors.push(factor);
            }
        }
        Ok(factors)
    }

    fn has_demands(&self, group: usize) -> bool {
        let RuleGroup { table, columns, .. } = &self.structure.groups[group];
        self.structure
            .foreign_keys_in(*table, columns)
            .iter()
            .any(|key| key.role == ColumnRole::Demanding)
    }

    fn result(&self) -> Polynomial {
        self.elimination
            .as_ref()
            .map(|elimination| elimination.result.clone())
            .unwrap_or_default()
    }

    pub fn total(&self) -> BigUint {
        self.result().total()
    }

    pub fn by_size(&self) -> BTreeMap<usize, BigUint> {
        let Polynomial { lowest, counts } = self.result();
        (lowest..)
            .zip(counts)
            .filter(|(_, count)| !count.is_zero())
            .collect()
    }
}
