//! Holds the columns that are not to vary at one valid value.

use std::collections::BTreeSet;

use super::ValueChooser;
use super::valid_row::{Latitude, groups};
use crate::base::cancellation::Stop;
use crate::base::graph::components;
use crate::base::ids::{ColumnId, ColumnRef, TableId};
use crate::model::schema::Rule;
use crate::model::value::Collation;
use crate::search::Codes;

impl ValueChooser<'_> {
    pub fn hold_all_but(&mut self, named: &BTreeSet<ColumnRef>) -> Result<(), Stop> {
        let mut named = named.clone();
        named.extend(
            self.schema
                .links()
                .flat_map(|(child, parent)| [child, parent]),
        );
        for (table, definition) in self.schema.tables.iter_enumerated() {
            let varied = self.varied_columns(table, &named);
            for group in groups(table, definition, &self.joint_rules[table]) {
                let column = group.columns[0];
                if varied.contains(&column) || definition.columns[column].is_computed() {
                    continue;
                }
                let row = self.find_row(&group, Latitude::Scope)?.unwrap_or_default();
                for (&column, value) in group.columns.iter().zip(row) {
                    let values = &mut self.columns[table][column];
                    values.codes = Codes::listed(
                        values
                            .domain
                            .code_of(&value, Collation::BINARY)
                            .into_iter()
                            .collect(),
                    );
                    values.nullable = value.is_null();
                }
            }
        }
        Ok(())
    }

    /// Keys, the named columns, and whatever a rule connects with one of those.
    fn varied_columns(&self, table: TableId, named: &BTreeSet<ColumnRef>) -> BTreeSet<ColumnId> {
        let definition = &self.schema.tables[table];
        let mut roots: Vec<ColumnId> = named
            .iter()
            .filter(|id| id.table == table)
            .map(|id| id.column)
            .collect();
        let mut connected: Vec<Vec<ColumnId>> = self.joint_rules[table]
            .iter()
            .map(|rule| rule.expr.columns())
            .collect();
        for rule in definition.rules() {
            if matches!(rule, Rule::AnyOf(_)) || matches!(rule, Rule::Pair(pair) if pair.is_key()) {
                roots.extend(rule.columns());
            }
            if matches!(rule, Rule::Pair(_)) {
                connected.push(definition.inputs(&rule.columns()));
            }
        }
        let roots = definition.inputs(&roots);
        let parts = components(definition.columns.len(), connected);
        parts
            .into_iter()
            .filter(|columns| columns.iter().any(|column| roots.contains(column)))
            .flatten()
            .collect()
    }
}
