//! Drops the rules that others imply, since each would tie groups together for nothing.

use crate::base::ids::ColumnId;
use crate::search::{CodedReference, CodedTable, Problem};

fn drop_idle_pair_rules(table: &mut CodedTable) {
    table.pair_rules.sort_by_key(|rule| rule.agree.len());
    let mut keys: Vec<Vec<ColumnId>> = Vec::new();
    for rule in std::mem::take(&mut table.pair_rules) {
        if !keys
            .iter()
            .any(|key| key.iter().all(|column| rule.agree.contains(column)))
        {
            table.pair_rules.push(rule);
            keys = table.total_keys().map(|key| key.agree.clone()).collect();
        }
    }
}

/// Whether the parent of another reference has the same columns, and refers with them to the same row.
fn goes_through(
    reference: &CodedReference,
    other: &CodedReference,
    table: &CodedTable,
    parent: &CodedTable,
) -> bool {
    let in_parent = |column: &ColumnId| {
        Some(other.targets[other.columns.iter().position(|own| own == column)?])
    };
    let onward: Option<Vec<ColumnId>> = reference.columns.iter().map(in_parent).collect();
    let is_onward = |own: &CodedReference| {
        Some(&own.columns) == onward.as_ref()
            && own.table == reference.table
            && own.targets == reference.targets
    };
    other
        .columns
        .iter()
        .all(|column| reference.columns.contains(column) || !table.columns[*column].nullable)
        && parent.references.iter().any(is_onward)
}

pub fn without_idle_rules(whole: &Problem) -> Problem {
    let mut problem = whole.clone();
    for id in whole.tables.keys() {
        drop_idle_pair_rules(&mut problem.tables[id]);
        // One at a time, so that two which imply each other are not both dropped.
        for position in (0..whole.tables[id].references.len()).rev() {
            let reference = problem.tables[id].references.remove(position);
            let table = &problem.tables[id];
            let is_idle = reference
                .columns
                .iter()
                .any(|&column| table.columns[column].codes.count() == 0)
                || table.references.iter().any(|other| {
                    goes_through(&reference, other, table, &problem.tables[other.table])
                });
            if !is_idle {
                problem.tables[id].references.insert(position, reference);
            }
        }
    }
    problem
}
