//! The rows of a small database, as values.

use typed_index_collections::ti_vec;

use super::schema::Schema;
use super::value::Value;
use crate::base::ids::{ByColumn, ByTable, TableId};

/// Each row has all its columns, the generated ones too.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Dataset {
    pub tables: ByTable<Vec<ByColumn<Value>>>,
}

/// Some rows of one table of a dataset, by position.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Marked {
    pub table: TableId,
    pub rows: Vec<usize>,
}

impl Dataset {
    pub fn empty(schema: &Schema) -> Self {
        Dataset {
            tables: ti_vec![Vec::new(); schema.tables.len()],
        }
    }

    /// The number of rows in all tables.
    pub fn size(&self) -> usize {
        self.tables.iter().map(Vec::len).sum()
    }

    pub fn rows(&self) -> impl Iterator<Item = (TableId, ByColumn<Value>)> {
        self.tables
            .iter_enumerated()
            .flat_map(|(table, rows)| rows.iter().map(move |row| (table, row.clone())))
    }
}
