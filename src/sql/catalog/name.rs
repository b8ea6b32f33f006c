//! How the catalog tells its objects apart.

use crate::base::text::joined;
use crate::sql::syntax::tokens::{POSTGRES_NAME_BYTES, cut_to_bytes};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RelationId(pub(super) usize);

impl RelationId {
    pub fn number(self) -> usize {
        self.0
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct FullName {
    /// A PostgreSQL schema or a MySQL database; empty in SQLite.
    pub namespace: String,
    pub name: String,
}

/// `table_columns_suffix`, with the longer of the first two parts shortened until the name fits.
pub fn postgres_name(table: &str, columns: &[String], suffix: &str, attempt: usize) -> String {
    let suffix = if attempt == 0 {
        suffix.to_owned()
    } else {
        format!("{suffix}{attempt}")
    };
    let mut table = table.to_owned();
    let mut columns = joined(columns, "_");
    let room = POSTGRES_NAME_BYTES - suffix.len() - 1 - usize::from(!columns.is_empty());
    cut_to_bytes(&mut columns, room);
    while table.len() + columns.len() > room {
        if table.len() > columns.len() {
            table.pop()
        } else {
            columns.pop()
        };
    }
    joined(
        [table, columns, suffix]
            .iter()
            .filter(|part| !part.is_empty()),
        "_",
    )
}
