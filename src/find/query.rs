//! A user's query: checked to be read-only, and run with bounds on its time and size.

use std::collections::BTreeSet;
use std::sync::mpsc::channel;

use rusqlite::Connection;
use rusqlite::config::DbConfig;
use rusqlite::hooks::{AuthAction, AuthContext, Authorization};

use crate::base::error::{Origin, Result};
use crate::base::ids::{ColumnRef, TableId};
use crate::base::text::suggestion;
use crate::model::schema::Schema;
use crate::model::value::{Collation, Value};

const MOST_RESULT_BYTES: usize = 64 << 20;
/// When any row will do, no more than this many are fetched to be shown.
const ROWS_SHOWN: usize = 100;

pub struct Query {
    origin: Origin,
    pub(super) tables: BTreeSet<TableId>,
    pub(super) columns: BTreeSet<ColumnRef>,
    /// For each column of the result, the table's column that it repeats, if it is no more than that.
    pub(super) shows: Vec<Option<ColumnRef>>,
}

pub struct Rows {
    pub columns: Vec<String>,
    pub rows: Vec<Vec<Value>>,
    pub has_more: bool,
}

impl Rows {
    pub(super) fn multiset(&self) -> Vec<Vec<u8>> {
        let mut keys: Vec<Vec<u8>> =
            self.rows.iter().map(|row| row.iter().flat_map(|value| value.key(Collation::BINARY)).collect()).collect();
        keys.sort_unstable();
        keys
    }
}

impl Query {
    /// The origin's text is the query.
    pub fn new(origin: Origin) -> Self {
        Query { origin, tables: BTreeSet::new(), columns: BTreeSet::new(), shows: Vec::new() }
    }

    pub fn sql(&self) -> &str {
        &self.origin.text
    }

    pub(super) fn prepare(&mut self, schema: &Schema, connection: &mut Connection) -> Result<()> {
        let (sender, reads) = channel();
        // Otherwise a misspelt "column" is a string.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_DQS_DML, false)?;
        connection.authorizer(Some(move |context: AuthContext<'_>| match context.action {
            AuthAction::Read { table_name, column_name } => {
                _ = sender.send((table_name.to_owned(), column_name.to_owned()));
                Authorization::Allow
            }
            AuthAction::Function { function_name: "load_extension" }
            | AuthAction::Pragma { .. }
            | AuthAction::Attach { .. }
            | AuthAction::Transaction { .. } => Authorization::Deny,
            _ => Authorization::Allow,
        }))?;
        let find = |table: &str, column: &str| {
            let table = schema.tables.position(|known| known.name.eq_ignore_ascii_case(table))?;
            Some((table, schema.tables[table].find_column(column).ok().map(|column| ColumnRef { table, column })))
        };
        let shows = connection.prepare(self.sql()).map(|statement| {
            let shows: Vec<_> = statement
                .columns_with_metadata()
                .map(|column| find(column.table_name()?, column.origin_name()?)?.1)
                .collect();
            (statement.readonly() && !shows.is_empty() && statement.parameter_count() == 0).then_some(shows)
        });
        connection.authorizer(None::<fn(AuthContext<'_>) -> Authorization>)?;
        self.shows = match shows {
            Ok(shows) => shows
                .ok_or_else(|| self.origin.error("only a query that reads, and that has no parameters, can be run"))?,
            Err(error) => return Err(self.origin.error(complaint(&error, schema))),
        };
        for (table, column) in reads.try_iter().filter_map(|(table, column)| find(&table, &column)) {
            self.tables.insert(table);
            self.columns.extend(column);
        }
        Ok(())
    }

    pub(super) fn run(&self, connection: &Connection, any_row_will_do: bool) -> Result<Rows> {
        let failed = |error: rusqlite::Error| self.origin.error(format!("the query fails on an instance: {error}"));
        let mut statement = connection.prepare_cached(self.sql()).map_err(failed)?;
        let mut result =
            Rows { columns: statement.column_names().map(str::to_owned).collect(), rows: Vec::new(), has_more: false };
        let mut rows = statement.raw_query();
        let mut bytes = 0;
        while let Some(row) = rows.next().map_err(failed)? {
            if any_row_will_do && result.rows.len() == ROWS_SHOWN {
                result.has_more = true;
                break;
            }
            let values: Vec<Value> =
                (0..result.columns.len()).map(|column| row.get_ref_unwrap(column).into()).collect();
            bytes += values.iter().map(|value| 64 + value.to_text().len()).sum::<usize>();
            if bytes > MOST_RESULT_BYTES {
                return Err(self
                    .origin
                    .error(format!("the query returns more than {} MiB on one instance", MOST_RESULT_BYTES >> 20)));
            }
            result.rows.push(values);
        }
        Ok(result)
    }
}

fn complaint(error: &rusqlite::Error, schema: &Schema) -> String {
    let message = match error {
        rusqlite::Error::SqlInputError { msg, .. } => msg.clone(),
        other => other.to_string(),
    };
    let message = message.split(" - should this be").next().unwrap_or(&message);
    let misspelt = message.rsplit([' ', '.']).next().unwrap_or("").trim_matches('"');
    let hint = match message {
        _ if message.starts_with("no such table") => {
            suggestion(misspelt, schema.tables.iter().map(|table| table.name.as_str()))
        }
        _ if message.starts_with("no such column") => {
            suggestion(misspelt, schema.column_refs().map(|id| schema.column(id).name.as_str()))
        }
        _ => String::new(),
    };
    format!("SQLite cannot run this query: {message}{hint}")
}
