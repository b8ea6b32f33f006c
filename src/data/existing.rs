//! Reads the rows that a database has before it is seeded, as far as new rows must know them.

use std::sync::Arc;

use super::cell::stored_bytes;
use super::profile::SAMPLED_ROWS;
use crate::base::error::{Error, Result};
use crate::base::ids::{ByTable, ColumnId, ColumnRef, TableId};
use crate::base::text::joined;
use crate::db::{Fault, WritableDatabase};
use crate::model::existing::ExistingRows;
use crate::model::schema::{Rule, Schema, Table};
use crate::model::value::Kind;
use crate::model::value::Value;

/// So many rows are read between two reports of progress.
const STRIDE: usize = 4096;

pub struct Existing {
    pub rows: ByTable<Arc<ExistingRows>>,
    /// The tables whose keys are needed, and which the login may not read.
    pub closed: Vec<TableId>,
}

/// The given columns that new rows must not clash in, or that they refer to.
fn needed_columns(
    schema: &Schema,
    added: &ByTable<u64>,
    further: &[ColumnRef],
) -> ByTable<Vec<ColumnId>> {
    let mut needed: ByTable<Vec<ColumnId>> = ByTable::new();
    for (table, &rows) in schema.tables.iter().zip(added) {
        needed.push(
            table
                .rules()
                .filter(|rule| rows > 0 && matches!(rule, Rule::Pair(_)))
                .flat_map(Rule::columns)
                .collect(),
        );
    }
    let targets = schema
        .links()
        .filter(|(child, _)| added[child.table] > 0)
        .map(|(_, target)| target);
    for id in targets.chain(further.iter().copied()) {
        needed[id.table].push(id.column);
    }
    for (table, columns) in schema.tables.iter().zip(&mut needed) {
        *columns = table.inputs(columns);
        columns.sort_unstable();
        columns.dedup();
    }
    needed
}

/// All columns of the table's first rows. There are none if the login may not read them.
pub fn first_rows(table: &Table, database: &WritableDatabase) -> Result<ExistingRows> {
    let dialect = database.dialect();
    let key = table.primary_key().unwrap_or_default();
    let order = joined(
        key.iter()
            .map(|&own| format!("t.{}", dialect.quoted(&table.columns[own].name))),
        ", ",
    );
    let ending = format!(
        "{}{order} LIMIT {SAMPLED_ROWS}",
        if key.is_empty() { "" } else { " ORDER BY " }
    );
    // Nothing is learned from bytes, and they may be many.
    let columns: Vec<ColumnId> = table
        .given_columns()
        .filter(|&own| {
            key.contains(&own) || !matches!(table.columns[own].ty.kind, Kind::Blob { .. })
        })
        .collect();
    if columns.is_empty() {
        return Ok(ExistingRows::default());
    }
    Ok(rows_of(table, &columns, &ending, database, &mut |_| Ok(()))?.unwrap_or_default())
}

/// `None` if the login may not read them. `ending` comes after the table's name in the query.
pub fn rows_of(
    table: &Table,
    columns: &[ColumnId],
    ending: &str,
    database: &WritableDatabase,
    progress: &mut dyn FnMut(u64) -> Result<()>,
) -> Result<Option<ExistingRows>> {
    let dialect = database.dialect();
    // SQLite would take a quoted name that is no column for a string, unless it is qualified.
    let selected = joined(
        columns
            .iter()
            .map(|&column| format!("t.{}", dialect.quoted(&table.columns[column].name))),
        ", ",
    );
    let only = if table.has_heirs { "ONLY " } else { "" };
    let sql = format!(
        "SELECT {selected} FROM {only}{} t",
        dialect.quoted_path(&table.full_path())
    );
    let mut rows = ExistingRows::new(table, columns.iter().copied());
    let mut add = |values: &mut dyn Iterator<Item = Value>| {
        rows.push(values);
        if rows.len().is_multiple_of(STRIDE) {
            progress(STRIDE as u64)
        } else {
            Ok(())
        }
    };
    match database {
        WritableDatabase::File(file) => {
            let failed = |error| Error::file(&file.path, error);
            let mut query = file.connection.prepare(&(sql + ending)).map_err(failed)?;
            let mut found = query.query([]).map_err(failed)?;
            while let Some(row) = found.next().map_err(failed)? {
                add(&mut (0..columns.len())
                    .map(|position| row.get_ref(position).map_or(Value::Null, Value::from)))?;
            }
        }
        WritableDatabase::Server(server) => {
            if server
                .attempt_aside(&format!("{sql} LIMIT 0"))?
                .is_err_and(|complaint| complaint.fault == Fault::Denied || !ending.is_empty())
            {
                return Ok(None);
            }
            let value = |(bytes, &column): (Option<Vec<u8>>, &ColumnId)| {
                bytes.map_or(Value::Null, |bytes| {
                    stored_bytes(&bytes, &table.columns[column], dialect)
                })
            };
            server.for_each_row(&(sql + ending), &mut |record| {
                add(&mut record.into_iter().zip(columns).map(value))
            })?;
        }
    }
    rows.sort();
    Ok(Some(rows))
}

/// `added` says how many rows each table is to get, and `further` are columns to read in any case. `progress` is told
/// how many rows have been read since it was last called.
pub fn existing_rows(
    schema: &Schema,
    added: &ByTable<u64>,
    further: &[ColumnRef],
    database: &WritableDatabase,
    progress: &mut dyn FnMut(u64) -> Result<()>,
) -> Result<Existing> {
    let mut existing = Existing {
        rows: ByTable::new(),
        closed: Vec::new(),
    };
    for (id, columns) in needed_columns(schema, added, further).into_iter_enumerated() {
        let rows = if columns.is_empty() {
            Some(ExistingRows::default())
        } else {
            rows_of(&schema.tables[id], &columns, "", database, progress)?
        };
        if rows.is_none() {
            existing.closed.push(id);
        }
        existing.rows.push(Arc::new(rows.unwrap_or_default()));
    }
    Ok(existing)
}
