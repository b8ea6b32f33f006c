//! INSERT, UPDATE and DELETE in a rehearsal, with what foreign keys do about them.

use super::breaches::clash;
use super::rehearsal::{CutShort, Rehearsal, RehearsedRow};
use crate::base::ids::{ColumnId, TableId};
use crate::model::expr::Expr;
use crate::model::expr::Halt;
use crate::model::interpret::{Machine, Trouble};
use crate::model::migration::Fill;
use crate::model::migration::{OnConflict, Verb, Write, WriteQuery, referrers};
use crate::model::query::Plan;
use crate::model::query::Relation;
use crate::model::schema::TriggerEvent;
use crate::model::schema::{Action, Dialect, Generation, Rule};
use crate::model::value::Value;

/// Enough for any query on a few rows, and for fixed rows in their thousands.
const QUERY_STEPS: u64 = 200_000;
const LONGEST_CASCADE: usize = 16;

impl Rehearsal<'_> {
    pub fn forget_with_children(&mut self, id: TableId) {
        self.forget(id);
        for (child, _, reference) in referrers(&self.tables, id) {
            if !reference.actions.is_passive() && self.knows(child, &[]).is_ok() {
                self.forget_with_children(child);
            }
        }
    }

    pub fn run(&self, plan: &Plan) -> Result<Vec<RehearsedRow>, CutShort> {
        if plan
            .tables()
            .into_iter()
            .any(|table| !self.unknown[table].is_empty())
        {
            return Err(CutShort::Unclear);
        }
        let machine = Machine::new(
            plan,
            &self.data,
            self.now,
            0,
            self.cancellation.allowing(QUERY_STEPS),
        );
        match machine.run() {
            Ok(rows) => Ok(rows.into_iter().map(RehearsedRow::from).collect()),
            Err(Trouble::Fault) => Err(CutShort::Error(None)),
            Err(_) => Err(CutShort::Unclear),
        }
    }

    /// The rows of a write's query. Where only some of its items are not computed, their columns become unknown.
    fn run_to_write(
        &mut self,
        id: TableId,
        query: &WriteQuery,
    ) -> Result<Vec<RehearsedRow>, CutShort> {
        let outcome = self.run(&query.plan);
        let mut plan = query.plan.clone();
        let (Err(CutShort::Unclear), Relation::Select(select)) = (&outcome, &mut plan.root) else {
            return outcome;
        };
        let mut unknown = Vec::new();
        for (column, fill, _) in &query.fills {
            if let &Fill::Item(position) = fill
                && select.items[position].has_opaque_part()
            {
                select.items[position] = Expr::NULL;
                unknown.push(*column);
            }
        }
        let rows = self.run(&plan)?;
        if !rows.is_empty() {
            self.unknown[id].extend(unknown);
        }
        Ok(rows)
    }

    /// `row` with what the query writes into it, given a row of the query's result.
    fn filled(
        &mut self,
        id: TableId,
        query: &WriteQuery,
        mut row: RehearsedRow,
        result: &RehearsedRow,
    ) -> Result<RehearsedRow, CutShort> {
        let version = self.tables[id].clone();
        for (column, fill, _) in &query.fills {
            let definition = &version.table.columns[*column];
            row[*column] = match self.fill(fill, definition, result, (id, *column)) {
                Err(Halt::Fault) => return Err(CutShort::Error(None)),
                Err(_) => {
                    if !self.unknown[id].contains(column) {
                        self.unknown[id].push(*column);
                    }
                    Value::Null
                }
                Ok(value) => value,
            };
        }
        if version
            .table
            .columns
            .iter()
            .any(|column| column.is_computed())
            && !self.unknown[id].is_empty()
        {
            return Err(CutShort::Unclear);
        }
        self.compute(id, &version.table, &mut row)?;
        let columns = version.table.columns.iter_enumerated();
        self.unknown[id].extend(
            columns
                .filter(|(_, own)| own.generation == Generation::Computed(None))
                .map(|(column, _)| column),
        );
        Ok(row)
    }

    fn insert(
        &mut self,
        id: TableId,
        query: &WriteQuery,
        conflict: &OnConflict,
    ) -> Result<(), CutShort> {
        let version = self.tables[id].clone();
        let table = &version.table;
        for result in self.run_to_write(id, query)? {
            let row = self.filled(
                id,
                query,
                table.columns.iter().map(|_| Value::Null).collect(),
                &result,
            )?;
            // The engine would number the row itself.
            let is_numbered =
                |(column, value): (ColumnId, &Value)| match table.columns[column].generation {
                    Generation::AutoIncrement => matches!(value, Value::Null | Value::Int(0)),
                    _ => value.is_null() && table.rowid() == Some(column),
                };
            if row.iter_enumerated().any(is_numbered) {
                return Err(CutShort::Unclear);
            }
            let mut is_skipped = false;
            for rule in table.rules().filter(|rule| conflict.skips(rule)) {
                let Rule::Pair(key) = rule else { continue };
                self.knows(id, &rule.columns())?;
                for other in &self.data.tables[id] {
                    is_skipped |= clash(table, key, [other, &row])?;
                }
            }
            if !is_skipped {
                self.written.push((id, None, row.clone()));
                self.data.tables[id].push(row);
            }
        }
        Ok(())
    }

    /// Has the foreign keys to a table act on rows that are gone, or have changed.
    fn act(
        &mut self,
        id: TableId,
        changes: &[(RehearsedRow, Option<RehearsedRow>)],
        depth: usize,
    ) -> Result<(), CutShort> {
        if changes.is_empty() || !self.operation().checks_references {
            return Ok(());
        }
        for (child, _, reference) in referrers(&self.tables, id) {
            let version = self.tables[child].clone();
            let mut own_changes = Vec::new();
            for (old, new) in changes {
                let action = if new.is_some() {
                    reference.actions.on_update
                } else {
                    reference.actions.on_delete
                };
                let is_kept = new.as_ref().is_some_and(|new| {
                    reference
                        .targets
                        .iter()
                        .all(|&target| old[target] == new[target])
                });
                if is_kept || matches!(action, Action::Refuse | Action::Restrict) {
                    continue;
                }
                self.knows(child, &reference.columns)?;
                self.knows(id, &reference.targets)?;
                let event = if new.is_none() && action == Action::Cascade {
                    TriggerEvent::Delete
                } else {
                    TriggerEvent::Update
                };
                let refers = |row: &RehearsedRow| {
                    !self.has_parent(row, &reference, &[])
                        && self.has_parent(row, &reference, std::slice::from_ref(old))
                };
                let (hit, rest): (Vec<RehearsedRow>, Vec<RehearsedRow>) =
                    self.data.tables[child].iter().cloned().partition(refers);
                self.data.tables[child] = rest;
                for row in hit {
                    let mut changed = row.clone();
                    for (&column, &target) in reference.columns.iter().zip(&reference.targets) {
                        changed[column] = new
                            .as_ref()
                            .filter(|_| action == Action::Cascade)
                            .map_or(Value::Null, |new| new[target].clone());
                    }
                    match action {
                        _ if depth > LONGEST_CASCADE || version.table.has_trigger_on(event) => {
                            return Err(CutShort::Unclear);
                        }
                        Action::Cascade if new.is_none() => own_changes.push((row, None)),
                        Action::Cascade | Action::SetNull => {
                            self.compute(child, &version.table, &mut changed)?;
                            self.data.tables[child].push(changed.clone());
                            self.written
                                .push((child, Some(row.clone()), changed.clone()));
                            own_changes.push((row, Some(changed)));
                        }
                        _ => return Err(CutShort::Unclear),
                    }
                }
            }
            self.act(child, &own_changes, depth + 1)?;
        }
        Ok(())
    }

    fn change(&mut self, write: &Write) -> Result<(), CutShort> {
        let (id, query) = (write.table, &write.queries[0]);
        let given: Vec<ColumnId> = self.tables[id].table.given_columns().collect();
        let results = self.run_to_write(id, query)?;
        let mut rows = Vec::new();
        let mut changes = Vec::new();
        for row in self.data.tables[id].clone() {
            let mut matches = results.iter().filter(|result| {
                given
                    .iter()
                    .zip(*result)
                    .all(|(&column, value)| row[column] == *value)
            });
            match matches.next() {
                None => rows.push(row),
                Some(_) if write.verb == Verb::Delete => changes.push((row, None)),
                // The engine takes any one of them.
                Some(first) if matches.any(|other| other != first) => {
                    return Err(CutShort::Unclear);
                }
                Some(result) => {
                    let new = self.filled(id, query, row.clone(), result)?;
                    self.written.push((id, Some(row.clone()), new.clone()));
                    rows.push(new.clone());
                    changes.push((row, Some(new)));
                }
            }
        }
        self.data.tables[id] = rows;
        self.act(id, &changes, 0)
    }

    pub fn write(&mut self, write: &Write) -> Result<(), CutShort> {
        self.knows(write.table, &[])?;
        let outcome = match &write.verb {
            Verb::Insert(OnConflict::Ignore) => Err(CutShort::Unclear),
            Verb::Insert(conflict) => write
                .queries
                .iter()
                .try_for_each(|query| self.insert(write.table, query, conflict)),
            _ => self.change(write),
        };
        match outcome {
            // In a DELETE, MariaDB only warns of what MySQL refuses.
            Err(CutShort::Error(None))
                if write.verb == Verb::Delete && self.migration.dialect == Dialect::Mysql =>
            {
                Err(CutShort::Unclear)
            }
            other => other,
        }
    }
}
