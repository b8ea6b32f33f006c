//! How many rows a table can hold at most, by counting the values of its keys.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};

use super::{CodedPairRule, CodedTable, Problem};
use crate::base::clash::Clash;
use crate::base::closure::{Closure, Determines, Reached};
use crate::base::graph::parents_first;
use crate::base::ids::{ByTable, ColumnId, ConstraintId, Sizes, TableId};

/// Columns on which any two rows differ, with the constraints that say so.
#[derive(Clone, Debug)]
pub struct Bound {
    pub columns: Vec<ColumnId>,
    pub constraints: Vec<ConstraintId>,
    /// False where the columns are all of a table that has no key.
    pub is_declared: bool,
}

#[derive(Clone, Debug)]
pub struct Capacity {
    pub rows: u128,
    pub bound: Bound,
    /// The tables whose sizes the figure rests on.
    pub parents: Vec<TableId>,
}

impl Determines for &CodedPairRule {
    fn left(&self) -> &[ColumnId] {
        &self.agree
    }

    fn right(&self) -> &[ColumnId] {
        self.clash.compared()
    }
}

/// The table's keys, each without the columns that FDs derive from its others.
pub fn bounds(table: &CodedTable) -> Vec<Bound> {
    let universal = || {
        table
            .pair_rules
            .iter()
            .filter(|rule| table.is_universal(rule))
    };
    let dependencies: Vec<_> = universal()
        .filter(|rule| matches!(rule.clash, Clash::IfAnyDiffers(_)))
        .collect();
    universal()
        .filter(|rule| rule.clash == Clash::Always)
        .map(|key| Bound::of(key, &dependencies, table))
        .collect()
}

impl Bound {
    fn of(key: &CodedPairRule, dependencies: &[&CodedPairRule], table: &CodedTable) -> Bound {
        let mut bound = Bound {
            columns: key.agree.clone(),
            constraints: key.constraint.into_iter().collect(),
            is_declared: key.constraint.is_some(),
        };
        // Dropping the column with the most values tightens the bound most.
        bound
            .columns
            .sort_by_key(|&column| (Reverse(table.columns[column].size()), column));
        bound.columns.dedup();
        let determined: HashSet<&ColumnId> = dependencies
            .iter()
            .flat_map(|rule| rule.clash.compared())
            .collect();
        for column in bound
            .columns
            .clone()
            .into_iter()
            .filter(|column| determined.contains(column))
        {
            let others: Vec<ColumnId> = bound
                .columns
                .iter()
                .copied()
                .filter(|&other| other != column)
                .collect();
            if let Some(Reached::By(rule)) =
                Closure::of(&others, dependencies, table.columns.len()).reached[column]
            {
                bound.columns = others;
                bound.constraints.extend(
                    dependencies[rule]
                        .constraint
                        .filter(|id| !bound.constraints.contains(id)),
                );
            }
        }
        bound
    }

    pub fn capacity(&self, table: &CodedTable, parent_rows: &Sizes) -> Capacity {
        let mut rest = self.columns.clone();
        let mut rows = 1u128;
        let mut parents = Vec::new();
        for reference in &table.references {
            let nullable = reference
                .columns
                .iter()
                .any(|&column| table.columns[column].nullable);
            let shared: Vec<_> = rest
                .iter()
                .copied()
                .filter(|column| reference.columns.contains(column))
                .collect();
            let choices = parent_rows[reference.table] as u128 + u128::from(nullable);
            let is_tighter = choices < table.combinations(shared.iter().copied());
            if !shared.is_empty() && (!nullable || reference.columns.len() == 1) && is_tighter {
                rest.retain(|column| !shared.contains(column));
                rows = rows.saturating_mul(choices);
                parents.push(reference.table);
            }
        }
        Capacity {
            rows: rows.saturating_mul(table.combinations(rest)),
            bound: self.clone(),
            parents,
        }
    }
}

impl Capacity {
    pub fn at_most(&self, rows: usize) -> usize {
        self.rows.min(rows as u128) as usize
    }
}

/// Each table's tightest bound when its parents are as large as they can be.
pub fn capacities(problem: &Problem) -> ByTable<Capacity> {
    let mut most: ByTable<usize> = problem.tables.iter().map(|table| table.max_rows).collect();
    let mut found = BTreeMap::new();
    for id in parents_first(&problem.parents()).concat() {
        let table = &problem.tables[id];
        let capacities = bounds(table)
            .into_iter()
            .map(|bound| bound.capacity(table, &most));
        let tightest = capacities
            .min_by_key(|capacity| capacity.rows)
            .expect("every table has a total key");
        most[id] = tightest.at_most(most[id]);
        found.insert(id, tightest);
    }
    found.into_values().collect()
}
