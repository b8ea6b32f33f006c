//! How many rows a table can hold at most, by counting the values of its keys.

use super::{Problem, Table};
use crate::base::clash::Clash;
use crate::base::graph::parents_first;

/// Columns on which any two rows differ, with the constraints that say so.
#[derive(Clone, Debug)]
pub struct Bound {
    pub columns: Vec<usize>,
    pub constraints: Vec<usize>,
    /// False where the columns are all of a table that has no key.
    pub is_declared: bool,
}

#[derive(Clone, Debug)]
pub struct Capacity {
    pub rows: u128,
    pub bound: Bound,
    /// The tables whose sizes the figure rests on.
    pub parents: Vec<usize>,
}

/// The table's keys, each without the columns that FDs derive from its others.
pub fn bounds(table: &Table) -> Vec<Bound> {
    let universal = || table.pair_rules.iter().filter(|rule| table.is_universal(rule));
    let dependencies: Vec<_> = universal().filter(|rule| matches!(rule.clash, Clash::IfAnyDiffers(_))).collect();
    let mut is_determined = vec![false; table.columns.len()];
    for &column in dependencies.iter().flat_map(|rule| rule.clash.compared()) {
        is_determined[column] = true;
    }
    let reduced = |key: &super::PairRule| {
        let mut bound = Bound {
            columns: key.agree.clone(),
            constraints: key.constraint.into_iter().collect(),
            is_declared: key.constraint.is_some(),
        };
        bound.columns.sort_by_key(|&column| (std::cmp::Reverse(table.columns[column].size()), column));
        bound.columns.dedup();
        for column in bound.columns.clone().into_iter().filter(|&column| is_determined[column]) {
            let mut known = vec![false; table.columns.len()];
            for &other in &bound.columns {
                known[other] = other != column;
            }
            let mut last_used = None;
            while !known[column] {
                let mut has_grown = false;
                for rule in &dependencies {
                    if !known[column] && rule.agree.iter().all(|&left| known[left]) {
                        for &right in rule.clash.compared().iter() {
                            has_grown |= !std::mem::replace(&mut known[right], true);
                        }
                        last_used = rule.constraint;
                    }
                }
                if !has_grown {
                    break;
                }
            }
            if known[column] {
                bound.columns.retain(|&other| other != column);
                bound.constraints.extend(last_used.filter(|used| !bound.constraints.contains(used)));
            }
        }
        bound
    };
    universal().filter(|rule| rule.clash == Clash::Always).map(reduced).collect()
}

impl Bound {
    pub fn capacity(&self, table: &Table, parent_rows: impl Fn(usize) -> usize) -> Capacity {
        let product = |columns: &[usize]| {
            columns.iter().fold(1u128, |product, &column| product.saturating_mul(table.columns[column].size()))
        };
        let mut rest = self.columns.clone();
        let mut rows = 1u128;
        let mut parents = Vec::new();
        for reference in &table.references {
            let nullable = reference.columns.iter().any(|&column| table.columns[column].nullable);
            let shared: Vec<usize> = rest.iter().copied().filter(|column| reference.columns.contains(column)).collect();
            let choices = parent_rows(reference.table) as u128 + u128::from(nullable);
            if !shared.is_empty() && (!nullable || reference.columns.len() == 1) && choices < product(&shared) {
                rest.retain(|column| !shared.contains(column));
                rows = rows.saturating_mul(choices);
                parents.push(reference.table);
            }
        }
        Capacity { rows: rows.saturating_mul(product(&rest)), bound: self.clone(), parents }
    }
}

/// Each table's tightest bound when its parents are as large as they can be.
pub fn capacities(problem: &Problem) -> Vec<Capacity> {
    let mut most: Vec<usize> = problem.tables.iter().map(|table| table.max_rows).collect();
    let mut found = vec![None; most.len()];
    for index in parents_first(&problem.parents()).concat() {
        let table = &problem.tables[index];
        found[index] = bounds(table)
            .iter()
            .map(|bound| bound.capacity(table, |parent| most[parent]))
            .min_by_key(|capacity| capacity.rows);
        most[index] = found[index].iter().fold(most[index] as u128, |most, capacity| most.min(capacity.rows)) as usize;
    }
    found.into_iter().map(|capacity| capacity.expect("every table has a total key")).collect()
}
