//! The rows of a small database, as values.

use typed_index_collections::ti_vec;

use super::schema::Reference;
use super::schema::Schema;
use super::situation::Lookup;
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

/// A row of a dataset, by its table and its position.
pub type RowAt = (TableId, usize);

impl Dataset {
    pub fn empty(schema: &Schema) -> Self {
        Dataset {
            tables: ti_vec![Vec::new(); schema.tables.len()],
        }
    }

    /// The same rows in the whole schema, of which these tables were taken in this order. Further tables and columns
    /// are left behind.
    pub fn in_whole(&self, whole: &Schema, taken: &[TableId]) -> Dataset {
        let mut data = Dataset::empty(whole);
        for (&table, rows) in taken.iter().zip(&self.tables) {
            data.tables[table].clone_from(rows);
            for row in &mut data.tables[table] {
                row.truncate(whole.tables[table].columns.len());
            }
        }
        data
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

    pub fn parent_row(
        &self,
        schema: &Schema,
        (table, row): RowAt,
        reference: &Reference,
    ) -> Option<RowAt> {
        let lookup = Lookup::of_parent(schema, table, reference);
        let child = self.tables[table][row].as_slice();
        let values = lookup
            .values
            .iter()
            .map(|value| Some(value.eval(child).ok()?.into_owned()));
        let sought = lookup.sought(schema, values.collect::<Option<_>>()?);
        let position = self.tables[lookup.table]
            .iter()
            .position(|parent| lookup.finds(&sought, parent))?;
        Some((lookup.table, position))
    }

    /// Counts each other row once for each foreign key by which it refers to this one.
    pub fn children(&self, schema: &Schema, parent: RowAt) -> usize {
        let mut count = 0;
        for (table, rows) in self
            .tables
            .iter_enumerated()
            .filter(|(_, rows)| !rows.is_empty())
        {
            for reference in schema.tables[table]
                .references()
                .filter(|own| own.table == parent.0)
            {
                let others = (0..rows.len()).filter(|&row| (table, row) != parent);
                count += others
                    .filter(|&row| self.parent_row(schema, (table, row), reference) == Some(parent))
                    .count();
            }
        }
        count
    }
}
