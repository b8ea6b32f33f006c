//! One instance, in the forms that a test can use.

use std::fmt;
use std::sync::Arc;

use rusqlite::{Connection, MAIN_DB};

use crate::base::error::Result;
use crate::base::ids::ConstraintRef;
use crate::db::Database;
use crate::model::dataset::{Dataset, Marked};
use crate::model::schema::Dialect;
use crate::model::schema::{ConstraintKind, Schema};
use crate::output::{Layout, instance_tables, json_instance, transaction};
use crate::witness::Witness;

/// Some rows for each table. They satisfy the schema, unless this is the instance of a [`Breach`](crate::Breach).
///
/// Its `Display` form is text tables, for the message of a failing test.
#[derive(Clone)]
pub struct Instance {
    pub(super) schema: Arc<Schema>,
    pub(crate) data: Dataset,
    /// The rows that it was made for.
    pub(crate) marked: Option<Marked>,
    /// The constraint that those break.
    pub(crate) broken: Option<ConstraintRef>,
}

impl Instance {
    pub(super) fn new(schema: &Arc<Schema>, data: Dataset) -> Self {
        Instance {
            schema: schema.clone(),
            data,
            marked: None,
            broken: None,
        }
    }

    pub(super) fn of_witness(schema: &Arc<Schema>, witness: Witness) -> Self {
        Instance {
            marked: witness.marked,
            ..Instance::new(schema, witness.data)
        }
    }

    /// The number of rows in all tables.
    pub fn size(&self) -> usize {
        self.data.size()
    }

    /// An empty database that will take its rows.
    pub(super) fn database(&self) -> Result<Database> {
        let is_enforced = |id: &ConstraintRef| {
            self.schema.constraint(*id).rule.kind() != ConstraintKind::Dependency
        };
        let Some(broken) = self.broken.filter(is_enforced) else {
            return Database::new(&self.schema);
        };
        let mut lenient = Schema::clone(&self.schema);
        lenient.tables[broken.table]
            .constraints
            .remove(broken.constraint);
        // That option needs the primary key.
        lenient.tables[broken.table]
            .options
            .retain(|option| *option != "WITHOUT ROWID");
        Database::new(&lenient)
    }

    /// A new in-memory database with these rows, and with the constraints in force as far as SQLite can express them.
    /// A constraint that the rows break is left out.
    pub fn to_sqlite(&self) -> Result<Connection> {
        let image = self.database()?.image(self.data.rows())?;
        let mut connection = Connection::open_in_memory()?;
        connection.deserialize_read_exact(MAIN_DB, &image[..], image.len(), false)?;
        connection.execute_batch("PRAGMA foreign_keys = ON")?;
        Ok(connection)
    }

    /// One transaction of INSERTs in the schema's dialect.
    pub fn to_sql(&self) -> String {
        let offending = self.marked.as_ref().filter(|_| self.broken.is_some());
        transaction(&self.schema, &self.data, offending)
            .trim_end()
            .to_owned()
    }

    /// MySQL loads a cycle with its foreign keys off. Here the last marked row comes once they are on again, if it can.
    pub(super) fn to_checked_sql(&self) -> String {
        let is_leaf = |marked: &&Marked| {
            marked
                .rows
                .last()
                .is_some_and(|&row| self.data.children(&self.schema, (marked.table, row)) == 0)
        };
        let last = self
            .marked
            .as_ref()
            .filter(|_| self.schema.dialect == Dialect::Mysql)
            .filter(is_leaf);
        transaction(&self.schema, &self.data, last)
            .trim_end()
            .to_owned()
    }

    /// One line of JSON: an object with a list of rows for each table.
    pub fn to_json(&self) -> String {
        self.json().to_string()
    }

    pub(crate) fn json(&self) -> serde_json::Value {
        json_instance(&self.schema, &self.data)
    }

    pub(crate) fn tables(&self, layout: Layout) -> String {
        instance_tables(&self.schema, &self.data, self.marked.as_ref(), layout)
    }

    /// The positions of the rows that it was made for, in their table.
    pub(crate) fn marked_rows(&self) -> &[usize] {
        self.marked.as_ref().map_or(&[], |marked| &marked.rows)
    }
}

impl fmt::Display for Instance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.tables(Layout::UNBOUNDED))
    }
}

impl fmt::Debug for Instance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.to_json())
    }
}
