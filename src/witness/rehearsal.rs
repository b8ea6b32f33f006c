//! Runs a migration on a small old database, to see whether one of its statements really fails there.
//!
//! It shares only the evaluator with the prover. Where it cannot tell what the engine would do, it says so, and the
//! instance is no counterexample.

use std::sync::Arc;

use crate::base::cancellation::Cancellation;
use crate::base::ids::{ByColumn, ByTable, ColumnId, Id, TableId};
use crate::model::dataset::Dataset;
use crate::model::expr::{Expr, Halt, STEADY_PERIOD};
use crate::model::migration::Verb;
use crate::model::migration::{Concern, Effect, Fill, Migration, Operation, Redefinition, Tables};
use crate::model::schema::{Column, ConstraintKind, Generation, Table};
use crate::model::value::Moment;
use crate::model::value::Value;

pub(super) type RehearsedRow = ByColumn<Value>;

/// Why a run ends before the statement in question has been judged.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CutShort {
    /// A value cannot be computed or does not fit, in this column if that is known.
    Error(Option<(TableId, ColumnId)>),
    Unclear,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rehearsed {
    Fails,
    Passes,
    /// Something else fails first.
    FailsElsewhere,
    Unclear,
}

pub(super) struct Rehearsal<'a> {
    pub migration: &'a Migration,
    pub cancellation: &'a Cancellation,
    pub now: Moment,
    pub position: usize,
    pub tables: Tables,
    pub data: Dataset,
    /// The columns whose values are not known. A table with all of them here may also have other rows.
    pub unknown: ByTable<Vec<ColumnId>>,
    /// What the present operation has written, in order: each row as it was, if it was there, and as it is.
    pub written: Vec<(TableId, Option<RehearsedRow>, RehearsedRow)>,
    numbers: i128,
}

impl From<Halt> for CutShort {
    fn from(halt: Halt) -> Self {
        if halt == Halt::Fault {
            CutShort::Error(None)
        } else {
            CutShort::Unclear
        }
    }
}

