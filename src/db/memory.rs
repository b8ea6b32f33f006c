//! An empty in-memory database with the schema's constraints, into which instances are put one at a time.

use rusqlite::config::DbConfig;
use rusqlite::{Connection, MAIN_DB, params_from_iter};

use super::sqlite_ddl::Ddl;
use crate::base::error::{Error, Origin, Result};
use crate::base::ids::{ByColumn, ByTable, ColumnId, TableId};
use crate::base::sandbox;
use crate::base::text::joined;
use crate::model::schema::{Dialect, Schema};
use crate::model::value::Value;

struct Insert {
    table: String,
    sql: String,
    /// The columns that it gives.
    columns: Vec<ColumnId>,
}

pub struct Database {
    connection: Connection,
    inserts: ByTable<Insert>,
    pub not_in_force: Vec<Origin>,
}

impl Database {
    pub fn new(schema: &Schema) -> Result<Database> {
        let connection = sandbox::open()?;
        let ddl = Ddl::of(schema);
        connection.execute_batch("BEGIN")?;
        for statement in ddl.tables.iter().chain(&ddl.extras) {
            let refused = |error| {
                Error::new(format!(
                    "SQLite cannot hold this schema: {}",
                    crate::base::text::abridged(&format!("{error}"), 300)
                ))
            };
            connection.execute(statement, []).map_err(refused)?;
        }
        // A view holds no data, so one that SQLite does not take costs the instances nothing.
        for view in schema
            .views
            .iter()
            .filter(|_| schema.dialect == Dialect::Sqlite)
        {
            _ = connection.execute(&view.sql, []);
        }
        connection.execute_batch("COMMIT")?;
        // The triggers stand in for constraints, and would refuse a cycle's rows before its last has come.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_TRIGGER, false)?;
        connection.set_prepared_statement_cache_capacity(schema.tables.len() + 8);
        let insert = |(table, columns): (&crate::model::schema::Table, Vec<ColumnId>)| {
            let names = joined(
                table
                    .column_names(columns.iter().copied())
                    .into_iter()
                    .map(|name| Dialect::Sqlite.quoted(name)),
                ", ",
            );
            let marks = vec!["?"; columns.len()].join(", ");
            let sql = format!(
                "INSERT OR ABORT INTO {} ({names}) VALUES ({marks})",
                Dialect::Sqlite.quoted(&table.name)
            );
            Insert {
                table: table.name.clone(),
                sql,
                columns,
            }
        };
        Ok(Database {
            inserts: schema.tables.iter().zip(ddl.inserted).map(insert).collect(),
            connection,
            not_in_force: ddl.not_in_force,
        })
    }

    pub fn connection(&mut self) -> &mut Connection {
        &mut self.connection
    }

    /// Lets `read` see the database with these rows in it. Rolling back afterwards spares reading the schema again.
    pub fn with<T>(
        &mut self,
        rows: impl Iterator<Item = (TableId, ByColumn<Value>)>,
        read: impl FnOnce(&mut Connection) -> Result<T>,
    ) -> Result<T> {
        self.connection.prepare_cached("BEGIN")?.execute([])?;
        let outcome = self.insert(rows).and_then(|()| read(&mut self.connection));
        let rolled_back = self
            .connection
            .prepare_cached("ROLLBACK")
            .and_then(|mut rollback| rollback.execute([]));
        outcome.and_then(|value| Ok(rolled_back.map(|_| value)?))
    }

    fn insert(&self, rows: impl Iterator<Item = (TableId, ByColumn<Value>)>) -> Result<()> {
        for (table, values) in rows {
            let Insert {
                table,
                sql,
                columns,
            } = &self.inserts[table];
            let parameters = params_from_iter(columns.iter().map(|&column| &values[column]));
            let refused =
                |error| Error::new(format!("SQLite refuses a row of table `{table}`: {error}"));
            self.connection
                .prepare_cached(sql)?
                .execute(parameters)
                .map_err(refused)?;
        }
        Ok(())
    }

    /// The bytes of a database file.
    pub fn image(
        &mut self,
        rows: impl Iterator<Item = (TableId, ByColumn<Value>)>,
    ) -> Result<Vec<u8>> {
        self.with(rows, |connection| {
            Ok(connection.serialize(MAIN_DB)?.to_vec())
        })
    }
}
