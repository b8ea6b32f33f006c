//! The order in which tables are filled.

use crate::base::graph::parents_first;
use crate::base::ids::{ByTable, TableId};
use crate::model::schema::{Reference, Schema, Table};

/// Parents first. In a cycle, a table comes after those that it cannot do without.
pub fn filling_order(schema: &Schema) -> Vec<Vec<TableId>> {
    let needed = |table: &Table| {
        let not_null = table.not_null();
        let is_needed =
            |reference: &&Reference| reference.columns.iter().all(|&column| not_null[column]);
        table
            .references()
            .filter(is_needed)
            .map(|reference| reference.table)
            .collect()
    };
    let needs: ByTable<Vec<TableId>> = schema.tables.iter().map(needed).collect();
    let by_need = parents_first(&needs).concat();
    let mut cycles = parents_first(&schema.parents());
    for cycle in cycles.iter_mut().filter(|cycle| cycle.len() > 1) {
        *cycle = by_need
            .iter()
            .copied()
            .filter(|table| cycle.contains(table))
            .collect();
    }
    cycles
}
