//! Follows the ids that a database gives to rows as they go in.
//!
//! The plan has the ids that were expected. Parents go in before their children, so when a child is written, the id
//! that each planned one has become is known, and takes its place. Both lists are in the order of the rows, so ids keep
//! their order, and different ones stay different. With ids `7 8 9` planned and `7 8 12` given, a child of 9 gets 12.

use std::collections::BTreeMap;

use crate::base::error::Result;
use crate::base::ids::{Cells, ColumnId, ColumnRef, TableId};
use crate::base::runs::Runs;
use crate::model::schema::{RowRule, Rule, Schema};
use crate::model::value::Value;

struct Numbered {
    /// All that the plan may have used.
    expected: Runs,
    /// Those of the rows that have gone in, as planned and as given.
    planned: Runs,
    given: Runs,
}

#[derive(Default)]
pub struct Renumbering {
    numbered: BTreeMap<ColumnRef, Numbered>,
    /// For each table, the columns that refer to a numbered one, directly or not, each with that one.
    followers: BTreeMap<TableId, Vec<(ColumnId, ColumnRef)>>,
}

impl Renumbering {
    /// `expected` has the ids that the plan was made with, for each column that the database fills.
    pub fn new(
        schema: &Schema,
        is_filled: impl Fn(TableId) -> bool,
        expected: BTreeMap<ColumnRef, Runs>,
    ) -> Self {
        let links: Vec<_> = schema
            .links()
            .filter(|(child, _)| is_filled(child.table))
            .collect();
        let mut roots: BTreeMap<ColumnRef, ColumnRef> =
            expected.keys().map(|&id| (id, id)).collect();
        let mut pending: Vec<ColumnRef> = roots.keys().copied().collect();
        let mut renumbering = Renumbering::default();
        while let Some(parent) = pending.pop() {
            let root = roots[&parent];
            for &(child, _) in links.iter().filter(|(_, target)| *target == parent) {
                if !roots.contains_key(&child) && !schema.column(child).is_computed() {
                    roots.insert(child, root);
                    renumbering
                        .followers
                        .entry(child.table)
                        .or_default()
                        .push((child.column, root));
                    pending.push(child);
                }
            }
        }
        for (id, expected) in expected {
            let [planned, given] = [Runs::new(expected.step()), Runs::new(expected.step())];
            renumbering.numbered.insert(
                id,
                Numbered {
                    expected,
                    planned,
                    given,
                },
            );
        }
        renumbering
    }

    /// The table's columns that the database fills.
    pub fn numbered(&self, table: TableId) -> Vec<ColumnId> {
        self.numbered
            .keys()
            .filter(|id| id.table == table)
            .map(|id| id.column)
            .collect()
    }

    pub fn is_followed(&self, id: ColumnRef) -> bool {
        self.followers
            .values()
            .flatten()
            .any(|(_, root)| *root == id)
    }

    pub fn record(&mut self, id: ColumnRef, planned: i128, given: i128) {
        if let Some(own) = self.numbered.get_mut(&id) {
            own.planned.extend(planned, 1);
            own.given.extend(given, 1);
        }
    }

    /// Whether the row refers to one of its own table that has not gone in yet.
    pub fn waits(&self, table: TableId, row: &Cells<Value>) -> bool {
        self.followers
            .get(&table)
            .into_iter()
            .flatten()
            .any(|(column, root)| {
                let own = &self.numbered[root];
                let is_open =
                    |id| own.expected.position(id).is_some() && own.planned.position(id).is_none();
                root.table == table && row[*column].as_integer().is_some_and(is_open)
            })
    }

    /// Gives a row the ids that its parents have got.
    #[inline]
    pub fn apply(&self, schema: &Schema, table: TableId, row: &mut Cells<Value>) -> Result<()> {
        let Some(followers) = self.followers.get(&table) else {
            return Ok(());
        };
        let mut changed = Vec::new();
        for (column, root) in followers {
            let own = &self.numbered[root];
            let Some(planned) = row[*column].as_integer() else {
                continue;
            };
            let given = own
                .planned
                .position(planned)
                .map_or(planned, |position| own.given.nth(position));
            if given != planned {
                row[*column] = Value::Int(given);
                changed.push(*column);
            }
        }
        if changed.is_empty() {
            Ok(())
        } else {
            check_rules(schema, table, &changed, row)
        }
    }
}

/// The database need not know all the rules, so a row whose ids have changed is judged again.
pub fn check_rules(
    schema: &Schema,
    table: TableId,
    changed: &[ColumnId],
    row: &Cells<Value>,
) -> Result<()> {
    let table = &schema.tables[table];
    for constraint in &table.constraints {
        if let Rule::Row(rule) = &constraint.rule
            && table
                .inputs(&rule.expr.columns())
                .iter()
                .any(|column| changed.contains(column))
            && !(RowRule {
                expr: table.expanded(&rule.expr),
                ..*rule
            })
            .allows(row)
        {
            return Err(constraint
                .origin
                .error("the ids that the database has given break this"));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use typed_index_collections::ti_vec;

    use super::*;
    use crate::base::ids::ByColumn;

    #[test]
    fn grandchildren_follow_too_and_old_rows_keep_their_ids() {
        let schema = crate::sql::example(
            "CREATE TABLE a (id INT PRIMARY KEY); CREATE TABLE b (id INT PRIMARY KEY REFERENCES a);
             CREATE TABLE c (b INT REFERENCES b CHECK (b <> 13));",
        );
        let id = schema.find_column("a.id").unwrap();
        let mut expected = Runs::new(1);
        expected.extend(7, 100);
        let mut renumbering = Renumbering::new(&schema, |_| true, [(id, expected)].into());
        for (planned, given) in [(7, 7), (8, 12), (9, 13)] {
            renumbering.record(id, planned, given);
        }
        let renumbered = |value| {
            let mut row: ByColumn<Value> = ti_vec![Value::Int(value)];
            renumbering
                .apply(&schema, 2.into(), &mut row)
                .ok()
                .map(|()| row.raw[0].to_string())
        };
        assert_eq!(
            [3, 8, 9].map(renumbered),
            [Some("3".to_owned()), Some("12".to_owned()), None]
        );
    }
}
