//! Adds NULL, constants and their neighbours where a rule over several columns could not otherwise be met.
//!
//! For each group of connected conditions, one valid row is sought within the scope, and then ever further beyond it.
//! The values of the first row found join the scope.
//!
//! Invariant: values are only ever added, and only those that their column's own rules accept. So a repair can add
//! instances and never loses one, and a group that already has a row leaves the scope as it is.
//!
//! Example: `CHECK (a + b = 100)` has no row among 1 and 2. With `a` at 1, solving for `b` gives 99, which `b` gains.

use std::borrow::Cow;

use typed_index_collections::ti_vec;

use super::ValueChooser;
use super::valid_row::{ConnectedRules, Latitude, groups};
use crate::base::cancellation::Stop;
use crate::base::graph::parents_first;
use crate::base::ids::ColumnId;
use crate::base::ids::{ByColumn, ColumnRef, TableId};
use crate::model::expr::Expr;
use crate::model::schema::RowRule;
use crate::model::value::{Collation, Value};
use crate::scope::values::combinations;

/// A column that refers to a generated one gains at most this many of its values.
const MOST_SHARED: usize = 256;

impl ValueChooser<'_> {
    pub fn repair(&mut self) -> Result<(), Stop> {
        for cycle in parents_first(&self.schema.parents()) {
            for &table in &cycle {
                self.repair_rows(table)?;
                self.repair_references(table, &cycle)?;
            }
        }
        Ok(())
    }

    fn repair_rows(&mut self, table: TableId) -> Result<(), Stop> {
        let definition = &self.schema.tables[table];
        let rules = self.joint_rules[table].clone();
        for group in groups(table, definition, &rules)
            .iter()
            .filter(|group| !group.rules.is_empty())
        {
            self.satisfy(group)?;
        }
        // A condition that no row can meet would leave its rule with nothing to say.
        for condition in definition
            .pair_rules()
            .filter_map(|pair| pair.condition.as_ref())
        {
            let condition = RowRule::selection(definition.expanded(condition));
            let with_it = groups(
                table,
                definition,
                &[&rules[..], std::slice::from_ref(&condition)].concat(),
            );
            for group in with_it
                .iter()
                .filter(|group| group.rules.contains(&condition))
            {
                self.satisfy(group)?;
            }
        }
        Ok(())
    }

    fn repair_references(&mut self, table: TableId, cycle: &[TableId]) -> Result<(), Stop> {
        for reference in self.schema.tables[table].references() {
            for (&column, &target) in reference.columns.iter().zip(&reference.targets) {
                let child = ColumnRef { table, column };
                let parent = ColumnRef {
                    table: reference.table,
                    column: target,
                };
                // Under a rule such as `parent < id`, a chain of references can only end in NULL.
                let is_related = self.joint_rules[table]
                    .iter()
                    .any(|rule| rule.expr.columns().contains(&column));
                if is_related && cycle.contains(&reference.table) {
                    self.add(child, &Value::Null)?;
                }
                self.share_computed(child, parent)?;
                self.share_computed(parent, child)?;
            }
        }
        Ok(())
    }

    /// Gives a column the values of the generated column that it is linked to.
    fn share_computed(&mut self, computed: ColumnRef, other: ColumnRef) -> Result<(), Stop> {
        if self.membership(computed).is_some() {
            return Ok(());
        }
        let formula = self.schema.tables[computed.table].expanded(&Expr::Column(computed.column));
        let columns = &self.columns[computed.table];
        let inputs = formula.columns();
        let mut results = Vec::new();
        for codes in
            combinations(inputs.iter().map(|&input| &columns[input]).collect()).take(MOST_SHARED)
        {
            let mut row: ByColumn<Value> = ti_vec![Value::Null; columns.len()];
            for (&input, code) in inputs.iter().zip(codes) {
                row[input] = columns[input].value(code).into_owned();
            }
            results.extend(
                formula
                    .eval(row.as_slice())
                    .ok()
                    .map(Cow::into_owned)
                    .filter(|value| !value.is_null()),
            );
        }
        for value in &results {
            self.add(other, value)?;
        }
        Ok(())
    }

    fn satisfy(&mut self, group: &ConnectedRules) -> Result<(), Stop> {
        let is_open = |&column: &ColumnId| {
            self.member(ColumnRef {
                table: group.table,
                column,
            })
            .is_some_and(|member| member.given.is_none())
        };
        if !group.columns.iter().any(is_open) || self.find_row(group, Latitude::Scope)?.is_some() {
            return Ok(());
        }
        for reach in [
            Latitude::Constants,
            Latitude::TestedNulls,
            Latitude::AnyNull,
        ] {
            let Some(row) = self.find_row(group, reach)? else {
                continue;
            };
            for (&column, value) in group.columns.iter().zip(&row) {
                let id = ColumnRef {
                    table: group.table,
                    column,
                };
                self.add(id, value)?;
                // With `a IS NULL OR b IS NULL`, neither column has the better claim.
                if reach == Latitude::TestedNulls && group.tests_for_null(column) {
                    self.add(id, &Value::Null)?;
                }
            }
            break;
        }
        Ok(())
    }

    fn add(&mut self, id: ColumnRef, value: &Value) -> Result<(), Stop> {
        let Some(membership) = self.membership(id) else {
            return Ok(());
        };
        if value.is_null() {
            self.classes[membership.class].members[membership.member].needs_null = true;
        } else {
            let is_new = |value: &Value| {
                self.values(id)
                    .domain
                    .code_of(value, Collation::BINARY)
                    .is_none()
            };
            let Some(value) = self.admissible(id, value).filter(is_new) else {
                return Ok(());
            };
            self.classes[membership.class].added.push(value);
        }
        let before = self.values(id).codes.count();
        self.resolve(membership.class)?;
        debug_assert!(
            self.values(id).codes.count() >= before,
            "a repair loses no value"
        );
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::cancellation::Cancellation;
    use crate::base::ids::Id;
    use crate::scope::settings::ScopeSettings;

    /// The values of `a` and `b` under a CHECK.
    fn repaired(check: &str) -> Vec<String> {
        let schema =
            crate::sql::example(&format!("CREATE TABLE t (a INT, b INT, CHECK ({check}))"));
        let settings = ScopeSettings::with_rows(&schema, 1..=1);
        let cancellation = Cancellation::default();
        let mut chooser = ValueChooser::new(&schema, &settings, &cancellation).unwrap();
        chooser.repair().unwrap();
        let mut lists = Vec::new();
        for column in &chooser.columns[TableId::first()] {
            let values: Vec<String> = column
                .codes
                .iter()
                .map(|code| column.value(code).to_string())
                .collect();
            lists.push(values.join(" "));
        }
        lists
    }

    #[test]
    fn a_column_gains_the_value_that_solves_a_rule() {
        assert_eq!(repaired("a + b = 100"), ["1 2", "1 2 99"]);
    }

    #[test]
    fn a_rule_that_has_a_row_changes_nothing() {
        assert_eq!(repaired("a + b = 3"), ["1 2", "1 2"]);
    }
}
