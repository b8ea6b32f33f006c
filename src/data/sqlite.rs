//! A table in a SQLite database, which is only ever read.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use rusqlite::Connection;
use rusqlite::types::ValueRef;
use typed_index_collections::ti_vec;

use super::header::{self, match_columns};
use super::rows::{Place, Rows, Sink};
use crate::base::error::{Error, Result};
use crate::base::ids::{ByColumn, ColumnId, TableId};
use crate::base::text::joined;
use crate::db::open_database;
use crate::model::schema::{Dialect, Schema, Table};
use crate::model::value::Value;

pub struct SqliteTable {
    path: PathBuf,
    /// Inside one transaction, so that all tables are seen as they were at one moment.
    connection: Arc<Mutex<Connection>>,
    query: String,
    has_rowid: bool,
    /// The schema's column for each in the query.
    columns: Vec<ColumnId>,
    width: usize,
}

impl SqliteTable {
    /// The schema's tables that the database has.
    pub fn open_all(path: &Path, schema: &Schema) -> Result<Vec<(TableId, SqliteTable)>> {
        let connection = open_database(path)?;
        let failed = |error| Error::file(path, error);
        connection.execute_batch("BEGIN").map_err(failed)?;
        let list = || {
            connection
                .prepare("SELECT name, wr FROM pragma_table_list WHERE schema = 'main' AND type <> 'view'")?
                .query_map([], |row| Ok((row.get(0)?, row.get(1)?)))?
                .collect()
        };
        let listed: rusqlite::Result<Vec<(String, bool)>> = list();
        let (names, without_rowid): (Vec<String>, Vec<bool>) =
            listed.map_err(failed)?.into_iter().unzip();
        let connection = Arc::new(Mutex::new(connection));
        let open = |(index, table): (TableId, &Table)| {
            let position = *header::positions(&table.name, &names).first()?;
            Some(
                SqliteTable::open(
                    path,
                    connection.clone(),
                    &names[position],
                    !without_rowid[position],
                    table,
                )
                .map(|rows| (index, rows)),
            )
        };
        schema.tables.iter_enumerated().filter_map(open).collect()
    }

    fn open(
        path: &Path,
        connection: Arc<Mutex<Connection>>,
        name: &str,
        has_rowid: bool,
        table: &Table,
    ) -> Result<SqliteTable> {
        let list = |connection: &Connection| {
            connection
                .prepare("SELECT name FROM pragma_table_xinfo(?)")?
                .query_map([name], |row| row.get(0))?
                .collect()
        };
        let names: rusqlite::Result<Vec<String>> =
            list(&connection.lock().unwrap_or_else(PoisonError::into_inner));
        let names = names.map_err(|error| Error::file(path, error))?;
        let (columns, positions): (Vec<ColumnId>, Vec<usize>) = match_columns(table, &names)
            .map_err(|why| Error::file(path, why))?
            .into_iter()
            .unzip();
        let is_free = |alias: &&str| {
            has_rowid
                && names.len() < crate::base::limits::COLUMNS
                && !names.iter().any(|name| name.eq_ignore_ascii_case(alias))
        };
        let rowid = ["rowid", "_rowid_", "oid"].into_iter().find(is_free);
        let selected = joined(
            positions
                .iter()
                .map(|&position| Dialect::Sqlite.quoted(&names[position]))
                .chain(rowid.map(str::to_owned)),
            ", ",
        );
        // An index could be out of step with its table, and would give the rows in another order.
        let query = format!(
            "SELECT {selected} FROM {} NOT INDEXED",
            Dialect::Sqlite.quoted(name)
        );
        Ok(SqliteTable {
            path: path.to_owned(),
            connection,
            query,
            has_rowid: rowid.is_some(),
            columns,
            width: table.columns.len(),
        })
    }

    fn read(&self, is_wanted: &dyn Fn(u64) -> bool, sink: &mut Sink) -> rusqlite::Result<()> {
        let connection = self
            .connection
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let mut statement = connection.prepare(&self.query)?;
        let mut rows = statement.raw_query();
        let mut values: ByColumn<Value> = ti_vec![Value::Null; self.width];
        for number in 0.. {
            let Some(row) = rows.next()? else { break };
            if !is_wanted(number) {
                continue;
            }
            for (position, &column) in self.columns.iter().enumerate() {
                match row.get_ref(position)? {
                    ValueRef::Text(bytes) => {
                        values[column].set_text(&crate::base::text::utf8_or_1252(bytes))
                    }
                    other => values[column] = other.into(),
                }
            }
            let place = if self.has_rowid {
                Place::Rowid(row.get(self.columns.len())?)
            } else {
                Place::Position(number + 1)
            };
            if sink(place, &mut values).is_break() {
                break;
            }
        }
        Ok(())
    }
}

impl Rows for SqliteTable {
    fn file(&self) -> &Path {
        &self.path
    }

    fn scan(&mut self, is_wanted: &dyn Fn(u64) -> bool, sink: &mut Sink) -> Result<()> {
        self.read(is_wanted, sink)
            .map_err(|error| Error::file(&self.path, error))
    }
}