impl Rehearsal<'_> {
    pub(super) fn evaluated(&self, expr: &Expr, row: &RehearsedRow) -> Result<Value, Halt> {
        expr.at_time(self.now)
            .eval(row.as_slice())
            .map(|value| value.into_owned())
    }

    pub fn operation(&self) -> &Operation {
        &self.migration.operations[self.position]
    }

    pub fn knows(&self, id: TableId, columns: &[ColumnId]) -> Result<(), CutShort> {
        let unknown = &self.unknown[id];
        if unknown.is_empty() {
            return Ok(());
        }
        let is_lost = !unknown.is_empty() && unknown.len() >= self.tables[id].table.columns.len();
        let columns = [columns, &self.tables[id].table.inputs(columns)].concat();
        if is_lost || columns.iter().any(|column| unknown.contains(column)) {
            Err(CutShort::Unclear)
        } else {
            Ok(())
        }
    }

    /// Whether a table is known to have no rows.
    pub fn is_empty(&self, id: TableId) -> bool {
        self.data.tables[id].is_empty() && self.unknown[id].is_empty()
    }

    pub fn forget(&mut self, id: TableId) {
        self.unknown[id] = self.tables[id].table.columns.keys().collect();
    }

    /// `taken` are the rows whose numbers a counter has passed.
    pub fn fill(
        &mut self,
        fill: &Fill,
        column: &Column,
        row: &RehearsedRow,
        taken: (TableId, ColumnId),
    ) -> Result<Value, Halt> {
        let value = match fill {
            Fill::Computed(expr, _) => return self.evaluated(expr, row),
            Fill::Item(position) => return Ok(row.raw[*position].clone()),
            Fill::Converted | Fill::Unknown(_) => return Err(Halt::Open),
            Fill::Counter => {
                let rows = self.data.tables.get(taken.0).into_iter().flatten();
                let highest = rows
                    .filter_map(|row| row.get(taken.1)?.as_integer())
                    .max()
                    .unwrap_or(0);
                self.numbers = self.numbers.max(highest) + 1;
                return column
                    .ty
                    .storage
                    .stored(Value::Int(self.numbers))
                    .ok_or(Halt::Open);
            }
            Fill::Uuid => {
                self.numbers += 1;
                Value::Text(format!(
                    "{:08x}-abcd-4abc-8abc-abcdefabcdef",
                    0xa000_0000 + self.numbers % 0x1000_0000
                ))
            }
        };
        column.ty.storage.stored(value).ok_or(Halt::Fault)
    }

    pub fn compute(
        &self,
        id: TableId,
        table: &Table,
        row: &mut RehearsedRow,
    ) -> Result<(), CutShort> {
        for (column, definition) in table.columns.iter_enumerated() {
            if let Generation::Computed(Some(formula)) = &definition.generation {
                row[column] = match self.evaluated(formula, row) {
                    Err(Halt::Fault) => return Err(CutShort::Error(Some((id, column)))),
                    other => other?,
                };
            }
        }
        Ok(())
    }

    /// The rows of a table in its new form, and the columns that are not known.
    fn refilled(
        &mut self,
        own: &Redefinition,
    ) -> Result<(Vec<RehearsedRow>, Vec<ColumnId>), CutShort> {
        let table = &own.version.table;
        let Some(source) = own.source else {
            return Ok(Default::default());
        };
        if self.knows(source, &[]).is_err() {
            return Ok((Vec::new(), table.columns.keys().collect()));
        }
        if self.is_empty(source) {
            return Ok(Default::default());
        }
        let old = self.data.tables[source].clone();
        let mut rows: Vec<RehearsedRow> = vec![RehearsedRow::new(); old.len()];
        let mut unknown = Vec::new();
        for ((column, definition), filling) in table.columns.iter_enumerated().zip(&own.columns) {
            let mut is_known = definition.generation != Generation::Computed(None);
            if let Fill::Computed(expr, _) = &filling.fill {
                is_known &= self.knows(source, &expr.columns()).is_ok();
            }
            for (row, old) in rows.iter_mut().zip(&old) {
                match self.fill(&filling.fill, definition, old, (own.id, column)) {
                    Err(Halt::Fault) if is_known => {
                        return Err(CutShort::Error(Some((own.id, column))));
                    }
                    value => {
                        is_known &= value.is_ok();
                        row.push(value.unwrap_or_default());
                    }
                }
            }
            unknown.extend((!is_known).then_some(column));
        }
        rows.iter_mut()
            .try_for_each(|row| self.compute(own.id, table, row))?;
        Ok((rows, unknown))
    }

    fn redefine(&mut self, tables: &[Redefinition]) -> Result<(), CutShort> {
        let contents = tables
            .iter()
            .map(|own| self.refilled(own))
            .collect::<Result<Vec<_>, _>>()?;
        for (own, (rows, unknown)) in tables.iter().zip(contents) {
            let count = self.tables.len().max(own.id.index() + 1);
            self.tables.resize(count, Arc::default());
            self.data.tables.resize(count, Vec::new());
            self.unknown.resize(count, Vec::new());
            self.written
                .extend(rows.iter().map(|row| (own.id, None, row.clone())));
            self.tables[own.id] = own.version.clone();
            self.data.tables[own.id] = rows;
            self.unknown[own.id] = unknown;
        }
        Ok(())
    }

    fn apply(&mut self) -> Result<(), CutShort> {
        self.written.clear();
        match &self.migration.operations[self.position].effect {
            Effect::Redefine(tables, _) => return self.redefine(tables),
            Effect::Write(write) => return self.write(write),
            Effect::Evaluate(plan, true) => _ = self.run(plan)?,
            Effect::Evaluate(plan, false) => _ = self.run(plan).or(Err(CutShort::Unclear))?,
            &Effect::Remove(id, true) => self.data.tables[id].clear(),
            &Effect::Remove(id, false) => self.forget(id),
            &Effect::NeedEmpty(id) if !self.data.tables[id].is_empty() => {
                self.knows(id, &[])?;
                return Err(CutShort::Error(None));
            }
            Effect::Replace(tables) => tables.iter().for_each(|&id| self.forget(id)),
            Effect::NeedEmpty(_) | Effect::Unknown(_) => {}
        }
        Ok(())
    }

    pub(super) fn judge(&mut self, concern: &Concern) -> Rehearsed {
        for position in 0..concern.operation {
            self.position = position;
            // This keeps a long migration cheap for data in a few tables.
            if let Effect::Write(write) = &self.operation().effect
                && !matches!(write.verb, Verb::Insert(_))
                && self.is_empty(write.table)
            {
                continue;
            }
            match (self.apply(), &self.operation().effect) {
                (Ok(()), _)
                | (Err(CutShort::Unclear), Effect::Evaluate(..) | Effect::NeedEmpty(_)) => {}
                (Err(CutShort::Unclear), Effect::Write(write)) => {
                    self.forget_with_children(write.table)
                }
                (Err(CutShort::Unclear), _) => return Rehearsed::Unclear,
                (Err(CutShort::Error(_)), _) => return Rehearsed::FailsElsewhere,
            }
        }
        self.position = concern.operation;
        let before = self.data.clone();
        let is_of_values = concern.column.is_some() || concern.kind == ConstraintKind::Statement;
        let is_unknown = matches!(self.operation().effect, Effect::Unknown(_))
            || concern.kind == ConstraintKind::Unmodelled;
        let outcome = match (self.apply(), concern.table) {
            _ if is_unknown => Err(CutShort::Unclear),
            (Err(CutShort::Error(place)), _)
                if is_of_values && place == concern.table.zip(concern.column) =>
            {
                Ok(true)
            }
            (Ok(()), Some(id)) if is_of_values => {
                self.knows(id, concern.column.as_slice()).and_then(|()| {
                    if concern.column.is_none() && !self.unknown[id].is_empty() {
                        Err(CutShort::Unclear)
                    } else {
                        Ok(false)
                    }
                })
            }
            (Ok(()), Some(id)) => self.breaks(id, concern, &before),
            (other, _) => other.map(|()| false),
        };
        match outcome {
            Ok(true) => Rehearsed::Fails,
            Ok(false) => Rehearsed::Passes,
            Err(CutShort::Error(_)) => Rehearsed::FailsElsewhere,
            Err(CutShort::Unclear) => Rehearsed::Unclear,
        }
    }
}

