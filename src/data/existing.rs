//! The rows that a database has before it is seeded, as far as new rows must know them.

use typed_index_collections::ti_vec;

use super::cell::stored_bytes;
use crate::base::error::{Error, Result};
use crate::base::ids::{ByColumn, ByTable, ColumnId, Id, TableId};
use crate::base::text::joined;
use crate::db::Destination;
use crate::model::schema::{Rule, Schema, Table};
use crate::model::value::Value;

/// The given columns that a rule on pairs of rows mentions, or that a foreign key refers to.
fn needed_columns(schema: &Schema, id: TableId) -> Vec<ColumnId> {
    let table = &schema.tables[id];
    let mut columns: Vec<ColumnId> =
        table.rules().filter(|rule| matches!(rule, Rule::Pair(_))).flat_map(Rule::columns).collect();
    columns.extend(schema.links().filter(|(_, target)| target.table == id).map(|(_, target)| target.column));
    let mut given = table.inputs(&columns);
    given.sort_unstable();
    given.dedup();
    given
}

fn rows_of(
    table: &Table,
    columns: &[ColumnId],
    schema: &Schema,
    database: &Destination,
) -> Result<Vec<ByColumn<Value>>> {
    let dialect = schema.dialect;
    let from = dialect.quoted_path(&table.full_path());
    // SQLite would take a quoted name that is no column for a string, unless it is qualified.
    let selected =
        joined(columns.iter().map(|&column| format!("t.{}", dialect.quoted(&table.columns[column].name))), ", ");
    let sql = format!("SELECT {selected} FROM {}{from} t", if table.has_heirs { "ONLY " } else { "" });
    let row_of = |values: &mut dyn Iterator<Item = Value>| {
        let mut row: ByColumn<Value> = ti_vec![Value::Null; table.columns.len()];
        for (&column, value) in columns.iter().zip(values) {
            row[column] = value;
            table.columns[column].ty.storage.store(&mut row[column]);
        }
        row
    };
    let mut rows: Vec<ByColumn<Value>> = match database {
        Destination::File(path, connection) => {
            let read = |row: &rusqlite::Row| {
                Ok(row_of(
                    &mut (0..columns.len()).map(|position| row.get_ref(position).map_or(Value::Null, Value::from)),
                ))
            };
            let all = || connection.prepare(&sql)?.query_map([], read)?.collect::<rusqlite::Result<_>>();
            all().map_err(|error| Error::file(path, error))?
        }
        Destination::Server(server) => {
            let value = |(bytes, &column): (Option<Vec<u8>>, &ColumnId)| {
                bytes.map_or(Value::Null, |bytes| stored_bytes(&bytes, &table.columns[column], dialect))
            };
            server
                .query(&sql)?
                .into_iter()
                .map(|record| row_of(&mut record.into_iter().zip(columns).map(value)))
                .collect()
        }
    };
    // The same rows are to give the same new ones, in whatever order the database has them.
    rows.sort_by(|a, b| {
        columns
            .iter()
            .map(|&column| a[column].compare(&b[column], table.columns[column].collation))
            .find(|order| order.is_ne())
            .unwrap_or(std::cmp::Ordering::Equal)
    });
    Ok(rows)
}

/// `added` says how many rows each table is to get.
pub fn existing_rows(
    schema: &Schema,
    added: &ByTable<u64>,
    database: &Destination,
) -> Result<ByTable<Vec<ByColumn<Value>>>> {
    let mut is_needed: Vec<bool> = added.iter().map(|&rows| rows > 0).collect();
    for (_, target) in schema.links().filter(|(child, _)| added[child.table] > 0) {
        is_needed[target.table.index()] = true;
    }
    let mut found = ByTable::new();
    for (id, table) in schema.tables.iter_enumerated() {
        let columns = if is_needed[id.index()] { needed_columns(schema, id) } else { Vec::new() };
        found.push(if columns.is_empty() { Vec::new() } else { rows_of(table, &columns, schema, database)? });
    }
    Ok(found)
}
