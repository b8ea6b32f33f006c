//! A bound on the number of instances that takes no search.
//!
//! Under the FD `X -> Y`, k rows are told by their other columns, which differ from row to row, and by a value of `Y` for each
//! value of `X` among them. A key is an FD that has all other columns on its right. Each table takes its strictest such rule.
//!
//! Example: three flags have 1 + 8 + 28 sets of up to two rows. If the first is a key, there are 1 + 2 × 4 + 1 × 16.

use crate::base::clash::Clash;
use crate::base::ids::ColumnId;
use crate::search::{CodedPairRule, CodedTable, Problem};

fn sets_of_rows(table: &CodedTable, left: &[ColumnId], is_right: &dyn Fn(ColumnId) -> bool) -> f64 {
    let (mut lefts, mut rights, mut others) = (1.0, 1.0, 1.0);
    for column in table.given_columns() {
        let size = table.columns[column].size() as f64;
        if left.contains(&column) {
            lefts *= size;
            others *= size;
        } else if is_right(column) {
            rights *= size;
        } else {
            others *= size;
        }
    }
    let (mut sets, mut total) = (1.0, 1.0);
    for size in (1..=table.max_rows)
        .map(|size| size as f64)
        .take_while(|&size| size <= others)
    {
        sets *= (others - size + 1.0) / size * if size <= lefts { rights } else { 1.0 };
        total += sets;
    }
    total
}

/// `None` for a rule that some rows escape.
fn sets_under(table: &CodedTable, rule: &CodedPairRule) -> Option<f64> {
    let binds = |column: &ColumnId| {
        let column = &table.columns[*column];
        column.derived.is_none() && (rule.null_is_value || !column.nullable)
    };
    if rule.condition.is_some() || !rule.columns().iter().all(binds) {
        return None;
    }
    match &rule.clash {
        Clash::Always => Some(sets_of_rows(table, &rule.agree, &|_| true)),
        Clash::IfAnyDiffers(right) => Some(sets_of_rows(table, &rule.agree, &|column| {
            right.contains(&column)
        })),
        _ => None,
    }
}

/// No fewer than there are instances.
pub fn rough_ceiling(problem: &Problem) -> f64 {
    let of_table = |table: &CodedTable| {
        let bounds = table
            .pair_rules
            .iter()
            .filter_map(|rule| sets_under(table, rule));
        bounds.fold(sets_of_rows(table, &[], &|_| false), f64::min)
    };
    problem.tables.iter().map(of_table).product()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::examples::{dependency, key, problem, table};

    #[test]
    fn the_strictest_rule_bounds_a_table() {
        let ceiling = |rules: Vec<CodedPairRule>| {
            rough_ceiling(&problem(vec![CodedTable {
                pair_rules: rules,
                max_rows: 2,
                ..table(&[2, 2, 2])
            }]))
        };
        assert_eq!(ceiling(Vec::new()), 37.0);
        assert_eq!(ceiling(vec![dependency(&[0], &[1]), key(&[0])]), 25.0);
        // Exactly: the second flag is the same in all rows.
        assert_eq!(ceiling(vec![dependency(&[], &[1])]), 21.0);
    }
}