/// What becomes of one concern when the migration runs on this data.
pub fn rehearse(
    migration: &Migration,
    data: &Dataset,
    concern: &Concern,
    cancellation: &Cancellation,
) -> Rehearsed {
    let uncomputed = |table: &Table| {
        table
            .columns
            .keys()
            .filter(|&column| table.columns[column].generation == Generation::Computed(None))
            .collect()
    };
    let run_at = |now: Moment| {
        let mut rehearsal = Rehearsal {
            migration,
            cancellation,
            now,
            position: 0,
            tables: migration.start.clone(),
            data: data.clone(),
            unknown: migration
                .start
                .iter()
                .zip(&data.tables)
                .map(|(version, rows)| {
                    if rows.is_empty() {
                        Vec::new()
                    } else {
                        uncomputed(&version.table)
                    }
                })
                .collect(),
            written: Vec::new(),
            numbers: 0,
        };
        rehearsal.judge(concern)
    };
    // What it shows must not depend on the day on which the migration runs.
    let [first, last] = STEADY_PERIOD;
    match run_at(first) {
        Rehearsed::Fails if run_at(last) != Rehearsed::Fails => Rehearsed::Unclear,
        outcome => outcome,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::ids::Id;
    use crate::model::schema::ConstraintKind;
    use crate::sql::example_migration;

    #[test]
    fn only_the_data_that_a_statement_refuses_is_a_counterexample() {
        let (old, migration) = example_migration(
            "CREATE TABLE t (a int)",
            "UPDATE t SET a = NULL WHERE a = 1; ALTER TABLE t ALTER a SET NOT NULL",
        );
        let table = TableId::first();
        let concern = Concern {
            operation: 1,
            table: Some(table),
            column: None,
            kind: ConstraintKind::NotNull,
            origin: migration.version(table, 2).unwrap().table.constraints.raw[0]
                .origin
                .clone(),
        };
        let outcome = |a: i128| {
            let mut data = Dataset::empty(&old);
            data.tables[table].push(vec![Value::Int(a)].into());
            rehearse(&migration, &data, &concern, &Cancellation::default())
        };
        assert!(outcome(1) == Rehearsed::Fails);
        assert!(outcome(2) == Rehearsed::Passes);
    }
}
