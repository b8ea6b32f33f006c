//! Makes an instance that was found at random as small and as plain as it can stay.

use super::engine::ResultRows;
use super::oracle::{QueryOracle, Ruling};
use crate::base::error::Result;
use crate::base::ids::{ColumnRef, Sizes, TableId};
use crate::model::dataset::Dataset;
use crate::model::value::Value;
use crate::witness::{CompiledConstraints, Sketch};

/// The rows of all the instances that may be tried.
const ALLOWANCE: usize = 6000;

pub struct Shrinker<'a> {
    pub compiled: &'a CompiledConstraints,
    pub oracle: &'a mut QueryOracle,
    pub min_rows: &'a Sizes,
    pub data: Dataset,
    pub results: Vec<ResultRows>,
    pub spent: usize,
}

impl Shrinker<'_> {
    /// Goes over to the other instance if it is no larger and will do too.
    fn attempt(&mut self, other: Dataset) -> Result<bool> {
        let is_full = other
            .tables
            .iter()
            .zip(self.min_rows)
            .all(|(rows, least)| rows.len() >= *least);
        let has_grown = other
            .tables
            .iter()
            .zip(&self.data.tables)
            .any(|(new, old)| new.len() > old.len());
        if !is_full || has_grown || other == self.data || self.spent > ALLOWANCE {
            return Ok(false);
        }
        self.spent += other.size() + 1;
        let Ruling::Yes(results) = self.oracle.judge(&other, true)? else {
            return Ok(false);
        };
        self.data = other;
        self.results = results;
        Ok(true)
    }

    fn remove_rows(&mut self) -> Result<bool> {
        let before = self.data.size();
        for &table in &self.compiled.order {
            for row in (0..self.data.tables[table].len()).rev() {
                if row < self.data.tables[table].len() {
                    self.attempt(self.compiled.without_row(&self.data, table, row))?;
                }
            }
        }
        Ok(self.data.size() < before)
    }

    fn with_cell(&mut self, id: ColumnRef, row: usize, value: Value) -> Result<bool> {
        if self.spent > ALLOWANCE
            || self.data.tables[id.table]
                .get(row)
                .is_none_or(|cells| cells[id.column] == value)
        {
            return Ok(false);
        }
        let mut changed = self.data.clone();
        changed.tables[id.table][row][id.column] = value.clone();
        let sketch: Sketch = changed
            .rows()
            .map(|(table, cells)| (table, cells.into_iter().map(Some).collect()))
            .collect();
        self.spent += sketch.len();
        let valid = self.compiled.realise(&sketch, self.min_rows)?;
        let is_granted = valid.tables[id.table]
            .get(row)
            .is_some_and(|cells| cells[id.column] == value);
        Ok(is_granted && self.attempt(valid)?)
    }

    /// Has rows refer to nothing or to the first parent, which may leave other parents idle.
    fn loosen_references(&mut self) -> Result<()> {
        let schema = &self.compiled.schema;
        for (child, parent) in schema.links() {
            let is_nullable = !schema.tables[child.table].not_null()[child.column];
            for row in 0..self.data.tables[child.table].len() {
                let first = self.data.tables[parent.table]
                    .first()
                    .map(|cells| cells[parent.column].clone());
                for value in is_nullable.then_some(Value::Null).into_iter().chain(first) {
                    let is_there = self.data.tables[child.table]
                        .get(row)
                        .is_some_and(|cells| cells[child.column] == value);
                    if is_there || self.with_cell(child, row, value)? {
                        break;
                    }
                }
            }
        }
        Ok(())
    }

    fn simplify(&mut self, table: TableId) -> Result<()> {
        let schema = &self.compiled.schema;
        for column in schema.tables[table].given_columns() {
            let id = ColumnRef { table, column };
            let plain: Vec<Value> = self.compiled.plain(id).take(8).collect();
            let is_linked = schema
                .links()
                .any(|(child, parent)| child == id || parent == id);
            for row in (0..self.data.tables[table].len()).filter(|_| !is_linked) {
                if self.data.tables[table]
                    .get(row)
                    .is_some_and(|cells| !plain.contains(&cells[column]))
                {
                    for value in plain.iter().take(2) {
                        if self.with_cell(id, row, value.clone())? {
                            break;
                        }
                    }
                }
            }
        }
        Ok(())
    }

    pub fn shrink(&mut self) -> Result<()> {
        while self.remove_rows()? {}
        self.loosen_references()?;
        while self.remove_rows()? {}
        let filled: Vec<TableId> = self
            .data
            .tables
            .keys()
            .filter(|&table| !self.data.tables[table].is_empty())
            .collect();
        filled
            .into_iter()
            .try_for_each(|table| self.simplify(table))
    }
}
