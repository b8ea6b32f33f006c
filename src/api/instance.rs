//! One instance, in the forms that a test can use.

use std::fmt;
use std::sync::Arc;

use rusqlite::{Connection, MAIN_DB};

use crate::analysis::Witness;
use crate::base::error::Result;
use crate::db::Database;
use crate::output::{LineFormat, Lines, instance_tables, json_instance};
use crate::scope::ScopedSchema;
use crate::search;

/// A set of rows for each table, which together satisfy the schema.
///
/// Its `Display` form is text tables, for the message of a failing test.
#[derive(Clone)]
pub struct Instance {
    pub(super) scope: Arc<ScopedSchema>,
    pub(super) rows: search::Instance,
}

impl From<Witness> for Instance {
    fn from(witness: Witness) -> Self {
        Instance { scope: Arc::new(witness.scope), rows: witness.instance }
    }
}

impl Instance {
    /// The number of rows in all tables.
    pub fn size(&self) -> usize {
        self.rows.size()
    }

    /// A new in-memory database with these rows, and with the constraints in force as far as SQLite can express them.
    pub fn to_sqlite(&self) -> Result<Connection> {
        let image = Database::new(&self.scope.schema)?.image(self.scope.decoded_rows(&self.rows))?;
        let mut connection = Connection::open_in_memory()?;
        connection.deserialize_read_exact(MAIN_DB, &image[..], image.len(), false)?;
        connection.execute_batch("PRAGMA foreign_keys = ON")?;
        Ok(connection)
    }

    fn rendered(&self, format: LineFormat) -> String {
        String::from_utf8_lossy(Lines::new(&self.scope, format).render(&self.rows)).trim_end().to_owned()
    }

    /// One transaction of INSERTs in the schema's dialect.
    pub fn to_sql(&self) -> String {
        self.rendered(LineFormat::Sql)
    }

    /// One line of JSON: an object with a list of rows for each table.
    pub fn to_json(&self) -> String {
        self.rendered(LineFormat::Jsonl)
    }

    pub(crate) fn json(&self) -> serde_json::Value {
        json_instance(&self.scope, &self.rows)
    }
}

impl fmt::Display for Instance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&instance_tables(&self.scope, &self.rows))
    }
}

impl fmt::Debug for Instance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.to_json())
    }
}
